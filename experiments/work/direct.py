"""The paper's yardstick for speed: the full LP handed to a solver as it is, timed on a sample."""

from __future__ import annotations

from time import perf_counter

import numpy as np
import pandas as pd
from peers.highs_loop import HighsLoop
from work.setup import Study

import dhmpc_core as dh
from dhmpc_core.runs import Task

MAX_STAGES = 20_160  # twice the paper's horizon; one cold solve takes minutes beyond that


def direct_tasks(study: Study, warm_steps: int) -> list[Task]:
    """A sample at the start of the first and the middle scenario: in a year, winter and summer."""
    if warm_steps == 0:
        return []
    scenarios = list(study.starts)
    length = study.horizon + min(warm_steps, study.steps)
    return [
        Task(
            label={"scenario": scenario, "scheme": "direct"},
            function=time_direct,
            arguments={
                "model": study.model,
                "series": study.series.window(study.starts[scenario], length),
                "horizon": study.horizon,
            },
        )
        for scenario in dict.fromkeys([scenarios[0], scenarios[len(scenarios) // 2]])
    ]


def extrapolate(samples: pd.DataFrame, steps: int) -> pd.DataFrame:
    """Add what a run of `steps` would take: one cold step, the rest at the sample's mean."""
    seconds = samples["cold_seconds"] + (steps - 1) * samples["warm_mean_seconds"]
    return samples.assign(steps=steps, extrapolated_seconds=seconds)


def time_direct(model: dh.Model, series: dh.Series, horizon: int) -> dict[str, pd.DataFrame]:
    """A closed loop with perfect forecasts over every window of `series`: one cold, then warm."""
    if horizon > MAX_STAGES:
        return _not_timed(f"its horizon is over {MAX_STAGES:,} stages.")
    problem = model.problem(series)
    try:
        loop = HighsLoop(problem, dh.Grid(range(horizon), horizon))
    except dh.InputError as refusal:
        return _not_timed(str(refusal))
    following, seconds = problem.v[0].tolist(), []
    for first in range(len(series) - horizon + 1):
        state = np.array(following)
        began = perf_counter()
        move, objective = loop.step(state, first)
        seconds.append(perf_counter() - began)
        following, _ = model.respond(series, first, state.tolist(), move.tolist())
    ours = dh.solve(problem.window(first, horizon, state)).objective
    row = {
        "cold_seconds": seconds[0],
        "warm_steps": len(seconds) - 1,
        "warm_mean_seconds": np.mean(seconds[1:]),
        "warm_worst_seconds": max(seconds[1:]),
        # Shows that the LP timed here is the one that `full` solves.
        "objective_gap": abs(objective - ours) / max(1.0, abs(ours)),
    }
    return {"direct": pd.DataFrame([row])}


def _not_timed(reason: str) -> dict[str, pd.DataFrame]:
    return {"notes": pd.DataFrame({"note": [f"The direct full LP was not timed: {reason}"]})}
