"""Coarsens a quadratic cost z'Hz, and solves the resulting QP on blocks.

Under the paper's block model, T repeats a block's variables over its stages. The coarse Hessian
T'HT then holds, for each block, the sum of its stages' Hessians.

Under "end_state", a state is interpolated from one block's value to the next block's. Its quadratic
cost is summed along that path, which couples the two blocks. If only the block's mean state had a
cost, a plan could zigzag for free.
"""

import numpy as np
from scipy import sparse

from ..._types import Floats, Ints
from ...lp.highs import NoOptimum
from ...lp.qp import QP
from ...problem import Grid, Span
from ..infeasibility import explain
from ..method import Settings, Solution
from .block_lp import BlockLP, alike_edges, shift_head
from .projection import progress


class BlockQP(BlockLP):
    """The solution method for a quadratic cost. If each stage is its own block, it is exact."""

    def __init__(self, settings: Settings, start: Solution | None = None) -> None:
        super().__init__(settings, start)
        self._qp = QP(settings.counts)

    def _moves_on(self, span: Span, edges: Ints, shift: int) -> bool:
        if edges is not self.edges and not alike_edges(self.edges, edges, shift):
            return False
        shift_head(self.program, self.vertex, edges, span.N, shift, span.stages.n_x)
        return True

    def _optimise(self, span: Span, has_new_matrix: bool, deadline: float) -> None:
        quadratic, program = span.stages.outline.quadratic, self.program
        if has_new_matrix or (quadratic and len(quadratic.values) > 1):
            entries = block_hessian(span, self.edges, self.end_state)
            hessian = as_matrix(*entries, len(program.pointers) - 1)
            self._qp.set_matrices(program, hessian, span.stages.n_x, program.width)
        try:
            warm, self._warm = self._warm, False  # a failure leaves no active set worth keeping
            self._qp.solve(program, self.vertex, span.state, deadline, warm)
            self._warm = True
        except NoOptimum:
            raise explain(span, self.program, self.edges, self.end_state, None, deadline) from None


def block_hessian(span: Span, edges: Ints, end_state: bool) -> tuple[Floats, Ints, Ints]:
    """Return the coarse Hessian T'HT as sparse triplets (values, rows, columns).

    The terminal cost `final_Q`, if there is one, goes into an extra block at the end.
    """
    quadratic, width = span.quadratic(), span.stages.layout.width
    if quadratic is None:
        return np.zeros(0), np.zeros(0, np.int64), np.zeros(0, np.int64)
    grid = Grid(edges[edges < span.N], span.N)
    lengths, offsets = grid.lengths[:, None], width * np.arange(grid.K)[:, None]
    rows, columns, means = quadratic[:3]
    if len(means) > 1:
        means = np.add.reduceat(means, grid.starts) / lengths
    parts = [(means * lengths, offsets + rows, offsets + columns)]
    if end_state and grid.K < span.N:
        late = np.zeros((span.N, width))
        late[:, : span.stages.n_x] = progress(span, grid)
        shares = ((1 - late, 0), (late, width))  # of a block's own variable, and of the next's
        parts = [
            (
                means * np.add.reduceat(a[:, rows] * b[:, columns], grid.starts),
                offsets + rows + i,
                offsets + columns + j,
            )
            for a, i in shares
            for b, j in shares
        ]
    i, j = np.nonzero(quadratic.terminal)
    parts.append((quadratic.terminal[i, j], grid.K * width + i, grid.K * width + j))
    values, rows, columns = (np.concatenate(each, axis=None) for each in zip(*parts, strict=True))
    used = values != 0
    return values[used], rows[used], columns[used]


def as_matrix(values: Floats, rows: Ints, columns: Ints, size: int) -> sparse.csc_array:
    return sparse.csc_array(
        (values, (rows.astype(np.int32), columns.astype(np.int32))), (size, size)
    )
