"""Temporal decomposition: solves a long banded LP as a series of short subproblems.

A *link* is the step from one block to the next. Sometimes the plan up to some time does not depend
on what comes later, as when every store is full or empty. The basis matrix then separates into two
square parts, and such a time is called a *split*. The links between two splits form a small
subproblem. A pivot in it takes time in proportion to its own length, and not to the horizon's.

A link is *dirty* if it fails the optimality check. The whole LP is optimal once no link is dirty. A
*sweep* passes over the horizon and solves a subproblem around each dirty link. That can make a
neighbouring link dirty, so sweeps are repeated in alternating directions. If the sweeps do not
converge, the subproblems grow, up to the whole LP, so the method always ends.
"""

from collections import Counter
from collections.abc import Mapping
from math import inf
from typing import NamedTuple

import numpy as np

from .._types import Floats
from ..errors import SolverError, TimeLimitError
from .crossover import optimise_from_interior
from .highs import NoOptimum
from .lexicographic import break_ties
from .lu import LU
from .program import Program, Vertex
from .solver import MAX_PIVOTS, optimise, pivot
from .subproblems import extract, holds, insert, rejoin

SHORTEST = 2000  # columns; below this, a subproblem costs less than the calls that solve it
GROWTH = 4
INTERFACE_PIVOTS = 12  # allowed for repairing an interface in a subproblem of SHORTEST
SET_UP = 5  # pivots that cost as much as extracting and factorising a subproblem
SETTLING = 0.5  # subproblems keep their length while the sweeps' pivots fall by this factor


class Subproblem(NamedTuple):
    end: int
    program: Program
    vertex: Vertex
    lu: LU


class _OutOfWork(Exception):
    pass


