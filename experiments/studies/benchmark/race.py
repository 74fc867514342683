"""Time our controller and other solvers (the peers) in turns, on the same sequence of LPs.

A `Replay` is that sequence, recorded from one of our closed loops. A racer is a solver together
with the replay that it solves.
"""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from time import perf_counter

import numpy as np
import pandas as pd

import dhmpc_core as dh
from dhmpc_core.theory import paper_form

from .peers import Peer
from .peers.coarse_lp import Array
from .peers.highs_loop import DirectLoop
from .tables import OURS

TOLERANCE = 1e-7  # the relative gap up to which two optima are the same
COUNTS = ("pivots", "highs_calls", "interior_calls", "retries", "rounds")


@dataclass(frozen=True)
class Replay:
    """The LPs of one recorded closed loop: windows of `problem`, and the initial state of each."""

    name: str
    problem: dh.Problem
    N: int
    grid: dh.Grid | None  # None is the exact problem
    states: Array

    @classmethod
    def record(
        cls, name: str, model: dh.Model, series: dh.Series, N: int, grid: dh.Grid | None, steps: int
    ) -> Replay:
        record = dh.simulate(model, series, dh.Controller(grid), horizon=N, steps=steps)
        return cls(name, model.problem(series.window(0, steps + N)), N, grid, record.x[:-1])

    def in_paper_form(self) -> Replay:
        """Return this replay without a terminal state, to match the other solvers' coarse LP."""
        return replace(self, problem=paper_form(self.problem))


class TimedController:
    """Times our controller on the recorded LPs of a `Replay`.

    The time includes taking each step's window from the long problem, just as the other solvers'
    times include summing their data over the blocks.
    """

    solver = OURS

    def __init__(self, replay: Replay) -> None:
        self.replay, self._controller = replay, dh.Controller(replay.grid)

    def step(self, first: int) -> Array:
        forecast = self.replay.problem.window(first, self.replay.N)
        return self._controller.step(self.replay.states[first], forecast)

    def measure(self, first: int) -> dict[str, float]:
        before = self._controller.counts.copy()
        began = perf_counter()
        self.step(first)
        seconds = perf_counter() - began
        counts = {name: self._controller.counts[name] - before[name] for name in COUNTS}
        assert self._controller.plan is not None
        return {"seconds": seconds, "objective": self._controller.plan.objective, **counts}


@dataclass(frozen=True)
class TimedPeer:
    """Times a third-party solver on the recorded LPs of a `Replay`."""

    replay: Replay
    solver: str
    peer: Peer

    def measure(self, first: int) -> dict[str, float]:
        state = self.replay.states[first]
        began = perf_counter()
        _, objective = self.peer.step(state, first)
        return {"seconds": perf_counter() - began, "objective": objective}


def race(
    racers: Sequence[TimedController | TimedPeer],
    steps: int,
    burst: int,
    start: int = 0,
    tolerance: float = TOLERANCE,
) -> pd.DataFrame:
    """Time each solver in `racers` on its recorded LPs, and return a row for each solver and step.

    The solvers take turns of `burst` consecutive steps, so that all see the same drift in the
    machine's speed. Within a turn, the CPU's caches are as warm as in a real loop. Step 0 is the
    cold start.
    """
    rows = [
        {"work": racer.replay.name, "solver": racer.solver, "step": step, **racer.measure(step)}
        for first in range(start, steps, burst)
        for racer in racers
        for step in range(first, min(first + burst, steps))
    ]
    return with_gaps(pd.DataFrame(rows), tolerance)


class Direct:
    """The full LP of the first `N` stages of `series`, solved directly in HiGHS.

    The slow cold solve is done once, on construction, and `loops` reuses its basis.
    """

    def __init__(self, model: dh.Model, series: dh.Series, N: int) -> None:
        self.model, self.series, self.N = model, series, N
        began = perf_counter()
        self._problem = paper_form(model.problem(series))
        self._cold = DirectLoop(self._problem, N, shift=False)
        _, self.objective = self._cold.step(self._problem.state, 0)
        self.seconds = perf_counter() - began

    def loops(self) -> dict[str, DirectLoop]:
        """Return HiGHS loops with and without basis shifting, warm-started from the cold solve."""
        shifts = {"direct": False, "shifted": True}
        loops = {name: DirectLoop(self._problem, self.N, shift) for name, shift in shifts.items()}
        for loop in loops.values():
            loop.start_from(self._cold)
        return loops


def race_direct(direct: Direct, steps: int) -> pd.DataFrame:
    """Time our exact solver against the full LP in HiGHS, on one cold and `steps` warm solves."""
    model, series, N = direct.model, direct.series, direct.N
    replay = Replay.record("exact_warm", model, series, N, None, steps + 1).in_paper_form()
    began = perf_counter()
    plan = dh.solve(paper_form(model.problem(series.window(0, N))))
    cold = {
        "work": "exact_cold",
        "solver": [OURS, "direct"],
        "step": 0,
        "seconds": [perf_counter() - began, direct.seconds],
        "objective": [plan.objective, direct.objective],
    }
    ours, peers = (
        TimedController(replay),
        [TimedPeer(replay, *each) for each in direct.loops().items()],
    )
    ours.step(0)
    warm = race([ours, *peers], steps + 1, steps, start=1)
    return pd.concat([with_gaps(pd.DataFrame(cold)), warm])


def with_gaps(steps: pd.DataFrame, tolerance: float = TOLERANCE) -> pd.DataFrame:
    """Return `steps` with a column `gap`: each other solver's relative distance from our optimum.

    Raise an error if a gap exceeds `tolerance`.
    """
    ours = steps.loc[steps.solver == OURS, ["work", "step", "objective"]]
    both = steps.merge(ours, on=["work", "step"], how="left", suffixes=("", "_ours"))
    gap = (both.objective - both.objective_ours).abs() / both.objective_ours.abs().clip(lower=1.0)
    wrong = both[~(gap <= tolerance)]  # written so that NaN is wrong too
    if len(wrong):
        row = wrong.iloc[0]
        raise dh.Error(
            f"The optima differ in step {row.step:,} of {row.work}: {row.solver} has "
            f"{row.objective:.12g}, and {OURS} {row.objective_ours:.12g}. One of the two is "
            "wrong, so their times cannot be compared."
        )
    return both.drop(columns="objective_ours").assign(gap=gap.where(both.solver != OURS))


def statistics(seconds: Iterable[float]) -> dict[str, float]:
    """Return the number of steps, and the mean and quantiles of their times in milliseconds."""
    ms = 1e3 * np.fromiter(seconds, float)
    names = ("q25_ms", "median_ms", "q75_ms", "p99_ms", "worst_ms")
    quantiles = np.percentile(ms, [25, 50, 75, 99, 100])
    return {"steps": len(ms), "mean_ms": ms.mean(), **dict(zip(names, quantiles, strict=True))}
