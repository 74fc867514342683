"""The bounded-variable simplex method, made for the few pivots that a warm-started step needs.

New costs and right-hand sides leave a basis neither primal nor dual feasible. The dual simplex
restores the bounds first, on costs that are shifted to make the basis dual feasible. The primal
simplex then finishes on the true costs.

By default the dual simplex removes the largest violation first. That rule can waste many pivots
when a state accumulates over many stages. With `parametric`, the dual simplex instead follows the
line from the old solution to the new one, and pivots wherever that line crosses a bound.
"""

import numpy as np

from .._jit import kernel, part
from .._types import Floats
from .lu import LU, USED, Column, drop_factors, factorise, replace_column, solve, solve_transposed
from .pivot_rules import SMALLEST_PIVOT, crossed_row, dual_ratio_test, primal_ratio_test, worst_row
from .program import (
    AT_LOWER,
    AT_UPPER,
    BASIC,
    BETWEEN,
    TOLERANCE,
    Program,
    Vertex,
    gain,
    is_optimal,
    price,
    reach,
)

NOISE = 1e-14


@kernel
def reoptimise(
    program: Program, vertex: Vertex, lu: LU, limit: int, parametric: bool
) -> tuple[bool, int]:
    """Run at most `limit` simplex pivots from `vertex`. Return (whether optimal, pivots made)."""
    pivots = 0
    for _ in range(3):  # if rounding makes the check fail, try again from fresh factors
        if lu.sizes[USED] < 0 and not factorise(program, vertex, lu):
            break
        path = vertex.z[: len(vertex.z) * parametric].copy()
        _set_primal(program, vertex, lu)
        _set_dual(program, vertex, lu)
        before = pivots
        pivots += _dual_pivots(program, vertex, lu, limit - pivots, path)
        if parametric and pivots >= limit:  # so that the next call goes on along the line
            for j in lu.basic:
                vertex.z[j] = path[j]
            return False, pivots
        pivots += _primal_pivots(program, vertex, lu, limit - pivots)
        if pivots > before:
            price(program, vertex)
        if is_optimal(program, vertex, 1.0):
            return True, pivots
        drop_factors(lu)
        if pivots >= limit:
            break
    return False, pivots


@part
def _set_primal(program: Program, vertex: Vertex, lu: LU) -> None:
    pointers, rows, values = program.pointers, program.rows, program.values
    lower, upper, status, z = program.lower, program.upper, vertex.status, vertex.z
    n = len(pointers) - 1
    w = program.rhs.copy()
    for j in range(n):
        if status[j] == BASIC:
            continue
        if status[j] == BETWEEN and lower[j] < z[j] < upper[j]:
            pass
        elif upper[j] < np.inf and (
            status[j] == AT_UPPER
            or lower[j] == -np.inf
            or (status[j] == BETWEEN and z[j] >= upper[j])
        ):
            status[j], z[j] = AT_UPPER, upper[j]
        elif lower[j] > -np.inf:
            status[j], z[j] = AT_LOWER, lower[j]
        else:
            status[j], z[j] = BETWEEN, 0.0
        if z[j] != 0.0:
            for entry in range(pointers[j], pointers[j + 1]):
                w[rows[entry]] -= values[entry] * z[j]
    solve(lu, w)
    for i, j in enumerate(lu.basic):
        z[j] = w[i]


@part
def _set_dual(program: Program, vertex: Vertex, lu: LU) -> None:
    cost, y = program.cost, vertex.y
    for i, j in enumerate(lu.basic):
        y[i] = cost[j]
    solve_transposed(lu, y)
    price(program, vertex)


@part
def _column(program: Program, lu: LU, j: int) -> Column:
    """Return column j of the simplex tableau B^-1 M, and the indices of its non-zeros."""
    column = np.zeros(len(program.rhs))
    for entry in range(program.pointers[j], program.pointers[j + 1]):
        column[program.rows[entry]] += program.values[entry]
    solve(lu, column)
    nonzero, size = np.empty(len(column), np.uint32), 0
    for i in range(len(column)):
        if abs(column[i]) > NOISE:
            nonzero[size] = i
            size += 1
    return column, nonzero[:size]


@part
def _row(program: Program, lu: LU, i: int) -> tuple[Floats, Floats, int]:
    """Return row i of B^-1, a slice of row i of the tableau B^-1 M, and the slice's first column.

    The tableau's row is zero outside that slice.
    """
    rows, columns, values = program.rows, program.columns, program.values
    rho = np.zeros(len(program.rhs))
    rho[i] = 1.0
    solve_transposed(lu, rho)
    top, bottom = 0, len(rho) - 1
    while top < bottom and rho[top] == 0.0:
        top += 1
    while top < bottom and rho[bottom] == 0.0:
        bottom -= 1
    first, end = reach(program, top, bottom)
    row = np.zeros(end - first)
    for entry in range(program.pointers[first], program.pointers[end]):
        row[np.uint32(columns[entry] - first)] += values[entry] * rho[rows[entry]]
    return rho, row, first


