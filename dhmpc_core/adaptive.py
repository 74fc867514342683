"""A grid that spends its blocks where the first move needs them."""

from collections.abc import Callable

import numpy as np

from ._kernel import Floats, Ints
from .checks import whole_number
from .controller import GridRule
from .grid import Grid
from .merging import merge_blocks
from .plan import Plan
from .problem import Problem
from .stages import block_means

# A block's weight is (1 + lead / near)^-DECAY, where near = NEAR * N + REACH * (the lead by which
# every state has met a bound). Chosen on scenarios 0 to 4 of the Stanford and the volatile data.
NEAR, REACH, DECAY = 1 / 168, 0.1, 3
SPIKE = 2.0  # beyond this many mean deviations, a spike's height hardly changes what to do
LEAST_STAKE = 0.05  # no varying entry counts for less than this share of the weightiest
FINEST = 1 / 672  # the least spacing of candidate edges, as a share of the horizon
RUNGS = 8  # candidates for each doubling of that spacing


def adaptive_grid(N: int, K: int, head: int = 2) -> GridRule:
    """At most K blocks, cut where the forecast changes in ways that matter to the first move.

    It is made for `blocks="end_state"`, where `head=1` is enough to bound the next state. The rule
    remembers its edges, so give each controller its own.
    """
    N, head = whole_number("N", N, 1), whole_number("head", head, 1)
    return _Adaptive(whole_number("K, the number of blocks,", K, min(head + 3, N), N), head)


class _Adaptive:
    """Keeps its edges still on the clock until the first is reached or a new forecast comes."""

    def __init__(self, K: int, head: int) -> None:
        self.K, self.head = K, np.arange(head + 1)
        self._edges: Ints = np.zeros(0, np.int64)  # on the clock
        self._forecast: tuple[object, ...] = ()
        self._valid = range(0)

    def __call__(self, forecast: Problem, time: int, last: Callable[[], Plan | None]) -> Grid:
        N, head = forecast.N, self.head
        if N <= self.K:
            return Grid(np.arange(N), N)
        identity = (forecast._stages, forecast._first - time, N)
        if identity != self._forecast or time not in self._valid:
            starts = _choose(forecast, time, last(), self.K, len(head) - 1)
            self._edges, self._forecast = np.append(starts, N) + time, identity
            self._valid = range(time, self._edges[len(head)] - head[-1])
        edges = self._edges - time
        edges[: len(head)], edges[-2], edges[-1] = head, N - 1, N
        return Grid._unchecked(edges, N)


def _choose(forecast: Problem, time: int, last: Plan | None, K: int, head: int) -> Ints:
    """The blocks' starts. Merging leaves its first block alone, so it begins at the head's last."""
    stages, edges = forecast._stages, _candidates(forecast, time, K, head)
    means = block_means(stages.table, forecast._first, edges)[:, : stages.varying.shape[1]]
    deviations, sizes = _deviations(np.where(np.isinf(means), 0.0, means), np.diff(edges))
    features = np.arcsinh(deviations / np.where(sizes > 0, SPIKE * sizes, 1.0))
    stakes, near = np.zeros(len(sizes)), NEAR * forecast.N
    if last is not None and last._by_block("z").shape[1] == forecast.n_x + forecast.n_u:
        stakes = sizes * _leverage(forecast, last)[: len(sizes)]
        near += REACH * _lead_to_bounds(forecast, last)
    if stakes.any():
        features *= np.maximum(stakes / stakes.max(), LEAST_STAKE)
    starts = merge_blocks(edges, features, (1 + edges[:-1] / near) ** -DECAY, K - head + 1)
    return np.concatenate([np.arange(head - 1), starts])


def _candidates(forecast: Problem, time: int, K: int, head: int) -> Ints:
    """Every change of a cost or a bound, and a ladder on the clock to follow the loads with."""
    N, first, changes = forecast.N, forecast._first, forecast._stages.changes
    low, high = changes.searchsorted((first + 1, first + N))
    finest = max(round(FINEST * N), 1)
    periods = finest << np.arange((N // finest).bit_length())[:, None]
    ladder = (periods * np.arange(1, max(RUNGS, K // 4) + 1) - time % periods).ravel()
    cuts = np.concatenate([changes[low:high] - first, ladder])
    return np.union1d([head - 1, head, N - 1, N], cuts[(cuts > head) & (cuts < N)])


def _deviations(values: Floats, lengths: Ints) -> tuple[Floats, Floats]:
    """Each column less its mean over time, and the mean size of that."""
    shares = lengths / lengths.sum()
    deviations = values - shares @ values
    return deviations, shares @ np.abs(deviations)


def _leverage(forecast: Problem, last: Plan) -> Floats:
    """What a unit of each slot is worth: the swing of a cost's variable, or of a load's dual."""
    table, lengths = forecast._stages.table, np.diff(last._solution.edges)
    leverage = np.zeros(len(table.numbers))
    np.add.at(leverage, table.columns[0], _deviations(last._by_block("z"), lengths)[1])
    duals = last._solution.vertex.y.reshape(len(lengths), -1).copy()
    duals[:, forecast.n_x :] /= lengths[:, None]
    if duals.shape[1] == len(table.rhs):
        np.add.at(leverage, table.rhs, _deviations(duals, lengths)[1])
    return leverage


def _lead_to_bounds(forecast: Problem, last: Plan) -> int:
    """When the last plan has had every state on a bound. What comes later reaches back little."""
    x = last._by_block("z")[:, : forecast.n_x]
    lower, upper = forecast._stages.state_bounds(forecast._first)
    on_bound = (x <= lower) | (x >= upper)
    on_bound[:2], on_bound[-1] = False, True
    return int(last._solution.edges[on_bound.argmax(axis=0).max(initial=0)])
