"""Compute each scheme's open-loop plan for the first horizon of each scenario."""

from __future__ import annotations

from collections.abc import Collection, Mapping
from typing import Any

import pandas as pd

import dhmpc_core as dh
from dhmpc_core.runs import Task

from ...common.schemes import Scheme, make_policy
from ...common.study import Study
from ...common.variables import sample_curves, state_curves

TRACE_MINUTES = 5


def plan_tasks(study: Study, schemes: Collection[Scheme]) -> list[Task]:
    return [
        Task(
            label={"scenario": scenario, "scheme": scheme.name, "K": scheme.K},
            function=plan_horizon,
            arguments={
                "model": study.model,
                "series": study.series.window(start, study.horizon),
                "definition": scheme.definition,
            },
        )
        for scenario, start in study.starts.items()
        for scheme in schemes
    ]


def plan_horizon(
    model: dh.Model, series: dh.Series, definition: Mapping[str, Any]
) -> dict[str, pd.DataFrame]:
    """Compute the plan that a scheme makes in its first step, with all of `series` as its forecast.

    Return the tables `plans` (the plan's size and objective) and `states` (its state trajectories).
    """
    problem = model.problem(series)
    controller = make_policy(definition, model)
    # A closed loop numbers its stages from 1970 on standard time.
    start = series.window(0, 1).to_frame().index[0]
    standard = start.tz_localize(None) - (start.dst() or pd.Timedelta(0))
    clock = (standard - pd.Timestamp(0)) // pd.Timedelta(minutes=series.step_minutes)
    controller.step(problem.state, problem, clock)
    if not isinstance(plan := getattr(controller, "plan", None), dh.Plan):
        raise dh.InputError("This policy has no `plan` to draw: run it in closed_loop or suite.")
    row = {"stages": len(plan.x), "blocks": plan.grid.K, "objective": plan.objective}
    curves = state_curves(problem, plan.x)
    return {
        "plans": pd.DataFrame([row]),
        "states": sample_curves(series.window(0, len(plan.x)), curves, TRACE_MINUTES),
    }