@part
def _move(vertex: Vertex, lu: LU, entering: int, column: Column, step: float) -> None:
    z, basic, (entries, nonzero) = vertex.z, lu.basic, column
    z[entering] += step
    for i in nonzero:
        z[basic[i]] -= step * entries[i]


@part
def _exchange(
    program: Program,
    vertex: Vertex,
    lu: LU,
    entering: int,
    column: Column,
    i: int,
    pivot_row: tuple[Floats, Floats, int],
    side: int,
) -> bool:
    """Make one simplex pivot, in which `entering` replaces the basic variable of row i.

    The leaving variable goes to its lower or upper bound, as `side` says. Return False if the new
    basis cannot be factorised.
    """
    status, z, y, reduced = vertex
    rho, row, first = pivot_row
    leaving, pivot = lu.basic[i], column[0][i]
    bound = program.upper[leaving] if side == AT_UPPER else program.lower[leaving]
    _move(vertex, lu, entering, column, (z[leaving] - bound) / pivot)
    z[leaving], status[leaving], status[entering] = bound, side, BASIC
    dual_step = reduced[entering] / pivot
    _add(y, dual_step, rho)
    _add(reduced[first:], -dual_step, row)
    return replace_column(lu, i, entering, column) or factorise(program, vertex, lu)


@part
def _add(to: Floats, factor: float, vector: Floats) -> None:
    for i in range(len(vector)):
        to[i] += factor * vector[i]


@part
def _dual_pivots(program: Program, vertex: Vertex, lu: LU, limit: int, path: Floats) -> int:
    status, z, working = vertex.status, vertex.z, vertex.reduced
    for pivots in range(limit):
        if len(path):
            i, worst = crossed_row(program, z, lu.basic, path)
        else:
            i, worst = worst_row(program, z, lu.basic)
        if i < 0:
            return pivots
        if pivots == 0:
            working = vertex.reduced.copy()
        pivot_row = _row(program, lu, i)
        _, row, first = pivot_row
        entering = dual_ratio_test(program, vertex, working, row, first, np.sign(worst))
        if entering < 0:
            return limit  # the program looks infeasible, and HiGHS is to confirm that
        column = _column(program, lu, entering)
        pivot = column[0][i]
        if abs(pivot) < 0.5 * SMALLEST_PIVOT:
            return limit
        if gain(status[entering], working[entering]) < 0.0:
            _add(working[first:], -working[entering] / pivot, row)
        working[entering] = 0.0
        if len(path):
            path[entering] = z[entering]
        side = AT_UPPER if worst > 0.0 else AT_LOWER
        if not _exchange(program, vertex, lu, entering, column, i, pivot_row, side):
            return limit
    return limit


@part
def _primal_pivots(program: Program, vertex: Vertex, lu: LU, limit: int) -> int:
    lower, upper = program.lower, program.upper
    status, z, _, reduced = vertex
    gains = np.empty(len(program.pointers) - 1)
    for pivots in range(limit):
        for j in range(len(gains)):  # apart from the search, so that it is vectorised
            gains[j] = gain(status[j], reduced[j])
        entering, best = -1, 0.5 * TOLERANCE * program.cost_unit
        for j in range(len(gains)):
            if gains[j] > best and lower[j] < upper[j]:
                entering, best = j, gains[j]
        if entering < 0:
            return pivots
        sign = -np.sign(reduced[entering])
        column = _column(program, lu, entering)
        i, distance = primal_ratio_test(program, vertex, lu, column, sign)
        span = upper[entering] - z[entering] if sign > 0.0 else z[entering] - lower[entering]
        if span <= distance:
            if span == np.inf:
                return limit  # the program looks unbounded, and HiGHS is to confirm that
            _move(vertex, lu, entering, column, sign * span)
            status[entering] = AT_UPPER if sign > 0.0 else AT_LOWER
            z[entering] = upper[entering] if sign > 0.0 else lower[entering]
            continue
        side = AT_LOWER if sign * column[0][i] > 0.0 else AT_UPPER
        pivot_row = _row(program, lu, i)
        if not _exchange(program, vertex, lu, entering, column, i, pivot_row, side):
            return limit
    return limit
