"""The closed loop's tables: those that a run stores, and the measures derived from them."""

from __future__ import annotations

from pathlib import Path

import pandas as pd

from dhmpc_core.runs import read_table

from ...common.closed_loop import first_week
from ...common.internals import is_price
from ...common.stored import read_runs
from ...common.study import Study
from ...common.variables import sample_curves

NO_STORAGE_VALUE = 1e-7  # relative to the optimum; a smaller value is rounding


def scenario_table(study: Study) -> pd.DataFrame:
    """Return a table of each scenario's start time and the sizes that it ran with.

    The sizes are smaller than those in the config if the data was too short.
    """
    return pd.DataFrame(
        {
            "scenario": list(study.starts),
            "start": study.series.times[list(study.starts.values())].astype(str),
            "days": study.steps / study.stages_per_day,
            "step_minutes": study.series.step_minutes,
            "N": study.horizon,
        }
    )


def prices(study: Study) -> pd.DataFrame:
    """Return the prices in each scenario's first week, for plotting above the states.

    If the plant has no price, return its first input series instead.
    """
    units = study.model.series
    names = [name for name, unit in units.items() if is_price(unit, name)] or list(units)[:1]
    frames = []
    for scenario, start in study.starts.items():
        week = first_week(study.series, start, study.steps)
        curves = [(name, units[name], week[name]) for name in names]
        frames.append(sample_curves(week, curves).assign(scenario=scenario))
    return pd.concat(frames, ignore_index=True)


def read_scores(results: Path) -> pd.DataFrame:
    """Read the table of closed-loop runs, and add the columns `increase` and `regret_share`.

    `increase` is the relative increase in cost over the scheme `full`, or NaN if `full` was not
    run. `regret_share` is the regret divided by the value of storage, or NaN if storage is worth
    nothing.
    """
    runs = read_runs(results / "closed_loop")
    full = runs["scenario"].map(runs[runs["scheme"] == "full"].set_index("scenario")["cost"])
    value = runs["storage_value"]
    value = value.where(value > NO_STORAGE_VALUE * runs["optimum"].abs())
    return runs.assign(
        increase=(runs["cost"] - full) / full.abs().where(full != 0),
        storage_value=value,
        regret_share=runs["regret"] / value,
    )


def read_direct(results: Path) -> pd.DataFrame:
    """Read the timings of the full LP in HiGHS. Return an empty table if it was not timed."""
    path = results / "closed_loop" / "direct.csv"
    return read_table(path) if path.exists() else pd.DataFrame()


def by_scheme(runs: pd.DataFrame) -> pd.DataFrame:
    """Return each scheme's means over the scenarios, with the lowest regret first.

    `regret_share` is the mean regret divided by the mean value of storage.
    """
    means = runs.groupby("scheme", sort=False).mean(numeric_only=True)
    means["regret_share"] = means["regret"] / means["storage_value"]
    return means.sort_values("regret", kind="stable")


def timing_caveat(*tables: pd.DataFrame) -> str:
    """Return a warning if the tables' times come from several commands or machines, or else ""."""
    origins = pd.concat([table[["run_id", "machine"]] for table in tables if not table.empty])
    commands, machines = origins.nunique()
    if commands == machines == 1:
        return ""
    return (
        f"**These times were not measured side by side**: they come from {commands} command(s) on "
        f"{machines} kind(s) of machine. `force=true` measures them all anew."
    )
