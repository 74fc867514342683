"""One LP on blocks that lives from step to step, and keeps its basis as blocks come and go."""

from collections import Counter
from typing import NamedTuple

import numpy as np

from ..._jit import kernel
from ..._types import Floats, Ints
from ...errors import TimeLimitError
from ...lp.highs import NoOptimum
from ...lp.integers import make_whole
from ...lp.lu import USED, Inverse
from ...lp.program import AT_LOWER, BASIC, Program, Vertex
from ...lp.solver import MOST_PIVOTS, optimise, put_off
from ...problem import Span
from ...problem.stages import Stages
from ...problem.validation import check_blocks
from ..infeasibility import explain
from .coarsening import blank_program, blank_vertex, block_pattern, close, fill


class Solution(NamedTuple):
    """A solved block LP, detached from the arrays that the next step overwrites."""

    edges: Ints  # with final terms, the state after the last stage is one more block
    end_state: bool
    vertex: Vertex
    objective: float
    sizes: tuple[int, ...]  # of the states, controls and balances
    gap: float
    has_final: bool


class BlockLP:
    program: Program
    vertex: Vertex
    inverse: Inverse

    def __init__(self, end_state: bool, gap: float, counts: Counter[str]) -> None:
        self.end_state, self.counts = end_state, counts
        self._gap, self._gap_left, self.has_final = gap, 0.0, False
        self.edges: Ints = np.zeros(1, np.int64)
        self._extended = self.edges, self.edges  # the last edges, and those with a final block
        self.time, self._most_pivots = 0, MOST_PIVOTS
        self._stages: Stages | None = None
        self._pattern: Ints = np.zeros(0, np.int64)  # unlike any pattern, so the first is new
        self._sizes: tuple[int, ...] = (0, 0, 0)
        self._warm = False

    def solve(self, span: Span, edges: Ints, time: int, deadline: float) -> None:
        """`edges` are the blocks' starts and then N. `time` places them against the last ones."""
        stages = span.stages
        new_data = stages is not self._stages
        if new_data or len(edges) > len(self.edges):  # first, so that a refusal changes nothing
            check_blocks(stages, len(edges) - 1)
        table = stages.table if new_data else stages.summed
        new_layout = new_data and self._adopt(span)
        final = span.final()
        if final is not None:
            if edges is not self._extended[0]:
                self._extended = edges, np.append(edges, span.N + 1)
            edges = self._extended[1]
        new_edges = edges is not self.edges
        shift = time - self.time
        every_stage = len(edges) > edges.item(-1)  # then the basis moves along with the data
        if (
            new_layout
            or (every_stage and shift)
            or (new_edges and not alike_edges(self.edges, edges, shift))
        ):
            self._lay_out(span, edges, shift)
            new_data = True
        elif new_data:
            self.program = self.program._replace(cost_unit=stages.cost_unit)
        self.edges, self.time, self.has_final = edges, time, final is not None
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
        if final is not None:
            close(self.program, final)
        if matrix:
            self.inverse.sizes[USED] = -1
        self._optimise(span, deadline)

    def _optimise(self, span: Span, deadline: float) -> None:
        program, vertex, inverse, counts = self.program, self.vertex, self.inverse, self.counts
        outline, whole, calls = span.stages.outline, None, counts.get("highs_calls", 0)
        try:
            optimise(program, vertex, inverse, self._warm, deadline, counts, self._most_pivots)
            self._warm, self._gap_left, self._most_pivots = True, 0.0, MOST_PIVOTS
            if outline.integers:
                single = np.flatnonzero(np.diff(self.edges) == 1)[:, None]
                whole = (single * program.width + span.stages.n_x + outline.integers).ravel()
                program, self._gap_left = make_whole(
                    program, vertex, inverse, whole, self._gap, deadline, counts
                )
        except NoOptimum:
            raise explain(span, program, self.edges, self.end_state, whole, deadline) from None
        except TimeLimitError:  # the next solve goes on from here, and with HiGHS if that had begun
            self._warm = not vertex.is_blank()
            if whole is None and counts["highs_calls"] > calls:
                self._most_pivots = 0
            raise
        if outline.put_off:
            put_off(program, vertex, inverse, outline.put_off, span.stages.n_x, counts)

    def move(self) -> Floats:
        """The first block's control."""
        return self.vertex.z[self._sizes[0] : self.program.width].copy()

    def solution(self) -> Solution:
        vertex = self.vertex.copy()
        return Solution(
            self.edges,
            self.end_state,
            vertex,
            float(self.program.cost @ vertex.z),
            self._sizes,
            self._gap_left,
            self.has_final,
        )

    def start_from(self, solution: Solution) -> None:
        """Take the basis of a solution as the guess for the next solve."""
        self._sizes, self._stages = solution.sizes, None
        self.has_final = solution.has_final
        self.edges, self.vertex, self._warm = solution.edges, solution.vertex, True

    def _adopt(self, span: Span) -> bool:
        """Take up a problem's data. True if its entries lie elsewhere than the last one's."""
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
        self.program = blank_program(span.stages, self._pattern, len(edges) - 1)
        self.inverse = Inverse.blank(self.program)
        vertex = blank_vertex(self.program, 0 if self._warm else span.stages.n_x)
        if self._warm:
            _carry_basis(
                self.program, self.vertex, self.edges, vertex, edges + shift, span.stages.n_x
            )
        self.vertex = vertex


@kernel
def alike_edges(old: Ints, new: Ints, shift: int) -> bool:
    """Whether each edge keeps its place in the horizon, or stays between its old neighbours."""
    if len(old) != len(new):
        return False
    alike = True
    for k in range(1, len(old) - 1):
        alike &= new[k] == old[k] or old[k - 1] < new[k] + shift < old[k + 1]
    return alike


@kernel
def _carry_basis(
    program: Program, old: Vertex, old_edges: Ints, new: Vertex, edges: Ints, n_x: int
) -> None:
    """Give each block the statuses of the old one in which it starts, as a guess at a basis."""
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
