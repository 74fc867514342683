"""The project's targets for speed and memory, set against what one benchmark run measured."""

from __future__ import annotations

import math
from typing import Any

import numpy as np
import pandas as pd
from work.benchmark_race import OURS

UNCHANGED = 1.1  # how much more than 1 a ratio may be and still count as unchanged
NEARLY_LINEAR = 1.2  # the largest exponent that counts as close to linear


def targets(times: pd.DataFrame, runs: pd.DataFrame) -> pd.DataFrame:
    """A row a target. `times` has a row for each work and solver, `runs` one for each process."""
    both = {(r.work, r.solver): np.array([r.median_ms, r.mean_ms]) for _, r in times.iterrows()}

    def ratio(above: tuple[str, str], below: tuple[str, str]) -> list[float]:
        return list(both[above] / both[below]) if above in both else []

    coarse, by_hand = ("coarse", OURS), ("coarse", "highspy")
    cold = ratio(("exact_cold", "direct"), ("exact_cold", OURS))
    longer = ratio(("long_loop", OURS), ("short_loop", OURS))
    solves = runs[runs.work == "exact_solve"]
    largest = solves.sort_values("stages").peak_mb.iloc[-1]
    exact_loop = runs.peak_mb[runs.work == "exact_loop"].max()
    rows = [
        _at_least(2, "Coarse step: hand-written highspy loop / ours", ratio(by_hand, coarse)),
        _at_least(10, "The same, against the aim", ratio(by_hand, coarse)),
        _at_least(30, "Coarse step: CVXPY / ours", ratio(("coarse", "cvxpy"), coarse)),
        _at_least(50, "Exact horizon, cold: direct LP / ours", cold),
        _at_most(3, "Our exact step / hand-written coarse step", ratio(("exact", OURS), by_hand)),
        _at_most(1.5, "Coarse step: horizon x10 / x1", ratio(("coarse_x10", OURS), coarse)),
        _at_most(UNCHANGED, "Coarse step: long loop / short loop", longer),
        _at_most(UNCHANGED, "Long loop: added memory / added record and series", [growth(runs)]),
        _at_most(2, "Longest exact solve: peak memory in GB", [largest / 1e3]),
        _at_most(NEARLY_LINEAR, "Exact solve: exponent of time against N", [exponent(solves)]),
        _at_most(1, "Short loop of exact steps: peak memory in GB", [exact_loop / 1e3]),
    ]
    return pd.DataFrame(rows)


def growth(runs: pd.DataFrame) -> float:
    """The memory that the long loop needs beyond a short one, over what it has to hold."""
    sizes = runs.assign(held_mb=runs.record_mb + runs.series_mb)
    peak, held = (sizes.groupby("work")[name].median() for name in ("peak_mb", "held_mb"))
    return (peak["long_loop"] - peak["short_loop"]) / (held["long_loop"] - held["short_loop"])


def exponent(solves: pd.DataFrame) -> float:
    """p of the least-squares fit of log(seconds) = c + p log(stages)."""
    return float(np.polyfit(np.log(solves.stages), np.log(solves.seconds), 1)[0])


def _at_least(limit: float, measure: str, values: list[float]) -> dict[str, Any]:
    return _row(measure, values, "at least", limit, all(value >= limit for value in values))


def _at_most(limit: float, measure: str, values: list[float]) -> dict[str, Any]:
    return _row(measure, values, "at most", limit, all(value <= limit for value in values))


def _row(measure: str, values: list[float], side: str, limit: float, met: bool) -> dict[str, Any]:
    """`values` is one figure, or a ratio of medians and one of means that must both pass."""
    value, by_mean, *_ = *values, math.nan, math.nan
    verdict = "not measured" if math.isnan(value) else "met" if met else "missed"
    return {
        "measure": measure,
        "value": value,
        "by_mean": by_mean,
        "target": f"{side} {limit:g}",
        "verdict": verdict,
    }
