"""The interface that all solution methods share. `planner.choose` picks the method for a step."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable
from functools import partial
from typing import NamedTuple, Protocol

import numpy as np

from .._types import Floats, Ints
from ..lp.program import Vertex
from ..problem import Span
from ..problem.ensemble import Bundle
from ..problem.layout import Scale
from ..problem.stages import Stages
from .tree import Tree


class Settings(NamedTuple):
    """The solver's options and work counters, which all steps of a controller share."""

    end_state: bool  # the block model; otherwise it is the paper's
    gap: float
    tree: Tree
    counts: Counter[str]


class Request(NamedTuple):
    """The input to one solve: the problem's window, its blocks, the time and the deadline."""

    span: Span  # for an ensemble, the members' mean
    edges: Ints | None  # the blocks' starts and then N; None asks for the exact optimum
    time: int  # on the clock, which places this step's stages against the last step's
    deadline: float
    members: Bundle | None = None


class Solution(NamedTuple):
    """The solution of an LP on blocks. It shares no array that a later step overwrites."""

    edges: Ints  # with terminal terms, the state after the last stage is one more block
    end_state: bool
    vertex: Vertex
    objective: float
    sizes: tuple[int, ...]  # of the states, controls and balances
    gap: float
    has_terminal: bool
    by_stage: Callable[[], Floats] | None = None  # the certified (x, u), if the method has them
    members: tuple[Solution, ...] = ()  # on a tree, each member's path
    nodes: Ints | None = None  # and its node in each block

    def unscaled(self, scale: Scale | None) -> Solution:
        """Return this solution converted from the solver's scaled units to the user's units."""
        if scale is None:
            return self
        (status, z, y, reduced), by_stage = self.vertex, self.by_stage
        rows = np.resize(scale.rows, len(y))
        columns = np.concatenate([np.resize(scale.columns, len(z) - len(y)), rows])
        return self._replace(
            vertex=Vertex(status, z * columns, y / rows, reduced / columns),
            by_stage=by_stage and partial(_unscaled, by_stage, scale),
            members=tuple(each.unscaled(scale) for each in self.members),
        )


def _unscaled(by_stage: Callable[[], Floats], scale: Scale) -> Floats:
    return by_stage() * scale.columns


class Method(Protocol):
    """The interface of a solution method, which solves one MPC step after another.

    A method works in the solver's scaled units, and warm-starts each solve from the previous solve.
    """

    def solve(self, request: Request) -> Floats:
        """Solve the request and return the controls of its first stage.

        After a `TimeLimitError`, the next call resumes the work that was done.
        """

    def solution(self) -> Solution:
        """Return the whole solution of the request that was solved last."""


# A method is made from the settings, and from a similar problem's solution as a warm start.
Maker = Callable[[Settings, Solution | None], Method]
Choice = Callable[[Request], Maker]


class Methods:
    """A cache of the solution methods chosen so far, so that each keeps its warm-start basis."""

    def __init__(self, choose: Choice, settings: Settings, start: Solution | None) -> None:
        self._choose, self._settings, self._start = choose, settings, start
        self._made: dict[Maker, Method] = {}
        self._stages: Stages | None = None

    def method_for(self, request: Request) -> Method:
        if request.span.stages is not self._stages:  # all windows of a problem take one method
            if (maker := self._choose(request)) not in self._made:
                self._made[maker] = maker(self._settings, self._start)
            self._stages, self._method = request.span.stages, self._made[maker]
        return self._method
