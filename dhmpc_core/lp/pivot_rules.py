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
    """Choose the leaving row by Dantzig's dual rule: its basic variable violates a bound the most.

    Return the row and the signed violation. The row is -1 if no bound is violated.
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
    """Choose the leaving row: its basic variable is the first to hit a bound from `path` to `z`.

    The point `path` moves along the straight line towards `z`, and stops at that bound. Return the
    row and the variable's signed violation at `z`. The row is -1 if no bound is violated.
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
    """Return the entering variable of a dual simplex pivot, or -1 if no variable can enter.

    The choice keeps the reduced costs `working` dual feasible.
    """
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
    """Return the leaving row of a primal simplex pivot, and how far the entering variable moves.

    The leaving row's basic variable is the first to reach a bound. The row is -1 if none does.
    """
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
