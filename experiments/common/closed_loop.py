"""Build the tasks that run closed loops, and summarise their regret and value of storage."""

from __future__ import annotations

import warnings
from collections.abc import Mapping, Sequence
from contextlib import suppress
from functools import partial
from time import perf_counter
from typing import Any

import numpy as np
import pandas as pd

import dhmpc_core as dh
from dhmpc_core.runs import Task

from .internals import cost_to_go
from .schemes import Scheme, make_policy
from .study import Study
from .variables import sample_curves, state_curves

WEEK_MINUTES = 7 * 1440
COUNTS = ("pivots", "highs_calls", "retries", "rounds", "prior_failures", "searches_cut_short")
MEASURED = ("seconds", "steps", "blocks", "run_id", "machine")
MAX_PLANS = 2000  # of a run, whose blocks are counted
MAX_WARNINGS = 5


def closed_loop_tasks(study: Study, schemes: Sequence[Scheme]) -> list[Task]:
    """Return a closed-loop task for each scenario and scheme.

    Each scenario also gets a task that computes its optimal cost under perfect foresight. If any
    scheme looks to the end of the billing period, every scheme's regret is counted that far.
    """
    tasks, to_bill_end = [], any(scheme.definition.get("to_bill_end") for scheme in schemes)
    for scenario, start in study.starts.items():
        history = study.history(scenario)
        tail = max(study.tail_of(scenario), study.to_bill_end(scenario) if to_bill_end else 0)
        known = {"model": study.model, "series": study.series.window(start, study.steps + tail)}
        tasks.append(Task(label={"scenario": scenario}, function=optima, arguments=known))
        length = history + study.steps + max(tail, study.horizon)
        shared = {
            "model": study.model,
            "series": study.series.window(start - history, length),
            "forecast": study.forecast,
            "start": history,
            "steps": study.steps,
            "horizon": study.horizon,
            "tail": tail,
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
    """Return a row for each closed-loop run, with its regret and the value of storage.

    `tables` is what `run_tasks` returned for the tasks of `closed_loop_tasks`.

        regret = cost + cost_to_go - optimum
        storage_value = optimum without storage - optimum

    With integers, `optimum` is a lower bound and `cost_to_go` an upper bound. The regret is then an
    upper bound, and the column `regret_is_bound` is true. If `tables` includes `failures`, each
    failed run has a row with its `error`.
    """
    runs = tables.get("runs", pd.DataFrame(columns=["cost", "penalty", "cost_to_go", *MEASURED]))
    if (failed := tables.get("failures")) is not None:
        failed = failed.reindex(columns=[*{*failed, "scenario", "scheme"}])
        for scenario, error in failed[failed["scheme"].isna()][["scenario", "error"]].to_numpy():
            raise dh.Error(f"Scenario {scenario} has no optimum to measure regret from: {error}")
        runs = pd.concat([runs, failed], ignore_index=True).infer_objects()
    best = tables["optima"][["scenario", "optimum", "optimum_without_storage", "regret_is_bound"]]
    rows = runs.merge(best, on="scenario", validate="many_to_one")
    rows["regret"] = rows["cost"] + rows["cost_to_go"] - rows["optimum"]
    rows["storage_value"] = rows.pop("optimum_without_storage") - rows["optimum"]
    first = ["scenario", "scheme", "K", "cost", "penalty", "regret", "storage_value", "seconds"]
    return rows[first + [column for column in rows if column not in first]]


def optima(model: dh.Model, series: dh.Series) -> dict[str, pd.DataFrame]:
    """Compute the optimal cost over `series` under perfect foresight, with and without storage.

    Integers are relaxed, since branch and bound over a whole scenario would not finish.
    """
    storeless, optimum = (
        model.without_storage(series),
        partial(cost_to_go, state=None, relaxed=True),
    )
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
    tail: int | None = None,
) -> dict[str, pd.DataFrame]:
    """Simulate one scheme in closed loop for `steps` stages, from stage `start` of `series`.

    The earlier stages are the forecast's history. The `tail` stages after the run give the
    cost-to-go of its final state. Return the tables `runs` (one row of costs and times) and
    `traces` (the states in the first week).
    """
    dh.compile_kernels()
    keys: Any = {"horizon": horizon, "steps": steps, "start": start, "forecast": forecast}
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("default", UserWarning)
        policy = Watched(make_policy(definition, model), steps)
        record = dh.simulate(model, series, policy, hide_present=hide_present, **keys)
    seconds, counts = np.array(policy.seconds), getattr(policy, "counts", None)
    said = dict.fromkeys(" ".join(str(each.message).split()) for each in caught)
    tail = tail or len(series) - start - steps
    days = series.step_minutes / 1440
    row = {
        "cost": record.cost.sum(),
        "penalty": record.penalty.sum(),
        # Not relaxed: any integer-feasible plan, optimal or not, keeps regret an upper bound.
        "cost_to_go": cost_to_go(model, series.window(start + steps, tail), record.x[-1]),
        "seconds": seconds.sum(),
        "median_ms": 1e3 * np.median(seconds),
        "p99_ms": 1e3 * np.percentile(seconds, 99),
        "worst_ms": 1e3 * seconds.max(),
        "steps": steps,
        "start": str(series.window(start, 1).start),
        "days": steps * days,
        "tail_days": tail * days,
        "blocks": np.mean(policy.blocks) if policy.blocks else np.nan,
        "stages_outside": stages_outside(model.problem(series.window(start, steps + 1)), record.x),
        "warnings": "\n".join(list(said)[:MAX_WARNINGS]),
        **{name: counts.get(name, 0) if isinstance(counts, Mapping) else np.nan for name in COUNTS},
        **{f"audit_{name}": value for name, value in model.audit(record.u).items()},
    }
    week = first_week(series, start, steps)
    trace = sample_curves(week, state_curves(model.problem(week), record.x))
    return {"runs": pd.DataFrame([row]), "traces": trace}


class Watched:
    """A wrapper that times each step of a policy, and records how many blocks its plans have.

    Counting the blocks is not part of the measured time.
    """

    def __init__(self, policy: dh.Policy, steps: int) -> None:
        self._policy = policy
        draws = np.random.default_rng(0).permutation(steps)
        self._is_counted = (draws < MAX_PLANS).tolist()  # a plan can take as long as a step
        self.seconds: list[float] = []
        self.blocks: list[int] = []

    def __getattr__(self, name: str) -> Any:
        return getattr(self._policy, name)

    def step(self, state: Any, forecast: Any, time: int) -> Any:
        began = perf_counter()
        move = self._policy.step(state, forecast, time)
        self.seconds.append(perf_counter() - began)
        if self._is_counted[len(self.seconds) - 1]:
            with suppress(AttributeError, dh.InputError):  # it has no plan
                self.blocks.append(self.plan.grid.K)
        return move


def stages_outside(problem: dh.Problem, x: np.ndarray) -> int:
    """Return the number of stages at which a state breaks its bounds by more than rounding."""
    within = x.clip(problem.x_lower, problem.x_upper)
    return int((np.abs(x - within) > 1e-6 * np.abs(x).max(axis=0)).any(axis=1).sum())


def first_week(series: dh.Series, start: int, steps: int) -> dh.Series:
    return series.window(start, min(steps, WEEK_MINUTES // series.step_minutes))
