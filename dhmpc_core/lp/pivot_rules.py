"""Which variable leaves the basis in a pivot, and which enters it."""

import numpy as np

from .._jit import part
from .._types import Floats, Indices
from .lu import Column, Inverse
from .program import TOLERANCE, Program, Vertex, gain, tolerance

SMALLEST_PIVOT = 1e-9
TIE = 0.01 * TOLERANCE  # Harris's test: among ratios this close, the largest pivot wins


@part
def worst_row(program: Program, z: Floats, basic: Indices) -> tuple[int, float]:
    """The row whose variable is furthest outside its bounds, or -1; and by how much."""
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
    """Likewise, the first to cross a bound on the way of `path` to z. `path` goes that far."""
    lower, upper = program.lower, program.upper
    i, first, by = -1, np.inf, 0.0
    for candidate, j in enumerate(basic):
        if z[j] < lower[j] or z[j] > upper[j]:
            outside = z[j] - min(max(z[j], lower[j]), upper[j])
            if abs(outside) > tolerance(z[j]):
                room = max((z[j] - outside - path[j]) * np.sign(outside), 0.0) + TIE
                share = room / (room + abs(outside))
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
    """The variable that mends the row's bound at the least cost, or -1."""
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
    program: Program, vertex: Vertex, inverse: Inverse, column: Column, sign: float
) -> tuple[int, float]:
    """The row whose variable first meets a bound as the entering one moves, and how far that is."""
    lower, upper, z, basic = program.lower, program.upper, vertex.z, inverse.basic
    entries, nonzero = column
    ceiling, row, distance, largest = np.inf, -1, np.inf, 0.0
    for choosing in (False, True):
        for i in nonzero:
            rate = abs(entries[i])
            if rate <= SMALLEST_PIVOT:
                continue
            j = basic[i]
            room = max(z[j] - lower[j] if sign * entries[i] > 0.0 else upper[j] - z[j], 0.0)
            if not choosing:
                ceiling = min(ceiling, (room + TIE) / rate)
            elif room < np.inf and room / rate <= ceiling and rate > largest:
                row, distance, largest = i, room / rate, rate
    return row, distance
