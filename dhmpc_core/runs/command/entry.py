"""The entry point of every experiment.

It wraps `hydra.main`, checks the keys on the command line, and prints expected errors without a
traceback.
"""

import functools
import inspect
import logging
import math
import os
import sys
from argparse import ArgumentParser
from collections.abc import Callable, Iterator
from contextlib import contextmanager, nullcontext
from pathlib import Path
from typing import Any
from unittest.mock import patch

import hydra
from hydra.core.hydra_config import HydraConfig
from omegaconf import DictConfig, OmegaConf

from ...errors import InputError
from ..console import FULL_ERROR, as_command, escape_unprintable, plain_errors, shielded_workers
from ..provenance import COMMAND
from ..results import mark_complete
from ..worker import describe
from .arguments import allow_user_modules, find_config, parse_arguments
from .config import Config
from .overrides import all_keys, drop_stale_arguments, leaves, parse, quoted
from .sweep import DrawSweep, Sweep, share_cores, start_sweep

log = logging.getLogger(__name__)
Body = Callable[[DictConfig], float | None]
FOLDERS = ("results_dir", "figures_dir", "cache_dir")


def experiment(
    name: str, draw_sweep: DrawSweep | None = None
) -> Callable[[Body], Callable[[], None]]:
    """Return a decorator that turns a function `body(cfg)` into a Hydra command.

    The command checks the keys on its command line, and prints expected errors without a traceback.
    If `body` returns a number, Hydra's sweeper uses that number as its objective.

    Args:
        name: The experiment's name. Its config is `../conf/<name>.yaml`, relative to the folder
            of the file that defines `body`.
        draw_sweep: Called as `draw_sweep(table, swept_keys, path_without_suffix)` when a multirun
            ends. `table` joins the `summary.csv` of all jobs.

    Returns:
        The decorator. The command that it makes takes no arguments, and reads `sys.argv`.

    Raises:
        SystemExit: From the command, after it has printed a message. The status is 1 after a
            wrong key or a `dhmpc_core.Error`, and 130 after Ctrl-C.
    """

    def decorate(body: Body) -> Callable[[], None]:
        @functools.wraps(body)
        def command() -> None:
            with as_command():
                _launch(name, body, draw_sweep)

        return command

    return decorate


def _launch(name: str, body: Body, draw_sweep: DrawSweep | None) -> None:
    allow_user_modules(Path.cwd())
    scripts = Path(inspect.getfile(body)).resolve().parent
    args, flags = parse_arguments(sys.argv[1:])
    config = find_config(name, scripts, args)
    lines = args.overrides if args.shell_completion else config.check(args.overrides)
    only_shows = args.help or args.hydra_help or args.cfg or args.info or args.shell_completion
    if only_shows or not (args.multirun or config.asks_for_sweep(lines)):
        _run_hydra(config, flags, lines, functools.partial(_single_run, body))
        return
    sweep, lines = start_sweep(config, lines)
    # submitit starts each job in a new interpreter, which must find modules beside the scripts.
    paths = [*filter(None, [os.environ.get("PYTHONPATH")]), str(scripts)]
    os.environ["PYTHONPATH"] = os.pathsep.join(paths)
    try:
        with shielded_workers() if sweep.launcher.endswith("JoblibLauncher") else nullcontext():
            _run_hydra(config, flags, lines, functools.partial(_sweep_job, body, sweep))
    except Exception:  # a sweeper gives up if every job failed, but does not give the reasons
        sweep.require_success()
        raise
    sweep.finish(draw_sweep)


def _run_hydra(config: Config, flags: list[str], lines: list[str], job: Body) -> None:
    asked = os.environ.get(FULL_ERROR, "")

    def task(cfg: DictConfig) -> float | None:
        with patch.dict(os.environ, {FULL_ERROR: asked}):
            return job(cfg)

    argv = [sys.argv[0], f"hydra.job.name={quoted(config.name)}", *lines, *flags]
    with (
        patch.object(sys, "argv", argv),
        # Hydra then raises its errors, such as a full disk's, and prints no traceback of its own.
        patch.dict(os.environ, {FULL_ERROR: "1"}),
        # From Python 3.14 on, argparse refuses the lazy help text of Hydra 1.3.
        patch.object(ArgumentParser, "_check_help", lambda *_: None, create=True),
    ):
        hydra.main(str(config.folders[0]), config.name, version_base="1.3")(task)()


def _single_run(body: Body, cfg: DictConfig) -> float | None:
    with plain_errors(), _job(cfg):  # inside Hydra, which would print a traceback for any error
        return body(cfg)


def _sweep_job(body: Body, sweep: Sweep, cfg: DictConfig) -> float | None:
    COMMAND.run_id = sweep.run_id
    allow_user_modules(HydraConfig.get().runtime.cwd)
    escape_unprintable()
    try:
        sweep.separate_folders(cfg)
        with _job(cfg):
            share_cores(cfg)
            score = body(cfg)
            sweep.record_job(None)
    except Exception as error:  # Hydra would show the first failure alone
        log.error("Error: %s", describe(error))
        sweep.record_job(describe(error))
        return math.inf  # the worst score, so that a search moves away; NaN would crash Optuna
    return score


@contextmanager
def _job(cfg: DictConfig) -> Iterator[None]:
    """Check one job's config. If the job succeeds, mark its output folders as complete."""
    given = parse(list(HydraConfig.get().overrides.task))
    COMMAND.overrides = dict(
        leaf for item in given for leaf in leaves(item.key_or_group, item.value())
    )
    COMMAND.open_folders, COMMAND.computed_by = [], []
    _check_common_keys(cfg)
    if HydraConfig.get().job.chdir:
        _anchor_paths(cfg, Path(HydraConfig.get().runtime.cwd))
    drop_stale_arguments(cfg, COMMAND.overrides)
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
    for key in FOLDERS:
        if type(cfg[key]) not in (str, int) or cfg[key] == "":
            raise InputError(f"{key} is {cfg[key]!r}: give the path of a folder.")
        cfg[key] = str(Path(str(cfg[key])).expanduser())


def _anchor_paths(cfg: DictConfig, start: Path) -> None:
    """Resolve relative paths against `start`, the folder where the command was typed."""
    tree: Any = OmegaConf.to_container(cfg)
    groups = ("data.", "forecast.table.")
    files = [key for key in all_keys(tree) if key.startswith(groups) and key.endswith(".path")]
    for key in (*FOLDERS, *files):
        if type(path := OmegaConf.select(cfg, key)) in (str, int):
            OmegaConf.update(cfg, key, str(start / Path(str(path)).expanduser()))
    if outside := os.environ.get("DHMPC_DATA"):
        os.environ["DHMPC_DATA"] = str(start / Path(outside).expanduser())
