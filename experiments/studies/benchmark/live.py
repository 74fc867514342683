"""The live case: a new forecast at every step, so that each step builds its own problem."""

from __future__ import annotations

import logging
from collections.abc import Iterator
from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd

import dhmpc_core as dh

from .contest import Contest, Entrant, Row, our_row, warm_attempt
from .race import Course, Direct, OurLane, race
from .settings import Benchmark

log = logging.getLogger(__name__)
PRICE = "price"  # every other series counts as a load


def revised(
    series: dh.Series, N: int, names: list[str], a_day: float, seed: int
) -> Iterator[dh.Series]:
    """The windows of `series`, with those of `names` revised before each.

    Each clock hour has a factor whose logarithm walks at random, by `a_day` in a day. A price
    takes its hour's factor, and a load one that is interpolated between the hours'.
    """
    random, step = np.random.default_rng(seed), series.step_minutes
    minute = series.start.astype("datetime64[m]").astype(int) % 60
    hours = (minute + step * np.arange(len(series))) / 60
    knots = np.arange(int(hours[-1]) + 2)
    walks = {name: np.zeros(len(knots)) for name in names}
    for first in range(len(series) - N + 1):
        window, at = series.window(first, N), hours[first : first + N]
        values = dict(window.values)
        for name, walk in walks.items():
            walk += random.normal(0, a_day * np.sqrt(step / 1440), len(walk))
            change = walk[at.astype(int)] if name == PRICE else np.interp(at, knots, walk)
            values[name] = values[name] * np.exp(change)
        yield replace(window, values=values)


def noisy(series: dh.Series, N: int, spread: float, seed: int) -> Iterator[dh.Series]:
    """The windows of `series`; after the first, each stage's price has a new factor of its own."""
    random = np.random.default_rng(seed)
    yield series.window(0, N)
    for first in range(1, len(series) - N + 1):
        window = series.window(first, N)
        price = window[PRICE] * np.exp(random.normal(0, spread, N))
        yield replace(window, values={**window.values, PRICE: price})


class LiveLane(OurLane):
    """A closed loop of its own from the course's start. Each forecast's first stage comes true."""

    def __init__(
        self, name: str, course: Course, model: dh.Model, forecasts: Iterator[dh.Series]
    ) -> None:
        super().__init__(replace(course, name=name))
        self._model, self._forecasts, self._state = model, forecasts, course.states[0]

    def step(self, first: int) -> np.ndarray:
        self._move = self._controller.step(self._state, self._model.problem(self._series))
        return self._move

    def measure(self, first: int) -> dict[str, float]:
        self._series, self._solved_from = next(self._forecasts), self._state
        row = super().measure(first)
        state, _ = self._model.respond(self._series, 0, self._state.tolist(), self._move.tolist())
        self._state = np.array(state)
        return row

    def last_problem(self) -> dh.Problem:
        return self._model.problem(self._series).window(0, self.course.N, self._solved_from)


def run_live(benchmark: Benchmark) -> pd.DataFrame:
    """Every timed step, with fresh forecasts and on windows."""
    study, N, steps = benchmark.study, benchmark.study.horizon, benchmark.live_steps + 1
    model, tables = study.model, []
    prices = [name for name in model.series if name == PRICE]
    loads = [name for name in model.series if name != PRICE]
    for scenario, series in benchmark.windows(study.series, N + steps, steps - 1).items():
        log.info("Scenario %d: fresh forecasts", scenario)
        coarse = Course.drive("window_coarse", model, series, N, benchmark.grid(N), steps)
        exact = Course.drive("window_exact", model, series, N, None, steps)
        lanes = [OurLane(coarse), OurLane(exact)]
        for name, course, names in [
            ("live_coarse", coarse, prices + loads),
            ("live_loads", exact, loads),
            ("live_prices", exact, prices),
        ]:
            if names:
                forecasts = revised(series, N, names, benchmark.revision, benchmark.seed + scenario)
                lanes.append(LiveLane(name, course, model, forecasts))
        timed = race(lanes, steps, benchmark.burst)
        tables.append(timed[timed.step > 0].assign(scenario=scenario))
    return pd.concat(tables, ignore_index=True)


def run_noise(benchmark: Benchmark, peers: dict[str, Entrant], direct: Direct) -> list[Row]:
    """A row for each step with noise on every price, and each solver, cold or warm, that ran it."""
    log.info("Noise on every stage's price")
    model, N = benchmark.study.model, benchmark.study.horizon
    series = direct.series.window(0, N + benchmark.noise_steps)
    course = Course.drive("noise", model, series, N, None, 1)
    lane = LiveLane("noise", course, model, noisy(series, N, benchmark.price_noise, benchmark.seed))
    lane.measure(0)
    # Ours come first and in a row, as in a real loop.
    ours = [(lane.measure(step), lane.last_problem()) for step in range(1, len(series) - N + 1)]
    warm = {name: partial(warm_attempt, loop) for name, loop in direct.loops().items()}
    contest = Contest({**peers, **warm}, benchmark.patience, benchmark.solve_seconds)
    return [
        {"work": "noise", "step": step, **row}
        for step, (own, problem) in enumerate(ours, 1)
        for row in [our_row(own["seconds"]), *contest.run(problem, own["objective"])]
    ]
