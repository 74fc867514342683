"""A banded linear program, a vertex of it, and the conditions that make the vertex optimal."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._kernel import Floats, Indices, kernel

# A nonbasic status at a bound is the direction in which its variable may move.
BASIC, AT_LOWER, AT_UPPER, AT_ZERO = 0, 1, -1, 2

TOLERANCE = 1e-7  # on bounds and rows; on reduced costs, in units of `Program.cost_unit`
ROUNDING = 1e-11  # added to it, relative to the size of what is compared


class Program(NamedTuple):
    """min cost'z  such that  M z = rhs,  lower <= z <= upper.

    M is stored by columns, in blocks of `height` rows and `width` columns. The columns of a block
    reach no further than the rows of its two neighbours. After them come, unstored, unit columns
    fixed at zero: one artificial variable a row, with which any set of columns completes a basis.
    """

    pointers: Indices
    rows: Indices
    columns: Indices
    values: Floats
    cost: Floats
    lower: Floats
    upper: Floats
    rhs: Floats
    height: int
    width: int
    cost_unit: float


class Vertex(NamedTuple):
    """A basis with its primal values, row duals and reduced costs."""

    status: NDArray[np.int8]
    z: Floats
    y: Floats
    reduced: Floats

    @classmethod
    def blank(cls, program: Program) -> "Vertex":
        size = len(program.cost)
        status = np.full(size, AT_LOWER, np.int8)
        return cls(status, np.zeros(size), np.zeros(len(program.rhs)), np.zeros(size))


@kernel
def excess(value: float, lower: float, upper: float) -> float:
    """How far `value` is above (positive) or below its bounds; zero within the tolerance."""
    outside = value - min(max(value, lower), upper)
    return outside if abs(outside) > TOLERANCE + ROUNDING * abs(value) else 0.0


@kernel
def gain(status: int, reduced_cost: float) -> float:
    """By how much a unit move away from its bound would lower the cost."""
    return abs(reduced_cost) if status == AT_ZERO else -status * reduced_cost


@kernel
def is_optimal(program: Program, vertex: Vertex) -> bool:
    """Check z and y against the program itself, trusting nothing that the pivots kept."""
    pointers, rows, values = program.pointers, program.rows, program.values
    cost, lower, upper = program.cost, program.lower, program.upper
    z, y = vertex.z, vertex.y
    residual = program.rhs.copy()
    size = np.abs(residual)
    dual_tolerance = TOLERANCE * program.cost_unit
    optimal = True
    for j in range(len(pointers) - 1):
        reduced, value = cost[j], z[j]
        for entry in range(pointers[j], pointers[j + 1]):
            row, term = rows[entry], values[entry] * value
            reduced -= values[entry] * y[row]
            residual[row] -= term
            size[row] += abs(term)
        slack = dual_tolerance + ROUNDING * abs(cost[j])
        # Written so that a NaN fails.
        optimal &= (reduced <= slack) | (value == lower[j])
        optimal &= (reduced >= -slack) | (value == upper[j])
        optimal &= excess(value, lower[j], upper[j]) == 0.0
    for i in range(len(residual)):
        optimal &= abs(residual[i]) <= TOLERANCE + ROUNDING * size[i]
    return optimal
