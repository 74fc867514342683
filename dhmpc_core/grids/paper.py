"""The paper's three grids. M_k is the first stage of block k, and both count from 1."""

from collections.abc import Callable

from ..checks import whole_number
from ..errors import InputError
from ..problem import Grid


def equal_grid(N: int, K: int, head: int = 2) -> Grid:
    """Blocks of one length: M_k = floor(N (k-1) / K + 1).

    Args:
        N: The number of stages.
        K: The number of blocks.
        head: The number of one-stage blocks that come first. The formula covers the rest.

    Returns:
        The grid, for `solve` or `Controller`.

    Raises:
        InputError: K is above N, or no more than `head`.
    """
    return _grid(N, K, head, lambda N, K, k: N * k // K)


def full_then_sparse_grid(N: int, K: int, head: int = 2) -> Grid:
    """One-stage blocks, and one last block for all the rest: M_k = k.

    Args:
        N: The number of stages.
        K: The number of blocks.
        head: The number of one-stage blocks that come first. The formula covers the rest.

    Returns:
        The grid, for `solve` or `Controller`.

    Raises:
        InputError: K is above N, or no more than `head`.
    """
    return _grid(N, K, head, lambda N, K, k: k)


def diffusing_grid(N: int, K: int, head: int = 2) -> Grid:
    """The diffusing horizon, whose blocks grow exponentially: M_k = max(k, floor((N+1)^((k-1)/K))).

    The effect of an error on the first move decays exponentially with its distance in time, so
    distant stages can be merged at little loss.

    Args:
        N: The number of stages.
        K: The number of blocks.
        head: The number of one-stage blocks that come first. The formula covers the rest. The
            paper's experiments have 1, which does not bound the state after the first move if the
            second block is long.

    Returns:
        The grid, for `solve` or `Controller`.

    Raises:
        InputError: K is above N, or no more than `head`.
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
    """floor(base^(numerator/denominator)), checked in integers where floats could be one off."""
    power = base ** (numerator / denominator)
    nearest = round(power)
    if abs(power - nearest) > 1e-12 * power:
        return int(power)
    return nearest if nearest**denominator <= base**numerator else nearest - 1
