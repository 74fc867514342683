"""The yardsticks' stored tables."""

from __future__ import annotations

from pathlib import Path

import pandas as pd

from dhmpc_core.runs import read_table

GRID_POWER = ["yardstick", "policy", "time", "grid_kW"]
REQUESTS = ["policy", "district", "home", "row", "request_kW"]


def to_store(tables: dict[str, pd.DataFrame], period: str) -> dict[str, pd.DataFrame | None]:
    """Each file's table, from those of the tasks. It is None if this run has no such table."""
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
    """summary.csv and citylearn.csv. A run may lack either, which then has no rows."""
    folder = results / "yardsticks"
    none = pd.DataFrame(columns=["yardstick", "policy", "machine"])
    if not (folder / "citylearn.csv").exists():
        return read(results, "summary"), none
    bills = read(results, "summary") if (folder / "summary.csv").exists() else none
    return bills, read(results, "citylearn")
