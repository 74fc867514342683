"""`Plan`, the solution that users see. Its values at every stage are computed only when read."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from .. import frames
from .._types import Floats
from ..checks import by_shapes
from ..errors import InputError
from ..plotting import Drawing, draw
from ..problem import Grid, Series, Span, problem_of
from ..problem.clock import Timeline
from ..problem.series import clock_of
from .coarse.prior import Prior, checked_prior
from .coarse.projection import project, project_duals
from .method import Solution

if TYPE_CHECKING:
    import pandas as pd

    from ..plotting import Axes, Figure


@dataclass(frozen=True, eq=False, repr=False)
class Duals:
    """The multipliers of a plan, with a row for each stage whatever the grid.

    Attributes:
        state_value: What one more unit of each state would save.
        balance_price: What one more unit of each w would cost over that stage.
        stacked: The paper's lambda >= 0, in the order of its d: (v, -v, w, -w, x_lower, -x_upper,
            u_lower, -u_upper).
    """

    state_value: Floats
    balance_price: Floats
    stacked: Floats

    def __repr__(self) -> str:
        return by_shapes("Duals", vars(self))


class Blocks(NamedTuple):
    """A plan's values and duals, with one row for each block of its grid.

    If the problem was coarsened around a prior, the rows hold the difference from that prior.
    """

    x: Floats
    u: Floats
    state_value: Floats
    balance_price: Floats

    def __repr__(self) -> str:
        return by_shapes("Blocks", self._asdict())


class Plan:
    """The states and controls over a horizon, as `solve` and `Controller.plan` give them.

    Attributes:
        x: The states, (N, n_x).
        u: The controls, (N, n_u).
        objective: Their cost, terminal cost included.
        duals: The multipliers. With integers, they are those of the LP with the integers fixed.
        grid: The blocks on which the problem was solved.
        method: "direct" or "refined" for an optimum of the full problem. "coarse" for the
            projection z0 + T z~, which meets the constraints only on average over each block.
        gap: With integers, the share by which the cost may exceed the optimum.
    """

    def __init__(self, span: Span, solution: Solution, prior: Prior | None = None) -> None:
        self._span, self._problem, self._solution = span, problem_of(span), solution
        self._prior = (
            [array.copy() for array in checked_prior(prior, self._problem)] if prior else None
        )
        self._edges = solution.edges[:-1] if solution.has_terminal else solution.edges
        self.gap = solution.gap
        # A dual prior changes the cost, even on one-stage blocks.
        is_full = len(self._edges) > span.N and (prior is None or prior.duals is None)
        self.method = "refined" if solution.by_stage else "direct" if is_full else "coarse"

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
        # Under "end_state" the coarse problem prices the states at each block's mean q and Q.
        stages, quadratic = self._span.stages, self._span.quadratic()
        averaged = self._solution.end_state and stages.varies("q")
        constant = stages.outline.final_constant
        if self._prior is None and not averaged and not quadratic:
            return self._solution.objective + constant
        last = self.final_state
        terminal = self._problem.final_cost @ last + (
            last @ quadratic.terminal @ last if quadratic else 0
        )
        return float(self._span.stage_costs(self._z).sum() + terminal + constant)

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
        n_x, n_w, end_state = self._problem.n_x, self._problem.n_w, self._solution.end_state
        stacked = project_duals(
            self.grid, self._row_duals(), self._by_block("reduced"), n_x, end_state
        )
        if self._prior is not None:
            stacked += self._prior[2]
        v, minus_v, w, minus_w, _ = np.hsplit(stacked, np.cumsum([n_x, n_x, n_w, n_w]))
        return Duals(minus_v - v, w - minus_w, stacked)

    def by_block(self) -> Blocks:
        """Return the plan's values and duals, with one row for each block of `grid`.

        It takes O(K), so a grid rule can afford it at every step.

        Returns:
            The named tuple (x, u, state_value, balance_price).
        """
        n_x, z, lengths = self._span.stages.n_x, self._by_block("z").copy(), self.grid.lengths
        y = self._row_duals()
        return Blocks(z[:, :n_x], z[:, n_x:], -y[:, :n_x], y[:, n_x:] / lengths[:, None])

    def to_frame(self, times: bool | Series = False, duals: bool = False) -> pd.DataFrame:
        """Return a table with a row for each stage and a column for each state and control.

        The columns are named "name [unit]".

        Args:
            times: Whether the index holds the stages' start times. A problem that was written as
                matrices has no times, so pass its `Series` in place of True.
            duals: Whether to add the value of each state, and the price of each balance and named
                limit.

        Returns:
            A pandas DataFrame.

        Raises:
            InputError: `times` is True, but the problem has no times.
        """
        outline = self._span.stages.outline
        frame = frames.table(outline, self._z, self._clock(times))
        return frame.assign(**frames.dual_columns(outline, **vars(self.duals))) if duals else frame

    def plot(self, *names: str, ax: Axes | Iterable[Axes] | None = None) -> Figure:
        """Plot the states with their limits, and the controls, over the horizon.

        Args:
            *names: The states, controls or vectors to draw; by default all.
            ax: Matplotlib axes to draw on, one for each panel; by default those of a new figure.

        Returns:
            A Matplotlib figure.

        Raises:
            InputError: A name is unknown.
        """
        return draw({"": self._drawing()}, names, ax)

    def _drawing(self) -> Drawing:
        outline = self._span.stages.outline
        return Drawing(
            outline, self.to_frame(times=outline.captions.clock is not None), self._span.bands()
        )

    def _clock(self, times: bool | Series) -> Timeline | None:
        if isinstance(times, Series):
            return clock_of(times)
        clock = self._span.stages.outline.captions.clock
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

    @cached_property
    def _z(self) -> Floats:
        if self._solution.by_stage:
            return self._solution.by_stage()
        z = project(self._span, self.grid, self._by_block("z"), self._solution.end_state)
        return z if self._prior is None else z + np.hstack(self._prior[:2])


def solution_of(plan: Plan) -> Solution:
    """Return the solver's internal `Solution` behind a plan.

    This is a function and not a method, to keep it out of the public interface of `Plan`.
    """
    return plan._solution  # noqa: SLF001