class Decomposition:
    """Solves a long banded LP one time range at a time, starting from `vertex`.

    Time is counted in links, which are the steps from one block to the next. Only the links `first`
    to `end` - 1 are solved, so that this window can move forward with the horizon.
    """

    def __init__(self, program: Program, vertex: Vertex, n_x: int, counts: Counter[str]) -> None:
        self.program, self.vertex, self._n_x = program, vertex, n_x
        links = len(program.rhs) // program.height - 1
        self.splits, self.dirty = np.zeros(links + 1, bool), np.ones(links, bool)
        self.first, self.end, self.is_warm = 0, links, False
        self._counts, self._shortest = counts, max(SHORTEST // program.width, 8)
        self._work_left: int | None = None  # in pivots times links
        self._kept: dict[int, Subproblem] = {}  # by their first link, with their factors

    def forget(self, a: int, b: int) -> None:
        """Drop the cached subproblems that overlap the changed time steps a to b - 1."""
        self._kept = {k: kept for k, kept in self._kept.items() if kept.end <= a or k >= b}

    def start_at(self, first: int, state: Floats) -> None:
        """Move the start of the horizon to block `first`, and set the initial state to `state`."""
        width, n_x = self.program.width, self._n_x
        self.vertex.z[first * width : first * width + n_x] = state
        if not holds(self.program, self.vertex, n_x, first):
            self.dirty[first] = True
            self.forget(0, first + 1)
        for a, kept in list(self._kept.items()):
            if kept.end <= first:
                del self._kept[a]
            elif a < first:  # fixing its past links keeps its factors valid
                past = slice(max(self.first - a, 0) * width, (first - a) * width)
                kept.program.lower[past] = kept.program.upper[past] = kept.vertex.z[past]
        self.first = first

    def solve(self, deadline: float) -> None:
        """Solve subproblems, in passes forward and backward in time, until the whole LP is optimal.

        After a time-out, the next call resumes the work. `NoOptimum` is raised only if the whole LP
        has no optimum, and never because of a subproblem.
        """
        self.splits[self.first] = self.splits[self.end] = True
        length = self._shortest if self.is_warm else self.end
        forward, pivots = bool(self.dirty[self.first]), [inf, inf]
        while _first_true(self.dirty, self.first, self.end, True) >= 0:
            before = self._counts["pivots"]
            all_solved = self._sweep(length, forward, deadline)
            pivots.append(self._counts["pivots"] - before)
            if not (all_solved and pivots[-1] < SETTLING * pivots[-3]):  # same direction
                length *= GROWTH
            forward = not forward

    def solve_within(self, passes: int, deadline: float) -> bool:
        """Try to solve the LP within a work budget, without HiGHS. Return whether that succeeded.

        The budget is the work of `passes` simplex pivots on the whole LP.
        """
        self._work_left = passes * (self.end - self.first)
        try:
            self.solve(deadline)
        except _OutOfWork:
            return False
        finally:
            self._work_left = None
        return True

    def solve_from_interior(self, to_basis: bool, deadline: float) -> bool:
        """Solve the whole LP by the interior-point method. Return whether the solution is basic.

        If `to_basis` is true, a crossover to a basic solution is attempted.
        """
        self.forget(0, self.end)
        everything = self._subproblem(self.first, self.end)
        is_basic = optimise_from_interior(*everything[1:], to_basis, deadline, self._counts)
        self._insert(self.first, everything)
        return is_basic

    def break_ties(self, weights: Mapping[int, float]) -> None:
        """Among the LP's optima, choose the one whose first controls have the least weighted sum.

        `weights` maps the index of each control that counts to its weight.
        """
        columns = self.first * self.program.width + self._n_x + np.array(list(weights))
        if (self.vertex.z[columns] > self.program.lower[columns]).any():
            everything = self._subproblem(self.first, self.end)
            break_ties(*everything[1:], weights, self._counts)
            self._insert(self.first, everything)

    def _sweep(self, length: int, forward: bool, deadline: float) -> bool:
        """Pass over the horizon once, and solve a subproblem around each step that is not optimal.

        Return whether every subproblem was solved to optimality.
        """
        low, high, all_solved = self.first, self.end, True
        while (k := _first_true(self.dirty, low, high, forward)) >= 0:
            a, b = self._around(k, length, forward)
            all_solved &= self._solve(a, b, length, deadline)
            low, high = (b, high) if forward else (low, a)
        return all_solved

    def _around(self, k: int, length: int, forward: bool) -> tuple[int, int]:
        """Return the time range (first, end) of a subproblem that contains time step k.

        The range is about `length` steps long.
        """
        reach = self._shortest
        if length == reach:
            for a, kept in self._kept.items():
                if a <= k < kept.end:
                    return a, kept.end
            if forward:
                return self._split(k, -1, 0), self._split(k + length, 1, length)
            return self._split(k + 1 - length, -1, length), self._split(k + 1, 1, 0)
        return self._split(k - length, -1, reach), self._split(k + 1 + length, 1, reach)

    def _split(self, k: int, way: int, reach: int) -> int:
        """Return a split near time step `k`, searching forward if `way` is 1 and backward if -1.

        A split is a time at which the basis separates into independent parts. Splits come in runs
        of consecutive steps. The plan changes course at the ends of a run, so a subproblem that
        ends there is likely to fail its check. The result is therefore up to `reach` / 2 steps
        inside the nearest run.
        """
        splits, k = self.splits[self.first : self.end + 1].tobytes(), k - self.first
        last = len(splits) - 1
        if way > 0:
            split = splits.find(1, min(k, last))
            beyond = (splits + b"\0").find(0, split)
            reaches_end = beyond > last and split + reach >= last
            split = last if reaches_end else min(split + reach // 2, (split + beyond) // 2)
        else:
            split = splits.rfind(1, 0, max(k, 0) + 1)
            split = max(split - reach // 2, (split + splits.rfind(0, 0, split) + 1) // 2)
        return self.first + split

    def _solve(self, a: int, b: int, length: int, deadline: float) -> bool:
        subproblem, is_everything = self._subproblem(a, b), a <= self.first and b == self.end
        counts, solved = self._counts, True
        try:
            is_interface = not is_everything and np.count_nonzero(self.dirty[a:b]) <= 2
            # At an interface, more pivots would optimise against duals that are about to change.
            max_pivots = (
                INTERFACE_PIVOTS * length // self._shortest
                if is_interface
                else MAX_PIVOTS + (b - a) // 2
            )
            if self._work_left is not None:
                before, affordable = counts["pivots"], self._work_left // (b - a)
                max_pivots = min(max_pivots, affordable) if is_interface else affordable
                solved = pivot(*subproblem[1:], max_pivots, deadline, counts, parametric=True)
                self._work_left -= (counts["pivots"] - before + SET_UP) * (b - a)
                if not solved and (is_everything or self._work_left <= 0):
                    self.forget(a, b)
                    raise _OutOfWork
            elif is_interface:
                solved = pivot(*subproblem[1:], max_pivots, deadline, counts, parametric=True)
            else:
                optimise(
                    *subproblem[1:], self.is_warm, deadline, counts, max_pivots, parametric=True
                )
        except TimeLimitError:
            if self.is_warm or not subproblem.vertex.is_blank():
                self._insert(a, subproblem)
                self.dirty[a:b] = True
            raise
        except (NoOptimum, SolverError):  # the cause may lie in its interfaces alone
            if is_everything:
                self.forget(a, b)
                raise
            solved = False
        if solved:
            self._insert(a, subproblem)
        else:
            self.forget(a, b)
        return solved

    def _subproblem(self, a: int, b: int) -> Subproblem:
        if (kept := self._kept.get(a)) and kept.end == b:
            rejoin(self.program, self.vertex, self._n_x, a, b, kept.program)
            return kept
        fields = extract(self.program, self.vertex, self._n_x, a, b)
        program = Program._make(fields[:11])
        return Subproblem(b, program, Vertex._make(fields[11:]), LU.blank(program))

    def _insert(self, a: int, subproblem: Subproblem) -> None:
        if self._kept.get(a) is not subproblem:
            self.forget(a, subproblem.end)
            self._kept[a] = subproblem
        dirty, self.is_warm = self.dirty[: self.end], True
        insert(
            self.program,
            self.vertex,
            self._n_x,
            a,
            subproblem.vertex,
            self.splits,
            dirty,
            self.first,
        )
        self.splits[self.first] = True


def _first_true(flags: np.ndarray, low: int, high: int, forward: bool) -> int:
    """Return the index of the first true flag from `low` to `high` - 1, or -1 if there is none.

    If `forward` is false, return the index of the last true flag instead.
    """
    part = flags[low:high].tobytes()
    found = part.find(1) if forward else part.rfind(1)
    return found if found < 0 else low + found
