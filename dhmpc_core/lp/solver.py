"""Who solves a program: our pivots where there is a basis to start from, else HiGHS."""

from collections import Counter
from collections.abc import Mapping
from math import inf

import numpy as np

from ..errors import SolverError
from . import highs
from .lu import USED, Inverse
from .program import BASIC, Program, Vertex, keep_to_optima, verify
from .simplex import reoptimise

BATCH = 100  # pivots between two looks at the clock
MOST_WORK = 20_000_000  # columns times pivots in a batch, as no signal is handled within one
MOST_PIVOTS = 400  # beyond these, HiGHS's faster pivots repay its fixed cost
LEEWAY = 100.0  # times the tolerances, for an answer that no pivot of ours can improve
INACCURATE = (
    "The solver's answer fails the optimality check. That points to bad scaling: choose units "
    "that bring the problem's numbers closer together."
)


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
    """Make `vertex` optimal with at most `most` pivots of our own, or raise."""
    if warm and pivot(program, vertex, inverse, most, deadline, counts, follow):
        return
    inverse.sizes[USED] = -1
    highs.optimise(program, vertex, deadline, counts)
    if verify(program, vertex, 1.0):
        return
    # HiGHS's tolerances hold in its own scaling, so its answer can miss ours.
    polished = vertex.copy()
    if pivot(program, polished, inverse, MOST_PIVOTS, deadline, counts, False):
        vertex.overwrite(polished)
        return
    inverse.sizes[USED] = -1
    if not verify(program, vertex, LEEWAY):
        raise SolverError(INACCURATE)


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
    program: Program,
    vertex: Vertex,
    inverse: Inverse,
    weights: Mapping[int, float],
    offset: int,
    counts: Counter[str],
) -> None:
    """Move to the optimum with the least weighted sum of some columns, which count from `offset`.

    The duals hold for all optima, so they stay.
    """
    columns = [offset + j for j in weights]
    if (vertex.z[columns] > program.lower[columns]).any():
        ties = program._replace(lower=program.lower.copy(), upper=program.upper.copy())
        keep_to_optima(ties, vertex)
        ties = ties._replace(cost=np.zeros(len(program.cost)), cost_unit=min(weights.values()))
        ties.cost[columns] = list(weights.values())
        tied = vertex.copy()
        try:
            optimise(ties, tied, inverse, True, inf, counts)
        except highs.NoOptimum:  # they can fall without limit, so no optimum has the least
            return
        held = (ties.lower == ties.upper) & (tied.status != BASIC) & (vertex.status != BASIC)
        vertex.z[:], vertex.status[:] = tied.z, np.where(held, vertex.status, tied.status)
        if not verify(program, vertex, LEEWAY):
            raise SolverError(INACCURATE)
