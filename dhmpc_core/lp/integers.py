"""Finds a mixed-integer optimum, starting from the optimum of the LP relaxation.

A MILP solver accepts values that are integer only to within a tolerance. In `flow <= M * on` with a
large M, the flow can then run while `on` rounds to 0. So the LP is solved again for each candidate,
with its integers fixed exactly. The candidate is accepted only if its cost does not rise.
"""

from collections import Counter
from collections.abc import Iterator
from contextlib import suppress
from math import inf

import numpy as np

from .._types import Floats, Ints
from ..errors import SolverError
from . import highs
from .branch_and_bound import branch
from .lu import LU, drop_factors
from .program import Program, Vertex, verify
from .solver import INACCURATE, LEEWAY, optimise

IGNORED_ENTRY = 1e-9
AGREEMENT = 1e-6  # of the sum of the cost's terms: how far the exact cost may pass the claimed one


def enforce_integrality(
    program: Program,
    vertex: Vertex,
    lu: LU,
    integers: Ints,
    gap: float,
    deadline: float,
    counts: Counter[str],
) -> tuple[Program, float]:
    """Replace the LP relaxation's optimum `vertex` by a MILP optimum, integer in `integers`.

    Return the program with those columns fixed, and the remaining relative MILP gap. The duals in
    `vertex` belong to that fixed program.
    """
    if not (vertex.z[integers] % 1).any():
        return _fixed(program, integers, vertex.z[integers]), 0.0
    for z, gap_left in _proposals(program, vertex, lu, integers, gap, deadline, counts):
        fixed, trial = _fixed(program, integers, z[integers].round()), vertex.copy()
        with suppress(highs.NoOptimum):
            _solve_substituted(fixed, trial, lu, integers, counts)
            terms = program.cost[: len(z)] * z
            allowed = AGREEMENT * (np.abs(terms).sum() + program.cost_unit)
            if program.cost @ trial.z <= terms.sum() + allowed:
                vertex.overwrite(trial)
                return fixed, gap_left
    raise SolverError(
        "The best plan that the search found holds only while an integer is slightly off, as "
        "happens with a large M in flow <= M * on. Make M the flow's real limit."
    )


def _proposals(
    program: Program,
    vertex: Vertex,
    lu: LU,
    integers: Ints,
    gap: float,
    deadline: float,
    counts: Counter[str],
) -> Iterator[tuple[Floats, float]]:
    """Yield candidate MILP optima as (point, relative gap), each integer to within a tolerance.

    Our own branch and bound is tried first, because it is quicker. HiGHS's search comes second.
    """

    def solve(pushed: Program, node: Vertex) -> None:
        _solve_afresh(pushed, node, lu, deadline, counts)

    if (gap_left := branch(program, vertex, integers, gap, solve, counts)) is not None:
        yield vertex.z, gap_left
    # The search ignores such entries, and then rejects its own plans for the rows that they miss.
    program = program._replace(values=program.values * (np.abs(program.values) > IGNORED_ENTRY))
    yield highs.search(highs.model_of(program), integers, gap, deadline, counts)


def _fixed(program: Program, integers: Ints, values: Floats) -> Program:
    lower, upper = program.lower.copy(), program.upper.copy()
    lower[integers] = upper[integers] = values
    return program._replace(lower=lower, upper=upper)


def _solve_substituted(
    fixed: Program, vertex: Vertex, lu: LU, integers: Ints, counts: Counter[str]
) -> None:
    """Solve the LP whose integers are fixed, with their terms moved to the right-hand side.

    As constants, the integers cannot deviate from their values by the solver's tolerance.
    """
    is_integer = np.zeros(len(fixed.cost), bool)
    is_integer[integers] = True
    moved = np.flatnonzero(is_integer[fixed.columns])
    terms, values = fixed.values[moved] * fixed.lower[fixed.columns[moved]], fixed.values.copy()
    values[moved] = 0.0
    rhs = fixed.rhs - np.bincount(fixed.rows[moved], terms, len(fixed.rhs))
    _solve_afresh(fixed._replace(values=values, rhs=rhs), vertex, lu, inf, counts)
    vertex.z[integers] = fixed.lower[integers]
    if not verify(fixed, vertex, LEEWAY):
        raise SolverError(INACCURATE)


def _solve_afresh(
    program: Program, vertex: Vertex, lu: LU, deadline: float, counts: Counter[str]
) -> None:
    """Solve the LP from the basis in `vertex`, without reusing or keeping LU factors.

    `lu` is shared with solves from other bases, so its factors are dropped before and after.
    """
    drop_factors(lu)
    try:
        optimise(program, vertex, lu, True, deadline, counts)
    finally:
        drop_factors(lu)
