"""The exact optimum of any problem: a ladder of ever finer blocks, each the next one's guess.

Its last rung has one block a stage, so it is the full LP. That rung is kept, somewhat longer than
the horizon, and a later window of the same problem only moves its two ends.
"""

from collections import Counter

import numpy as np

from ..._types import Floats, Ints
from ...errors import SolverError, TimeLimitError
from ...lp.decomposition import Sweeps
from ...lp.highs import NoOptimum
from ...lp.program import AT_LOWER, BASIC, GUESSED, Program, Vertex
from ...problem import Span
from ...problem.layout import Final
from ..coarse.block_lp import Solution
from ..coarse.coarsening import (
    blank_program,
    blank_vertex,
    block_pattern,
    close,
    fill,
    point_columns,
)
from ..infeasibility import explain
from .prolongation import Guess, spread_guess

LENGTHS = (1, 5, 15, 60)  # of the rungs' blocks: parts of an hour of minutes; then times 4
COLD = 60  # the most blocks of the first rung, which has no guess
SPARE = 8  # the last rung is longer than the horizon by this part of it


class Rung:
    """The blocks between `edges`, and one more for the state after them."""

    def __init__(
        self, span: Span, edges: Ints, time: int, guess: Guess | None, counts: Counter[str]
    ) -> None:
        n_x = span.stages.n_x
        self.span, self.time, self.edges = span, time, np.append(edges, edges[-1] + 1)
        program, pattern = _filled(span, self.edges)
        self.program = program
        self.sweeps = sweeps = Sweeps(
            program, blank_vertex(program, 0 if guess else n_x), n_x, counts
        )
        sweeps.end = end = int(edges.searchsorted(span.N))
        if guess is not None:
            points = point_columns(pattern, n_x, program.width)
            spread_guess(program, points, n_x, guess, sweeps.vertex, self.edges + time, sweeps.cuts)
            sweeps.has_guess = True
            sweeps.vertex.y[end * program.height + n_x :] = 0.0
        sweeps.vertex.z[:n_x] = span.state
        self._close(span)

    def guess(self) -> Guess:
        sweeps = self.sweeps
        return Guess(sweeps.vertex, self.edges[: sweeps.end + 2] + self.time, sweeps.cuts)

    def move_to(self, span: Span) -> bool:
        """Make this rung of single stages that of a later window. False if it cannot be."""
        sweeps, vertex, n_x = self.sweeps, self.sweeps.vertex, span.stages.n_x
        first, width = span.first - self.span.first, self.program.width
        end, old_end = first + span.N, sweeps.end
        fits = sweeps.first <= first < old_end <= end < len(sweeps.cuts)
        if span.stages is not self.span.stages or not fits:
            return False
        if end > old_end:
            self._open()
            last = slice((old_end - 1) * width + n_x, old_end * width + n_x)
            added = slice(last.stop, end * width + n_x)
            status = np.where(vertex.status[last] == BASIC, GUESSED, vertex.status[last])
            vertex.status[added].reshape(-1, width)[:] = status
            vertex.z[added].reshape(-1, width)[:] = vertex.z[last]
            sweeps.dirty[old_end - 1 : end], sweeps.cuts[old_end:end] = True, False
            sweeps.forget(old_end - 1, end)
            sweeps.end = end
            self._close(span)
        sweeps.start_at(first, span.state)
        return True

    def solution(self) -> Solution:
        """As if the window had been solved alone."""
        program, vertex, stages = self.program, self.sweeps.vertex, self.span.stages
        n_x, a, b = stages.n_x, self.sweeps.first, self.sweeps.end + 1
        columns, rows = (
            slice(a * program.width, b * program.width),
            slice(a * program.height, b * program.height),
        )
        artificial = slice(len(program.pointers) - 1, None)
        status, z, reduced = (
            np.concatenate([values[columns], values[artificial][rows]])
            for values in (vertex.status, vertex.z, vertex.reduced)
        )
        y, size = vertex.y[rows].copy(), columns.stop - columns.start
        z[size - stages.n_u : size], status[size - stages.n_u : size] = 0.0, AT_LOWER
        status[:n_x], status[size : size + n_x], reduced[:n_x] = BASIC, AT_LOWER, 0.0
        for j, column in enumerate(range(columns.start, columns.start + n_x)):
            entries = slice(*program.pointers[column : column + 2])
            later = program.values[entries] * (program.rows[entries] >= rows.start + n_x)
            y[j] = program.cost[column] - later @ vertex.y[program.rows[entries]]
        objective = float(program.cost[columns] @ z[:size])
        edges = np.arange(b - a + 1)
        return Solution(
            edges, True, Vertex(status, z, y, reduced), objective, stages.sizes, 0.0, True
        )

    def _final_state(self) -> list[Floats]:
        program, first = self.program, self.sweeps.end * self.program.width
        columns = slice(first, first + self.span.stages.n_x)
        return [program.cost[columns], program.lower[columns], program.upper[columns]]

    def _close(self, span: Span) -> None:
        """Give the state at the end the final terms, in place of its stage's."""
        own = self._final_state()
        self._replaced = [values.copy() for values in own]
        for values, term in zip(own, span.final() or Final.free(span.stages.n_x), strict=True):
            values[:] = term

    def _open(self) -> None:
        for values, term in zip(self._final_state(), self._replaced, strict=True):
            values[:] = term


