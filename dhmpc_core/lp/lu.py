"""The LU factorisation of a basis matrix B, with product-form updates."""

from typing import NamedTuple

import numpy as np

from .._jit import part
from .._types import Floats, Indices, Ints
from .program import AT_LOWER, AT_UPPER, BASIC, BETWEEN, GUESSED, Program, Vertex

ZERO, ONE = np.uint64(0), np.uint64(1)  # counters stay unsigned: see `Indices`
USED, FACTORED, UPDATES = 0, 1, 2
MAX_UPDATES = 30
DEPENDENT = 1e-9  # a column that elimination shrinks by this much adds no rank
STABLE = 0.1  # a pivot is at least this share of the largest candidate

Column = tuple[Floats, Indices]  # a dense column, and the indices of its non-zeros


class LU(NamedTuple):
    """The inverse of a basis matrix B, stored as a list of elementary row operations.

    The operations of the factors L and U come first, followed by the updates of later simplex
    pivots.

    Operation e adds `factor[e] * w[source[e]]` to `w[target[e]]`; if the two rows are the same, it
    scales that row instead. `basic[i]` is the variable whose value ends up in row i. `sizes[USED]`
    counts the operations, and is negative while the factors are out of date.
    """

    basic: Indices
    target: Indices
    source: Indices
    factor: Floats
    sizes: Ints

    @classmethod
    def blank(cls, program: Program) -> "LU":
        rows = len(program.rhs)
        # The smaller of two generous estimates of the fill-in: for a band, and for a sparse basis.
        capacity = min(rows * (3 * program.height + 8), 8 * (len(program.values) + rows))
        basic, target, source = (np.empty(size, np.uint32) for size in (rows, capacity, capacity))
        return cls(basic, target, source, np.empty(capacity), np.array([-1, 0, 0]))


@part
def drop_factors(lu: LU) -> None:
    """Mark the LU factors as out of date.

    This function has no loop, so it is also cheap to call from Python without compiling it.
    """
    lu.sizes[USED] = -1


@part
def solve(lu: LU, w: Floats) -> None:
    """Replace w by B^-1 w."""
    target, source, factor = lu.target, lu.source, lu.factor
    for e in range(lu.sizes[USED]):
        of = source[e]
        value = w[of]
        if value != 0.0:
            to = target[e]
            w[to] = (w[to] if to != of else 0.0) + factor[e] * value


@part
def solve_transposed(lu: LU, w: Floats) -> None:
    """Replace w by B^-T w."""
    target, source, factor = lu.target, lu.source, lu.factor
    e = np.uint64(lu.sizes[USED])
    while e:
        e -= ONE
        of = target[e]
        value = w[of]
        if value != 0.0:
            to = source[e]
            w[to] = (w[to] if to != of else 0.0) + factor[e] * value


@part
def replace_column(lu: LU, row: int, entering: int, column: Column) -> bool:
    """Update the factors for a pivot that makes `entering` basic in `row`.

    `column` is B^-1 times the entering variable's column. Return False, without updating, if the
    basis should be factorised anew instead.
    """
    basic, target, source, factor, sizes = lu
    solved, nonzero = column
    used = sizes[USED]
    crowded = used > 1.5 * sizes[FACTORED] or used + len(nonzero) >= len(factor)
    if crowded or sizes[UPDATES] >= MAX_UPDATES:
        return False
    target[used], source[used], factor[used] = row, row, 1.0 / solved[row]
    used += 1
    for i in nonzero:
        if i != row:
            target[used], source[used], factor[used] = i, row, -solved[i]
            used += 1
    basic[row] = entering
    sizes[USED] = used
    sizes[UPDATES] += 1
    return True


