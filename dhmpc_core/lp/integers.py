"""From the LP relaxation's optimum to a mixed-integer optimum.

A search accepts an integer that is off by its tolerance. In `flow <= M * on` with a large M, that
lets the flow run while `on` rounds to 0. So every proposal is solved again with its integers
substituted exactly, and counts only if it still costs what the search claimed.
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
    """Overwrite the relaxation's optimum `vertex` with one whose columns `integers` are integer.

    Returns the program with those columns fixed, whose duals the vertex has, and the gap left.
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
    """Nearly integer optima with their gaps, the cheapest to find first."""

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
    """Solve with the integers' terms moved to the right-hand side, where no tolerance applies."""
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
    """The kept factors belong to another vertex, so they are dropped before and after."""
    drop_factors(lu)
    try:
        optimise(program, vertex, lu, True, deadline, counts)
    finally:
        drop_factors(lu)
