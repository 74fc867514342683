"""Policies that operate the battery in the Trondheim and solar-home benchmarks.

Each returns the power from the grid at each stage in kW, and the energy stored at the end in kWh.
"""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import numpy as np

import dhmpc_core as dh
from dhmpc_core.forecast import Forecast

from ...common.schemes import make_policy
from .rules import Yardstick

Outcome = tuple[np.ndarray, float]


@dataclass(frozen=True)
class Run:
    """One billed run of a benchmark, which covers `steps` stages of `series` from stage `start`.

    `series` also holds the history before the run, and one horizon after it.
    """

    yardstick: Yardstick
    series: dh.Series
    start: int
    steps: int

    def billed(self) -> dh.Series:
        return self.series.window(self.start, self.steps)

    def plant(self, **settings: Any) -> dh.Model:
        end = self.series.window(self.start + self.steps, 1).start
        return dh.Plant(self.yardstick.plant, end=str(end), **settings)


def no_storage(run: Run) -> Outcome:
    return run.yardstick.demand(run.billed().to_frame()).clip(0), run.yardstick.store.start


def rule(run: Run) -> Outcome:
    """Hold the power from the grid at one level, as far as the store allows."""
    store, level = run.yardstick.store, run.yardstick.rule_level
    stored, grid = store.start, []
    for demand in run.yardstick.demand(run.billed().to_frame()):
        drawn, stored = store.draw(stored, demand, level, run.series.step_hours)
        grid.append(drawn)
    return np.array(grid), stored


def prescient(run: Run) -> Outcome:
    """Operate the store with perfect foresight, planning each month together with the next.

    One mixed-integer program over a year's tariff tiers takes far longer, and a store that holds a
    few hours cannot link months that lie further apart. A run within two months is a single plan,
    and so is optimal.
    """
    series = run.billed()
    problem = run.plant().problem(series)
    store, grid = place(problem.states, "store"), place(problem.controls, "grid")
    lowest = problem.final_lower.copy()
    lowest[store] = run.yardstick.store.start
    state, drawn = problem.state, []
    months = np.unique(series.times.astype("datetime64[M]"), return_index=True)[1]
    edges = [*months[: max(1, len(months) - 1)], run.steps]
    for (first, kept), end in zip(pairwise(edges), [*months[2:], run.steps], strict=True):
        part = problem.window(first, end - first, state)
        plan = dh.solve(part.replace(final_lower=lowest) if end == run.steps else part)
        drawn.append(plan.u[: kept - first, grid])
        state = plan.x[kept - first] if kept < end else plan.final_state
    return np.concatenate(drawn), state[store]


def controlled(
    run: Run,
    plant: Mapping[str, Any],
    forecast: Forecast,
    horizon: int,
    controller: Mapping[str, Any],
) -> Outcome:
    """Simulate our MPC controller over the run, and return the grid power and the final charge."""
    model = run.plant(**plant)
    record = dh.simulate(
        model,
        run.series,
        make_policy(controller, model),
        horizon=horizon,
        steps=run.steps,
        start=run.start,
        forecast=forecast,
    )
    problem = model.problem(run.series.window(0, 1))
    store, grid = place(problem.states, "store"), place(problem.controls, "grid")
    return record.u[:, grid], record.x[-1, store]


def place(labels: Any, name: str) -> int:
    return [label.name for label in labels].index(name)


class MeanDay(Forecast):
    """The forecast of the solar home's published MPC: the mean daily profile over 30 days.

    Those are the first 30 days of the series, which are the history before the run.
    """

    history_days = 30

    def predict(self, series: dh.Series, now: int, horizon: int) -> dh.Series:
        day, values = 1440 // series.step_minutes, {}
        for name, data in series.values.items():
            history = data[: min(now // day, self.history_days) * day]
            mean = history.reshape(-1, day).mean(axis=0)
            values[name] = np.append(data[now], mean[np.arange(now + 1, now + horizon) % day])
        return dh.Series(values, series.step_minutes, series.window(now, 1).start)
