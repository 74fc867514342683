"""Pricing and ratio tests: which variable leaves the basis in a pivot, and which enters."""

import numpy as np

from .._jit import part
from .._types import Floats, Indices
from .lu import LU, Column
from .program import TOLERANCE, Program, Vertex, gain, tolerance

SMALLEST_PIVOT = 1e-9
TIE = 0.01 * TOLERANCE  # Harris's test: among ratios this close, the largest pivot wins


@part
def worst_row(program: Program, z: Floats, basic: Indices) -> tuple[int, float]:
    """Dantzig's dual rule: the row whose basic variable is furthest outside its bounds.

    Returns the row, or -1 if none is outside, and the signed violation.
    """
    lower, upper = program.lower, program.upper
    i, worst = -1, 0.0
    for candidate, j in enumerate(basic):
        if z[j] < lower[j] or z[j] > upper[j]:
            outside = z[j] - min(max(z[j], lower[j]), upper[j])
            if abs(outside) > max(abs(worst), tolerance(z[j])):
                i, worst = candidate, outside
    return i, worst


@part
def crossed_row(program: Program, z: Floats, basic: Indices, path: Floats) -> tuple[int, float]:
    """The parametric rule: the first basic variable to hit a bound between `path` and z.

    Returns as `worst_row` does, and advances `path` to that point.
    """
    lower, upper = program.lower, program.upper
    i, first, by = -1, np.inf, 0.0
    for candidate, j in enumerate(basic):
        if z[j] < lower[j] or z[j] > upper[j]:
            outside = z[j] - min(max(z[j], lower[j]), upper[j])
            if abs(outside) > tolerance(z[j]):
                headroom = max((z[j] - outside - path[j]) * np.sign(outside), 0.0) + TIE
                share = headroom / (headroom + abs(outside))
                if share < first:
                    i, first, by = candidate, share, outside
    if i >= 0:
        for j in basic:
            path[j] += first * (z[j] - path[j])
    return i, by


@part
def dual_ratio_test(
    program: Program, vertex: Vertex, working: Floats, row: Floats, first: int, sign: float
) -> int:
    """The entering variable that keeps the reduced costs `working` dual feasible, or -1."""
    lower, upper, status = program.lower, program.upper, vertex.status
    tie = TIE * program.cost_unit
    ceiling, entering, largest = np.inf, -1, 0.0
    for choosing in (False, True):
        for offset in range(len(row)):
            if row[offset] == 0.0:
                continue
            j = first + offset
            rate = gain(status[j], -sign * row[offset])
            if rate <= SMALLEST_PIVOT or lower[j] == upper[j]:
                continue
            margin = max(-gain(status[j], working[j]), 0.0)
            if not choosing:
                ceiling = min(ceiling, (margin + tie) / rate)
            elif margin <= ceiling * rate and rate > largest:
                entering, largest = j, rate
    return entering


@part
def primal_ratio_test(
    program: Program, vertex: Vertex, lu: LU, column: Column, sign: float
) -> tuple[int, float]:
    """The row whose basic variable first blocks the entering one, and the step's length."""
    lower, upper, z, basic = program.lower, program.upper, vertex.z, lu.basic
    entries, nonzero = column
    ceiling, row, distance, largest = np.inf, -1, np.inf, 0.0
    for choosing in (False, True):
        for i in nonzero:
            rate = abs(entries[i])
            if rate <= SMALLEST_PIVOT:
                continue
            j = basic[i]
            headroom = max(z[j] - lower[j] if sign * entries[i] > 0.0 else upper[j] - z[j], 0.0)
            if not choosing:
                ceiling = min(ceiling, (headroom + TIE) / rate)
            elif headroom < np.inf and headroom / rate <= ceiling and rate > largest:
                row, distance, largest = i, headroom / rate, rate
    return row, distance
