"""Who solves a program: our pivots where there is a basis to start from, else HiGHS."""

from collections import Counter

import numpy as np

from . import highs
from .inverse import USED, Inverse
from .kernel import Ints
from .program import Program, Vertex
from .simplex import reoptimise

BATCH = 100  # pivots between two looks at the clock
MOST_WORK = 20_000_000  # columns times pivots in a batch, as no signal is handled within one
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
    batch = min(BATCH, MOST_WORK // len(program.pointers) + 1)
    for _ in range(BATCHES * BATCH // batch if warm else 0):
        highs.check_time(deadline)
        optimal, pivots = reoptimise(program, vertex, inverse, batch)
        counts["pivots"] += pivots
        if optimal:
            return
        if pivots < batch:
            break
    inverse.sizes[USED] = -1
    highs.optimise(program, vertex, warm, deadline, counts)


def make_whole(
    program: Program,
    vertex: Vertex,
    inverse: Inverse,
    whole: Ints,
    gap: float,
    deadline: float,
    counts: Counter[str],
) -> float:
    """From the relaxation's optimum, make the columns `whole` integers. The gap that is left."""
    values, left = vertex.z[whole].round(), 0.0
    if np.abs(vertex.z[whole] - values).max(initial=0.0) > 1e-12:
        values, left = highs.search(highs.model_of(program), whole, gap, deadline, counts)
    # The LP with those values fixed has the duals, and passes the optimality check.
    lower, upper = program.lower.copy(), program.upper.copy()
    lower[whole] = upper[whole] = values
    optimise(program._replace(lower=lower, upper=upper), vertex, inverse, True, np.inf, counts)
    vertex.z[whole] = values
    return left
