"""A grid that spends its blocks where the first move needs them."""

from collections.abc import Callable

import numpy as np

from ._kernel import Ints
from .controller import GridRule
from .grid import Grid
from .merging import merge_blocks
from .plan import Plan
from .problem import Problem
from .stages import Stages, block_means
from .validation import whole_number

NEAR = 1 / 168
REACH = 0.0
DECAY = 2.0
LOAD = 0.1
SQUASH = 1e3
DUAL = 0
FINE = 4
LEAST = 8


def adaptive_grid(N: int, K: int) -> GridRule:
    """x"""
    N = whole_number("N", N, 1)
    return _Adaptive(whole_number("K, the number of blocks,", K, min(3, N), N))


class _Adaptive:
    def __init__(self, K: int) -> None:
        self.K = K
        self._cuts: Ints = np.zeros(0, np.int64)  # on the clock
        self._stages: Stages | None = None
        self._basis = (0, 0)
        self._valid = range(0)

    def __call__(self, forecast: Problem, time: int, last: Callable[[], Plan | None]) -> Grid:
        N = forecast.N
        if N <= self.K:
            return Grid(np.arange(N), N)
        same = forecast._stages is self._stages and self._basis == (forecast._first - time, N)
        if not same or time not in self._valid:
            self._cuts = _choose(forecast, time, last(), self.K) + time
            self._stages, self._basis = forecast._stages, (forecast._first - time, N)
            self._valid = range(time, self._cuts[2] - 1)
        starts = self._cuts - time
        starts[0], starts[1], starts[-1] = 0, 1, N - 1
        return Grid(starts, N)


def _choose(forecast: Problem, time: int, last: Plan | None, K: int) -> Ints:
    N, first, stages = forecast.N, forecast._first, forecast._stages
    low, high = stages.changes.searchsorted((first + 1, first + N))
    periods = LEAST << np.arange(max(N // (FINE * LEAST), 1).bit_length())[:, None]
    ladder = (periods * np.arange(1, 2 * FINE + 1) - time % periods).ravel()
    changes = stages.changes[low:high] - first
    edges = np.unique(np.concatenate([[0, 1, N - 1, N], changes, ladder[ladder < N]]))
    means = block_means(stages.table, first, edges)[:, : stages.varying.shape[1]]
    lengths = np.diff(edges) / N
    deviation = means - lengths @ means
    spread = lengths @ np.abs(deviation)
    z = deviation / np.where(spread > 0, spread, 1)
    costs = np.isin(np.arange(z.shape[1]), stages.table.columns[0])
    z = SQUASH * np.arcsinh(z / SQUASH) * np.where(costs, 1.0, LOAD)
    near = NEAR * N
    if last is not None and REACH:
        x = last._by_block("z")[2:, : forecast.n_x]
        lower, upper = stages.state_bounds(first)
        hit = (x <= lower) | (x >= upper)
        hit[-1] = True
        near += REACH * last.grid.starts[2 + hit.argmax(0).max()]
    if last is not None and DUAL:
        L = last.grid.lengths

        def sp(a):
            return L @ np.abs(a - L @ a / N) / N

        money = np.zeros(len(stages.numbers))
        np.add.at(money, stages.table.columns[0], sp(last._by_block("z")))
        y = last._solution.vertex.y.reshape(len(L), -1) / L[:, None]
        np.add.at(money, stages.table.rhs, sp(y))
        z = z * money[: z.shape[1]] * spread
    return merge_blocks(edges, z, (1 + edges[:-1] / near) ** -DECAY, K)
