"""Closed-loop runs as tasks, and their summary with regret and the value of storage."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

import dhmpc_core as dh
from dhmpc_core.runs import Task

from .schemes import Scheme, make_controller
from .study import Study
from .variables import state_curves, thinned

WEEK_MINUTES = 7 * 1440
COUNTS = ("pivots", "highs_calls", "retries", "rounds", "prior_failures", "searches_cut_short")


def closed_loop_tasks(study: Study, schemes: Sequence[Scheme]) -> list[Task]:
    """A run for each scenario and scheme, and one task a scenario for the optima they share.

    If a scheme looks to the end of the bill, the regret of all is counted that far.
    """
    tasks, whole_bills = [], any(scheme.definition.get("to_bill_end") for scheme in schemes)
    for scenario, start in study.starts.items():
        history = study.history(scenario)
        length = study.steps + (study.to_bill_end(scenario) if whole_bills else study.horizon)
        known = {"model": study.model, "series": study.series.window(start, length)}
        tasks.append(Task(label={"scenario": scenario}, function=optima, arguments=known))
        shared = {
            "model": study.model,
            "series": study.series.window(start - history, history + length),
            "forecast": study.forecast,
            "start": history,
            "steps": study.steps,
            "horizon": study.horizon,
        }
        tasks += [
            Task(
                label={"scenario": scenario, "scheme": scheme.name, "K": scheme.K},
                function=run,
                arguments={**shared, "definition": scheme.definition},
            )
            for scheme in schemes
        ]
    return tasks


def summarize(tables: Mapping[str, pd.DataFrame]) -> pd.DataFrame:
    """A row a run, from what `run_tasks` returned for `closed_loop_tasks`.

    regret = cost + cost_to_go - optimum, and storage_value = optimum without storage - optimum.
    With integers, `optimum` is at most the true one and `cost_to_go` at least: regret_is_bound.
    """
    best = tables["optima"][["scenario", "optimum", "optimum_without_storage", "regret_is_bound"]]
    rows = tables["runs"].merge(best, on="scenario", validate="many_to_one")
    rows["regret"] = rows["cost"] + rows["cost_to_go"] - rows["optimum"]
    rows["storage_value"] = rows.pop("optimum_without_storage") - rows["optimum"]
    first = ["scenario", "scheme", "K", "cost", "penalty", "regret", "storage_value", "seconds"]
    return rows[first + [column for column in rows if column not in first]]


def optima(model: dh.Model, series: dh.Series) -> dict[str, pd.DataFrame]:
    """What one who knows all of `series` pays, with the storage and without it.

    Integers are relaxed, as no search over a whole scenario would end.
    """
    bare, least = model.without_storage(series), partial(dh.optimal_cost, relaxed=True)
    row = {
        "optimum": least(model, series),
        "optimum_without_storage": np.nan if bare is None else least(bare, series),
        "regret_is_bound": bool(model.problem(series).integers),
    }
    return {"optima": pd.DataFrame([row])}


def run(
    model: dh.Model,
    series: dh.Series,
    forecast: Any,
    definition: Mapping[str, Any],
    start: int,
    steps: int,
    horizon: int,
) -> dict[str, pd.DataFrame]:
    """One scheme in closed loop. The stages of `series` before `start` are history, and
    those after the run value its final state.
    """
    dh.compile_kernels()
    controller = make_controller(definition)
    record = dh.simulate(
        model, series, controller, horizon=horizon, steps=steps, start=start, forecast=forecast
    )
    rest = series.window(start + steps, len(series) - start - steps)
    row = {
        "cost": record.cost.sum(),
        "penalty": record.penalty.sum(),
        # Not relaxed: any plan with whole numbers, even an unproven one, keeps regret a bound.
        "cost_to_go": dh.optimal_cost(model, rest, record.x[-1]),
        "seconds": record.seconds.sum(),
        "median_ms": 1e3 * np.median(record.seconds),
        "p99_ms": 1e3 * np.percentile(record.seconds, 99),
        "worst_ms": 1e3 * record.seconds.max(),
        "steps": steps,
        **{name: controller.counts[name] for name in COUNTS},
        **{f"audit_{name}": value for name, value in model.audit(record.u).items()},
    }
    week = first_week(series, start, steps)
    trace = thinned(week, state_curves(model.problem(week), record.x))
    return {"runs": pd.DataFrame([row]), "traces": trace}


def first_week(series: dh.Series, start: int, steps: int) -> dh.Series:
    return series.window(start, min(steps, WEEK_MINUTES // series.step_minutes))
