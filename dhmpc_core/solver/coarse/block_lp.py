"""Solves the coarse LP at each MPC step, refilling its data and reusing the previous basis."""

import numpy as np

from ..._jit import kernel
from ..._types import Floats, Ints
from ...errors import TimeLimitError
from ...lp.highs import NoOptimum
from ...lp.lu import LU, drop_factors
from ...lp.program import AT_LOWER, BASIC, Program, Vertex
from ...lp.solver import MAX_PIVOTS, optimise
from ...lp.wide import WideLP
from ...problem import Span
from ...problem.stages import Stages
from ...problem.validation import check_blocks
from ..finish import finish, integer_columns
from ..infeasibility import explain
from ..method import Request, Settings, Solution
from .coarsening import blank_program, blank_vertex, block_pattern, fill, set_terminal_block

END_EFFECT = 12  # stages


class BlockLP:
    """The solution method for an LP or MILP that is coarsened on a grid.

    Without a grid, each stage is its own block, and so the full problem is solved.
    """

    program: Program
    vertex: Vertex
    lu: LU

    def __init__(self, settings: Settings, start: Solution | None = None) -> None:
        self._settings, self.end_state, self.counts = settings, settings.end_state, settings.counts
        self._gap_left, self.has_terminal = 0.0, False
        self.edges: Ints = np.zeros(1, np.int64)
        self._every_stage = self.edges
        self._extended = self.edges, self.edges  # the last edges, and those with a final block
        self.time, self._max_pivots = 0, MAX_PIVOTS
        self._stages: Stages | None = None
        self._pattern: Ints = np.zeros(0, np.int64)  # unlike any pattern, so the first is new
        self._sizes: tuple[int, ...] = (0, 0, 0)
        self._warm, self._wide = start is not None, WideLP(self.counts)
        if start is not None:
            self._sizes, self.has_terminal = start.sizes, start.has_terminal
            self.edges, self.vertex = start.edges, start.vertex

    def solve(self, request: Request) -> Floats:
        span, edges, time, deadline, _ = request
        if edges is None:
            if len(self._every_stage) != span.N + 1:
                self._every_stage = np.arange(span.N + 1)
            edges = self._every_stage
        stages = span.stages
        new_data = stages is not self._stages
        if new_data or len(edges) > len(self.edges):  # first, so that a refusal changes nothing
            check_blocks(stages, len(edges) - 1)
        table = stages.table if new_data else stages.summed
        new_layout = new_data and self._adopt(span)
        terminal = span.terminal()
        if terminal is not None:
            if edges is not self._extended[0]:
                self._extended = edges, np.append(edges, span.N + 1)
            edges = self._extended[1]
        new_edges = edges is not self.edges
        shift = time - self.time
        if new_layout or not self._moves_on(span, edges, shift):
            self._lay_out(span, edges, shift)
            new_data = True
        elif new_data:
            self.program = self.program._replace(cost_unit=stages.cost_unit)
        self.edges, self.time, self.has_terminal = edges, time, terminal is not None
        matrix = new_data or new_edges or self._matrix_varies
        first, state = span.first, span.state
        fill(
            self.program,
            table,
            self._pattern,
            first,
            edges,
            state,
            self.end_state,
            matrix,
            new_data,
        )
        if terminal is not None:
            set_terminal_block(self.program, terminal)
        self._optimise(span, matrix, deadline)
        return self.vertex.z[stages.n_x : self.program.width].copy()

    def _moves_on(self, span: Span, edges: Ints, shift: int) -> bool:
        """Whether the previous step's LP arrays and basis can be reused for the blocks `edges`.

        For a large sparse LP, this also shifts the leading part of the basis by `shift` stages.
        """
        if shift and len(edges) > edges.item(-1):  # every stage is a block, and moves with the data
            return False
        if edges is not self.edges and not alike_edges(self.edges, edges, shift):
            return False
        # A narrow LP keeps its factors instead, which is worth more than the pivots saved.
        if shift and self._wide.is_sparse and span.stages.is_wide(len(edges) - 1):
            shift_head(self.program, self.vertex, edges, span.N, shift, span.stages.n_x)
            drop_factors(self.lu)
        return True

    def _optimise(self, span: Span, has_new_matrix: bool, deadline: float) -> None:
        if has_new_matrix:
            drop_factors(self.lu)
        program, vertex, lu, counts = self.program, self.vertex, self.lu, self.counts
        stages, integers, calls = span.stages, None, counts.get("highs_calls", 0)
        try:
            if stages.is_wide(len(self.edges) - 1):
                self._wide.solve(program, vertex, lu, self._warm, deadline)
            else:
                optimise(program, vertex, lu, self._warm, deadline, counts, self._max_pivots)
            self._warm, self._max_pivots = True, MAX_PIVOTS
            if stages.outline.integers:
                integers = integer_columns(stages, np.flatnonzero(np.diff(self.edges) == 1))
            self._gap_left = finish(program, vertex, lu, stages, integers, self._settings, deadline)
        except NoOptimum:
            raise explain(span, program, self.edges, self.end_state, integers, deadline) from None
        except TimeLimitError:  # the next solve goes on from here, and with HiGHS if that had begun
            self._warm = not vertex.is_blank()
            if integers is None and counts["highs_calls"] > calls:
                self._max_pivots = 0
            raise

    def solution(self) -> Solution:
        vertex = self.vertex.copy()
        return Solution(
            self.edges,
            self.end_state,
            vertex,
            float(self.program.cost @ vertex.z),
            self._sizes,
            self._gap_left,
            self.has_terminal,
        )

    def _adopt(self, span: Span) -> bool:
        """Switch to a new problem's data. Return whether the LP's sparsity pattern has changed."""
        last, self._stages = self._stages, (stages := span.stages)
        if last is not None and (stages.sizes, stages.form) == (self._sizes, last.form):
            return False
        self._matrix_varies = stages.varies("A", "B", "E", "F")
        pattern, sizes = (
            block_pattern(stages, self.end_state),
            span.stages.sizes,
        )
        self._warm &= sizes == self._sizes
        moved = sizes != self._sizes or not np.array_equal(pattern, self._pattern)
        self._pattern, self._sizes = pattern, sizes
        return moved

    def _lay_out(self, span: Span, edges: Ints, shift: int) -> None:
        """Allocate a new LP for the blocks `edges`, and guess its basis from the previous basis."""
        self.program = blank_program(span.stages, self._pattern, len(edges) - 1)
        self.lu = LU.blank(self.program)
        vertex = blank_vertex(self.program, 0 if self._warm else span.stages.n_x)
        if self._warm:
            _carry_basis(
                self.program, self.vertex, self.edges, vertex, edges + shift, span.stages.n_x
            )
        self.vertex = vertex