class Ladder:
    """Solves one span after another exactly."""

    def __init__(self, counts: Counter[str]) -> None:
        self._counts = counts
        self._rung: Rung | None = None
        self._guess: Guess | None = None
        self._sizes: tuple[int, ...] = ()
        self._length = 0  # of the blocks of the guess

    def start_from(self, solution: Solution) -> None:
        if len(solution.edges) > 2:
            cuts = np.zeros(len(solution.edges) - 1, bool)
            self._guess = Guess(solution.vertex, solution.edges, cuts)
            self._sizes, self._length = solution.sizes, 1

    def solve(self, span: Span, time: int, deadline: float) -> Floats:
        """The first move. After a time-out, the next call goes on from the rung reached."""
        if span.stages.sizes != self._sizes:
            self._rung, self._guess, self._sizes = None, None, span.stages.sizes
        if (last := self._rung) and not last.move_to(span):
            self._rung, self._guess = None, last.guess() if last.sweeps.has_guess else None
        if self._rung is None:
            self._rung = self._climb(span, time, deadline)
        rung, sweeps = self._rung, self._rung.sweeps
        try:
            sweeps.solve(deadline)
        except NoOptimum:
            raise _explain(span, deadline) from None
        if span.stages.outline.put_off:
            sweeps.put_off(span.stages.outline.put_off)
        first = sweeps.first * rung.program.width
        return sweeps.vertex.z[first + span.stages.n_x : first + rung.program.width].copy()

    def solution(self) -> Solution:
        assert self._rung is not None
        return self._rung.solution()

    def _climb(self, span: Span, time: int, deadline: float) -> Rung:
        """The last rung, with a guess from the last step or else from the rungs below."""
        guess = self._guess
        if guess and not guess.edges[0] <= time <= guess.edges[-1] - 0.8 * span.N:
            self._guess = guess = None
        for length in _lengths(span.N):
            if self._guess is None or length < self._length:
                rung = Rung(span, _edges(span, length), time, self._guess, self._counts)
                try:
                    rung.sweeps.solve(deadline)
                except TimeLimitError:
                    raise
                except (NoOptimum, SolverError):  # which proves nothing about finer blocks
                    continue
                finally:
                    if rung.sweeps.has_guess:
                        self._guess, self._length = rung.guess(), length
        spare = min(span.N // SPARE, span.stages.length - span.first - span.N)
        rung = Rung(span, np.arange(span.N + spare + 1), time, self._guess, self._counts)
        self._guess, self._length = None, 1
        return rung


def _lengths(N: int) -> list[int]:
    """Of the blocks of the rungs below the last, the longest first."""
    lengths = [1]
    while COLD * lengths[-1] < N:
        lengths.append(LENGTHS[len(lengths)] if len(lengths) < len(LENGTHS) else 4 * lengths[-1])
    return lengths[:0:-1]


def _edges(span: Span, length: int) -> Ints:
    """Blocks in step with the changes of prices and bounds, and cut at them if they are few."""
    stages, N = span.stages, span.N
    changes, forced = span.within(stages.changes), span.within(stages.outline.edges)
    phase = np.bincount(changes % length, minlength=1).argmax()
    few = [
        marks
        for marks in (changes, span.within(stages.limits.deadlines))
        if len(marks) * length <= N
    ]
    return np.unique(np.concatenate([[0, 1, N - 1, N], np.arange(phase, N, length), forced, *few]))


def _filled(span: Span, edges: Ints) -> tuple[Program, Ints]:
    """The end_state LP on the blocks between `edges`, and its pattern."""
    stages, pattern = span.stages, block_pattern(span.stages, True)
    program = blank_program(stages, pattern, len(edges) - 1)
    fill(program, stages.table, pattern, span.first, edges, span.state, True, True, True)
    return program, pattern


def _explain(span: Span, deadline: float) -> SolverError:
    final = span.final()
    edges = np.arange(span.N + 1 + (final is not None))
    program, _ = _filled(span, edges)
    if final is not None:
        close(program, final)
    return explain(span, program, edges, True, None, deadline)
