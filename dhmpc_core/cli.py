"""The `dhmpc` command. It runs the scripts in `experiments/`, which write to the current folder."""

import os
import re
import runpy
import signal
import sys
from datetime import datetime
from importlib import import_module, metadata
from typing import Any

from .errors import Error, InputError
from .experiments import FOLDER as SCRIPTS

_REGISTRY = import_module("dhmpc_core.experiments.studies.registry")
STUDY = tuple(study.name for study in _REGISTRY.PAPER)
STUDY_KEYS = ["direct_steps=20"]  # the paper's speed-up needs all 20 steps; users can override it
COMMANDS = {
    "reproduce": "the next four experiments, then the report",
    **{study.name: study.purpose for study in _REGISTRY.STUDIES},
    "report": "figures and reports from the tables in results_dir",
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
    if command in ("-h", "--help") or (command == "reproduce" and {"-h", "--help"} & {*words}):
        print(USAGE)
        return 0
    # Hydra and pandas are slow to load, and Ctrl-C in an import would show a traceback.
    before = signal.getsignal(signal.SIGINT)
    if before is signal.default_int_handler:
        signal.signal(signal.SIGINT, lambda *_: os._exit(130))
    from .checks import nearest
    from .runs.console import as_command

    signal.signal(signal.SIGINT, before)
    with as_command():
        if command == "--version":
            print(f"dhmpc {metadata.version('dhmpc')}")
        elif {"-sc", "--shell-completion"} & {command, *words}:
            complete(words[-1:])
        elif command == "inspect":
            from .data import inspect

            return inspect.main(words)
        elif command == "reproduce":
            return reproduce(words)
        elif command in COMMANDS:
            return run_script(command, words)
        else:
            guess = nearest(command, list(COMMANDS))
            raise InputError(f"There is no command {command!r}. The nearest is {guess!r}.\n{USAGE}")
    return 0


def run_script(name: str, words: list[str]) -> int:
    """Run `experiments/<name>.py` with the arguments `words`, and return its exit status.

    The script runs in this process, so it reuses the modules and workers that are already loaded.
    """
    typed, sys.argv = sys.argv, [name, *words]
    try:
        _load(name, "__main__")
    except SystemExit as stop:
        if stop.code not in (None, 0, 1):
            raise
        return int(stop.code or 0)
    finally:
        sys.argv = typed
    return 0


def reproduce(words: list[str]) -> int:
    """Run the paper's experiments and then the report, all into one folder, and return a status.

    If an experiment fails, the other experiments still run, but the report is skipped.
    """
    from .runs.command.arguments import distribute_overrides

    lines, flags = distribute_overrides(words, STUDY_KEYS, (*STUDY, "report"), SCRIPTS)
    folder = f"outputs/reproduce/{datetime.now():%Y-%m-%d_%H-%M-%S_%f}"
    failed: list[str] = []
    for name in (*STUDY, "report"):
        if name == "report" and failed:
            raise Error(f"No report was written, as {', '.join(failed)} failed: see above.")
        print(f"== {name}", flush=True)
        draw = [] if name == "report" else ["draw=false"]
        if run_script(name, [*flags, f"results_dir={folder}", *lines[name], *draw]):
            failed.append(name)
    return 1 if failed else 0  # the report has said why


def complete(request: list[str]) -> None:
    """Answer a shell's request for tab completion.

    Command names are completed here, and config keys by Hydra. Hydra does not expect a command name
    before the keys, so the name is first removed from the line.
    """
    name = "closed_loop"
    if request and request[0].startswith("query="):
        typed = re.fullmatch(r"\s*\S+\s+(\S+)\s(.*)", os.environ.get("COMP_LINE", ""))
        if not typed:
            print("\n".join(COMMANDS))
            return
        if typed[1] not in COMMANDS or typed[1] == "inspect":
            return
        name = name if typed[1] == "reproduce" else typed[1]
        os.environ["COMP_LINE"] = f"dhmpc {typed[2]}"
    run = _load(name, name)["run"]  # called afterwards, as Hydra names the program by sys.argv
    sys.argv = ["dhmpc", "--shell-completion", *request]
    run()


def _load(name: str, module: str) -> dict[str, Any]:
    if str(SCRIPTS) not in sys.path:  # as Python does, so that users' modules there are found
        sys.path.insert(0, str(SCRIPTS))
    return runpy.run_path(str(SCRIPTS / f"{name}.py"), run_name=module)


if __name__ == "__main__":
    sys.exit(main())