@part
def _elimination_order(program: Program, vertex: Vertex) -> Indices:
    """Return the basic columns in the order in which the LU factorisation eliminates them.

    Columns with a single entry come first, as they cause no fill-in. The rest keep their order.
    """
    pointers, status = program.pointers, vertex.status
    singles, others = np.empty(len(pointers), np.uint32), np.empty(len(pointers), np.uint32)
    size = later = ZERO
    for j in range(len(pointers) - 1):  # without a branch, which would often be mispredicted
        is_basic = (status[j] == BASIC) | (status[j] == GUESSED)
        is_single = pointers[j + 1] - pointers[j] == 1
        singles[size] = others[later] = j
        size += np.uint64(is_basic & is_single)
        later += np.uint64(is_basic & (not is_single))
    for k in range(later):
        singles[size + k] = others[k]
    return singles[: size + later]


@part
def factorise(program: Program, vertex: Vertex, lu: LU) -> bool:
    """Factorise the columns that are marked basic, by left-looking LU, and repair the basis.

    A linearly dependent column leaves the basis, and a row without a pivot gets its artificial
    variable. So any guess at a basis will do. Return False if the factors do not fit into their
    arrays.
    """
    pointers, rows, values, status = program.pointers, program.rows, program.values, vertex.status
    basic, target, source, factor, sizes = lu
    n, m = len(pointers) - 1, len(basic)
    drop_factors(lu)
    pivoted = np.zeros(m, np.bool_)
    first_use = np.empty(m, np.uint32)  # the first operation of L that reads a row
    for i in range(m):
        basic[i], pivoted[i], first_use[i] = n + i, status[n + i] == BASIC, len(factor)
    w, touched, seen = np.zeros(m), np.empty(m, np.uint32), np.zeros(m, np.bool_)
    low, high = ZERO, np.uint64(len(factor))  # L grows from the front; U, reversed, from the back
    for j in _elimination_order(program, vertex):
        size, first, scale = ZERO, low, 0.0
        for entry in range(pointers[j], pointers[j + ONE]):
            value = values[entry]
            if value != 0.0:
                row = rows[entry]
                w[row], seen[row], touched[size] = value, True, row
                size += ONE
                first, scale = min(first, np.uint64(first_use[row])), max(scale, abs(value))
        for e in range(first, low):
            value = w[source[e]]
            if value != 0.0:
                row = target[e]
                w[row] += factor[e] * value
                if not seen[row]:
                    seen[row], touched[size] = True, row
                    size += ONE
        if low + size > high:
            return False

        largest, pivot, candidates = 0.0, np.uint32(m), 0
        for t in range(size):
            row = touched[t]
            if not pivoted[row]:
                largest, pivot, candidates = max(largest, abs(w[row])), row, candidates + 1
        if candidates > 1:
            pivot = np.uint32(m)
            for t in range(size):  # the earliest stable row keeps the band narrow
                row = touched[t]
                if not pivoted[row] and abs(w[row]) >= STABLE * largest:
                    pivot = min(pivot, row)

        adds_rank = largest > DEPENDENT * scale
        reciprocal, before = 1.0 / w[pivot] if adds_rank else 0.0, low
        for t in range(size):
            row = touched[t]
            value, w[row], seen[row] = w[row], 0.0, False
            if row == pivot or value == 0.0 or not adds_rank:
                continue
            if pivoted[row]:
                high -= ONE
                target[high], source[high], factor[high] = row, pivot, -value
            else:
                target[low], source[low], factor[low] = row, pivot, -value * reciprocal
                low += ONE
        if adds_rank:
            if reciprocal != 1.0:
                high -= ONE
                target[high], source[high], factor[high] = pivot, pivot, reciprocal
            if low > before:
                first_use[pivot] = before
            pivoted[pivot], basic[pivot], status[j] = True, j, BASIC
        elif status[j] == GUESSED:
            status[j] = BETWEEN
        else:
            nearer_upper = program.upper[j] - vertex.z[j] < vertex.z[j] - program.lower[j]
            status[j] = AT_UPPER if nearer_upper else AT_LOWER

    for i in range(m):
        if not pivoted[i]:
            status[n + i] = BASIC
    for e in range(high, np.uint64(len(factor))):
        target[low], source[low], factor[low] = target[e], source[e], factor[e]
        low += ONE
    sizes[USED], sizes[FACTORED], sizes[UPDATES] = low, low, 0
    return True
