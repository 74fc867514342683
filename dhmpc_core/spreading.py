"""The certificate of refinement: a block's mean control, spread into a feasible plan by stage."""

import numpy as np

from ._kernel import Floats, Ints, kernel
from .lp.program import TOLERANCE
from .stages import Table

SLACK = 10 * TOLERANCE  # above the LP's own tolerance, so that what it accepts can be spread
MOST_ROOM = 1e8


@kernel
def least_change(matrix: Floats, weights: Floats) -> Floats:
    """The gain G for which t = G b minimises sum t^2 / weights such that `matrix` t = b.

    Rows that the weighted variables cannot steer apart from the earlier ones are passed over.
    """
    m, n = matrix.shape
    roots, gain = np.sqrt(weights), np.zeros((n, m))
    basis = np.zeros((m, n + m))  # orthonormal rows, each beside how it is made from the matrix's
    for i in range(m):
        before = after = 0.0
        for j in range(n):
            basis[i, j] = matrix[i, j] * roots[j]
            before += basis[i, j] ** 2
        basis[i, n + i] = 1.0
        for earlier in range(2 * i):  # twice, which makes Gram-Schmidt exact
            overlap = 0.0
            for j in range(n):
                overlap += basis[i, j] * basis[earlier % i, j]
            if overlap != 0.0:
                for j in range(n + m):
                    basis[i, j] -= overlap * basis[earlier % i, j]
        for j in range(n):
            after += basis[i, j] ** 2
        scale = 1.0 / np.sqrt(after) if after > 1e-20 * before else 0.0
        for j in range(n + m):
            basis[i, j] *= scale
        for j in range(n):
            if basis[i, j] != 0.0:
                for row in range(i + 1):
                    gain[j, row] += roots[j] * basis[i, j] * basis[i, n + row]
    return gain


@kernel
def _beyond(value: float, lower: float, upper: float) -> bool:
    slack = SLACK + 1e-10 * abs(value)
    return not lower - slack <= value <= upper + slack


@kernel
def spread(table: Table, start: int, z: Floats, end: Floats, out: Floats) -> bool:
    """Write (x, u) into `out`, a row a stage from `start` on. True if every constraint holds.

    `z` is the block's first state and mean control, and `end` its end state. Controls absorb the
    variation of v and w in proportion to their room. States that are held follow a straight line.
    """
    out[0] = z
    if len(out) == 1:
        return True
    numbers = table.numbers.copy()
    numbers[: table.varying.shape[1]] = table.varying[start]
    n_x, n_w, n = len(end), len(table.balances), len(z)
    lower, upper = numbers[table.columns[1]], numbers[table.columns[2]]
    room = np.minimum(np.minimum(z - lower, upper - z), MOST_ROOM)
    room[room < SLACK] = 0.0
    matrix = np.empty((n_w + n_x, n - n_x))  # [F; B]
    for j in range(n_x, n):
        for i in range(n_w + n_x):
            slot = table.balances[i, j] if i < n_w else table.dynamics[i - n_w, j]
            matrix[i, j - n_x] = numbers[slot]
    # Hold first the states that stay on a bound, then also those that begin or end on one.
    held, tried = matrix.copy(), -1
    for ends_needed in (2, 1):
        count = 0
        for i in range(n_x):
            ends = (room[i] == 0.0) + (min(end[i] - lower[i], upper[i] - end[i]) < SLACK)
            count += ends >= ends_needed
            for j in range(n - n_x):
                held[n_w + i, j] = matrix[n_w + i, j] if ends >= ends_needed else 0.0
        if count > tried:
            gain = least_change(held, room[n_x:])
            if _run(table, start, numbers, matrix, gain, lower, upper, z, end, out):
                return True
        tried = count
    return False


@kernel
def _run(
    table: Table,
    start: int,
    numbers: Floats,
    matrix: Floats,
    gain: Floats,
    lower: Floats,
    upper: Floats,
    z: Floats,
    end: Floats,
    out: Floats,
) -> bool:
    """Apply a gain stage by stage, and check balances, bounds, the end state and the mean."""
    varying, slots = table.varying, table.rhs
    length, n_x, (m, n_u) = len(out), len(end), matrix.shape
    n_w = m - n_x
    mean, x, drift = np.zeros(m), z[:n_x].copy(), np.zeros(n_u)
    for i in range(m):
        for j in range(n_u):
            mean[i] += matrix[i, j] * z[n_x + j]
    data, wanted, effect = np.empty(m), np.empty(m), np.empty(m)
    moving = np.flatnonzero(np.abs(gain).sum(axis=1))
    for t in range(length):
        for i in range(m):  # this stage's w, and the next one's v
            slot, stage = (slots[n_x + i], start + t) if i < n_w else (slots[i - n_w], start + t + 1)
            data[i] = varying[stage, slot] if slot < varying.shape[1] else numbers[slot]
            target = data[i] if i < n_w else (end[i - n_w] - z[i - n_w]) / length - data[i]
            wanted[i], effect[i] = target - mean[i], mean[i]
        for j in range(n_x + n_u):
            out[t, j] = x[j] if j < n_x else z[j]
        for j in moving:
            change = 0.0
            for i in range(m):
                change += gain[j, i] * wanted[i]
            for i in range(m):
                effect[i] += matrix[i, j] * change
            out[t, n_x + j] += change
            drift[j] += change
            if _beyond(out[t, n_x + j], lower[n_x + j], upper[n_x + j]):
                return False
        for i in range(n_w):
            if _beyond(effect[i], data[i], data[i]):
                return False
        for i in range(n_x):
            if _beyond(x[i], lower[i], upper[i]):
                return False
            x[i] += effect[n_w + i] + data[n_w + i]
    feasible = True
    for i in range(n_x):
        feasible &= not _beyond(x[i], end[i], end[i])
    for j in range(n_u):  # the same mean is the same cost
        feasible &= not _beyond(z[n_x + j] + drift[j] / length, z[n_x + j], z[n_x + j])
    return feasible


@kernel
def spread_all(table: Table, first: int, edges: Ints, blocks: Floats, n_x: int) -> Floats:
    """(x, u) at every stage, from certified rows of (first state, mean control, end state)."""
    n = blocks.shape[1] - n_x
    z = np.empty((edges[-1], n))
    for k in range(len(blocks)):
        spread(table, first + edges[k], blocks[k, :n], blocks[k, n:], z[edges[k] : edges[k + 1]])
    return z
