"""A partition of a horizon into blocks."""

from collections.abc import Iterable

import numpy as np

from .._types import Ints
from ..checks import listed, whole_number
from ..errors import InputError


class Grid:
    """A partition of a horizon into blocks of consecutive stages.

    Args:
        starts: The first stage of each block, rising from 0. The paper's M_k count from 1 instead.
        N: The number of stages.

    Attributes:
        K: The number of blocks.
        lengths: The number of stages in each block.

    Raises:
        InputError: The starts do not rise strictly from 0 and stay below N.
    """

    def __init__(self, starts: Iterable[int], N: int) -> None:
        N, array = whole_number("N", N), whole_numbers("A grid's starts", starts)
        edges = np.empty(len(array) + 1, np.int64)
        edges[:-1], edges[-1] = array, N
        if edges[0] != 0 or not rise(edges):
            raise InputError(
                f"A grid's starts must begin at 0, rise strictly and stay below N={N:,}, "
                f"but they are {np.array2string(array, threshold=20)}."
            )
        self._bytes = edges.tobytes()  # no view of bytes can be made writable

    @property
    def edges(self) -> Ints:
        """The K + 1 block boundaries: the first stage of each block, followed by N."""
        return np.frombuffer(self._bytes, np.int64)

    @property
    def starts(self) -> Ints:
        return self.edges[:-1]

    @property
    def lengths(self) -> Ints:
        edges = self.edges
        return edges[1:] - edges[:-1]

    @property
    def N(self) -> int:
        return self.edges.item(-1)

    @property
    def K(self) -> int:
        return len(self._bytes) // 8 - 1

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Grid) and np.array_equal(self.edges, other.edges)

    def __hash__(self) -> int:
        return hash(self._bytes)

    def __repr__(self) -> str:
        return f"Grid({np.array2string(self.starts, threshold=12, separator=', ')}, N={self.N})"


def whole_numbers(name: str, given: Iterable[int]) -> np.ndarray:
    if isinstance(given, np.ndarray):
        array = given
    else:
        items = listed(given)
        array = np.array(items, dtype=None if all(map(np.isscalar, items)) else object)
    if array.ndim != 1 or not array.size or array.dtype.kind not in "iu":
        raise InputError(f"{name} must be a list of whole numbers, not {array!r}.")
    return array


def rise(edges: Ints) -> bool:
    return 0 not in (edges[1:] > edges[:-1]).tobytes()  # quicker than all() on few
