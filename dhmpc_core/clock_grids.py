"""Grid rules whose edges stand still on the clock while the horizon slides past them."""

from collections.abc import Callable
from functools import cache

import numpy as np

from ._kernel import Ints
from .controller import GridRule
from .grid import Grid, diffusing_grid
from .validation import whole_number

PARTS_OF_AN_HOUR = (12, 4, 2, 1)


def aligned_grid(N: int, K: int, stages_per_hour: int = 60) -> GridRule:
    """The diffusing grid, with each edge moved back onto the clock.

    An edge lies on a multiple of the longest of 5, 15, 30 and 60 minutes that fits into the block
    before it. So long blocks hold whole hours of prices, and there are always K blocks.
    """
    hour = whole_number("stages_per_hour", stages_per_hour, 1)
    sliding = diffusing_grid(N, K)
    periods = np.array([1, *(hour // parts for parts in PARTS_OF_AN_HOUR if hour % parts == 0)])
    before = np.diff(sliding.starts, prepend=-1)
    period = periods[np.searchsorted(periods, before, side="right") - 1]
    return _periodic(lambda phase: sliding.starts - (phase + sliding.starts) % period, N, hour)


def clock_grid(N: int, period: int) -> GridRule:
    """Two one-stage blocks, then an edge at every multiple of `period` stages on the clock."""
    N, period = whole_number("N", N, 1), whole_number("period", period, 1)
    head = np.arange(min(2, N - 1) + 1)
    return _periodic(
        lambda phase: np.union1d(head, np.arange(-phase % period, N, period)), N, period
    )


def _periodic(starts: Callable[[int], Ints], N: int, period: int) -> GridRule:
    grid = cache(lambda phase: Grid(starts(phase), N))
    return lambda forecast, time, last: grid(time % period)
