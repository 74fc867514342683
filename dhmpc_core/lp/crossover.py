"""An LP solved by the interior-point method, and then moved to a basis for the warm steps after."""

from collections import Counter

import numpy as np

from . import highs
from .interior_point import InteriorPoint
from .lu import LU, USED
from .program import AT_LOWER, AT_UPPER, GUESSED, Program, Vertex, verify
from .solver import LEEWAY, optimise, pivot

TOLERANCE = 1e-8
NEARLY, CLEAN_UP = 30, 100  # variables, and the pivots that may finish a basis


def optimise_from_interior(
    program: Program, vertex: Vertex, lu: LU, to_basis: bool, deadline: float, counts: Counter[str]
) -> None:
    """Make `vertex` a checked optimum, or raise as `optimise` does.

    The interior optimum is the answer if no basis is asked for, or if none passes the check.
    """
    method, lu.sizes[USED] = InteriorPoint(TOLERANCE, counts), -1
    method.set_matrices(program, None, program.cost_unit)
    if point := method.solve(program, deadline):
        between = _snap(program, vertex, *point)
        is_optimal = verify(program, vertex, LEEWAY)
        if (to_basis or not is_optimal) and _cross_over(
            program, vertex, lu, between, deadline, counts
        ):
            return
        if is_optimal:
            return
    # The simplex method also tells an infeasible program from one that PIQP could not solve.
    optimise(program, vertex, lu, False, deadline, counts)


def _cross_over(
    program: Program, vertex: Vertex, lu: LU, between: int, deadline: float, counts: Counter[str]
) -> bool:
    """Move `vertex` to an optimal basis, if that can be found. Returns whether it was."""
    # With about as many variables between their bounds as there are rows, those are nearly a basis.
    for by_highs in (False, True)[abs(between - len(program.rhs)) > NEARLY :]:
        basic = vertex.copy()
        if by_highs:
            highs.crossover(program, basic, deadline)
        if pivot(program, basic, lu, CLEAN_UP, np.inf, counts, False):
            vertex.overwrite(basic)
            return True
        lu.sizes[USED] = -1
    return False


def _snap(program: Program, vertex: Vertex, z: np.ndarray, y: np.ndarray) -> int:
    """Put each variable on a bound if its reduced cost outweighs its distance. Count the others."""
    n = len(z)
    vertex.z[:n], vertex.z[n:], vertex.y[:] = z, 0.0, y
    verify(program, vertex, 1.0)
    lower, upper, reduced = (
        program.lower[:n],
        program.upper[:n],
        vertex.reduced[:n] / program.cost_unit,
    )
    at_lower, at_upper = (reduced >= z - lower) | (lower == upper), -reduced > upper - z
    vertex.z[:n] = np.where(at_lower, lower, np.where(at_upper, upper, z))
    vertex.status[:n] = np.where(at_lower, AT_LOWER, np.where(at_upper, AT_UPPER, GUESSED))
    vertex.status[n:] = AT_LOWER
    return n - int(np.count_nonzero(at_lower | at_upper))
