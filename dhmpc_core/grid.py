"""Grids: the partitions of a horizon into blocks, and the paper's three."""

from collections.abc import Callable, Iterable
from functools import cached_property

import numpy as np

from ._kernel import Ints
from .checks import listed, whole_number
from .errors import InputError


class Grid:
    """`K` blocks over `N` stages; `starts` holds the first stage of each, from 0 upwards."""

    def __init__(self, starts: Iterable[int], N: int) -> None:
        self.N = whole_number("N", N, 1)
        array = starts if isinstance(starts, np.ndarray) else _as_array(starts)
        if array.ndim != 1 or not array.size or array.dtype.kind not in "iu":
            raise InputError(f"A grid's starts must be a list of whole numbers, not {array!r}.")
        self._edges = edges = np.empty(len(array) + 1, np.int64)
        edges[:-1], edges[-1] = array, N
        if edges[0] != 0 or not (edges[1:] > edges[:-1]).all():
            raise InputError(
                f"A grid's starts must begin at 0, rise strictly and stay below N={N:,}, "
                f"but they are {np.array2string(array, threshold=20)}."
            )
        self.K = len(array)

    @classmethod
    def _unchecked(cls, edges: Ints, N: int) -> "Grid":
        """For a rule that makes a valid grid, with its last stage apart, at every step."""
        grid = object.__new__(cls)
        grid.N, grid.K = N, len(edges) - 1
        grid._edges = grid._with_last_stage_apart = edges
        return grid

    @cached_property
    def starts(self) -> Ints:
        starts = self._edges[:-1]
        starts.flags.writeable = False
        return starts

    @cached_property
    def _with_last_stage_apart(self) -> Ints:
        """Edges for a block model that needs a state at the end of each long block."""
        edges = self._edges
        return edges if edges[-2] == self.N - 1 else np.insert(edges, self.K, self.N - 1)

    @property
    def lengths(self) -> Ints:
        return np.diff(self._edges)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Grid) and np.array_equal(self._edges, other._edges)

    def __hash__(self) -> int:
        return hash(self._edges.tobytes())

    def __repr__(self) -> str:
        return f"Grid({np.array2string(self.starts, threshold=12, separator=', ')}, N={self.N})"


def _as_array(starts: Iterable[int]) -> np.ndarray:
    items = listed(starts)
    return np.array(items, dtype=None if all(map(np.isscalar, items)) else object)


def equal_grid(N: int, K: int, head: int = 2) -> Grid:
    """Blocks of one length: M_k = floor(N (k-1) / K + 1), after `head` one-stage blocks."""
    return _grid(N, K, head, lambda N, K, k: N * k // K)


def full_then_sparse_grid(N: int, K: int, head: int = 2) -> Grid:
    """One-stage blocks, and one last block for all the rest: M_k = k."""
    return _grid(N, K, head, lambda N, K, k: k)


def diffusing_grid(N: int, K: int, head: int = 2) -> Grid:
    """Blocks that grow exponentially: M_k = max(k, floor((N+1)^((k-1)/K))).

    The formula covers what `head` one-stage blocks leave. The paper's experiments have `head=1`,
    which does not bound the state after the first move if the second block is long.
    """
    return _grid(N, K, head, lambda N, K, k: max(k, _floor_power(N + 1, k, K) - 1))


def _grid(N: int, K: int, head: int, start: Callable[[int, int, int], int]) -> Grid:
    """`start(N, K, k)` is the 0-based first stage of the 0-based block k."""
    N = whole_number("N", N, 1)
    K = whole_number("K, the number of blocks,", K, 1, N)
    head = min(whole_number("head", head, 0), N)
    if head >= K and K < N:
        raise InputError(f"K={K} is no more than the head: give a whole number from {head + 1}.")
    return Grid([*range(head), *(head + start(N - head, K - head, k) for k in range(K - head))], N)


def _floor_power(base: int, numerator: int, denominator: int) -> int:
    """floor(base^(numerator/denominator)), in whole numbers where floats could be one off."""
    power = base ** (numerator / denominator)
    nearest = round(power)
    if abs(power - nearest) > 1e-12 * power:
        return int(power)
    return nearest if nearest**denominator <= base**numerator else nearest - 1
