"""Solves an LP by our own simplex method if there is a starting basis, and otherwise by HiGHS."""

from collections import Counter
from math import inf

from ..errors import SolverError
from . import highs
from .lu import LU, drop_factors
from .program import Program, Vertex, verify
from .simplex import reoptimise

BATCH = 100  # pivots between two looks at the clock
MAX_WORK = 20_000_000  # columns times pivots in one batch, during which Ctrl-C has to wait
MAX_PIVOTS = 400  # beyond these, HiGHS's faster pivots repay its fixed cost
LEEWAY = 100.0  # times the tolerances, for an answer that no pivot of ours can improve
INACCURATE = (
    "The solver's answer fails the optimality check. That points to bad scaling: choose units "
    "that bring the problem's numbers closer together."
)


def optimise(
    program: Program,
    vertex: Vertex,
    lu: LU,
    warm: bool,
    deadline: float,
    counts: Counter[str],
    max_pivots: int = MAX_PIVOTS,
    parametric: bool = False,
) -> None:
    """Solve the LP, check the optimum, and write it into `vertex`.

    If `warm` is true, our own simplex starts from `vertex`, and HiGHS takes over after `max_pivots`
    pivots. Raise `NoOptimum` if the program is infeasible or unbounded.
    """
    if warm and pivot(program, vertex, lu, max_pivots, deadline, counts, parametric):
        return
    drop_factors(lu)
    highs.optimise(program, vertex, deadline, counts)
    if verify(program, vertex, 1.0):
        return
    # HiGHS's tolerances hold in its own scaling, so its answer can miss ours.
    polished = vertex.copy()
    if pivot(program, polished, lu, MAX_PIVOTS, deadline, counts, False):
        vertex.overwrite(polished)
        return
    drop_factors(lu)
    if not verify(program, vertex, LEEWAY):
        raise SolverError(INACCURATE)


def pivot(
    program: Program,
    vertex: Vertex,
    lu: LU,
    max_pivots: int,
    deadline: float,
    counts: Counter[str],
    parametric: bool,
) -> bool:
    """Run our own simplex for up to about `max_pivots` pivots. Return whether `vertex` is optimal.

    The pivots are made in batches, and the deadline is checked between batches.
    """
    batch = min(max_pivots, BATCH)
    if batch * len(program.pointers) > MAX_WORK:
        batch = MAX_WORK // len(program.pointers) + 1
    while max_pivots > 0:
        if deadline < inf:
            highs.check_time(deadline)
        optimal, pivots = reoptimise(program, vertex, lu, batch, parametric)
        counts["pivots"] += pivots
        if optimal or pivots < batch:
            return optimal
        max_pivots -= batch
    return False
