"""Chooses a step's blocks: the user's grid, plus edges that the problem or block model needs."""

from collections.abc import Callable
from inspect import isfunction
from typing import Any

import numpy as np

from ..._types import Ints
from ...checks import require
from ...errors import InputError
from ...problem import Grid, Span, problem_of
from ...problem.stages import Stages
from .deadlines import with_deadlines, with_delay

EXTRA_EDGES = 32
GROWTH = 1.25  # of the edges that carry a grid on to a bill's end


class Edges:
    """A callable that returns each step's block edges, given a grid or a rule that makes grids.

    The edges are the first stage of each block, followed by the horizon's length N.
    """

    def __init__(
        self, grid: Grid | Callable[..., Grid], end_state: bool, extra_edges: int, extends: bool
    ) -> None:
        if not (isinstance(grid, Grid) or callable(grid)):
            raise InputError(
                f"grid is {grid!r}: give a Grid, such as diffusing_grid(N, K), or a rule."
            )
        if isfunction(grid) and grid.__code__.co_varnames[:1] == ("N",):
            raise InputError("grid is a function that makes grids: call it with N and K first.")
        self._rule, self._end_state, self._extends = grid, end_state, extends
        self._extra_edges = extra_edges
        self.fewest = grid.K if isinstance(grid, Grid) else 1  # blocks
        self._known: tuple[Grid | None, Ints, int] = (None, np.zeros(1, np.int64), 0)
        self._stages: Stages | None = None

    def __call__(self, span: Span, time: int, last_plan: Callable[[Span], Any]) -> Ints:
        grid = self._rule
        if not isinstance(grid, Grid):
            grid = grid(problem_of(span), time, lambda: last_plan(span))
            require("What the grid rule returned", grid, Grid, "a rule that will return a Grid")
        known, edges, N = self._known
        if grid is not known:
            edges, N = grid.edges.copy(), grid.N
            if self._end_state and edges[-2] != N - 1:  # each long block needs an end state
                edges = np.insert(edges, -1, N - 1)
            self._known = grid, edges, N
        if self._extends and N < span.N:
            edges = _extended(edges, span.N, self._end_state)
        elif N != span.N:
            raise InputError(
                f"The grid covers {N:,} stages and the problem {span.N:,}: make them equal."
            )
        if (stages := span.stages) is not self._stages:
            timing, self._stages = stages.outline.timing, stages
            has_deadlines = len(timing.onsets) or (self._end_state and len(stages.limits.deadlines))
            self._adds_edges = bool(len(timing.edges) or has_deadlines or stages.delay > 1)
        if not self._adds_edges:
            return edges
        if len(forced := span.within(stages.outline.timing.edges)):
            edges = np.union1d(edges, forced)
        delayed = with_delay(edges, span, self._extra_edges)
        left = self._extra_edges - (len(delayed) - len(edges))
        return with_deadlines(delayed, span, self._end_state, left)


def _extended(edges: Ints, N: int, end_state: bool) -> Ints:
    count = int(np.ceil(np.log(N / edges[-1]) / np.log(GROWTH)))
    more = np.geomspace(edges[-1], N, count + 1).round().astype(np.int64)
    return np.union1d(edges, np.append(more, N - end_state))
