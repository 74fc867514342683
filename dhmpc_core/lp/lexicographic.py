"""Lexicographic tie-breaking: minimises a second objective over the optimal solutions of an LP."""

from collections import Counter
from collections.abc import Mapping
from math import inf

import numpy as np

from ..errors import SolverError
from .highs import NoOptimum
from .lu import LU
from .program import BASIC, Program, Vertex, restrict_to_optimal_face, verify
from .solver import INACCURATE, LEEWAY, optimise


def break_ties(
    program: Program, vertex: Vertex, lu: LU, weights: Mapping[int, float], counts: Counter[str]
) -> None:
    """Replace the optimum `vertex` by the optimum that minimises a weighted sum of some variables.

    `weights` maps each of those columns to its weight. The original duals are valid for every
    optimum, so they are kept, and are used to verify the new point.
    """
    columns = list(weights)
    if not (vertex.z[columns] > program.lower[columns]).any():
        return
    face = program._replace(lower=program.lower.copy(), upper=program.upper.copy())
    restrict_to_optimal_face(face, vertex)
    face = face._replace(cost=np.zeros(len(program.cost)), cost_unit=min(weights.values()))
    face.cost[columns] = list(weights.values())
    best = vertex.copy()
    try:
        optimise(face, best, lu, True, inf, counts)
    except NoOptimum:  # the sum can fall without limit, so no optimum is the best
        return
    is_fixed = face.lower == face.upper
    best.z[is_fixed] = face.lower[is_fixed]  # one that has entered the basis may be off by rounding
    held = is_fixed & (best.status != BASIC) & (vertex.status != BASIC)
    vertex.z[:], vertex.status[:] = best.z, np.where(held, vertex.status, best.status)
    if not verify(program, vertex, LEEWAY):
        raise SolverError(INACCURATE)
