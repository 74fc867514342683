"""Compute the forecast's errors and one example scenario tree, for the uncertainty experiment."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

import dhmpc_core as dh
from dhmpc_core.forecast import Forecast, Persistence
from dhmpc_core.runs import Task

from ...common.cases import Case
from ...common.schemes import is_policy, make_policy
from ...common.study import Study

LEAD_HOURS = (1, 6, 24, 72)  # the ends of the bands of lead times; one more ends at the horizon
STRIDE = 29  # stages between two forecasts that are judged: a prime, to meet every time of day


def error_tasks(study: Study) -> list[Task]:
    tasks = []
    for scenario, start in study.starts.items():
        history = study.history(scenario)
        series = study.series.window(start - history, history + study.steps + study.horizon)
        known = {
            "forecast": study.forecast,
            "stages": range(history, history + study.steps, STRIDE),
        }
        label = {"data": study.data_name, "scenario": scenario}
        tasks.append(Task(label, errors, {"series": series, "horizon": study.horizon, **known}))
    return tasks


def errors(
    series: dh.Series, forecast: Forecast, stages: range, horizon: int
) -> dict[str, pd.DataFrame]:
    """Measure the quality of the forecasts made at `stages`, by series and band of lead times.

    `error` and `persistence` are the mean absolute errors of `forecast` and of the persistence
    forecast. `coverage` is the share of outcomes between the 10th and 90th percentiles of the
    forecast's ensemble.
    """

    def stacked(path: dh.Series) -> np.ndarray:
        return np.array([path[name] for name in series.values])

    totals = np.zeros((3, len(series.values), horizon))
    for now in stages:
        truth = stacked(series.window(now, horizon))
        paths, weights = forecast.members(series, now, horizon)
        low, high = np.quantile(
            list(map(stacked, paths)), [0.1, 0.9], axis=0, weights=weights, method="inverted_cdf"
        )
        misses = [
            abs(stacked(f.predict(series, now, horizon)) - truth) for f in (forecast, Persistence())
        ]
        totals += [*misses, (low <= truth) & (truth <= high)]
    hours = np.arange(1, horizon) * series.step_hours
    ends = np.append(LEAD_HOURS, np.inf)[np.searchsorted(LEAD_HOURS, hours)]
    leads = pd.DataFrame(
        {"series": name, "to_hours": end, "error": error, "persistence": plain, "coverage": held}
        for name, own in zip(
            series.values, totals.transpose(1, 2, 0)[:, 1:] / len(stages), strict=True
        )
        for end, (error, plain, held) in zip(
            np.minimum(ends, horizon * series.step_hours), own, strict=True
        )
    )
    return {"errors": leads.groupby(["series", "to_hours"], sort=False).mean().reset_index()}


def first_tree(cases: list[Case]) -> pd.DataFrame | None:
    """Return a plan on a scenario tree, for the first scheme in `cases` whose tree branches.

    The plan is the table that `one_tree` makes. Return None if there is no such scheme.
    """
    for case in cases:
        for scheme in case.schemes:
            tree = None if is_policy(scheme.definition) else scheme.definition.get("tree")
            if tree and tree.get("branches"):
                return one_tree(case.study, scheme.definition).assign(plant=case.label["plant"])
    return None


def one_tree(study: Study, definition: Mapping[str, Any]) -> pd.DataFrame:
    """Plan one step on a scenario tree, and return the plan as a table for plotting.

    There is a row for each ensemble member and block. It holds the tree node, the block's mean of
    the first input series, and the planned value of the first state.
    """
    controller, now = make_policy(definition, study.model), middle_start(study)
    count = (controller.tree or dh.Tree()).members
    paths, weights = study.forecast.members(study.series, now, study.horizon, count)
    ensemble = dh.Ensemble(map(study.model.problem, paths), weights)
    first = ensemble.members[0]
    controller.step(first.state, ensemble)
    plan: Any = controller.plan
    name, unit = next(iter(study.model.series.items()))
    starts, hours = plan.grid.starts, plan.grid.edges * study.series.step_hours
    return pd.concat(
        pd.DataFrame(
            {
                "time": str(study.series.times[now]),
                "member": number,
                "weight": weights[number],
                "node": plan.nodes[:, number],
                "from_hours": hours[:-1],
                "to_hours": hours[1:],
                f"{name} [{unit}]": np.add.reduceat(path[name], starts) / plan.grid.lengths,
                first.states[0].heading(): plan.members[number].x[starts, 0],
            }
        )
        for number, path in enumerate(paths)
    )


def middle_start(study: Study) -> int:
    """Return the first stage of the study's middle scenario."""
    starts = list(study.starts.values())
    return starts[len(starts) // 2]
