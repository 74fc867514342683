"""Disaggregation: turns a block's mean control into a feasible control for each of its stages.

Controls with the same mean have the same cost. So if disaggregation succeeds, the block attains the
coarse LP's cost, and `refinement` need not split it.
"""

import numpy as np

from ..._jit import kernel, part
from ..._types import Floats, Ints
from ...lp.program import TOLERANCE
from ...problem.table import Table, stage_values
from ..least_norm import least_norm_gain

SLACK = 10 * TOLERANCE  # above the LP's own tolerance, so that what the LP accepts can pass here
MAX_HEADROOM = 1e8


@part
def _within(values: Floats, lower: float, upper: float) -> bool:
    lower, upper = lower - SLACK - 1e-10 * abs(lower), upper + SLACK + 1e-10 * abs(upper)
    faults = 0
    for t in range(len(values)):
        faults += not (values[t] >= lower) & (values[t] <= upper)
    return faults == 0


@part
def _add_product(total: Floats, matrix: Floats, rows: Floats) -> None:
    """total += matrix @ rows, for a matrix that is mostly zeros."""
    for i in range(matrix.shape[0]):
        for j in range(matrix.shape[1]):
            factor = matrix[i, j]
            if factor != 0.0:
                for t in range(rows.shape[1]):
                    total[i, t] += factor * rows[j, t]


@part
def disaggregate(
    table: Table, start: int, length: int, z: Floats, end: Floats
) -> tuple[bool, Floats]:
    """Spread a block's mean control over its stages. Return (whether feasible, trajectory).

    The trajectory has a column (x, u) for each stage. `z` holds the block's first state and mean
    control, and `end` is its end state.

    The controls absorb the variation of v and w, in proportion to their distance from their bounds.
    A state that touches a bound is *held* to the straight line between the block's ends. The other
    states may absorb variation too.
    """
    n_x, n_w, n = len(end), len(table.balances), len(z)
    if length == 1:
        return True, z.copy().reshape(n, 1)
    numbers = stage_values(table, start, np.zeros(1, np.int64))[0]
    bounds, headroom = np.empty((2, n)), np.empty(n)
    for j in range(n):
        bounds[0, j], bounds[1, j] = numbers[table.columns[1, j]], numbers[table.columns[2, j]]
        headroom[j] = min(z[j] - bounds[0, j], bounds[1, j] - z[j], MAX_HEADROOM)
        headroom[j] = headroom[j] if headroom[j] > SLACK else 0.0
    matrix, wanted = np.empty((n_x + n_w, n - n_x)), np.empty((n_x + n_w, length))
    for i in range(n_x + n_w):  # [B; F], and what it must yield at each stage beyond its mean
        slots = table.dynamics[i] if i < n_x else table.balances[i - n_x]
        slot, level = table.rhs[i], (end[i] - z[i]) / length if i < n_x else 0.0
        for j in range(n - n_x):
            matrix[i, j] = numbers[slots[n_x + j]]
            level -= matrix[i, j] * z[n_x + j]
        first, sign = (start + 1, -1.0) if i < n_x else (start, 1.0)
        for t in range(length):
            data = (
                table.varying[first + t, slot] if slot < table.varying.shape[1] else numbers[slot]
            )
            wanted[i, t] = level + sign * data
    # Hold first the states that stay on a bound, then also those that begin or end on one.
    feasible, out, tried = False, np.empty((n, length)), -1
    for ends_needed in (2, 1):
        steered, held = matrix.copy(), 0
        for i in range(n_x):
            ends = (headroom[i] == 0.0) + (
                min(end[i] - bounds[0, i], bounds[1, i] - end[i]) <= SLACK
            )
            held += ends >= ends_needed
            for j in range(n - n_x if ends < ends_needed else 0):
                steered[i, j] = 0.0
        if held > tried and not feasible:
            feasible = _apply(
                least_norm_gain(steered, headroom[n_x:]), matrix, wanted, bounds, z, end, out
            )
        tried = held
    return feasible, out


@part
def _apply(
    gain: Floats,
    matrix: Floats,
    wanted: Floats,
    bounds: Floats,
    z: Floats,
    end: Floats,
    out: Floats,
) -> bool:
    """Write a block's trajectory (x, u) into `out`, and return whether it is feasible.

    At each stage, the control is the block's mean control plus `gain @ wanted`. The check covers
    the balances, the bounds, the end state, and that the controls keep their mean.
    """
    n_x, length = len(end), out.shape[1]
    change, made = np.zeros((len(gain), length)), np.zeros(wanted.shape)
    _add_product(change, gain, wanted)
    _add_product(made, matrix, change)
    feasible = True
    for i in range(len(wanted)):
        for t in range(length):
            made[i, t] -= wanted[i, t]
        if i >= n_x:
            feasible &= _within(made[i], 0.0, 0.0)
            continue
        off_line = 0.0
        for t in range(length):
            out[i, t] = z[i] + (end[i] - z[i]) * t / length + off_line
            off_line += made[i, t]
        feasible &= abs(off_line) <= SLACK
    for j in range(len(change)):
        total = 0.0
        for t in range(length):
            out[n_x + j, t] = z[n_x + j] + change[j, t]
            total += change[j, t]
        feasible &= abs(total) <= SLACK * length  # the same mean is the same cost
    for j in range(len(z)):
        feasible &= _within(out[j], bounds[0, j], bounds[1, j])
    return feasible


@kernel
def disaggregate_all(table: Table, first: int, edges: Ints, blocks: Floats, n_x: int) -> Floats:
    """Return (x, u) at every stage, by spreading each block's mean control over its stages.

    Each row of `blocks` is (first state, mean control, end state), and is known to be feasible.
    """
    n = blocks.shape[1] - n_x
    z = np.empty((edges[-1], n))
    for k in range(len(blocks)):
        length = edges[k + 1] - edges[k]
        _, block = disaggregate(table, first + edges[k], length, blocks[k, :n], blocks[k, n:])
        for t in range(length):
            for j in range(n):
                z[edges[k] + t, j] = block[j, t]
    return z
