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
from .variables import sample_curves, state_curves

WEEK_MINUTES = 7 * 1440
COUNTS = ("pivots", "highs_calls", "retries", "rounds", "prior_failures", "searches_cut_short")


def closed_loop_tasks(study: Study, schemes: Sequence[Scheme]) -> list[Task]:
    """A task for each scenario and scheme, and one for each scenario's perfect-foresight optima.

    If any scheme looks to the end of the billing period, every scheme's regret is counted that far.
    """
    tasks, to_bill_end = [], any(scheme.definition.get("to_bill_end") for scheme in schemes)
    for scenario, start in study.starts.items():
        history = study.history(scenario)
        length = study.steps + (study.to_bill_end(scenario) if to_bill_end else study.horizon)
        known = {"model": study.model, "series": study.series.window(start, length)}
        tasks.append(Task(label={"scenario": scenario}, function=optima, arguments=known))
        shared = {
            "model": study.model,
            "series": study.series.window(start - history, history + length),
            "forecast": study.forecast,
            "start": history,
            "steps": study.steps,
            "horizon": study.horizon,
            "hide_present": study.hide_present,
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
    """A row for each run, from the tables that `run_tasks` returned for `closed_loop_tasks`.

        regret = cost + cost_to_go - optimum
        storage_value = optimum without storage - optimum

    With integers, `optimum` is a lower bound and `cost_to_go` an upper bound. The regret is then an
    upper bound, which the column `regret_is_bound` says.
    """
    best = tables["optima"][["scenario", "optimum", "optimum_without_storage", "regret_is_bound"]]
    rows = tables["runs"].merge(best, on="scenario", validate="many_to_one")
    rows["regret"] = rows["cost"] + rows["cost_to_go"] - rows["optimum"]
    rows["storage_value"] = rows.pop("optimum_without_storage") - rows["optimum"]
    first = ["scenario", "scheme", "K", "cost", "penalty", "regret", "storage_value", "seconds"]
    return rows[first + [column for column in rows if column not in first]]


def optima(model: dh.Model, series: dh.Series) -> dict[str, pd.DataFrame]:
    """The optimal cost of `series` under perfect foresight, with the storage and without it.

    Integers are relaxed, since branch and bound over a whole scenario would not finish.
    """
    storeless, optimum = model.without_storage(series), partial(dh.optimal_cost, relaxed=True)
    row = {
        "optimum": optimum(model, series),
        "optimum_without_storage": np.nan if storeless is None else optimum(storeless, series),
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
    hide_present: bool = False,
) -> dict[str, pd.DataFrame]:
    """One scheme in closed loop, for `steps` stages from `start`.

    The stages of `series` before `start` are the forecast's history. Those after the run give the
    cost-to-go of its final state.
    """
    dh.compile_kernels()
    controller = make_controller(definition)
    record = dh.simulate(
        model,
        series,
        controller,
        horizon=horizon,
        steps=steps,
        start=start,
        forecast=forecast,
        hide_present=hide_present,
    )
    rest = series.window(start + steps, len(series) - start - steps)
    row = {
        "cost": record.cost.sum(),
        "penalty": record.penalty.sum(),
        # Not relaxed: any integer-feasible plan, optimal or not, keeps regret an upper bound.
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
    trace = sample_curves(week, state_curves(model.problem(week), record.x))
    return {"runs": pd.DataFrame([row]), "traces": trace}


def first_week(series: dh.Series, start: int, steps: int) -> dh.Series:
    return series.window(start, min(steps, WEEK_MINUTES // series.step_minutes))
