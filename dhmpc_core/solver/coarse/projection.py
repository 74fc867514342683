"""The paper's projection, from the coarse LP's solution back to every stage:

    z = z0 + T z~,   lambda = lambda0 + U lambda~

z~ and lambda~ are the coarse solution. For a block of L stages, T repeats the block's variables L
times, and U repeats its multipliers. The paper scales T and U by 1/sqrt(L), but `coarsening.py`
folds that factor into the coarse variables. So here a value is repeated unscaled, and the
multiplier of a constraint that was averaged over a block is divided by L. `Plan` adds the prior
(z0, lambda0).
"""

import numpy as np

from ..._types import Floats
from ...problem import Grid, Span
from ...problem.table import block_means


def project(span: Span, grid: Grid, blocks: Floats, end_state: bool) -> Floats:
    """Expand `blocks`, which has a row (x, u) for each block, to a row for each stage.

    Each block's values are repeated over its stages, which is the paper's T z~. If `end_state` is
    true, the states are instead interpolated from one block's value to the next block's.
    """
    z, n_x = _repeat(blocks, grid), span.stages.n_x
    if end_state:
        x = blocks[:, :n_x]
        z[:, :n_x] += _repeat(np.diff(x, axis=0, append=x[-1:]), grid) * progress(span, grid)
    return z


def project_duals(grid: Grid, y: Floats, reduced: Floats, n_x: int, end_state: bool) -> Floats:
    """Expand the blocks' row duals `y` and reduced costs to multipliers for every stage.

    This is the paper's U lambda~. The columns are in the order of `Duals.stacked`.
    """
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
    """Return, for each stage and state, the fraction of its block's state change made so far.

    The fraction rises from 0 at the block's start towards 1 at its end. It rises linearly for a
    state that integrates, and along an exponential curve for a state that decays or grows.
    """
    table = span.stages.summed
    means = block_means(table, span.first, grid.edges.copy())
    rate = _repeat(np.log(np.maximum(means[:, table.dynamics.diagonal()], 1e-300)), grid)
    done = (np.arange(grid.N) - _repeat(grid.starts, grid))[:, None]
    length = _repeat(grid.lengths, grid)[:, None]
    line = np.broadcast_to(done / length, rate.shape).copy()
    falling = -np.abs(rate)  # growth is written from the block's end, so that it cannot overflow
    np.divide(np.expm1(falling * done), np.expm1(falling * length), out=line, where=rate != 0)
    return line * np.exp(np.maximum(rate, 0.0) * (done - length))
