"""Time the paper's baseline for speed, the full LP passed directly to HiGHS, on a few steps."""

from __future__ import annotations

import logging
import math
from time import perf_counter

import numpy as np
import pandas as pd

import dhmpc_core as dh
from dhmpc_core.runs import Task
from dhmpc_core.theory import paper_form

from ...common.internals import NonlinearModel, whole_number
from ...common.paper import beyond_the_paper
from ...common.study import Study
from ..benchmark.peers.highs_loop import HighsLoop

log = logging.getLogger(__name__)
MAX_STAGES = 20_160  # twice the paper's horizon; one cold solve takes minutes beyond that
DEFAULT_STEPS, DEFAULT_SECONDS = 20, 2.0  # a sample's limits under direct_steps=null


def direct_tasks(study: Study, direct_steps: int | None) -> list[Task]:
    """Return tasks that time the full LP in HiGHS, on the first steps of two scenarios.

    They are the first and the middle scenario, which by default fall in winter and in summer.
    """
    if isinstance(study.model, NonlinearModel):
        return []
    if direct_steps is None:
        warm_steps, limit = DEFAULT_STEPS, DEFAULT_SECONDS
        log.info("For comparison, HiGHS is timed on the full LP, for up to %g s a scenario.", limit)
    else:
        warm_steps, limit = whole_number("direct_steps", direct_steps, 0), math.inf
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
                "limit": limit,
            },
        )
        for scenario in dict.fromkeys([scenarios[0], scenarios[len(scenarios) // 2]])
    ]


def extrapolate(samples: pd.DataFrame, steps: int) -> pd.DataFrame:
    """Return `samples` with the estimated time of a whole run of `steps` steps.

    The estimate is one cold step, plus the sample's mean warm time for each other step.
    """
    seconds = samples["cold_seconds"] + (steps - 1) * samples["warm_mean_seconds"]
    return samples.assign(steps=steps, extrapolated_seconds=seconds)


def time_direct(
    model: dh.Model, series: dh.Series, horizon: int, limit: float
) -> dict[str, pd.DataFrame]:
    """Time the full LP in HiGHS in a closed loop over `series`, with perfect forecasts.

    The first step is cold and the others are warm. The loop stops once HiGHS has run for `limit`
    seconds in all.
    """
    if horizon > MAX_STAGES:
        return _note(f"was not timed: its horizon is over {MAX_STAGES:,} stages.")
    problem = paper_form(model.problem(series))
    if extra := beyond_the_paper(problem):
        return _note(f"was not timed: it is the paper's LP, and this plant has {extra}.")
    try:
        loop = LimitedLoop(problem, dh.Grid(range(horizon), horizon), limit)
    except dh.InputError as refusal:
        return _note(f"was not timed: {refusal}")
    following, seconds = problem.state.tolist(), []
    notes = {}
    for first in range(len(series) - horizon + 1):
        state = np.array(following)
        began = perf_counter()
        try:
            move, objective = loop.step(state, first)
        except dh.TimeLimitError:
            notes = _stopped(series, limit, finished=first)
            break
        seconds.append(perf_counter() - began)
        last = problem.window(first, horizon, state)
        following, _ = model.respond(series, first, state.tolist(), move.tolist())
    if len(seconds) < 2:
        return notes
    ours = dh.solve(last).objective
    row = {
        "cold_seconds": seconds[0],
        "warm_steps": len(seconds) - 1,
        "warm_mean_seconds": np.mean(seconds[1:]),
        "warm_worst_seconds": max(seconds[1:]),
        # Shows that the LP timed here is the one that `full` solves, in the paper's form.
        "objective_gap": abs(objective - ours) / max(1.0, abs(ours)),
    }
    return {"direct": pd.DataFrame([row]), **notes}


class LimitedLoop(HighsLoop):
    """The hand-written HiGHS loop, with a limit of `seconds` on all of its steps together."""

    def __init__(self, problem: dh.Problem, grid: dh.Grid, seconds: float) -> None:
        super().__init__(problem, grid)
        # HiGHS compares its time limit with the total time of all solves so far.
        self._highs.setOptionValue("time_limit", seconds)


def _stopped(series: dh.Series, limit: float, finished: int) -> dict[str, pd.DataFrame]:
    step = f"warm step {finished}" if finished else "its cold step"
    outcome = "its sample is the steps before that" if finished > 1 else "it was not timed there"
    return _note(
        f"from {str(series.times[0])[:10]} was stopped in {step}, at the limit of {limit:g} s, so "
        f"{outcome}. direct_steps={DEFAULT_STEPS} lifts the limit."
    )


def _note(text: str) -> dict[str, pd.DataFrame]:
    return {"notes": pd.DataFrame({"note": [f"The direct full LP {text}"]})}
