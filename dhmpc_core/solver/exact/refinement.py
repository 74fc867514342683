"""Certified refinement: the full LP's exact optimum from an LP on a few hundred blocks.

With A = I, E = 0 and q = 0, cut the horizon wherever anything but v and w changes. The "end_state"
LP on those blocks is then a relaxation of the full LP. If its mean controls can be spread into a
plan that is feasible at every stage, that plan costs the lower bound, so it is optimal. Blocks
that cannot be spread are split, and the LP is solved again.
"""

import numpy as np

from ..._jit import kernel
from ..._types import Floats, Ints
from ...errors import InfeasibleError
from ...lp.program import TOLERANCE, Program, Vertex
from ...problem import Span
from ...problem.stages import Stages
from ...problem.table import Table
from ..coarse.block_lp import BlockLP, Solution
from .disaggregation import spread

PARTS = 4  # a block that fails is split into this many
GROWTH = 1.05  # idle cuts are dropped each time the blocks have grown in number by this factor
MOST_CUTS = 2000
UNCHANGED = 1e-9


def is_refinable(span: Span) -> bool:
    """Also false where a long horizon would be cut at most of its stages, which gains nothing."""
    if not _only_integrates(span.stages.table):
        return False
    return len(span.within(span.stages.changes)) < max(MOST_CUTS, span.N // 4)


class Refinement:
    """Solves one problem after another exactly, keeping cuts, basis and certificates."""

    def __init__(self, lp: BlockLP) -> None:
        self.lp = lp
        self.move: Floats = np.empty(0)
        self.certified: Floats = np.empty((0, 0))  # a row a block: first state, control, end state
        self._certified_edges: Ints = np.zeros(1, np.int64)  # as stages of `_stages`
        self._stages: Stages | None = None
        self._crowded = 0.0

    def solve(self, span: Span, time: int, deadline: float) -> Floats:
        lp, stages = self.lp, span.stages
        if stages is not self._stages:
            self._stages, self._certified_edges = stages, np.zeros(1, np.int64)
        cuts = lp.edges[: -2 - lp.has_final]  # the last stage's own block moves with the horizon
        tidy = len(cuts) > self._crowded
        if tidy and self._crowded:
            cuts = cuts[_is_working(lp.program, lp.vertex, lp.edges, stages.n_x)[: len(cuts)]]
        edges = _merge(cuts + (lp.time - time), span.within(stages.changes), span.N)
        if stages.outline.put_off:  # spreading would smear a longer first block's mean
            edges = np.union1d(edges, [1])
        while len(finer := self._round(span, edges, time, deadline)) > len(edges):
            edges = finer
        if tidy:
            self._crowded = GROWTH * len(edges) + PARTS
        return self.move

    def solution(self) -> Solution:
        return self.lp.solution()

    def _round(self, span: Span, edges: Ints, time: int, deadline: float) -> Ints:
        """Solve the relaxation, and return its edges with those of any block to be split."""
        lp = self.lp
        lp.counts["rounds"] += 1
        try:
            lp.solve(span, edges, time, deadline)
        except InfeasibleError as error:  # narrow the fault down to one stage
            stage = min(error.stage, span.N - 1)  # or else the final state
            after = int(edges.searchsorted(stage, side="right"))
            around = np.linspace(edges[max(after - 2, 0)], edges[after], 4 * PARTS).astype(np.int64)
            finer = np.union1d(edges, np.concatenate([around, [stage, stage + 1]]))
            if len(finer) == len(edges):
                raise
            return finer
        table, first = span.stages.table, span.first
        finer, self.certified, self.move = _certify(
            table, first, edges, lp.vertex.z, self._certified_edges, self.certified
        )
        self._certified_edges = edges + first
        return finer


@kernel
def _only_integrates(table: Table) -> bool:
    numbers, varying, n_x = table.numbers, table.varying.shape[1], len(table.dynamics)
    fits = True
    for j in range(n_x):
        for i in range(len(table.rhs) + 1):
            slot = (
                table.dynamics[i, j]
                if i < n_x
                else table.columns[0, j]
                if i == n_x
                else table.balances[i - n_x - 1, j]
            )
            fits &= slot >= varying and numbers[slot] == (i == j)
    return fits


@kernel
def _merge(cuts: Ints, changes: Ints, N: int) -> Ints:
    """0, the cuts, the window's changes, and N. The last stage, whose end is free, stands alone."""
    edges = np.zeros(len(cuts) + len(changes) + 3, np.int64)
    size, a, b = 1, 0, 0
    while edges[size - 1] < N:
        last = edges[size - 1]
        while a < len(cuts) and cuts[a] <= last:
            a += 1
        while b < len(changes) and changes[b] <= last:
            b += 1
        edge = N - 1 if last < N - 1 else N
        edge = min(edge, cuts[a]) if a < len(cuts) else edge
        edges[size] = min(edge, changes[b]) if b < len(changes) else edge
        size += 1
    return edges[:size]


@kernel
def _is_working(program: Program, vertex: Vertex, edges: Ints, n_x: int) -> np.ndarray:
    """Across which cuts a dual changes. Without the others, the bound stays the same."""
    height, y = program.height, vertex.y
    working = np.zeros(len(edges) - 2, np.bool_)
    for k in range(1, len(working)):
        for i in range(height):
            here = y[k * height + i]
            if i < n_x:
                step = y[(k + 1) * height + i] - here
            else:
                before = y[(k - 1) * height + i] / (edges[k] - edges[k - 1])
                step = here / (edges[k + 1] - edges[k]) - before
            working[k] |= abs(step) > TOLERANCE * program.cost_unit
    return working


@kernel
def _certify(
    table: Table, first: int, edges: Ints, z: Floats, known_edges: Ints, known: Floats
) -> tuple[Ints, Floats, Floats]:
    """Spread each block that is not `known` to pass. The next edges, the rows, the first move."""
    (n_x, n), K = table.dynamics.shape, len(edges) - 1
    rows, finer = np.empty((K, n + n_x)), np.empty(PARTS * K + 1, np.int64)
    move = np.empty(n - n_x)
    size = old = 0
    for k in range(K):
        start, length = first + edges[k], edges[k + 1] - edges[k]
        while old + 1 < len(known_edges) and known_edges[old] < start:
            old += 1
        passes = k > 0 and old + 1 < len(known_edges) and known_edges[old] == start
        passes = passes and known_edges[old + 1] == start + length
        for j in range(n + n_x):
            rows[k, j] = z[k * n + j] if k + 1 < K or j < n else 0.0
            passes = passes and abs(rows[k, j] - known[old, j]) <= UNCHANGED
        if passes:
            for j in range(n + n_x):  # keep the very numbers that were checked
                rows[k, j] = known[old, j]
        else:
            passes, block = spread(table, start, length, rows[k, :n], rows[k, n:])
            for j in range(n - n_x if k == 0 else 0):
                move[j] = block[n_x + j, 0]
        parts = 1 if passes else min(PARTS, length)
        for piece in range(parts):
            finer[size + piece] = edges[k] + length * piece // parts
        size += parts
        if not passes:
            rows[k, 0] = np.nan
    finer[size] = edges[K]
    return finer[: size + 1], rows, move
