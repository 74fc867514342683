"""Time warm steps of QPs, and of LPs with many states (wide LPs), against other solvers.

Each of those solvers keeps its model from step to step, and updates only what changed.
"""

from __future__ import annotations

import logging
from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import partial
from importlib.util import find_spec
from time import perf_counter
from typing import Any

import numpy as np

import dhmpc_core as dh
from dhmpc_core.models import Zones

from . import textbook
from .contest import Row
from .peers.coarse_lp import Array
from .peers.kept import Instance, KeptHighs, KeptOsqp, KeptPiqp, changes
from .settings import WIDE_MINUTES, Benchmark
from .tables import OURS
from .wide_plants import LARGE, WIDE_MODELS

log = logging.getLogger(__name__)
BLOCKS, SHORT = (30, 101), 20
BACKENDS = {"piqp_update": "sparse_ldlt", "piqp_multistage": "sparse_multistage"}
TOLERANCES = 10.0 ** -np.arange(3, 13)
ACCURACY = 1e-6  # of a QP's move, and of an LP's optimum, each relative to a size of at least 1
MAX_OSQP_COLUMNS = 1000  # beyond these, finding its tolerance takes too long
SLOW_STEPS = 3  # how many steps PIQP solves where each takes long


def run_wide_grids(benchmark: Benchmark) -> Iterator[Row]:
    """Time coarse steps of the plants with many states, and yield a row per plant, K and solver.

    PIQP has no warm start, so it is timed on only a sample of the steps.
    """
    for plant in benchmark.wide_plants:
        model, data = WIDE_MODELS[plant]
        steps = benchmark.kept_steps // (2 if plant in LARGE else 1) or 1
        series, N = benchmark.builtin(data, model, WIDE_MINUTES, steps + 1)
        problem = model.problem(series)
        for K in dict.fromkeys(min(K, N) for K in BLOCKS):
            log.info("Coarse steps of the wide plant %s at K=%d", plant, K)
            loop = Loop(problem, N, dh.diffusing_grid(N, K), steps)
            peers = {"highspy": KeptHighs(loop.instances[0])}
            piqp = partial(KeptPiqp, loop.instances[0], BACKENDS["piqp_update"])
            label = {"work": "wide_coarse", "plant": plant, "blocks": K, "stages": N}
            yield from (label | row for row in loop.race(peers, {"piqp_update": piqp}, SLOW_STEPS))


def run_qps(benchmark: Benchmark) -> Iterator[Row]:
    """Time closed-loop steps of QPs, and yield a row for each loop and solver.

    Buildings whose zones track a setpoint are solved exactly and on a coarse grid. The textbook
    regulators are solved exactly.
    """
    steps, loops = (
        benchmark.kept_steps,
        list[tuple[str, str, dh.Problem, int, dh.Grid | None, int]](),
    )
    for zones in (1, 5, 20) if "zones_20" in benchmark.wide_plants else (1, 5):
        model = Zones(zones, tracking=True)
        series, N = benchmark.builtin("building", model, WIDE_MINUTES, steps + 1)
        problem, name = model.problem(series), f"{zones} tracking zone{'s' * (zones > 1)}"
        loops.append(("qp_short", name, problem, min(SHORT, N), None, steps))
        if zones > 1:
            loops.append(("qp_long", name, problem, N, None, steps))
            loops.append(("qp_coarse", name, problem, N, dh.diffusing_grid(N, min(30, N)), steps))
    for name, problem in textbook.plants().items():
        longer = problem.replace(N=problem.N + 2 * steps)
        loops.append(("qp_textbook", name, longer, problem.N, None, 2 * steps))
    for work, plant, problem, N, grid, count in loops:
        log.info("Steps of a QP: %s, %s", work, plant)
        loop = Loop(problem, N, grid, count)
        makers: dict[str, Any] = {
            name: partial(KeptPiqp, loop.instances[0], way) for name, way in BACKENDS.items()
        }
        if find_spec("osqp") and len(loop.instances[0].cost) <= MAX_OSQP_COLUMNS:
            makers["osqp"] = partial(KeptOsqp, loop.instances[0])
        label = {"work": work, "plant": plant, "blocks": grid.K if grid else N, "stages": N}
        samples = SLOW_STEPS if work == "qp_long" else count
        yield from (label | row for row in loop.race({}, makers, samples))


class Loop:
    """A recorded closed loop of our controller, on which other solvers can be timed.

    It stores each step's problem in the matrix form that those solvers take, and our solution.
    """

    def __init__(self, problem: dh.Problem, N: int, grid: dh.Grid | None, steps: int) -> None:
        self._problem, self._N, self._grid = problem, N, grid
        self._states = dh.simulate(problem, None, dh.Controller(grid), horizon=N, steps=steps + 1).x
        controller, self.instances, self._answers = dh.Controller(grid), [], []
        for step, state in enumerate(self._states[:-1]):
            move = controller.step(state, window := problem.window(step, N, state))
            self.instances.append(Instance.of(window, controller.plan.grid))
            self._answers.append((move, controller.plan.objective))

    def race(
        self, warm: dict[str, Any], cold: dict[str, Callable[[float], Any]], samples: int
    ) -> list[Row]:
        """Time our controller and the other solvers on this loop, and return a row for each.

        The solvers in `warm` run every step. `cold` holds functions that build a solver for a given
        tolerance. Each of those solvers runs about `samples` steps, at the loosest tolerance that
        reproduces our solution.
        """
        every = range(1, len(self.instances))
        rows = [_row(OURS, self._ours())]
        for name, peer in warm.items():
            seconds, error = self._timed(peer, every)
            if not error <= ACCURACY:
                raise dh.Error(f"The optima of {name} and {OURS} differ by {error:.1e}.")
            rows.append(_row(name, seconds) | {"gap": error})
        sample = every[:: max(len(every) // samples, 1)]
        for name, make in cold.items():
            row: Row = {"solver": name, "steps": 0}
            for tolerance in TOLERANCES:
                with suppress(dh.SolverError):
                    seconds, error = self._timed(make(tolerance), sample)
                    if error <= ACCURACY:
                        row = _row(name, seconds) | {"gap": error, "tolerance": tolerance}
                        break
            rows.append(row)
        return rows

    def _ours(self) -> list[float]:
        controller, seconds = dh.Controller(self._grid), []
        for step, state in enumerate(self._states[:-1]):
            began = perf_counter()
            controller.step(state, self._problem.window(step, self._N))
            seconds.append(perf_counter() - began)
        return seconds[1:]

    def _timed(self, peer: Any, steps: range) -> tuple[list[float], float]:
        """Return the time that `peer` takes for each of `steps`, and its largest error.

        Stop after the first step whose result differs too much from ours.
        """
        seconds, error, last = [], 0.0, self.instances[0]
        sent = [changes(last, last := self.instances[step]) for step in steps]
        for step, changed in zip(steps, sent, strict=True):
            began = perf_counter()
            answer = peer.step(self.instances[step], changed)
            seconds.append(perf_counter() - began)
            which = 0 if self.instances[step].P.nnz else 1  # an LP's move need not be unique
            error = max(_error(answer[which], self._answers[step][which]), error)
            if not error <= ACCURACY:
                break
        return seconds, error


def _error(theirs: Array | float, ours: Array | float) -> float:
    return float(np.max(np.abs(theirs - ours)) / max(np.max(np.abs(ours)), 1.0))


def _row(solver: str, seconds: list[float]) -> Row:
    return {"solver": solver, "steps": len(seconds), "mean_ms": 1e3 * np.mean(seconds)}
