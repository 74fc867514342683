"""Prepare and read the stored tables of the published benchmarks (the yardsticks)."""

from __future__ import annotations

from pathlib import Path

import pandas as pd

from dhmpc_core.runs import read_table

GRID_POWER = ["yardstick", "policy", "time", "grid_kW"]
REQUESTS = ["policy", "district", "home", "row", "request_kW"]


def to_store(tables: dict[str, pd.DataFrame], period: str) -> dict[str, pd.DataFrame | None]:
    """Return the tables to store, keyed by file name, given the `tables` that the tasks returned.

    A file's value is None if this run produced no such table.
    """
    summary = months = power = scores = requests = None
    if "summary" in tables:
        summary = tables["summary"].round(6)
        months = tables["months"].drop(columns=["run_id", "machine"])
        months = months.round(dict.fromkeys(["energy", "peak_kW"], 6))
        if period == "test":
            runs = tables["grid_power"]
            published = runs["start"] == runs.groupby("yardstick")["start"].transform("min")
            power = runs.loc[published, GRID_POWER]
    if "citylearn" in tables:
        scores, requests = tables["citylearn"].round(6), tables["citylearn_requests"][REQUESTS]
    return {
        "summary.csv": summary,
        "months.csv": months,
        "citylearn.csv": scores,
        "raw/grid_power.parquet": power,
        "raw/citylearn_requests.parquet": requests,
    }


def read(results: Path, name: str) -> pd.DataFrame:
    return read_table(results / "yardsticks" / f"{name}.csv").astype({"policy": str})


def bills_and_scores(results: Path) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Read the single homes' bills (summary.csv) and the CityLearn scores (citylearn.csv).

    If the run wrote only one of the files, the other table is empty.
    """
    folder = results / "yardsticks"
    none = pd.DataFrame(columns=["yardstick", "policy", "machine"])
    if not (folder / "citylearn.csv").exists():
        return read(results, "summary"), none
    bills = read(results, "summary") if (folder / "summary.csv").exists() else none
    return bills, read(results, "citylearn")
