"""Solves an LP by the interior-point method, and crosses over to a basis for later warm starts."""

from collections import Counter
from collections.abc import Callable

import numpy as np

from .._types import Floats
from . import highs
from .interior_point import InteriorPoint
from .lu import LU, drop_factors
from .program import AT_LOWER, AT_UPPER, GUESSED, Program, Vertex, verify
from .solver import LEEWAY, optimise, pivot

TOLERANCE = 1e-11  # so that the point still passes the check once it is put on its bounds
PIVOTS, SPARSE = 900, 6.0  # as measured on fleets; the entries a column up to which that holds
NEARLY, CLEAN_UP = 30, 100  # variables, and the pivots that may finish a basis
MAX_PAUSE = 32  # steps


class Backoff:
    """Decides whether a step tries a warm start by pivoting before the interior-point method.

    If pivoting fails twice in a row, the following steps skip both the pivoting and the crossover
    to a basis. That pause doubles with each further failure. No choice depends on measured time, so
    runs repeat exactly.
    """

    def __init__(self) -> None:
        self._pause = self._next_pause = 0
        self._has_basis = True

    def solve(
        self, is_warm: bool, by_pivots: Callable[[], bool], from_interior: Callable[[bool], bool]
    ) -> None:
        """Solve one step by `by_pivots`, or by `from_interior` if pivoting is skipped or fails.

        Both callbacks return whether they reached an optimal basis. The argument of `from_interior`
        tells it whether to cross over to a basis.
        """
        if self._pause:
            self._pause -= 1
        elif is_warm:
            if self._has_basis and by_pivots():
                self._next_pause = 0
                return
            self._pause = self._next_pause
            self._next_pause = min(max(2 * self._pause, 1), MAX_PAUSE)
        self._has_basis = from_interior(not self._pause)


def affordable_pivots(program: Program) -> int:
    """Return how many simplex pivots on the whole LP cost about half an interior-point solve.

    The number is smaller for dense columns, which slow a pivot more than they slow that solve.
    """
    density = len(program.values) / (len(program.pointers) - 1)
    return int(PIVOTS * min(1.0, SPARSE / density))


def optimise_from_interior(
    program: Program, vertex: Vertex, lu: LU, to_basis: bool, deadline: float, counts: Counter[str]
) -> bool:
    """Solve the LP into `vertex` by the interior-point method. Return whether the result is basic.

    If `to_basis` is true, a crossover follows. The interior optimum is kept if no basis is asked
    for, or if no basis passes the optimality check. If the interior-point method fails, the simplex
    method takes over, and raises `NoOptimum` for an infeasible or unbounded LP.
    """
    drop_factors(lu)
    method = InteriorPoint(TOLERANCE, counts)
    method.set_matrices(highs.matrix_of(program), None)
    if point := method.solve(program, deadline):
        is_nearly_basic = _snap(program, vertex, *point, method.size / method.slope)
        is_optimal = verify(program, vertex, LEEWAY)
        if to_basis or not is_optimal:
            basic = vertex.copy()
            # Our own pivots finish a nearly basic point sooner. Where they fail, its basis is so
            # ill-conditioned that HiGHS's crossover takes as long as ten solves from the interior.
            if not is_nearly_basic:
                highs.crossover(program, basic, deadline)
            if pivot(program, basic, lu, CLEAN_UP, np.inf, counts, False):
                vertex.overwrite(basic)
                return True
            drop_factors(lu)
        if is_optimal:
            return False
    # The simplex method also tells an infeasible program from one that PIQP could not solve.
    optimise(program, vertex, lu, False, deadline, counts)
    return True


def _snap(program: Program, vertex: Vertex, z: Floats, y: Floats, exchange: float) -> bool:
    """Guess a basis from the interior-point solution (z, y), and write it into `vertex`.

    A variable is put on its nearer bound if its reduced cost, times the factor `exchange`, exceeds
    its distance from that bound. The other variables are candidates for the basis. Return whether
    the number of candidates is close to the number of rows.
    """
    n, m = len(z), len(y)
    vertex.z[:n], vertex.z[n:], vertex.y[:] = z, 0.0, y
    verify(program, vertex, 1.0)  # only to price: called from here, `price` would run uncompiled
    lower, upper, reduced = program.lower[:n], program.upper[:n], vertex.reduced[:n]
    nearest = np.where(z - lower <= upper - z, lower, upper)
    weight = exchange * np.abs(reduced) / (np.abs(z - nearest) + 1e-30)
    weight[lower == upper] = np.inf
    is_held = weight > 1
    vertex.z[:n] = np.where(is_held, nearest, z)
    vertex.status[:n] = np.where(is_held, np.where(nearest == lower, AT_LOWER, AT_UPPER), GUESSED)
    vertex.status[n:] = AT_LOWER
    missing = m - (n - int(np.count_nonzero(is_held)))
    if 0 < missing <= NEARLY and m < n:  # those that are held most weakly fill the basis
        vertex.status[np.argpartition(weight, m)[:m]] = GUESSED
    return abs(missing) <= NEARLY
