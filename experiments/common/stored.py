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
    """The folder's run.json. Its `status` is complete, incomplete, missing or damaged."""
    try:
        record = json.loads((folder / "run.json").read_bytes())
    except FileNotFoundError:
        return {"status": "missing"}
    except ValueError:
        return {"status": "damaged"}
    return record if isinstance(record, dict) and "status" in record else {"status": "damaged"}


def commits(record: dict[str, Any]) -> list[str | None]:
    """The commits whose code wrote a run's folder or computed its tasks."""
    origins = [record, *record.get("computed_by", [])]
    return list(dict.fromkeys(origin.get("commit") for origin in origins))


def short(commit: str | None) -> str:
    """The first digits of the hash, and what follows it to mark uncommitted edits."""
    return commit[:10] + commit[40:] if commit else "unknown"


def name_commit(folder: Path) -> str:
    """For a report: which code made the run in `folder`."""
    writer, *others = map(short, commits(run_record(folder)))
    return f"commit {writer}" + (f" (with stored tasks of {', '.join(others)})" if others else "")


def read_runs(folder: Path) -> pd.DataFrame:
    """summary.csv, with names as text even if a user's scheme is called 1."""
    return read_table(folder / "summary.csv").astype({"scheme": str})


def write_page(path: Path, parts: Iterable[str]) -> None:
    """Write a Markdown page, with a paragraph for each part that is not empty."""
    write_atomically(path, ("\n\n".join(filter(None, parts)) + "\n").encode())


def first_scenario(table: pd.DataFrame) -> pd.DataFrame:
    return table[table["scenario"] == table["scenario"].iloc[0]]


def write_or_remove(table: pd.DataFrame | None, path: Path) -> None:
    """Write an optional table. For None, remove an earlier run's, which would pass for ours."""
    if table is None:
        path.unlink(missing_ok=True)
    else:
        write_table(table, path)