@kernel
def alike_edges(old: Ints, new: Ints, shift: int) -> bool:
    """Whether the `new` block edges are close enough to the `old` ones to reuse the basis.

    The horizon has advanced by `shift` stages. The number of edges must be the same. Each edge must
    keep its offset in the horizon, or lie between its two old neighbours in absolute time.
    """
    if len(old) != len(new):
        return False
    alike = True
    for k in range(1, len(old) - 1):
        alike &= new[k] == old[k] or old[k - 1] < new[k] + shift < old[k + 1]
    return alike


@kernel
def shift_head(program: Program, vertex: Vertex, edges: Ints, N: int, shift: int, n_x: int) -> None:
    """Shift the warm start `vertex` by `shift` stages, to follow the receding horizon.

    Only the one-stage blocks at the start of the grid are shifted.
    """
    height, width, n, head = program.height, program.width, len(program.pointers) - 1, 0
    status, z, y = vertex.status, vertex.z, vertex.y
    while head < N and edges[head + 1] == head + 1:
        head += 1
    head -= min(head // 3, END_EFFECT)  # what holds there is due to the head's end, and stays
    if 0 < shift < head:
        for j in range((head - shift) * width):
            status[j], z[j] = status[j + shift * width], z[j + shift * width]
        for i in range((head - shift) * height):
            status[n + i], y[i] = status[n + i + shift * height], y[i + shift * height]
        for j in range(n_x):
            status[j], status[n + j] = BASIC, AT_LOWER


@kernel
def _carry_basis(
    program: Program, old: Vertex, old_edges: Ints, new: Vertex, edges: Ints, n_x: int
) -> None:
    """Guess a basis for new blocks from the `old` basis, and write it into `new`.

    Each new block copies the statuses and values of the old block that contains its first stage.
    """
    height, width, K, old_K = program.height, program.width, len(edges) - 1, len(old_edges) - 1
    status, z, old_status, old_z = new.status, new.z, old.status, old.z
    source = 0
    for k in range(K):
        while source + 1 < old_K and old_edges[source + 1] <= edges[k]:
            source += 1
        for j in range(width):
            status[k * width + j] = old_status[source * width + j]
            z[k * width + j] = old_z[source * width + j]
        if old_edges[source] == edges[k]:
            for i in range(height):
                status[K * width + k * height + i] = old_status[old_K * width + source * height + i]
        elif (
            source + 1 < old_K
        ):  # a state within an old block is on a bound only if it stayed there
            for j in range(n_x):
                if old_z[source * width + j] != old_z[(source + 1) * width + j]:
                    status[k * width + j] = BASIC
    for j in range(n_x):
        status[j], status[K * width + j] = BASIC, AT_LOWER
