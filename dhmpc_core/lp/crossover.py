"""An LP solved by the interior-point method, and then moved to a basis for the warm steps after."""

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
    """Decides whether a warm step tries pivots before it is solved from the interior.

    If pivots fail twice running, the next steps do not try them, or pay for a basis; the pause
    doubles with each further failure. No choice follows the clock, so runs repeat exactly.
    """

    def __init__(self) -> None:
        self._pause = self._next_pause = 0
        self._has_basis = True

    def solve(
        self, is_warm: bool, by_pivots: Callable[[], bool], from_interior: Callable[[bool], bool]
    ) -> None:
        """Each way returns whether it reached a basis. The second is told whether to seek one."""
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
    """How many pivots over the whole program cost about half a solve from the interior.

    A pivot's cost grows with the columns' density, and faster than the interior method's does.
    """
    density = len(program.values) / (len(program.pointers) - 1)
    return int(PIVOTS * min(1.0, SPARSE / density))


def optimise_from_interior(
    program: Program, vertex: Vertex, lu: LU, to_basis: bool, deadline: float, counts: Counter[str]
) -> bool:
    """Make `vertex` a checked optimum, or raise as `optimise` does. Returns whether it is basic.

    The interior optimum is the answer if no basis is asked for, or if none passes the check.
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
    """Put each variable on a bound if its reduced cost outweighs its distance from that bound.

    `exchange` turns a reduced cost into a distance. The other variables are candidates for the
    basis. Returns whether they are about as many as the rows.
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
