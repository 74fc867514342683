"""Time closed loops that get a new forecast at every step, and so build a new problem each time."""

from __future__ import annotations

import logging
from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from itertools import count

import numpy as np
import pandas as pd

import dhmpc_core as dh
from dhmpc_core.theory import paper_form

from .contest import Contest, Entrant, Row, our_row, warm_attempt
from .race import Direct, Replay, TimedController, race
from .settings import Benchmark

log = logging.getLogger(__name__)
PRICE = "price"  # run_live counts every other series as a load


def revised(
    series: dh.Series, N: int, names: list[str], a_day: float, seed: int
) -> Iterator[dh.Series]:
    """Yield each N-stage window of `series`, with the series in `names` randomly revised each time.

    Each hour of the data has a factor whose logarithm does a random walk from window to window.
    That walk has the standard deviation `a_day` after a day. A price is multiplied by its hour's
    factor, and a load by a factor interpolated between the hours.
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
            change = walk[at.astype(int)] if name.endswith(PRICE) else np.interp(at, knots, walk)
            values[name] = values[name] * np.exp(change)
        yield replace(window, values=values)


def noisy(series: dh.Series, N: int, spread: float, seed: int) -> Iterator[dh.Series]:
    """Yield each N-stage window of `series`, with new independent noise on every stage's price.

    The first window has no noise.
    """
    random = np.random.default_rng(seed)
    yield series.window(0, N)
    for first in range(1, len(series) - N + 1):
        window = series.window(first, N)
        price = window[PRICE] * np.exp(random.normal(0, spread, N))
        yield replace(window, values={**window.values, PRICE: price})


class LiveController(TimedController):
    """Our timed controller in a closed loop that builds each step's problem from a new forecast.

    The loop starts from the first state in `replay`. The plant then follows the first stage of each
    forecast.
    """

    def __init__(
        self, name: str, replay: Replay, model: dh.Model, forecasts: Iterator[dh.Series]
    ) -> None:
        super().__init__(replace(replay, name=name))
        self._model, self._forecasts, self._state = model, forecasts, replay.states[0]

    def step(self, first: int) -> np.ndarray:
        self._move = self._controller.step(self._state, self._problem())
        return self._move

    def _problem(self) -> dh.Problem:
        return self._model.problem(self._series)

    def measure(self, first: int) -> dict[str, float]:
        self._series, self._solved_from = next(self._forecasts), self._state
        row = super().measure(first)
        state, _ = self._model.respond(self._series, 0, self._state.tolist(), self._move.tolist())
        self._state = np.array(state)
        return row

    def last_problem(self) -> dh.Problem:
        return self._problem().window(0, self.replay.N, self._solved_from)


class WindowController(LiveController):
    """A `LiveController` that takes windows of one long problem, and builds no new problems.

    That problem is `replay.problem`, which must have been built from `series`.
    """

    def __init__(self, name: str, replay: Replay, model: dh.Model, series: dh.Series) -> None:
        windows = (series.window(first, replay.N) for first in count())
        super().__init__(name, replay, model, windows)

    def step(self, first: int) -> np.ndarray:
        self._first = first
        return super().step(first)

    def _problem(self) -> dh.Problem:
        return self.replay.problem.window(self._first, self.replay.N)


class PaperFormController(LiveController):
    """A `LiveController` whose problems have no terminal state, as in the paper.

    This makes it comparable with the full LP solved directly in HiGHS, which has none either.
    """

    def _problem(self) -> dh.Problem:
        return paper_form(super()._problem())


def run_live(benchmark: Benchmark) -> pd.DataFrame:
    """Time closed loops with a new forecast at every step, and return a row for each warm step.

    For comparison, loops on windows of one long problem are timed too.
    """
    study, N, steps = benchmark.study, benchmark.study.horizon, benchmark.live_steps + 1
    model, tables = study.model, []
    prices = [name for name in model.series if name == PRICE]
    loads = [name for name in model.series if name != PRICE]
    for scenario, series in benchmark.windows(study.series, N + steps, steps - 1).items():
        log.info("Scenario %d: fresh forecasts", scenario)
        coarse = Replay.record("window_coarse", model, series, N, benchmark.grid(N), steps)
        exact = Replay.record("window_exact", model, series, N, None, steps)
        racers = [TimedController(coarse), TimedController(exact)]
        for name, replay, names in [
            ("live_coarse", coarse, prices + loads),
            ("live_loads", exact, loads),
            ("live_prices", exact, prices),
        ]:
            if names:
                forecasts = revised(series, N, names, benchmark.revision, benchmark.seed + scenario)
                racers.append(LiveController(name, replay, model, forecasts))
        timed = race(racers, steps, benchmark.burst)
        tables.append(timed[timed.step > 0].assign(scenario=scenario))
    return pd.concat(tables, ignore_index=True)


def run_noise(benchmark: Benchmark, peers: dict[str, Entrant], direct: Direct) -> list[Row]:
    """Time exact steps in which every price has new noise, for our solver and the others.

    Return a row for each step and each solver that ran it, whether cold or warm.
    """
    log.info("Noise on every stage's price")
    model, N = benchmark.study.model, benchmark.study.horizon
    series = direct.series.window(0, N + benchmark.noise_steps)
    replay = Replay.record("noise", model, series, N, None, 1)
    racer = PaperFormController(
        "noise", replay, model, noisy(series, N, benchmark.price_noise, benchmark.seed)
    )
    racer.measure(0)
    # Our steps run first and consecutively, as in a real loop.
    ours = [(racer.measure(step), racer.last_problem()) for step in range(1, len(series) - N + 1)]
    warm = {name: partial(warm_attempt, loop) for name, loop in direct.loops().items()}
    contest = Contest({**peers, **warm}, benchmark.patience, benchmark.solve_seconds)
    return [
        {"work": "noise", "step": step, **row}
        for step, (own, problem) in enumerate(ours, 1)
        for row in [our_row(own["seconds"]), *contest.run(problem, own["objective"])]
    ]
