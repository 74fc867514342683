"""Write and read an experiment's results: its tables, and a `run.json` that says what made them."""

import json
import logging
from collections.abc import Callable
from pathlib import Path
from typing import Any

import pandas as pd
from omegaconf import DictConfig

from ..errors import Error, InputError
from .files import read_record, write_atomically, write_record
from .provenance import COMMAND, portable, provenance
from .replaced import keep_replaced

log = logging.getLogger(__name__)

# A spreadsheet runs text that starts with one of these. The quote is our escape for them.
NEEDS_QUOTE = ("=", "+", "-", "@", "\t", "\r", "'")


def output_folder(cfg: DictConfig, data_name: str, experiment: str) -> Path:
    """Create a run's folder, with a `run.json` that says "incomplete" until the experiment ends.

    If the folder holds a finished run of other settings, a warning says so, and that run's tables
    are copied to `<cache_dir>/replaced/`.

    Args:
        cfg: The experiment's config. It gives `results_dir`, and is recorded in `run.json`.
        data_name: The data set's name.
        experiment: The experiment's name.

    Returns:
        The folder `<results_dir>/<data_name>/<experiment>`.

    Raises:
        InputError: If `data_name` is empty, `.` or `..`, or has a slash.
        Error: If `run.json` or that copy cannot be written.
    """
    if data_name in ("", ".", "..") or any(slash in data_name for slash in "/\\"):
        raise InputError(f"{data_name!r} cannot name a folder: give a plain data.name.")
    folder = Path(str(cfg.results_dir)).expanduser() / data_name / experiment
    origin = provenance(cfg)
    cache = Path(str(cfg.get("cache_dir", "cache"))).expanduser()
    if warning := keep_replaced(folder, origin["config"], cache):
        log.warning(warning)
    record = {"status": "incomplete", "experiment": experiment, "data": data_name}
    write_record(
        folder / "run.json", {**record, "overrides": portable(COMMAND.overrides), **origin}
    )
    COMMAND.open_folders.append(folder.resolve())
    return folder


def mark_complete(folder: Path) -> None:
    record = read_record(folder / "run.json")
    finished = {"status": "complete", "computed_by": COMMAND.computed_by}
    write_record(folder / "run.json", record | finished)


def write_table(frame: pd.DataFrame, path: Path) -> None:
    """Write a table atomically, without its index.

    In a CSV file, text that a spreadsheet would run as a formula gets a leading `'`.

    Args:
        frame: The table.
        path: A `.csv` or `.parquet` file. Missing folders are created.

    Raises:
        InputError: If `path` has another suffix.
        Error: If the file cannot be written.
    """
    if _is_csv(path):
        content = _map_text(frame, _quote).to_csv(index=False, lineterminator="\n").encode()
    else:
        content = frame.to_parquet(index=False)
    write_atomically(path, content)


def read_table(path: Path) -> pd.DataFrame:
    """Read a table that `write_table` wrote.

    Args:
        path: A `.csv` or `.parquet` file.

    Returns:
        The table, with its text as it was before writing.

    Raises:
        InputError: If `path` has another suffix.
        Error: If the file is missing or damaged, or its run failed, was stopped or still runs.
    """
    _require_complete(path.parent.parent if path.parent.name == "raw" else path.parent)
    is_csv = _is_csv(path)
    try:
        if not is_csv:
            return pd.read_parquet(path)
        frame = pd.read_csv(path, keep_default_na=False, na_values=[""])
    except (OSError, ValueError) as error:
        raise Error(f"Cannot read {path} ({error}). Run its experiment to write it.") from error
    return _map_text(frame, lambda text: text.removeprefix("'"))


