"""The paper's three grids. In their formulas, M_k is the first stage of block k.

As in the paper, the formulas count both stages and blocks from 1.
"""

from collections.abc import Callable

from ..checks import whole_number
from ..errors import InputError
from ..problem import Grid


def equal_grid(N: int, K: int, head: int = 2) -> Grid:
    """Return a grid whose blocks have nearly equal lengths, after `head` one-stage blocks.

    Counting from 1, block k starts at stage M_k = floor(N (k-1) / K + 1).

    Args:
        N: The number of stages.
        K: The number of blocks.
        head: The number of one-stage blocks that come first. The formula covers the remaining
            stages and blocks. The default is 2, while the paper and the experiments' scheme `equal`
            use `head=1`.

    Returns:
        The grid, for `solve` or `Controller`.

    Raises:
        InputError: K is above N, or no more than `head`.
    """
    return _grid(N, K, head, lambda N, K, k: N * k // K)


def full_then_sparse_grid(N: int, K: int, head: int = 2) -> Grid:
    """Return a grid of K - 1 one-stage blocks, and one last block for all remaining stages.

    Counting from 1, block k starts at stage M_k = k.

    Args:
        N: The number of stages.
        K: The number of blocks.
        head: The number of one-stage blocks that come first. The default is 2, while the paper and
            the experiments' scheme `full_then_sparse` use `head=1`. This grid is the same for
            either value.

    Returns:
        The grid, for `solve` or `Controller`.

    Raises:
        InputError: K is above N, or no more than `head`.
    """
    return _grid(N, K, head, lambda N, K, k: k)


def diffusing_grid(N: int, K: int, head: int = 2) -> Grid:
    """Return the paper's diffusing-horizon grid, whose blocks grow exponentially in length.

    Counting from 1, block k starts at stage M_k = max(k, floor((N+1)^((k-1)/K))). The effect of an
    error on the first move decays exponentially with its distance in time, so distant stages can be
    merged at little loss.

    Args:
        N: The number of stages.
        K: The number of blocks.
        head: The number of one-stage blocks that come first. The formula covers the remaining
            stages and blocks. The default is 2, while the paper and the experiments' scheme
            `diffusing` use `head=1`. With 1, the state after the first move is not kept within its
            bounds if the second block is long.

    Returns:
        The grid, for `solve` or `Controller`.

    Raises:
        InputError: K is above N, or no more than `head`.
    """
    return _grid(N, K, head, lambda N, K, k: max(k, _floor_power(N + 1, k, K) - 1))


def _grid(N: int, K: int, head: int, start: Callable[[int, int, int], int]) -> Grid:
    """Check the sizes, and return a grid of `head` one-stage blocks followed by a formula's blocks.

    The formula `start(N, K, k)` gives the first stage of block k, both counted from 0. It is
    applied to the stages and blocks that remain after the one-stage blocks.
    """
    N = whole_number("N", N, 1)
    K = whole_number("K, the number of blocks,", K, 1, N)
    head = min(whole_number("head", head, 0), N)
    if head >= K and K < N:
        raise InputError(f"K={K} is no more than the head: give a whole number from {head + 1}.")
    return Grid([*range(head), *(head + start(N - head, K - head, k) for k in range(K - head))], N)


def _floor_power(base: int, numerator: int, denominator: int) -> int:
    """Return floor(base^(numerator/denominator)) exactly.

    Integer arithmetic decides the cases in which floating-point rounding could be off by one.
    """
    power = base ** (numerator / denominator)
    nearest = round(power)
    if abs(power - nearest) > 1e-12 * power:
        return int(power)
    return nearest if nearest**denominator <= base**numerator else nearest - 1
