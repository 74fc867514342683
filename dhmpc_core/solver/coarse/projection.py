"""The paper's projection, from the coarse LP's solution back to every stage:

    z = z0 + T z~,   lambda = lambda0 + U lambda~

Block k has L stages. T repeats its state and control L times. The paper scales T and U by
1/sqrt(L); `coarsening.py` folds that into the coarse variables, so here a value is repeated as it
is, and the multiplier of a row that is a block's mean is shared among its stages. `Plan` adds the
prior.
"""

import numpy as np

from ..._types import Floats
from ...problem import Grid, Span
from ...problem.table import block_means


def project(span: Span, grid: Grid, blocks: Floats, end_state: bool) -> Floats:
    """T z~: (x, u) at every stage, from a row for each block.

    Under "end_state", a state runs from its block's value to the next block's instead.
    """
    z, n_x = _repeat(blocks, grid), span.stages.n_x
    if end_state:
        x = blocks[:, :n_x]
        z[:, :n_x] += _repeat(np.diff(x, axis=0, append=x[-1:]), grid) * progress(span, grid)
    return z


def project_duals(grid: Grid, y: Floats, reduced: Floats, n_x: int, end_state: bool) -> Floats:
    """U lambda~ in the order of the paper's d, from each block's row duals and reduced costs."""
    lengths = grid.lengths[:, None]
    dynamics, on_bounds = _repeat(y[:, :n_x], grid), _repeat(reduced / lengths, grid)
    if end_state:  # a block's rows lead to the next block's state, and only that state is bounded
        dynamics[1:] = np.repeat(y[1:, :n_x], grid.lengths[:-1], axis=0)
        on_bounds[:, :n_x] = 0.0
        on_bounds[grid.starts, :n_x] = reduced[:, :n_x]
    signed = (dynamics, _repeat(y[:, n_x:] / lengths, grid), *np.hsplit(on_bounds, [n_x]))
    return np.hstack([np.maximum(sign * part, 0.0) for part in signed for sign in (1, -1)])


def _repeat(blocks: np.ndarray, grid: Grid) -> Floats:
    return np.repeat(blocks, grid.lengths, axis=0)


def progress(span: Span, grid: Grid) -> Floats:
    """The share of its block's change that each state has made: a line, bent by its decay."""
    table = span.stages.summed
    means = block_means(table, span.first, grid.edges.copy())
    rate = _repeat(np.log(np.maximum(means[:, table.dynamics.diagonal()], 1e-300)), grid)
    done = (np.arange(grid.N) - _repeat(grid.starts, grid))[:, None]
    length = _repeat(grid.lengths, grid)[:, None]
    line = np.broadcast_to(done / length, rate.shape).copy()
    falling = -np.abs(rate)  # growth is written from the block's end, so that it cannot overflow
    np.divide(np.expm1(falling * done), np.expm1(falling * length), out=line, where=rate != 0)
    return line * np.exp(np.maximum(rate, 0.0) * (done - length))
