"""Split a command line into Hydra's flags and its `key=value` overrides."""

import sys
from argparse import ArgumentParser, Namespace
from collections.abc import Sequence
from pathlib import Path

from ...errors import InputError
from .config import Config
from .overrides import UnknownKeyError, parse

# Hydra's parser is private. Ours only tells flags from overrides; Hydra then parses both again.
SWITCHES = ("--multirun -m", "--help -h", "--hydra-help", "--shell-completion -sc")
WITH_VALUE = (
    "--config-path -cp",
    "--config-name -cn",
    "--config-dir -cd",
    "--cfg -c",
    "--package -p",
    "--experimental-rerun",
)


def parse_arguments(argv: list[str]) -> tuple[Namespace, list[str]]:
    """Parse a command line, and return the parsed arguments and the words that are not overrides.

    The `key=value` overrides are in the attribute `overrides` of the parsed arguments.
    """
    parser = ArgumentParser(add_help=False)
    for names in SWITCHES:
        parser.add_argument(*names.split(), action="store_true")
    for names in WITH_VALUE:
        parser.add_argument(*names.split())
    parser.add_argument("--info", "-i", nargs="?", const="all")
    args, rest = parser.parse_known_args(argv)
    args.overrides = [word for word in rest if not word.startswith("-")]
    return args, [word for word in argv if word not in args.overrides]


def find_config(name: str, scripts: Path, args: Namespace) -> Config:
    folders = [scripts / (args.config_path or "../conf"), *filter(None, [args.config_dir])]
    name = (args.config_name or name).removesuffix(".yaml")
    return Config(name, tuple(Path(folder).resolve() for folder in folders))


def allow_user_modules(folder: str | Path) -> None:
    if str(folder) not in sys.path:
        sys.path.append(str(folder))  # last, so that a stray file hides no library


def distribute_overrides(
    words: list[str], defaults: list[str], names: Sequence[str], scripts: Path
) -> tuple[dict[str, list[str]], list[str]]:
    """Share out one command line's `key=value` overrides among the experiments in `names`.

    Each experiment gets the overrides whose keys its config declares. A key that no experiment
    declares is an error. `words` is the command line, and `defaults` are overrides that it may
    replace.

    Return the overrides by experiment, and Hydra's flags.
    """
    allow_user_modules(Path.cwd())
    args, flags = parse_arguments(words)
    overrides = parse(args.overrides)
    refusal = InputError(
        "reproduce makes one report. Sweep an experiment: dhmpc closed_loop -m ..."
    )
    if args.multirun or any(item.is_sweep_override() for item in overrides):
        raise refusal
    lines, valid = {}, []
    for name in names:
        config = find_config(name, scripts, args)
        lines[name], candidates = config.known(defaults + args.overrides)
        valid += candidates
        if config.asks_for_sweep(lines[name]):
            raise refusal
    for item in overrides:
        if not any(item.input_line in taken for taken in lines.values()):
            raise UnknownKeyError(item.key_or_group, valid)
    return lines, flags
