"""Certified refinement: finds the full LP's exact optimum from an LP on a few hundred blocks.

It applies when the states only integrate: A = I, E = 0 and q = 0.

1. Start a block wherever anything but v and w changes. Any feasible plan, averaged over those
   blocks, is feasible for their "end_state" LP at the same cost. So that LP is a relaxation.
2. Solve it, and disaggregate each block's mean control into a control for each stage.
3. If every stage is feasible, the plan costs the lower bound, so it is optimal. Otherwise split
   the blocks that failed, and go back to 2. At worst this ends with the full LP.
"""

from functools import partial

import numpy as np

from ..._jit import kernel
from ..._types import Floats, Ints
from ...errors import InfeasibleError
from ...lp.program import TOLERANCE, Program, Vertex
from ...problem import Span
from ...problem.stages import Stages
from ...problem.table import Table
from ..coarse.block_lp import BlockLP
from ..method import Request, Settings, Solution
from .disaggregation import disaggregate, disaggregate_all

PARTS = 4  # a block that fails is split into this many
GROWTH = 1.05  # idle cuts are dropped each time the blocks have grown in number by this factor
MAX_CUTS = 2000
UNCHANGED = 1e-9
Certificate = tuple[Ints, Floats]  # the edges as stages of the whole problem, and `certified`


def is_refinable(span: Span, min_block: int = 0) -> bool:
    """Whether the states are pure integrators, and the data change seldom enough for refinement.

    Changes of costs, bounds and matrices must lie at least `min_block` stages apart on average.
    """
    if not _only_integrates(span.stages.table):
        return False
    changes = len(span.within(span.stages.changes))
    return changes < max(MAX_CUTS, span.N // 4) and changes * min_block <= span.N


class Refinement:
    """The solution method that splits blocks until the coarse optimum is feasible at every stage.

    From step to step it keeps the block edges, the basis, and the blocks already proved feasible.
    """

    def __init__(self, settings: Settings, start: Solution | None = None) -> None:
        self.lp = BlockLP(settings, start)
        self.move: Floats = np.empty(0)
        self.certified: Floats = np.empty((0, 0))  # a row a block: first state, control, end state
        self._certified_edges: Ints = np.zeros(1, np.int64)  # as stages of `_stages`
        self._stages: Stages | None = None
        self._crowded = 0.0

    def solve(self, request: Request) -> Floats:
        self._span = span = request.span
        lp, stages, time = self.lp, span.stages, request.time
        if stages is not self._stages:
            self._stages, self._certified_edges = stages, np.zeros(1, np.int64)
        cuts = lp.edges[: -2 - lp.has_terminal]  # the last stage's own block moves with the horizon
        tidy = len(cuts) > self._crowded
        if tidy and self._crowded:
            cuts = cuts[_is_working(lp.program, lp.vertex, lp.edges, stages.n_x)[: len(cuts)]]
        edges = _merge(cuts + (lp.time - time), span.within(stages.changes), span.N)
        if stages.outline.put_off:  # ties are broken for the first stage alone
            edges = np.union1d(edges, [1])
        while len(finer := self._round(request, edges)) > len(edges):
            edges = finer
        if tidy:
            self._crowded = GROWTH * len(edges) + PARTS
        return self.move

    def solution(self) -> Solution:
        span, blocks, solution = self._span, self.certified, self.lp.solution()
        edges = solution.edges[: len(blocks) + 1]
        by_stage = partial(
            disaggregate_all, span.stages.table, span.first, edges, blocks, span.stages.n_x
        )
        return solution._replace(by_stage=by_stage)

    def certificate(self) -> Certificate:
        return self._certified_edges, self.certified

    def changed_blocks(self, earlier: Certificate | None) -> list[tuple[int, Floats]]:
        """Return (first stage, trajectory of (x, u)) for each block changed since `earlier`.

        The horizon's first block is always included. If `earlier` is None, all blocks are.
        """
        (edges, rows), stages = self.certificate(), self._span.stages
        is_new = np.ones(len(rows), bool)
        if earlier:
            old_edges, old_rows = earlier
            old = old_edges[:-2].searchsorted(edges[:-1])
            is_new = (old_edges[old] != edges[:-1]) | (old_edges[old + 1] != edges[1:])
            is_new |= (old_rows[old] != rows).any(axis=1)
            is_new[0] = True
        return [
            (
                start,
                disaggregate_all(
                    stages.table, start, edges[k : k + 2] - start, rows[k : k + 1], stages.n_x
                ),
            )
            for k, start in zip(np.flatnonzero(is_new), edges[:-1][is_new].tolist(), strict=True)
        ]

    def _round(self, request: Request, edges: Ints) -> Ints:
        """Solve the coarse LP on `edges` once, and return the edges for the next round.

        Each block whose solution could not be made feasible at every stage is split. If the coarse
        LP is infeasible, edges are added around the fault, to narrow it down to one stage.
        """
        lp, (span, _, time, deadline, _) = self.lp, request
        lp.counts["rounds"] += 1
        try:
            lp.solve(Request(span, edges, time, deadline))
        except InfeasibleError as error:  # narrow the fault down to one stage
            stage = min(error.stage, span.N - 1)  # the terminal state counts as the last stage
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
    """Return the block edges: the sorted union of 0, `cuts`, `changes`, N - 1 and N.

    Values outside 0 to N are dropped. The edge at N - 1 makes the last stage a block of its own.
    """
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
    """Return a mask of the block edges across which some dual changes.

    The other edges can be removed without weakening the coarse LP's lower bound.
    """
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
    """Check that each block of the coarse solution `z` can be made feasible at every stage.

    Blocks that passed in an earlier round, as recorded in `known`, are skipped if they are
    unchanged. Return three arrays: the edges with each failed block split, a row (first state, mean
    control, end state) for each block, and the first move.
    """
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
            passes, block = disaggregate(table, start, length, rows[k, :n], rows[k, n:])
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
