"""The multilevel method: the exact optimum of any LP, by way of ever finer grids.

1. Solve a move-blocking LP (the block model "end_state") on up to about 60 long blocks, from cold.
2. Prolong that solution to shorter blocks, as their warm start, and solve those by temporal
   decomposition (`lp/decomposition.py`).
3. Repeat down to one block for each stage. That level is the full LP, so the coarser ones affect
   only the time taken, and not the answer.

The finest level's LP is built somewhat longer than the horizon, and is kept. A later window of the
same problem then slides within that LP, so that only its two ends change. Any other problem gets a
new LP, which is warm-started from the kept solution.
"""

from collections import Counter

import numpy as np

from ..._types import Floats, Ints
from ...errors import SolverError, TimeLimitError
from ...lp.decomposition import Decomposition
from ...lp.highs import NoOptimum
from ...lp.program import AT_LOWER, BASIC, GUESSED, Program, Vertex
from ...problem import Span
from ...problem.layout import Terminal
from ...problem.validation import check_blocks
from ..coarse.coarsening import (
    blank_program,
    blank_vertex,
    block_pattern,
    fill,
    point_columns,
    set_state_terms,
    set_terminal_block,
)
from ..infeasibility import explain
from ..method import Request, Settings, Solution
from .prolongation import WarmStart, prolong

LENGTHS = (1, 5, 15, 60)  # of the levels' blocks, which divide an hour of minutes; then times 4
MAX_COLD_BLOCKS = 60  # of the coarsest level, which has no warm start
SPARE = 8  # the finest level is longer than the horizon by 1/SPARE of it


class Level:
    """One level of the multilevel method: the LP on the blocks `edges`, and its solution.

    The LP has one more block at its end, for the terminal state.
    """

    def __init__(
        self, span: Span, edges: Ints, time: int, start: WarmStart | None, counts: Counter[str]
    ) -> None:
        n_x = span.stages.n_x
        self.span, self.time, self.edges = span, time, np.append(edges, edges[-1] + 1)
        program, pattern = _filled(span, self.edges)
        self.program = program
        self.decomposition = decomposition = Decomposition(
            program, blank_vertex(program, 0 if start else n_x), n_x, counts
        )
        decomposition.end = end = int(edges.searchsorted(span.N))
        if start is not None:
            points = point_columns(pattern, n_x, program.width)
            prolong(
                program,
                points,
                n_x,
                start,
                decomposition.vertex,
                self.edges + time,
                decomposition.splits,
            )
            decomposition.is_warm = True
            decomposition.vertex.y[end * program.height + n_x :] = 0.0
        decomposition.vertex.z[:n_x] = span.state
        self._set_terminal(span)

    def warm_start(self) -> WarmStart:
        decomposition = self.decomposition
        return WarmStart(
            decomposition.vertex,
            self.edges[: decomposition.end + 2] + self.time,
            decomposition.splits,
        )

    def move_to(self, span: Span) -> bool:
        """Move the start and end of this level's LP to `span`, a later window of the same problem.

        This is for the finest level. Return False if `span` is of another problem or out of range.
        """
        decomposition, vertex, n_x = self.decomposition, self.decomposition.vertex, span.stages.n_x
        first, width = span.first - self.span.first, self.program.width
        end, old_end = first + span.N, decomposition.end
        fits = decomposition.first <= first < old_end <= end < len(decomposition.splits)
        if span.stages is not self.span.stages or not fits:
            return False
        if end > old_end:
            set_state_terms(self.program, old_end, self._own_terms)
            last = slice((old_end - 1) * width + n_x, old_end * width + n_x)
            added = slice(last.stop, end * width + n_x)
            status = np.where(vertex.status[last] == BASIC, GUESSED, vertex.status[last])
            vertex.status[added].reshape(-1, width)[:] = status
            vertex.z[added].reshape(-1, width)[:] = vertex.z[last]
            decomposition.dirty[old_end - 1 : end], decomposition.splits[old_end:end] = True, False
            decomposition.forget(old_end - 1, end)
            decomposition.end = end
            self._set_terminal(span)
        decomposition.start_at(first, span.state)
        return True

    def solution(self) -> Solution:
        """Return the solution over the current window, as if only that window had been solved."""
        program, vertex, stages = self.program, self.decomposition.vertex, self.span.stages
        n_x, a, b = stages.n_x, self.decomposition.first, self.decomposition.end + 1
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

    def _set_terminal(self, span: Span) -> None:
        """Give the window's last state the terminal cost and bounds.

        The cost and bounds that they replace are saved, to be restored when the window moves on.
        """
        program, end, n_x = self.program, self.decomposition.end, span.stages.n_x
        columns = slice(end * program.width, end * program.width + n_x)
        self._own_terms = Terminal._make(
            values[columns].copy() for values in (program.cost, program.lower, program.upper)
        )
        set_state_terms(program, end, span.terminal() or Terminal.free(n_x))


