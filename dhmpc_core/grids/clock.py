"""Grid rules whose block edges stay at fixed clock times while the horizon moves forward."""

from collections.abc import Callable
from functools import partial

import numpy as np

from .._types import Ints
from ..checks import whole_number
from ..problem import Grid
from ..solver import GridRule
from .paper import diffusing_grid

PARTS_OF_AN_HOUR = (12, 4, 2, 1)


def aligned_grid(N: int, K: int, stages_per_hour: int = 60) -> GridRule:
    """Return a rule for the diffusing grid with each block edge rounded down to a round time.

    An edge is rounded to a multiple of 5, 15, 30 or 60 minutes, whichever is the longest that fits
    into the block before that edge. Long blocks therefore hold whole hours of prices.

    Args:
        N: The number of stages.
        K: The number of blocks.
        stages_per_hour: The number of stages in an hour.

    Returns:
        A grid rule, for `solve` or `Controller`.

    Raises:
        InputError: A size is not a whole number within its range.
    """
    hour = whole_number("stages_per_hour", stages_per_hour, 1)
    sliding = diffusing_grid(N, K).starts
    periods = np.array([1, *(hour // parts for parts in PARTS_OF_AN_HOUR if hour % parts == 0)])
    fitting = np.searchsorted(periods, np.diff(sliding, prepend=-1), side="right") - 1
    return _Periodic(partial(_moved_back, sliding, periods[fitting]), N, hour)


def clock_grid(N: int, period: int) -> GridRule:
    """Return a grid rule with a block edge wherever the time is a multiple of `period`.

    The grid always begins with two one-stage blocks.

    Args:
        N: The number of stages.
        period: The number of stages between two edges.

    Returns:
        A grid rule, for `solve` or `Controller`.

    Raises:
        InputError: A size is not a whole number within its range.
    """
    N, period = whole_number("N", N, 1), whole_number("period", period, 1)
    return _Periodic(partial(_multiples, N, period), N, period)


def _moved_back(starts: Ints, periods: Ints, phase: int) -> Ints:
    return starts - (phase + starts) % periods


def _multiples(N: int, period: int, phase: int) -> Ints:
    return np.union1d(np.arange(min(3, N)), np.arange(-phase % period, N, period))


class _Periodic:
    """A grid rule whose grids repeat every `period` steps. Each grid is built once and cached."""

    def __init__(self, starts: Callable[[int], Ints], N: int, period: int) -> None:
        self._starts, self._N, self._period = starts, N, period
        self._grids: dict[int, Grid] = {}

    def __repr__(self) -> str:
        return f"<grid on the clock, N={self._N}>"

    def __call__(self, forecast: object, time: int, last: object) -> Grid:
        phase = time % self._period
        if phase not in self._grids:
            self._grids[phase] = Grid(self._starts(phase), self._N)
        return self._grids[phase]
