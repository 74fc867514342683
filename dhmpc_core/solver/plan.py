"""A solution, projected back to every stage when it is first read."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from .. import frames
from .._types import Floats
from ..errors import InputError
from ..problem import Grid, Series, Span, problem_of
from ..problem.clock import Clock
from ..problem.series import clock_of
from ..problem.table import block_means
from .coarse.block_lp import Solution
from .coarse.prior import Prior, checked_prior

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True, eq=False)
class Duals:
    """Multipliers, a row a stage, whatever the lengths of the blocks.

    `state_value` is what one more unit of each state would save, and `balance_price` what one more
    unit of each w would cost over that one stage. `stacked` is the paper's lambda >= 0, in the
    order of its d: (v, -v, w, -w, x_lower, -x_upper, u_lower, -u_upper).
    """

    state_value: Floats
    balance_price: Floats
    stacked: Floats


class Blocks(NamedTuple):
    """A plan as it was solved, a row a block. Round a prior, these are the changes to it."""

    x: Floats
    u: Floats
    state_value: Floats
    balance_price: Floats


class Plan:
    """States `x`, controls `u`, their cost `objective`, and `duals`.

    `method` is "direct" or "refined" for an optimum of the full LP, and "coarse" for the projection
    z^o + T z~, which meets the constraints only on average over each block of `grid`. With
    "end_state" blocks, the states' bounds hold at the blocks' edges. With integers, `gap` is the
    share by which the cost may exceed the least, and the duals are those with the integers fixed.
    """

    def __init__(
        self,
        span: Span,
        solution: Solution,
        prior: Prior | None = None,
        certified: Callable[[], Floats] | None = None,
    ) -> None:
        self._span, self._problem = span, problem_of(span)
        self._solution, self._certified = solution, certified
        self._prior = (
            [array.copy() for array in checked_prior(prior, self._problem)] if prior else None
        )
        self._edges = solution.edges[:-1] if solution.has_final else solution.edges
        self.gap = solution.gap
        # A dual prior changes the cost, even on one-stage blocks.
        whole = len(self._edges) > span.N and (prior is None or prior.duals is None)
        self.method = "refined" if certified is not None else "direct" if whole else "coarse"

    def __repr__(self) -> str:
        return f"Plan({self.method}, K={self.grid.K}, objective={self.objective:.10g})"

    @property
    def grid(self) -> Grid:
        return self._grid

    @cached_property
    def _grid(self) -> Grid:
        return Grid(self._edges[:-1], self._span.N)

    @cached_property
    def objective(self) -> float:
        # Under "end_state" the LP prices the states at each block's mean q.
        averaged = self._solution.end_state and self._span.stages.varies("q")
        if self._prior is None and not averaged:
            return self._solution.objective
        problem = self._problem
        running = (problem.q * self.x).sum() + (problem.r * self.u).sum()
        return float(running + problem.final_cost @ self.final_state)

    @property
    def x(self) -> Floats:
        return self._z[:, : self._problem.n_x]

    @property
    def u(self) -> Floats:
        return self._z[:, self._problem.n_x :]

    @property
    def final_state(self) -> Floats:
        """The state after the last stage."""
        stages, first, N, _ = self._span
        return stages.apply("AB", first + N - 1, self._z[-1:])[0] + self._span.following()

    @cached_property
    def duals(self) -> Duals:
        n_x, n_w, grid = self._problem.n_x, self._problem.n_w, self.grid
        y, reduced = self._row_duals(), self._by_block("reduced")
        lengths = grid.lengths[:, None]
        dynamics = self._by_stage(y[:, :n_x])
        on_bounds = self._by_stage(reduced / lengths)
        if self._solution.end_state:  # a block's rows lead to the next state; only that is bounded
            dynamics[1:] = np.repeat(y[1:, :n_x], grid.lengths[:-1], axis=0)
            on_bounds[:, :n_x] = 0.0
            on_bounds[grid.starts, :n_x] = reduced[:, :n_x]
        signed = (dynamics, self._by_stage(y[:, n_x:] / lengths), *np.hsplit(on_bounds, [n_x]))
        stacked = np.hstack([np.maximum(sign * part, 0.0) for part in signed for sign in (1, -1)])
        if self._prior is not None:
            stacked += self._prior[2]
        v, minus_v, w, minus_w, _ = np.hsplit(stacked, np.cumsum([n_x, n_x, n_w, n_w]))
        return Duals(minus_v - v, w - minus_w, stacked)

    def by_block(self) -> Blocks:
        """The values and duals on `grid`, in O(K): what a grid rule can afford at every step."""
        n_x, z, lengths = self._span.stages.n_x, self._by_block("z").copy(), self.grid.lengths
        y = self._row_duals()
        return Blocks(z[:, :n_x], z[:, n_x:], -y[:, :n_x], y[:, n_x:] / lengths[:, None])

    def to_frame(self, times: bool | Series = False, duals: bool = False) -> pd.DataFrame:
        """A row a stage, and a column "name [unit]" for each state and control.

        `times=True` puts the stages' starts in the index. A problem that was written as matrices
        has none: give its `Series` instead. `duals=True` adds the value of each state, and the
        price of each balance and named limit.
        """
        outline = self._span.stages.outline
        frame = frames.table(outline, self._z, self._clock(times))
        return frame.assign(**frames.dual_columns(outline, **vars(self.duals))) if duals else frame

    def plot(self, *names: str) -> frames.Figure:
        """The states and controls, or those named, in a panel for each unit."""
        outline = self._span.stages.outline
        return frames.plot(outline, self.to_frame(times=outline.clock is not None), names)

    def _clock(self, times: bool | Series) -> Clock | None:
        if isinstance(times, Series):
            return clock_of(times)
        clock = self._span.stages.outline.clock
        if times and clock is None:
            raise InputError("This problem knows no times: give times=series, its Series.")
        return clock.after(self._span.first) if times and clock else None

    def _row_duals(self) -> Floats:
        height = self._span.stages.layout.height
        return self._solution.vertex.y[: self.grid.K * height].reshape(self.grid.K, height)

    def _by_block(self, name: str) -> Floats:
        n = self._problem.n_x + self._problem.n_u
        values: Floats = getattr(self._solution.vertex, name)
        return values[: self.grid.K * n].reshape(-1, n)

    def _by_stage(self, blocks: np.ndarray) -> Floats:
        return np.repeat(blocks, self.grid.lengths, axis=0)

    @cached_property
    def _z(self) -> Floats:
        if self._certified is not None:
            return self._certified()
        problem = self._problem
        z = self._by_stage(self._by_block("z"))
        if self._solution.end_state:
            x = self._by_block("z")[:, : problem.n_x]
            z[:, : problem.n_x] += (
                self._by_stage(np.diff(x, axis=0, append=x[-1:])) * self._progress()
            )
        return z if self._prior is None else z + np.hstack(self._prior[:2])

    def _progress(self) -> Floats:
        """How far each state has come through its block: a line, bent by its decay."""
        table, grid = self._span.stages.summed, self.grid
        means = block_means(table, self._span.first, self._edges)
        rate = self._by_stage(np.log(np.maximum(means[:, table.dynamics.diagonal()], 1e-300)))
        done = (np.arange(grid.N) - self._by_stage(grid.starts))[:, None]
        length = self._by_stage(grid.lengths)[:, None]
        line = np.broadcast_to(done / length, rate.shape).copy()
        falling = -np.abs(rate)  # growth is written from the block's end, lest it overflow
        np.divide(np.expm1(falling * done), np.expm1(falling * length), out=line, where=rate != 0)
        return line * np.exp(np.maximum(rate, 0.0) * (done - length))


def solution_of(plan: Plan) -> Solution:
    """The solver's view of a plan."""
    return plan._solution  # noqa: SLF001