def load_results(
    folder: str | Path, table: str = "summary.csv", experiment: str | None = None
) -> pd.DataFrame:
    """Load a results table of one run, or join that table over all the runs of a sweep.

    Args:
        folder: The folder of a run or a sweep, or a folder above runs.
        table: The table's path within a run's folder.
        experiment: The experiment to read, if `folder` holds runs of several.

    Returns:
        The table. With several runs, the column `job` numbers them, and each command-line key in
            which they differ becomes a column.

    Raises:
        InputError: If `folder` holds no run of the experiment, or holds several experiments and
            none was chosen.
        Error: If a run or the sweep is incomplete or has a newer format, or a table cannot be read.
    """
    runs = {path: _run_record(path) for path in _run_folders(Path(folder))}
    names = sorted({record["experiment"] for record in runs.values()})
    chosen = [path for path, record in runs.items() if experiment in (None, record["experiment"])]
    if not chosen or (experiment is None and len(names) > 1):
        cure = f"Choose experiment= from {names}." if names else "Give a results or sweep folder."
        raise InputError(f"{folder} does not hold runs of just that one experiment. {cure}")
    frames = [read_table(path / table) for path in chosen]
    if len(frames) == 1:
        return frames[0]
    return join_jobs(frames, [runs[path]["overrides"] for path in chosen])


def differing_keys(settings: list[dict[str, Any]]) -> list[str]:
    keys = dict.fromkeys(key for job in settings for key in job)
    return [key for key in keys if any(job.get(key) != settings[0].get(key) for job in settings)]


def join_jobs(frames: list[pd.DataFrame], settings: list[dict[str, Any]]) -> pd.DataFrame:
    """Concatenate the tables of a sweep's jobs into one table.

    A column is added for the job's number, and for each setting that differs between jobs.
    """
    keys = differing_keys(settings)
    jobs = []
    for number, (frame, job) in enumerate(zip(frames, settings, strict=True)):
        # A table's own column is kept: it says what was run, and a key only what was asked for.
        given = {key: job.get(key) for key in keys if key not in frame or frame[key].isna().all()}
        jobs.append(with_labels(frame, {"job": number, **given}))
    return pd.concat(jobs, ignore_index=True)


def with_labels(frame: pd.DataFrame, labels: dict[str, Any]) -> pd.DataFrame:
    """Return `frame` with a constant column added in front for each item of `labels`."""
    cells = {
        name: value if pd.api.types.is_scalar(value) else json.dumps(value, default=str)
        for name, value in labels.items()
    }
    return frame.assign(**cells)[[*cells, *(name for name in frame if name not in cells)]]


def _run_folders(folder: Path) -> list[Path]:
    if not (folder / "sweep.json").exists():
        return sorted(path.parent for path in folder.rglob("run.json"))
    sweep = read_record(folder / "sweep.json")
    if sweep["status"] != "complete":
        raise Error(f"The sweep in {folder} is incomplete. Repeat its command to finish it.")
    return [folder / name for name in sweep["runs"]]


def _run_record(folder: Path) -> dict[str, Any]:
    return read_record(folder / "run.json")


def _require_complete(folder: Path) -> None:
    if folder.resolve() in COMMAND.open_folders or not (folder / "run.json").exists():
        return
    if _run_record(folder)["status"] != "complete":
        raise Error(
            f"The run in {folder} is incomplete: it failed, was stopped or still runs. "
            "Repeat its command, which goes on from the finished work."
        )


def _is_csv(path: Path) -> bool:
    if path.suffix not in (".csv", ".parquet"):
        raise InputError(f"{path} is no table: end its name in .csv or .parquet.")
    return path.suffix == ".csv"


def _quote(text: str) -> str:
    return f"'{text}" if text.startswith(NEEDS_QUOTE) else text


def _map_text(frame: pd.DataFrame, change: Callable[[str], str]) -> pd.DataFrame:
    def cell(value: Any) -> Any:
        return change(value) if isinstance(value, str) else value

    frame = frame.rename(columns=cell)
    for name in frame.select_dtypes(exclude=["number", "bool", "datetime"]):
        frame[name] = frame[name].map(cell)
    return frame
