"""The entry point of every experiment: `hydra.main`, with checked keys and plain errors."""

import functools
import inspect
import logging
import os
import secrets
import sys
from argparse import Namespace
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path

import hydra
from hydra._internal.utils import get_args_parser
from hydra.core.hydra_config import HydraConfig
from hydra.errors import HydraException
from omegaconf import DictConfig
from omegaconf.errors import OmegaConfBaseException

from ..errors import Error, InputError
from .overrides import Config, fit_targets, leaves, parse
from .provenance import COMMAND
from .results import mark_complete
from .sweep import DrawSweep, finish_sweep, record_job, share_cores, start_sweep
from .worker import describe

log = logging.getLogger(__name__)
Body = Callable[[DictConfig], None]


def experiment(
    name: str, draw_sweep: DrawSweep | None = None
) -> Callable[[Body], Callable[[], None]]:
    """Turn `body(cfg)` into a command, configured by `../conf/<name>.yaml` from its file.

    A multirun ends with `draw_sweep(table, swept_keys, path_without_suffix)`.
    """

    def decorate(body: Body) -> Callable[[], None]:
        @functools.wraps(body)
        def command() -> None:
            with plain_errors():
                _launch(name, body, draw_sweep)

        return command

    return decorate


@contextmanager
def plain_errors() -> Iterator[None]:
    """End with a message and a non-zero status. Only a fault in code keeps its traceback."""
    try:
        yield
    except (Error, HydraException, OmegaConfBaseException) as error:
        if os.environ.get("HYDRA_FULL_ERROR") == "1":
            raise
        print(f"Error: {describe(error)}", file=sys.stderr)
        raise SystemExit(1) from error
    except KeyboardInterrupt:
        print("Stopped. The same command goes on from the finished work.", file=sys.stderr)
        raise SystemExit(130) from None


def parse_arguments(argv: list[str]) -> tuple[Namespace, list[str]]:
    """Hydra's view of a command line, and the words of it that are not overrides."""
    args = get_args_parser().parse_intermixed_args(argv)
    return args, [word for word in argv if word not in args.overrides]


def find_config(name: str, scripts: Path, args: Namespace) -> Config:
    folders = [scripts / (args.config_path or "../conf"), *filter(None, [args.config_dir])]
    return Config(args.config_name or name, tuple(Path(folder).resolve() for folder in folders))


def allow_user_modules() -> None:
    if str(Path.cwd()) not in sys.path:
        sys.path.append(str(Path.cwd()))  # last, so that a stray file hides no library


def _launch(name: str, body: Body, draw_sweep: DrawSweep | None) -> None:
    allow_user_modules()
    scripts = Path(inspect.getfile(body)).resolve().parent
    args, flags = parse_arguments(sys.argv[1:])
    config = find_config(name, scripts, args)
    lines = config.check(args.overrides)
    only_shows = args.help or args.hydra_help or args.cfg or args.info or args.shell_completion
    if only_shows or not (args.multirun or "hydra.mode=MULTIRUN" in lines):
        _run_hydra(config, [*flags, *lines], functools.partial(_single_run, body))
        return
    folder, lines = start_sweep(config, lines)
    sweep_id = secrets.token_hex(8)
    # submitit starts each job in a new interpreter, which must find the scripts' siblings.
    paths = [*filter(None, [os.environ.get("PYTHONPATH")]), str(scripts)]
    os.environ["PYTHONPATH"] = os.pathsep.join(paths)
    job = functools.partial(_sweep_job, body, COMMAND.run_id, sweep_id)
    _run_hydra(config, [*flags, *lines], job)
    finish_sweep(folder, sweep_id, draw_sweep)


def _run_hydra(config: Config, arguments: list[str], job: Body) -> None:
    def task(cfg: DictConfig) -> None:
        job(cfg)

    typed = sys.argv
    sys.argv = [typed[0], *arguments, f"hydra.job.name={config.name}"]
    try:
        hydra.main(str(config.folders[0]), config.name, version_base="1.3")(task)()
    finally:
        sys.argv = typed


def _single_run(body: Body, cfg: DictConfig) -> None:
    with plain_errors(), _job(cfg):  # here, as Hydra would print a traceback for any error
        body(cfg)


def _sweep_job(body: Body, run_id: str, sweep_id: str, cfg: DictConfig) -> None:
    COMMAND.run_id = run_id
    allow_user_modules()
    try:
        with _job(cfg):
            share_cores(cfg)
            body(cfg)
            record_job(sweep_id, None)
    except Exception as error:  # Hydra would show the first failure alone
        record_job(sweep_id, describe(error))


@contextmanager
def _job(cfg: DictConfig) -> Iterator[None]:
    given = parse(list(HydraConfig.get().overrides.task))
    COMMAND.overrides = dict(
        leaf for item in given for leaf in leaves(item.key_or_group, item.value())
    )
    COMMAND.open_folders, COMMAND.computed_by = [], []
    _check_common_keys(cfg)
    fit_targets(cfg, COMMAND.overrides)
    try:
        yield
        for folder in COMMAND.open_folders:
            mark_complete(folder)
            log.info("Results are in %s", folder)
    finally:
        COMMAND.open_folders = []


def _check_common_keys(cfg: DictConfig) -> None:
    if type(cfg.n_jobs) is not int or cfg.n_jobs == 0:
        raise InputError(f"n_jobs is {cfg.n_jobs!r}: give a number of processes, or -1 for all.")
    if type(cfg.seed) is not int or cfg.seed < 0:
        raise InputError(f"seed is {cfg.seed!r}: give a whole number from 0.")
    for key in ("force", "draw"):
        if not isinstance(cfg[key], bool):
            raise InputError(f"{key} is {cfg[key]!r}: give true or false.")
    for key in ("results_dir", "figures_dir", "cache_dir"):
        if type(cfg[key]) not in (str, int) or cfg[key] == "":
            raise InputError(f"{key} is {cfg[key]!r}: give the path of a folder.")
        cfg[key] = str(Path(str(cfg[key])).expanduser())
