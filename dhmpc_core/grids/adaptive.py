"""The adaptive grid, which puts short blocks where the forecast matters most to the first move."""

from collections.abc import Callable, Iterable
from typing import Any

import numpy as np

from .._types import Floats, Ints
from ..checks import whole_number
from ..problem import Grid, Problem
from ..solver import GridRule, Plan
from .merging import merge_blocks

# A block's weight is (1 + lead / near)^-DECAY, where near = NEAR * N + REACH * (the lead by which
# every state has met a bound). Chosen on scenarios 0 to 4 of the Stanford and the volatile data.
NEAR, REACH, DECAY = 1 / 168, 0.1, 3
# A decaying state changes within a block whatever the data do, so time is then a feature too, with
# the weight DRIFT. Decay to the share FADED counts as meeting a bound. Chosen on the building's
# scenarios 0, 1 and 3.
DRIFT, FADED = 0.3, 0.9
SPIKE = 2.0  # beyond this many mean deviations, a spike's height hardly changes what to do
MIN_STAKE = 0.05  # no varying entry counts for less than this share of the weightiest
FINEST = 1 / 672  # the least spacing of candidate edges, as a share of the horizon
PER_DOUBLING = 8  # candidates for each doubling of that spacing


def adaptive_grid(N: int, K: int, head: int = 2) -> GridRule:
    """Return a grid rule that puts block edges at the forecast's most important changes.

    A change is important if it is likely to affect the first move. The rule is meant for
    `blocks="end_state"`. It remembers its edges between steps, so give each controller its own
    rule.

    Args:
        N: The number of stages.
        K: The largest number of blocks.
        head: The number of one-stage blocks that come first. Under "end_state", 1 is enough to
            bound the next state.

    Returns:
        A grid rule, for `solve` or `Controller`.

    Raises:
        InputError: A size is not a whole number within its range.
    """
    N, head = whole_number("N", N, 1), whole_number("head", head, 1)
    return _Adaptive(whole_number("K, the number of blocks,", K, min(head + 3, N), N), head)


class _Adaptive:
    """The grid rule behind `adaptive_grid`, which keeps its edges fixed in absolute time.

    It chooses new edges when the forecast changes, or when the leading one-stage blocks reach the
    first of those edges.
    """

    def __init__(self, K: int, head: int) -> None:
        self.K, self.head = K, np.arange(head + 1)
        self._starts: Ints = np.zeros(0, np.int64)  # on the clock
        self._forecast: Problem | None = None  # the one that they were chosen for
        self._valid = range(0)

    def __repr__(self) -> str:
        return f"<adaptive grid of {self.K} blocks>"

    def __call__(self, forecast: Problem, time: int, last: Callable[[], Plan | None]) -> Grid:
        N, head, valid = forecast.N, self.head, self._valid
        if N <= self.K:
            return Grid(np.arange(N), N)
        if not (
            self._forecast and time in valid and forecast.follows(self._forecast, time - valid[0])
        ):
            self._starts = _choose(forecast, time, last(), self.K, len(head) - 1) + time
            self._forecast = forecast
            self._valid = range(time, self._starts[len(head)] - head[-1])
        starts = self._starts - time
        starts[: len(head)], starts[-1] = head, N - 1
        return Grid(starts, N)


def _choose(forecast: Problem, time: int, last: Plan | None, K: int, head: int) -> Ints:
    """Return the first stages of at most K blocks, found by merging many small candidate blocks.

    The first `head` blocks are one stage long. `merge_blocks` never merges the first block that it
    is given, so the candidates begin with the last of those one-stage blocks.
    """
    edges = _candidates(forecast, time, K, head)
    entries = forecast.means(edges)
    means = np.array(list(entries.values())).reshape(len(entries), len(edges) - 1).T.copy()
    deviations, sizes = _deviations(np.where(np.isinf(means), 0.0, means), edges[1:] - edges[:-1])
    features = np.arcsinh(deviations / np.where(sizes > 0, SPIKE * sizes, 1.0))
    stakes, near = np.zeros(len(sizes)), NEAR * forecast.N
    now = forecast.window(0, 1)
    memory = abs(now.A[0].diagonal()).tolist()  # the share of each state that outlasts a stage
    if last is not None:
        x, u, state_value, balance_price = last.by_block()
        stakes = sizes * _leverage(
            entries,
            np.concatenate([x, u], axis=1),
            np.concatenate([state_value, balance_price], axis=1),
            forecast.n_x,
            last.grid,
        )
        near += REACH * _lead_to_bounds(now, x, last.grid, memory)
    if stakes.any():
        features *= np.maximum(stakes / stakes.max(), MIN_STAKE)
    if drift := DRIFT * max((abs(1 - share) for share in memory), default=0.0):
        features = np.column_stack([features, drift * (edges[:-1] + edges[1:]) / 2])
    starts = merge_blocks(edges, features, (1 + edges[:-1] / near) ** -DECAY, K - head + 1)
    return np.concatenate([np.arange(head - 1), starts])


def _candidates(forecast: Problem, time: int, K: int, head: int) -> Ints:
    """Return the candidate block edges, from which the adaptive grid's edges are chosen.

    They are the stages at which a cost, bound or matrix changes, and round times on the clock whose
    spacing grows with the lead time.
    """
    N = forecast.N
    finest = max(round(FINEST * N), 1)
    periods = finest << np.arange((N // finest).bit_length())[:, None]
    on_clock = (periods * np.arange(1, max(PER_DOUBLING, K // 4) + 1) - time % periods).ravel()
    cuts = np.concatenate([forecast.changes(), on_clock])
    is_edge = np.zeros(N + 1, bool)
    is_edge[cuts[cuts < N]], is_edge[: head - 1] = True, False
    is_edge[head - 1 : head + 1] = is_edge[N - 1 :] = True
    return is_edge.nonzero()[0]


def _deviations(values: Floats, lengths: Ints) -> tuple[Floats, Floats]:
    """Return each column's deviations from its mean, and each column's mean absolute deviation.

    Both means weight the rows of `values` by the blocks' `lengths`.
    """
    shares = lengths / lengths.sum()
    deviations = values - shares @ values
    return deviations, shares @ np.abs(deviations)


def _leverage(
    entries: Iterable[tuple[Any, ...]], z: Floats, duals: Floats, n_x: int, grid: Grid
) -> list[float]:
    """Estimate how much a unit change of each time-varying entry would change the plan's cost.

    For a cost coefficient, the estimate is how much its variable varies over the previous plan. For
    an entry of v or w, it is how much that row's dual varies. For any other entry it is 0.
    """
    lengths = grid.lengths
    values, prices = _deviations(z, lengths)[1], _deviations(duals, lengths)[1]
    swings = {"q": values, "r": values[n_x:], "v": prices, "w": prices[n_x:]}
    return [swings[name][index] if name in swings else 0.0 for name, index, *_ in entries]


def _lead_to_bounds(now: Problem, x: Floats, grid: Grid, memory: list[float]) -> int:
    """Return the stage by which every state in the previous plan `x` has touched a bound.

    Later stages have little effect on the first move. A state that has decayed enough also counts
    as having touched a bound.
    """
    on_bound = (x <= now.x_lower) | (x >= now.x_upper)
    if min(memory, default=1.0) < 1:
        on_bound |= np.minimum(memory, 1) ** grid.starts[:, None] < FADED
    on_bound[:2], on_bound[-1] = False, True
    return int(grid.starts[on_bound.argmax(axis=0).max(initial=0)])
