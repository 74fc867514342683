"""What solves one span after another: it picks the blocks, and keeps the last basis."""

from collections import Counter
from collections.abc import Callable
from inspect import isfunction
from numbers import Real

import numpy as np

from ..checks import require
from ..errors import InputError
from ..lp.kernel import Floats, Ints
from ..problem import Grid, Problem, Span, problem_of
from .block_lp import BlockLP
from .plan import Plan
from .prior import Prior, residual, rounded
from .refinement import Refinement

GridRule = Callable[[Problem, int, Callable[[], Plan | None]], Grid]
BLOCK_MODELS = ("paper", "end_state")


class Planner:
    def __init__(
        self, grid: Grid | GridRule | None, blocks: str, has_prior: bool, gap: float
    ) -> None:
        if not (grid is None or isinstance(grid, Grid) or callable(grid)):
            raise InputError(
                f"grid is {grid!r}: give a Grid, such as diffusing_grid(N, K), or a rule."
            )
        if isfunction(grid) and grid.__code__.co_varnames[:1] == ("N",):
            raise InputError("grid is a function that makes grids: call it with N and K first.")
        if blocks not in BLOCK_MODELS:
            raise InputError(f"blocks is {blocks!r}: give one of {BLOCK_MODELS}.")
        if has_prior and grid is None:
            raise InputError("A prior only steers coarsening: give a grid too, or drop the prior.")
        if not (isinstance(gap, Real) and 0 <= gap < 1):
            raise InputError(f"gap is {gap!r}: give a share from 0, such as 0.001 for 0.1%.")
        self._rule: Grid | GridRule | None = grid
        self._end_state: bool = blocks == "end_state"
        self._gap: float = float(gap)
        self.counts: Counter[str] = Counter()
        self._known: tuple[Grid | None, Ints] = (None, np.zeros(1, np.int64))
        self.start_cold()

    def start_cold(self) -> None:
        self.lp = BlockLP(self._end_state or self._rule is None, self._gap, self.counts)
        self._exact = Refinement(self.lp)
        self.forget_plan()

    def forget_plan(self) -> None:
        self._solved: tuple[Span, Prior | None] | None = None
        self._plan: Plan | None = None

    def edges(self, span: Span, time: int) -> Ints | None:
        """The grid's edges, with those that the problem and the block model insist on."""
        grid = self._rule
        if grid is None:
            return None
        if not isinstance(grid, Grid):
            grid = grid(problem_of(span), time, lambda: self.plan_like(span))
            require("What the grid rule returned", grid, Grid, "a rule that will return a Grid")
        known, edges = self._known
        if grid is not known:
            edges = grid.edges.copy()
            if self._end_state and edges[-2] != edges[-1] - 1:  # each long block needs an end state
                edges = np.insert(edges, -1, edges[-1] - 1)
            self._known = grid, edges
        if edges.item(-1) != span.N:
            raise InputError(
                f"The grid covers {grid.N:,} stages and the problem {span.N:,}: make them equal."
            )
        if len(span.stages.outline.edges) and len(forced := span.within(span.stages.outline.edges)):
            return np.union1d(edges, forced)
        return edges

    def solve(
        self, span: Span, edges: Ints | None, prior: Prior | None, time: int, deadline: float
    ) -> Floats:
        """The first move: on the blocks between `edges`, or exact without them."""
        if edges is None:
            self._exact.solve(span, time, deadline)
            move = self._exact.move
        else:
            if prior and span.stages.outline.integers:
                prior = rounded(prior, span, edges)
            self.lp.solve(residual(span, prior) if prior else span, edges, time, deadline)
            move = self.lp.move()
        self._solved, self._plan = (span, prior), None
        return move + np.asarray(prior.u)[0] if prior else move

    def plan(self) -> Plan | None:
        if self._plan is None and self._solved is not None:
            span, prior = self._solved
            certified = self._exact.certified if self._exact.refined else None
            self._plan = Plan(span, self.lp.solution(), prior, certified)
        return self._plan

    def plan_like(self, span: Span) -> Plan | None:
        """The last plan, if it has the states, controls and balances of `span`."""
        fits = self._solved is not None and self._solved[0].stages.sizes == span.stages.sizes
        return self.plan() if fits else None
