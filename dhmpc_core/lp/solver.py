"""Who solves a program: our pivots where there is a basis to start from, else HiGHS."""

from collections import Counter

from . import highs
from .inverse import USED, Inverse
from .program import Program, Vertex
from .simplex import reoptimise

BATCH = 100  # pivots between two looks at the clock
BATCHES = 4  # beyond these, HiGHS's faster pivots repay its fixed cost


def optimise(
    program: Program,
    vertex: Vertex,
    inverse: Inverse,
    warm: bool,
    deadline: float,
    counts: Counter[str],
) -> None:
    """Make `vertex` optimal, or raise."""
    for _ in range(BATCHES if warm else 0):
        highs.check_time(deadline)
        optimal, pivots = reoptimise(program, vertex, inverse, BATCH)
        counts["pivots"] += pivots
        if optimal:
            return
        if pivots < BATCH:
            break
    inverse.sizes[USED] = -1
    highs.optimise(program, vertex, warm, deadline, counts)
