"""The `dhmpc` command: the scripts of `experiments/`, writing under the current folder."""

import runpy
import sys
from datetime import datetime
from importlib import metadata
from pathlib import Path

from .checks import nearest
from .errors import Error, InputError
from .runs.entry import allow_user_modules, find_config, parse_arguments, plain_errors
from .runs.overrides import UnknownKeyError, parse
from .runs.sweep import quoted

PACKAGE = Path(__file__).resolve().parent
# A wheel carries the experiments inside the package; a checkout has them beside it.
SCRIPTS = (PACKAGE if (PACKAGE / "experiments").is_dir() else PACKAGE.parent) / "experiments"
STUDY = ("sensitivity", "trajectory", "closed_loop", "theory")
STUDY_KEYS = ["direct_steps=20"]  # the paper's speed-up needs the whole sample; a user's key wins
COMMANDS = {
    "reproduce": "the next four experiments, then the report",
    "sensitivity": "how far a change in the data moves the first control",
    "trajectory": "one horizon's plan under each scheme",
    "closed_loop": "cost, regret and time of each scheme in closed loop",
    "theory": "the paper's bounds beside what is measured",
    "report": "figures and REPORT.md from the tables in results_dir",
    "frontier": "regret against K and against time a step",
    "benchmark": "speed beside other solvers",
    "inspect": "what is understood of a data file: dhmpc inspect FILE [key=value ...]",
}
USAGE = "\n".join(
    [
        "usage: dhmpc COMMAND [key=value ...]\n",
        *(f"  {name:<13}{purpose}" for name, purpose in COMMANDS.items()),
        "\nStart with `dhmpc reproduce scale=quick`. `dhmpc EXPERIMENT --help` lists its keys.",
    ]
)


def main() -> int:
    command, *words = sys.argv[1:] or ["--help"]
    with plain_errors():
        if command in ("-h", "--help") or (command == "reproduce" and {"-h", "--help"} & {*words}):
            print(USAGE)
        elif command == "--version":
            print(f"dhmpc {metadata.version('dhmpc')}")
        elif command == "inspect":
            from .data import inspect

            return inspect.main(words)
        elif command == "reproduce":
            reproduce(words)
        elif command in COMMANDS:
            return run_script(command, words)
        else:
            guess = nearest(command, list(COMMANDS))
            raise InputError(f"There is no command {command!r}. The nearest is {guess!r}.\n{USAGE}")
    return 0


def run_script(name: str, words: list[str]) -> int:
    """As `python experiments/<name>.py`, but in this process: imports and workers are reused."""
    if str(SCRIPTS) not in sys.path:
        sys.path.insert(0, str(SCRIPTS))
    typed, sys.argv = sys.argv, [name, *words]
    try:
        runpy.run_path(str(SCRIPTS / f"{name}.py"), run_name="__main__")
    except SystemExit as stop:
        if stop.code not in (None, 0, 1):
            raise
        return int(stop.code or 0)
    finally:
        sys.argv = typed
    return 0


def reproduce(words: list[str]) -> None:
    """Run the study into one folder. One failed experiment stops the report and nothing else."""
    lines, flags = _share_out(words)
    folder = quoted(f"outputs/reproduce/{datetime.now():%Y-%m-%d_%H-%M-%S_%f}")
    failed: list[str] = []
    for name in (*STUDY, "report"):
        if name == "report" and failed:
            raise Error(f"No report was written, as {', '.join(failed)} failed: see above.")
        print(f"== {name}", flush=True)
        draw = [] if name == "report" else ["draw=false"]
        if run_script(name, [*flags, f"results_dir={folder}", *lines[name], *draw]):
            failed.append(name)
    if failed:
        raise Error("The experiments are done, but the report failed: see above.")


def _share_out(words: list[str]) -> tuple[dict[str, list[str]], list[str]]:
    """Give each experiment the keys that it has, and refuse at once a key that none has."""
    allow_user_modules()
    args, flags = parse_arguments(words)
    overrides = parse(args.overrides)
    if args.multirun or any(item.is_sweep_override() for item in overrides):
        raise InputError(
            "reproduce makes one report. Sweep an experiment: dhmpc closed_loop -m ..."
        )
    lines, valid = {}, []
    for name in (*STUDY, "report"):
        lines[name], candidates = find_config(name, SCRIPTS, args).known(
            STUDY_KEYS + args.overrides
        )
        valid += candidates
    for item in overrides:
        if not any(item.input_line in taken for taken in lines.values()):
            raise UnknownKeyError(item.key_or_group, valid)
    return lines, flags


if __name__ == "__main__":
    sys.exit(main())
