"""Solves a MILP whose integers only switch flows on and off, by rounding its LP relaxation.

A battery's `charge <= power * charging` matters only when the relaxation charges and discharges at
once. In any other stage, some value of `charging` fits the flows as they are, at the same cost. The
plan then costs the relaxation's lower bound, so it is optimal, and nothing needs to be searched.
"""

from collections.abc import Callable
from functools import partial

import numpy as np

from .._jit import kernel
from .._types import Floats, Ints
from ..lp.program import TOLERANCE
from ..problem.stages import Stages
from ..problem.table import Table
from .coarse.block_lp import BlockLP
from .exact.refinement import Certificate, Refinement
from .method import Choice, Methods, Request, Settings, Solution

Links = Ints  # a row (integer's column, balance, margin's column) for each balance of each integer


def switch_links(stages: Stages) -> Links:
    """Return a row (integer's column, balance, slack's column) for each use of an integer control.

    The result is empty unless the integers are mere switches. That is, each integer has no cost,
    moves no state, and appears only in inequalities: balances with a cost-free slack of their own.
    """
    table, n_x = stages.table, stages.n_x
    in_balance = stages.nonzero(table.balances)
    is_free = ~stages.nonzero(table.dynamics).any(axis=0) & ~stages.nonzero(table.columns[0])
    is_free[[n_x + j for j in stages.outline.put_off]] = is_free[:n_x] = False
    integers = n_x + np.array(stages.outline.integers)
    margins = in_balance & is_free & (in_balance.sum(axis=0) == 1)
    margins[:, integers] = False
    which, rows = np.nonzero(in_balance[:, integers].T)
    has_links = is_free[integers].all() and len(set(which)) == len(integers)
    if not (has_links and margins[rows].any(axis=1).all()):
        return np.zeros((0, 3), np.int64)
    return np.column_stack([integers[which], rows, margins[rows].argmax(axis=1)])


class Rounding:
    """A solution method that solves a MILP's LP relaxation and then rounds the integers.

    If the rounded plan is infeasible, a full search for integers takes over. The argument `choose`
    picks the method that solves the relaxation.
    """

    def __init__(self, choose: Choice, settings: Settings, start: Solution | None = None) -> None:
        self._relaxation, self._search = Methods(choose, settings, start), BlockLP(settings, start)
        self._stages: Stages | None = None
        self._rounded: Solution | None = None
        self._checked: Certificate | None = None

    def solve(self, request: Request) -> Floats:
        span, stages, self._rounded = request.span, request.span.stages, None
        if stages is not self._stages:
            self._stages, self._relaxed = stages, stages.with_outline(integers=())
            self._links, self._checked = switch_links(stages), None
        relaxed = request._replace(span=span._replace(stages=self._relaxed))
        method = self._relaxation.method_for(relaxed)
        method.solve(relaxed)
        solution, table, first = method.solution(), stages.table, span.first
        if isinstance(method, Refinement) and solution.by_stage:
            # Only the changed blocks are checked now. The whole plan is rounded if it is read.
            parts = method.changed_blocks(self._checked)
            z = parts[0][1]
            fits = all(_round(table, at, np.arange(len(z) + 1), self._links, z) for at, z in parts)
            self._checked = method.certificate() if fits else None
            rounded = partial(_rounded, table, first, self._links, solution.by_stage)
            solution = solution._replace(by_stage=rounded)
        else:
            edges, width = (
                solution.edges[: len(solution.edges) - solution.has_terminal],
                stages.layout.width,
            )
            z = solution.vertex.z[: (len(edges) - 1) * width].reshape(-1, width)
            fits = _round(table, first, edges, self._links, z)
        if not fits:
            return self._search.solve(request)
        self._rounded = solution
        return z[0, stages.n_x :].copy()

    def solution(self) -> Solution:
        return self._rounded or self._search.solution()


def _rounded(table: Table, first: int, links: Links, by_stage: Callable[[], Floats]) -> Floats:
    z = by_stage()
    _round(table, first, np.arange(len(z) + 1), links, z)
    return z


@kernel
def _round(table: Table, first: int, edges: Ints, links: Links, z: Floats) -> bool:
    """Round the integers in each one-stage block of `z`, in place. Return whether that succeeded.

    Only the slacks listed in `links` may change to make up for the rounding, within their bounds.
    """
    numbers, varying, balances = table.numbers.copy(), table.varying, table.balances
    lower, upper, rates = table.columns[1], table.columns[2], np.empty(len(links))
    for k in range(len(z)):
        for slot in range(varying.shape[1]):
            numbers[slot] = varying[first + edges[k], slot]
        start, low, high = 0, -np.inf, np.inf
        for link in range(len(links) if edges[k + 1] - edges[k] == 1 else 0):
            # The bounds of its margins leave an integer a range, in which it takes the nearest.
            j, i, margin = links[link, 0], links[link, 1], links[link, 2]
            rates[link] = -numbers[balances[i, j]] / numbers[balances[i, margin]]
            if not abs(rates[link]) < np.inf:
                return False
            if rates[link] != 0.0:
                a = z[k, j] + (numbers[lower[margin]] - TOLERANCE - z[k, margin]) / rates[link]
                b = z[k, j] + (numbers[upper[margin]] + TOLERANCE - z[k, margin]) / rates[link]
                low, high = max(low, min(a, b)), min(high, max(a, b))
            if link + 1 == len(links) or links[link + 1, 0] != j:
                low, high = max(low, numbers[lower[j]]), min(high, numbers[upper[j]])
                value = min(max(np.rint(z[k, j]), np.ceil(low)), np.floor(high)) + 0.0
                if not low <= value <= high:
                    return False
                for own in range(start, link + 1):
                    z[k, links[own, 2]] += rates[own] * (value - z[k, j])
                z[k, j], start, low, high = value, link + 1, -np.inf, np.inf
    return True
