"""Who solves a program: our pivots where there is a basis to start from, else HiGHS."""

from collections import Counter
from math import inf

import numpy as np

from . import highs
from .branching import branch
from .inverse import USED, Inverse
from .kernel import Ints
from .program import BASIC, Program, Vertex, keep_to_optima
from .simplex import reoptimise

BATCH = 100  # pivots between two looks at the clock
MOST_WORK = 20_000_000  # columns times pivots in a batch, as no signal is handled within one
MOST_PIVOTS = 400  # beyond these, HiGHS's faster pivots repay its fixed cost


def optimise(
    program: Program,
    vertex: Vertex,
    inverse: Inverse,
    warm: bool,
    deadline: float,
    counts: Counter[str],
    most: int = MOST_PIVOTS,
    follow: bool = False,
) -> None:
    """Make `vertex` optimal with at `most` so many pivots of our own, or raise."""
    if not (warm and pivot(program, vertex, inverse, most, deadline, counts, follow)):
        inverse.sizes[USED] = -1
        highs.optimise(program, vertex, deadline, counts)


def pivot(
    program: Program,
    vertex: Vertex,
    inverse: Inverse,
    most: int,
    deadline: float,
    counts: Counter[str],
    follow: bool,
) -> bool:
    """Whether about `most` of our own pivots make `vertex` optimal."""
    batch = min(most, BATCH)
    if batch * len(program.pointers) > MOST_WORK:
        batch = MOST_WORK // len(program.pointers) + 1
    while most > 0:
        if deadline < inf:
            highs.check_time(deadline)
        optimal, pivots = reoptimise(program, vertex, inverse, batch, follow)
        counts["pivots"] += pivots
        if optimal or pivots < batch:
            return optimal
        most -= batch
    return False


def put_off(
    program: Program, vertex: Vertex, inverse: Inverse, columns: Ints, counts: Counter[str]
) -> None:
    """Move to an optimum with the least sum of `columns`. The duals hold for all optima."""
    if (vertex.z[columns] > program.lower[columns]).any():
        ties = program._replace(lower=program.lower.copy(), upper=program.upper.copy())
        keep_to_optima(ties, vertex)
        ties = ties._replace(cost=np.zeros(len(program.cost)), cost_unit=1.0)
        ties.cost[columns] = 1.0
        tied = Vertex._make(part.copy() for part in vertex)
        try:
            optimise(ties, tied, inverse, True, inf, counts)
        except highs.NoOptimum:  # they can fall without limit, so no optimum has the least
            return
        held = (ties.lower == ties.upper) & (tied.status != BASIC) & (vertex.status != BASIC)
        vertex.z[:], vertex.status[:] = tied.z, np.where(held, vertex.status, tied.status)


def make_whole(
    program: Program,
    vertex: Vertex,
    inverse: Inverse,
    whole: Ints,
    gap: float,
    deadline: float,
    counts: Counter[str],
) -> tuple[Program, float]:
    """From the relaxation's optimum to integers. The program that fixes them, and the gap left."""
    values, left = vertex.z[whole].round(), 0.0
    if np.abs(vertex.z[whole] - values).max(initial=0.0) > 1e-12:

        def solve(pushed: Program, node: Vertex) -> None:
            inverse.sizes[USED] = -1  # the factors are those of the last vertex, not of this one
            try:
                optimise(pushed, node, inverse, True, deadline, counts)
            finally:
                inverse.sizes[USED] = -1

        if (found := branch(program, vertex, whole, gap, solve, counts)) is None:
            values, left = highs.search(highs.model_of(program), whole, gap, deadline, counts)
        else:
            values, left = vertex.z[whole].round(), found
    # The LP with those values fixed has the duals, and passes the optimality check.
    lower, upper = program.lower.copy(), program.upper.copy()
    lower[whole] = upper[whole] = values
    fixed = program._replace(lower=lower, upper=upper)
    optimise(fixed, vertex, inverse, True, inf, counts)
    vertex.z[whole] = values
    return fixed, left
