"""The KKT matrix of a QP on blocks, and its factors L D L' in skyline storage.

    K = [ 2H  M' ]     K (z, -y) = (-cost, rhs)
        [ M   0  ]

H is the Hessian, and M the constraint matrix. The unknowns are ordered from the last block to the
first, so the elimination is a Riccati recursion. A variable that is fixed at a bound stays in the
matrix, but its entry of D^-1 is zero. The pivots are regularised, and iterative refinement removes
the resulting error.
"""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from .._jit import part, summing
from .._types import Floats, Indices, Ints
from .interior_point import typical

MAX_ENTRIES = 100_000_000  # of L
REGULARISATION = 1e-8  # of a pivot, relative to the typical curvature
CANCELLED = 1e-14  # a pivot that is this share of its terms is rounding


class KKT(NamedTuple):
    """A QP's KKT matrix, stored by rows, and its factors L D L'.

    L is in skyline storage: row i holds the entries from column `first[i]` up to the diagonal.
    """

    pointers: Indices
    columns: Indices
    values: Floats
    order: Ints  # which of the variables, and then of the rows, each unknown is
    n: int  # the number of variables
    curvature: float
    first: Ints
    starts: Ints  # of each row in L
    L: Floats
    inverse: Floats  # of D
    factored: np.ndarray  # whether each unknown was held when it was factorised, or -1


def kkt_of(matrix: sparse.csc_array, hessian: sparse.csc_array, n_x: int, width: int) -> KKT | None:
    """Build a QP's KKT matrix, and allocate its factors. Return None if they would be too large.

    Each block has `width` variables, of which the first `n_x` are states.
    """
    (m, n), M, H = matrix.shape, matrix.tocoo(), hessian.tocoo()
    size, block = n + m, np.concatenate([np.arange(n) // width, np.zeros(m, np.int64)])
    np.maximum.at(block, n + M.row, M.col // width)
    # Within a block come the controls, the states and then the rows. But a control in a long
    # block's own dynamics comes last, as it has no curvature until they tie the states to it.
    is_row, is_state = np.arange(size) >= n, np.arange(size) % width < n_x
    own = block[n + M.row] == M.col // width
    is_dynamics = np.zeros(m, bool)
    is_dynamics[M.row[M.col // width < block[n + M.row]]] = True
    is_late = np.zeros(size, bool)
    is_late[M.col[own & is_dynamics[M.row] & ~is_state[M.col]]] = True
    order = np.lexsort((-np.arange(size), is_row + 2 * is_late, -block))
    place = np.argsort(order)
    rows, columns = place[np.r_[H.row, n + M.row, M.col]], place[np.r_[H.col, M.col, n + M.row]]
    first = np.arange(size)
    np.minimum.at(first, rows, columns)
    starts = np.append(0, np.cumsum(np.arange(size) - first))
    if starts[-1] > MAX_ENTRIES:
        return None
    K = sparse.csr_array((np.r_[2 * H.data, M.data, M.data], (rows, columns)), (size, size))
    return KKT(
        K.indptr.astype(np.uint32),
        K.indices.astype(np.uint32),
        K.data,
        order,
        n,
        typical(hessian.diagonal()) or 1.0,
        first,
        starts,
        np.empty(starts[-1]),
        np.empty(size),
        np.full(size, -1, np.int8),
    )


@summing
def _dot(a: Floats, i: int, b: Floats, j: int, length: int) -> float:
    total = 0.0
    for k in range(length):  # unsigned indices let the compiler use vector instructions
        total += a[np.uint64(i + k)] * b[np.uint64(j + k)]
    return total


@part
def factorise(kkt: KKT, held: np.ndarray) -> None:
    """Update the L D L' factors for a new active set. `held` marks the variables fixed at a bound.

    Rows are recomputed only from the first variable that has entered or left the active set.
    """
    pointers, columns, values, order, n, curvature, first, starts, L, inverse, factored = kkt
    begin = 0
    while begin < len(held) and factored[begin] == (held[begin] != 0):
        begin += 1
    for i in range(begin, len(held)):
        factored[i], inverse[i] = held[i] != 0, 0.0
        left, at, pivot = first[i], starts[i] - first[i], 0.0
        L[starts[i] : starts[i + 1]] = 0.0
        if held[i]:
            continue
        for entry in range(pointers[i], pointers[i + 1]):
            if columns[entry] < i:
                L[at + columns[entry]] = values[entry]
            elif columns[entry] == i:
                pivot = values[entry]
        for j in range(left, i):
            if held[j]:
                L[at + j] = 0.0
            else:
                k = max(left, first[j])
                L[at + j] -= _dot(L, at + k, L, starts[j] - first[j] + k, j - k)
        terms = pivot
        for j in range(left, i):
            factor = L[at + j] * inverse[j]
            term, L[at + j] = factor * L[at + j], factor
            pivot, terms = pivot - term, terms + abs(term)
        sign, unit = (1.0, curvature) if order[i] < n else (-1.0, 1 / curvature)
        if not sign * pivot > CANCELLED * terms:
            pivot = sign * max(REGULARISATION * unit, 100 * CANCELLED * terms)
        elif sign > 0:  # a row's pivot must be free to shrink, as a plant runs away
            pivot += REGULARISATION * unit
        inverse[i] = 1 / pivot


@part
def solve(kkt: KKT, r: Floats) -> None:
    """Solve the factorised KKT system for the right-hand side `r`, and write the result into `r`.

    The result is zero for the variables that are fixed at a bound.
    """
    first, starts, L, inverse = kkt.first, kkt.starts, kkt.L, kkt.inverse
    for i in range(len(r)):
        r[i] -= _dot(L, starts[i], r, first[i], i - first[i])
    for i in range(len(r)):
        r[i] *= inverse[i]
    for i in range(len(r) - 1, -1, -1):
        step, at, left = r[i], starts[i], first[i]
        for k in range(i - left if step else 0):
            j = np.uint64(left + k)
            r[j] = r[j] - L[np.uint64(at + k)] * step