class Multilevel:
    """The solution method that reaches the full LP's optimum through ever finer grids.

    After a time-out, the next step resumes from the level that was reached.
    """

    def __init__(self, settings: Settings, start: Solution | None = None) -> None:
        self._counts = settings.counts
        self._level: Level | None = None
        self._start: WarmStart | None = None
        self._sizes: tuple[int, ...] = ()
        self._length = 0  # of the blocks of `_start`
        if start is not None and len(start.edges) > 2:
            self._start = WarmStart(start.vertex, start.edges, np.zeros(len(start.edges) - 1, bool))
            self._sizes, self._length = start.sizes, 1

    def solve(self, request: Request) -> Floats:
        span, _, time, deadline, _ = request
        check_blocks(span.stages, span.N)
        if span.stages.sizes != self._sizes:
            self._level, self._start, self._sizes = None, None, span.stages.sizes
        if (last := self._level) and not last.move_to(span):
            self._level, self._start = (
                None,
                last.warm_start() if last.decomposition.is_warm else None,
            )
        if self._level is None:
            self._level = self._finest_level(span, time, deadline)
        level, decomposition = self._level, self._level.decomposition
        try:
            self._optimise(decomposition, deadline)
        except NoOptimum:
            raise _explain(span, deadline) from None
        if span.stages.outline.put_off:
            decomposition.break_ties(span.stages.outline.put_off)
        first = decomposition.first * level.program.width
        return decomposition.vertex.z[first + span.stages.n_x : first + level.program.width].copy()

    def solution(self) -> Solution:
        assert self._level is not None
        return self._level.solution()

    def _optimise(self, finest: Decomposition, deadline: float) -> None:
        finest.solve(deadline)

    def _coarser_lengths(self, N: int) -> list[int]:
        """Return the block length of each level but the finest, with the longest first."""
        lengths = [1]
        while MAX_COLD_BLOCKS * lengths[-1] < N:
            count = len(lengths)
            lengths.append(LENGTHS[count] if count < len(LENGTHS) else 4 * lengths[-1])
        return lengths[:0:-1]

    def _finest_level(self, span: Span, time: int, deadline: float) -> Level:
        """Build the full LP, with a warm start from the previous step or from coarser levels."""
        start = self._start
        if start and not start.edges[0] <= time <= start.edges[-1] - 0.8 * span.N:
            self._start = None
        for length in self._coarser_lengths(span.N):
            if self._start is None or length < self._length:
                level = Level(span, _edges(span, length), time, self._start, self._counts)
                try:
                    level.decomposition.solve(deadline)
                except TimeLimitError:
                    raise
                except (NoOptimum, SolverError):  # which proves nothing about finer blocks
                    continue
                finally:
                    if level.decomposition.is_warm:
                        self._start, self._length = level.warm_start(), length
        spare = min(span.N // SPARE, span.stages.length - span.first - span.N)
        level = Level(span, np.arange(span.N + spare + 1), time, self._start, self._counts)
        self._start, self._length = None, 1
        return level


def _edges(span: Span, length: int) -> Ints:
    """Return the edges of blocks of `length` stages, aligned with changes of prices and bounds.

    If there are few such changes, each gets an edge of its own. The same holds for deadlines.
    """
    stages, N = span.stages, span.N
    changes, forced = span.within(stages.changes), span.within(stages.outline.timing.edges)
    phase = np.bincount(changes % length, minlength=1).argmax()
    few = [
        marks
        for marks in (changes, span.within(stages.limits.deadlines))
        if len(marks) * length <= N
    ]
    return np.unique(np.concatenate([[0, 1, N - 1, N], np.arange(phase, N, length), forced, *few]))


def _filled(span: Span, edges: Ints) -> tuple[Program, Ints]:
    """Return the "end_state" LP on the blocks `edges`, and the sparsity pattern of one block."""
    stages, pattern = span.stages, block_pattern(span.stages, True)
    program = blank_program(stages, pattern, len(edges) - 1)
    fill(program, stages.table, pattern, span.first, edges, span.state, True, True, True)
    return program, pattern


def _explain(span: Span, deadline: float) -> SolverError:
    terminal = span.terminal()
    edges = np.arange(span.N + 1 + (terminal is not None))
    program, _ = _filled(span, edges)
    if terminal is not None:
        set_terminal_block(program, terminal)
    return explain(span, program, edges, True, None, deadline)
