"""Read what an experiment stored in its folder, and write tables and pages there."""

from __future__ import annotations

import json
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import pandas as pd

from dhmpc_core.runs import read_table, write_table

from .internals import write_atomically


def run_record(folder: Path) -> dict[str, Any]:
    """Return the contents of the folder's run.json.

    The result always has a `status`, which is complete, incomplete, missing or damaged.
    """
    try:
        record = json.loads((folder / "run.json").read_bytes())
    except FileNotFoundError:
        return {"status": "missing"}
    except ValueError:
        return {"status": "damaged"}
    return record if isinstance(record, dict) and "status" in record else {"status": "damaged"}


def commits(record: dict[str, Any]) -> list[str | None]:
    """Return the git commits behind a run, given the contents of its run.json.

    The commit that wrote the run's folder comes first. Any others computed tasks that it reused.
    """
    origins = [record, *record.get("computed_by", [])]
    return list(dict.fromkeys(origin.get("commit") for origin in origins))


def short(commit: str | None) -> str:
    """Return a commit hash cut to ten digits, plus any suffix that marks uncommitted edits."""
    return commit[:10] + commit[40:] if commit else "unknown"


def name_commit(folder: Path) -> str:
    """Return a phrase for a report that names the commits behind the run in `folder`."""
    writer, *others = map(short, commits(run_record(folder)))
    return f"commit {writer}" + (f" (with stored tasks of {', '.join(others)})" if others else "")


def read_runs(folder: Path) -> pd.DataFrame:
    """Read the folder's summary.csv. Scheme names stay strings, even a name such as 1."""
    return read_table(folder / "summary.csv").astype({"scheme": str})


def write_page(path: Path, parts: Iterable[str]) -> None:
    """Write a Markdown page, with a paragraph for each part that is not empty."""
    write_atomically(path, ("\n\n".join(filter(None, parts)) + "\n").encode())


def first_scenario(table: pd.DataFrame) -> pd.DataFrame:
    return table[table["scenario"] == table["scenario"].iloc[0]]


def write_or_remove(table: pd.DataFrame | None, path: Path) -> None:
    """Write `table` to `path`, or delete that file if `table` is None.

    A file left by an earlier run could otherwise be mistaken for this run's.
    """
    if table is None:
        path.unlink(missing_ok=True)
    else:
        write_table(table, path)
