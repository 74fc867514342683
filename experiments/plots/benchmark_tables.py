"""The benchmark's summary: ratios of times, memory and growth, from what one run measured."""

from __future__ import annotations

import numpy as np
import pandas as pd

OURS = "dhmpc"


def summarize(times: pd.DataFrame, runs: pd.DataFrame) -> pd.DataFrame:
    """A row a measure. `times` has a row for each work and solver, `runs` one for each process.

    A ratio of times has that of the medians as its `value`, and that of the means as `by_mean`.
    """
    both = {(r.work, r.solver): np.array([r.median_ms, r.mean_ms]) for _, r in times.iterrows()}

    def ratio(above: tuple[str, str], below: tuple[str, str]) -> list[float]:
        return list(both[above] / both[below]) if above in both else [np.nan, np.nan]

    coarse, by_hand, cold = ("coarse", OURS), ("coarse", "highspy"), "exact_cold"
    solves = runs[runs.work == "exact_solve"]
    largest = solves.sort_values("stages").peak_mb.iloc[-1]
    exact_loop = runs.peak_mb[runs.work == "exact_loop"].max()
    ratios = {
        "Coarse step: hand-written highspy loop / ours": ratio(by_hand, coarse),
        "Coarse step: CVXPY / ours": ratio(("coarse", "cvxpy"), coarse),
        "Exact horizon, cold: direct LP / ours": ratio((cold, "direct"), (cold, OURS)),
        "Our exact step / hand-written coarse step": ratio(("exact", OURS), by_hand),
        "Coarse step: horizon x10 / x1": ratio(("coarse_x10", OURS), coarse),
        "Coarse step: long loop / short loop": ratio(("long_loop", OURS), ("short_loop", OURS)),
    }
    others = {
        "Long loop: added memory / added record and series": growth(runs),
        "Longest exact solve: peak memory in GB": largest / 1e3,
        "Exact solve: exponent of time against N": exponent(solves),
        "Short loop of exact steps: peak memory in GB": exact_loop / 1e3,
    }
    rows = [(measure, *values) for measure, values in ratios.items()]
    rows += [(measure, value, np.nan) for measure, value in others.items()]
    return pd.DataFrame(rows, columns=["measure", "value", "by_mean"])


def growth(runs: pd.DataFrame) -> float:
    """The memory that the long loop needs beyond a short one, over what it has to hold."""
    sizes = runs.assign(held_mb=runs.record_mb + runs.series_mb)
    peak, held = (sizes.groupby("work")[name].median() for name in ("peak_mb", "held_mb"))
    return (peak["long_loop"] - peak["short_loop"]) / (held["long_loop"] - held["short_loop"])


def exponent(solves: pd.DataFrame) -> float:
    """p of the least-squares fit of log(seconds) = c + p log(stages)."""
    return float(np.polyfit(np.log(solves.stages), np.log(solves.seconds), 1)[0])
