"""A long banded program, solved a stretch at a time.

A basis falls into square parts wherever the plan so far does not depend on what comes later. A
stretch between two such cuts is a small program, whose pivots cost its length and not the whole's.
Its neighbours are solved again only if the optimality check fails at the seam. Stretches grow
from sweep to sweep, up to the whole program, so the end is always its certified optimum.
"""

from collections import Counter
from collections.abc import Mapping
from math import inf
from typing import NamedTuple

import numpy as np

from .._types import Floats
from ..errors import SolverError, TimeLimitError
from .highs import NoOptimum
from .lu import Inverse
from .program import Program, Vertex
from .solver import MOST_PIVOTS, optimise, pivot, put_off
from .subproblems import extract, holds, insert, rejoin

SHORTEST = 2000  # columns; below this, a stretch costs less than the calls that solve it
GROWTH = 4
MENDING = 12  # the pivots that may mend a seam in a shortest stretch
SETTLING = 0.5  # stretches keep their length while the sweeps' pivots fall by this factor


class Stretch(NamedTuple):
    end: int
    program: Program
    vertex: Vertex
    inverse: Inverse


class Sweeps:
    """Solves the links `first` to `end` - 1 of `program`, from the guess in `vertex`."""

    def __init__(self, program: Program, vertex: Vertex, n_x: int, counts: Counter[str]) -> None:
        self.program, self.vertex, self._n_x = program, vertex, n_x
        links = len(program.rhs) // program.height - 1
        self.cuts, self.dirty = np.zeros(links + 1, bool), np.ones(links, bool)
        self.first, self.end, self.has_guess = 0, links, False
        self._counts, self._shortest = counts, max(SHORTEST // program.width, 8)
        self._kept: dict[int, Stretch] = {}  # by their first link, with their factors

    def forget(self, a: int, b: int) -> None:
        """After a change to the data of links a to b - 1."""
        self._kept = {k: kept for k, kept in self._kept.items() if kept.end <= a or k >= b}

    def start_at(self, first: int, state: Floats) -> None:
        """Drop the links before `first`, which now begins at `state`."""
        width, n_x = self.program.width, self._n_x
        self.vertex.z[first * width : first * width + n_x] = state
        if not holds(self.program, self.vertex, n_x, first):
            self.dirty[first] = True
            self.forget(0, first + 1)
        for a, kept in list(self._kept.items()):
            if kept.end <= first:
                del self._kept[a]
            elif a < first:  # its factors stay good if the past stays as it was
                past = slice(max(self.first - a, 0) * width, (first - a) * width)
                kept.program.lower[past] = kept.program.upper[past] = kept.vertex.z[past]
        self.first = first

    def solve(self, deadline: float) -> None:
        """Raises NoOptimum only for the whole program. After a time-out, a call goes on."""
        self.cuts[self.first] = self.cuts[self.end] = True
        length = self._shortest if self.has_guess else self.end
        forward, pivots = bool(self.dirty[self.first]), [inf, inf]
        while _first_true(self.dirty, self.first, self.end, True) >= 0:
            before = self._counts["pivots"]
            all_solved = self._sweep(length, forward, deadline)
            pivots.append(self._counts["pivots"] - before)
            if not (all_solved and pivots[-1] < SETTLING * pivots[-3]):  # the last one this way
                length *= GROWTH
            forward = not forward

    def put_off(self, weights: Mapping[int, float]) -> None:
        """Among the optima, take one whose first link has the least of these controls."""
        columns = self.first * self.program.width + self._n_x + np.array(list(weights))
        if (self.vertex.z[columns] > self.program.lower[columns]).any():
            whole = self._stretch(self.first, self.end)
            put_off(*whole[1:], weights, 0, self._counts)
            self._insert(self.first, whole)

    def _sweep(self, length: int, forward: bool, deadline: float) -> bool:
        """Solve a stretch round each dirty link, in turn. Whether all had an optimum."""
        low, high, all_solved = self.first, self.end, True
        while (k := _first_true(self.dirty, low, high, forward)) >= 0:
            a, b = self._round(k, length, forward)
            all_solved &= self._solve(a, b, length, deadline)
            low, high = (b, high) if forward else (low, a)
        return all_solved

    def _round(self, k: int, length: int, forward: bool) -> tuple[int, int]:
        reach = self._shortest
        if length == reach:
            for a, kept in self._kept.items():
                if a <= k < kept.end:
                    return a, kept.end
            if forward:
                return self._cut(k, -1, 0), self._cut(k + length, 1, length)
            return self._cut(k + 1 - length, -1, length), self._cut(k + 1, 1, 0)
        return self._cut(k - length, -1, reach), self._cut(k + 1 + length, 1, reach)

    def _cut(self, k: int, way: int, reach: int) -> int:
        """The next cut from `k` on, moved into its run of cuts: at a run's end, the plan turns."""
        cuts, k = self.cuts[self.first : self.end + 1].tobytes(), k - self.first
        last = len(cuts) - 1
        if way > 0:
            cut = cuts.find(1, min(k, last))
            beyond = (cuts + b"\0").find(0, cut)
            reaches_end = beyond > last and cut + reach >= last
            cut = last if reaches_end else min(cut + reach // 2, (cut + beyond) // 2)
        else:
            cut = cuts.rfind(1, 0, max(k, 0) + 1)
            cut = max(cut - reach // 2, (cut + cuts.rfind(0, 0, cut) + 1) // 2)
        return self.first + cut

    def _solve(self, a: int, b: int, length: int, deadline: float) -> bool:
        stretch, is_whole = self._stretch(a, b), a <= self.first and b == self.end
        counts, solved = self._counts, True
        try:
            if is_whole or np.count_nonzero(self.dirty[a:b]) > 2:
                most = MOST_PIVOTS + (b - a) // 2
                optimise(*stretch[1:], self.has_guess, deadline, counts, most, follow=True)
            else:  # many pivots at a seam would only exploit a price that the other side drops
                most = MENDING * length // self._shortest
                solved = pivot(*stretch[1:], most, deadline, counts, follow=True)
        except TimeLimitError:
            if self.has_guess or not stretch.vertex.is_blank():
                self._insert(a, stretch)
                self.dirty[a:b] = True
            raise
        except (NoOptimum, SolverError):  # its given state or its end's price may be to blame
            if is_whole:
                self.forget(a, b)
                raise
            solved = False
        if solved:
            self._insert(a, stretch)
        else:
            self.forget(a, b)
        return solved

    def _stretch(self, a: int, b: int) -> Stretch:
        if (kept := self._kept.get(a)) and kept.end == b:
            rejoin(self.program, self.vertex, self._n_x, a, b, kept.program)
            return kept
        fields = extract(self.program, self.vertex, self._n_x, a, b)
        program = Program._make(fields[:11])
        return Stretch(b, program, Vertex._make(fields[11:]), Inverse.blank(program))

    def _insert(self, a: int, stretch: Stretch) -> None:
        if self._kept.get(a) is not stretch:
            self.forget(a, stretch.end)
            self._kept[a] = stretch
        dirty, self.has_guess = self.dirty[: self.end], True
        insert(
            self.program, self.vertex, self._n_x, a, stretch.vertex, self.cuts, dirty, self.first
        )
        self.cuts[self.first] = True


def _first_true(flags: np.ndarray, low: int, high: int, forward: bool) -> int:
    """From either end of `flags[low:high]`; -1 if there is none."""
    part = flags[low:high].tobytes()
    found = part.find(1) if forward else part.rfind(1)
    return found if found < 0 else low + found
