"""A block-banded linear program, a basic solution of it, and the optimality conditions."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._jit import kernel, part
from .._types import Floats, Indices

# The status of a variable at a bound is the sign of the direction in which it may move.
# BETWEEN is superbasic: outside the basis, and between its bounds.
BASIC, AT_LOWER, AT_UPPER, BETWEEN = 0, 1, -1, 2
GUESSED = 3  # a candidate for the basis; if it is not needed there, it becomes BETWEEN

TOLERANCE = 1e-7  # on bounds and rows, and on reduced costs in units of `Program.cost_unit`
ROUNDING = 1e-11  # a further tolerance, relative to the size of what is compared


class Program(NamedTuple):
    """A block-banded LP: minimise cost'z subject to M z = rhs and lower <= z <= upper.

    M is stored by columns, in blocks of `height` rows and `width` columns. A block's columns have
    entries only in its own rows and in the rows of its two neighbours.

    After the entries for M's columns, `cost`, `lower` and `upper` have one artificial variable for
    each row. An artificial variable has a unit column and is fixed at zero. With these variables,
    any set of independent columns can be completed to a basis.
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
    """A basis (`status`), with its primal values `z`, row duals `y` and reduced costs."""

    status: NDArray[np.int8]
    z: Floats
    y: Floats
    reduced: Floats

    @classmethod
    def blank(cls, program: Program) -> "Vertex":
        size = len(program.cost)
        status = np.full(size, AT_LOWER, np.int8)
        return cls(status, np.zeros(size), np.zeros(len(program.rhs)), np.zeros(size))

    def copy(self) -> "Vertex":
        return Vertex._make(array.copy() for array in self)

    def overwrite(self, other: "Vertex") -> None:
        self.status[:], self.z[:], self.y[:], self.reduced[:] = other

    def is_blank(self) -> bool:
        return not (self.status == BASIC).any()


@part
def reach(program: Program, top: int, bottom: int) -> tuple[int, int]:
    """Return the range (first, end) of columns that can be non-zero in rows `top` to `bottom`."""
    first = max(top // program.height - 1, 0) * program.width
    return first, min((bottom // program.height + 2) * program.width, len(program.pointers) - 1)


@part
def tolerance(size: float) -> float:
    return TOLERANCE + ROUNDING * abs(size)


@part
def gain(status: int, reduced_cost: float) -> float:
    """Return the fall in cost when a nonbasic variable moves one unit away from its bound.

    A superbasic variable is taken to move in whichever direction lowers the cost.
    """
    return abs(reduced_cost) if status == BETWEEN else -status * reduced_cost


@part
def price(program: Program, vertex: Vertex) -> None:
    """Set the reduced costs to cost - M'y."""
    rows, columns, values, cost = program.rows, program.columns, program.values, program.cost
    y, reduced = vertex.y, vertex.reduced
    for j in range(len(program.pointers) - 1):
        reduced[j] = cost[j]
    for entry in range(len(values)):
        reduced[columns[entry]] -= values[entry] * y[rows[entry]]


@part
def cost_tolerance(program: Program, j: int) -> float:
    return TOLERANCE * program.cost_unit + ROUNDING * abs(program.cost[j])


@kernel
def verify(program: Program, vertex: Vertex, leeway: float) -> bool:
    """Recompute the reduced costs from the row duals, and return whether `vertex` is optimal.

    The check allows `leeway` times the usual tolerances.
    """
    price(program, vertex)
    return is_optimal(program, vertex, leeway)


@part
def is_optimal(program: Program, vertex: Vertex, leeway: float) -> bool:
    """Whether `vertex` meets the KKT conditions, to within `leeway` times the usual tolerances.

    The reduced costs must be up to date. The check uses the program's own data, and not the LU
    factors that produced the vertex. A NaN fails the check.
    """
    rows, columns, values = program.rows, program.columns, program.values
    lower, upper, z, reduced = program.lower, program.upper, vertex.z, vertex.reduced
    faults = 0
    for j in range(len(program.pointers) - 1):
        slack, margin = leeway * cost_tolerance(program, j), leeway * tolerance(z[j])
        dual = (reduced[j] <= slack) | (z[j] == lower[j])
        dual &= (reduced[j] >= -slack) | (z[j] == upper[j])
        faults += not (dual & (z[j] >= lower[j] - margin) & (z[j] <= upper[j] + margin))
    residual = program.rhs.copy()
    for entry in range(len(values)):
        residual[rows[entry]] -= values[entry] * z[columns[entry]]
    for i in range(len(residual)):
        if not abs(residual[i]) <= TOLERANCE:
            faults += not abs(residual[i]) <= leeway * tolerance(_largest_term(program, z, i))
    return faults == 0


@part
def _largest_term(program: Program, z: Floats, row: int) -> float:
    first, end = reach(program, row, row)
    largest = 0.0
    for entry in range(program.pointers[first], program.pointers[end]):
        if program.rows[entry] == row:
            largest = max(largest, abs(program.values[entry] * z[program.columns[entry]]))
    return largest


@kernel
def restrict_to_optimal_face(program: Program, vertex: Vertex) -> None:
    """Fix each variable that has a non-zero reduced cost at the optimum `vertex` to its value.

    This changes the program's bounds in place. Every point that remains feasible is optimal.
    """
    price(program, vertex)
    for j in range(len(program.pointers) - 1):
        is_at_bound = vertex.z[j] == program.lower[j] or vertex.z[j] == program.upper[j]
        if is_at_bound and abs(vertex.reduced[j]) > TOLERANCE * program.cost_unit:
            program.lower[j] = program.upper[j] = vertex.z[j]
