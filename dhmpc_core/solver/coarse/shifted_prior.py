"""Makes a prior from the previous step's plan, by shifting it in time and making it feasible."""

import numpy as np

from ..._jit import kernel, part
from ..._types import Floats
from ...lp.program import TOLERANCE
from ...problem import Span
from ...problem.scaling import scaled
from ...problem.table import Table, stage_values
from ..least_norm import least_norm_gain
from .prior import Prior

AT_ONCE = 256  # stages that are unpacked together; a model can have very many numbers a stage


def shifted_prior(x: Floats, u: Floats, shift: int, span: Span) -> Prior | None:
    """Return the earlier plan (x, u) as a prior, shifted by `shift` stages and made feasible.

    Return None if the plan cannot be made feasible for the window `span`.
    """
    stages = np.clip(np.arange(span.N) + shift, 0, len(x) - 1)
    x, u, data = x.take(stages, axis=0), u.take(stages, axis=0), scaled(span.stages)
    x[0] = span.state
    if scale := data.outline.scale:
        x_unit, u_unit = np.split(scale.columns, [data.n_x])
        x, u = x / x_unit, u / u_unit
    if not _repair(data.table, span.first, x, u, data.cost_unit):
        return None
    return Prior(x * x_unit, u * u_unit) if scale else Prior(x, u)


@kernel
def _repair(table: Table, first: int, x: Floats, u: Floats, cost_unit: float) -> bool:
    """Make the plan (x, u) feasible in place, stage by stage. Return whether that succeeded.

    At each stage, the control and the next state change as little as possible, in a weighted norm
    that changes expensive variables least.
    """
    (N, n_x), n_u, n_w = x.shape, u.shape[1], len(table.balances)
    data, columns = stage_values(table, first, np.arange(0)), table.columns
    matrix, rhs = np.zeros((n_w + n_x, n_u + n_x)), np.zeros(n_w + n_x)
    t, lower, upper = np.empty(n_u + n_x), np.empty(n_u + n_x), np.empty(n_u + n_x)
    weights = np.ones(n_u + n_x)
    for stage in range(N):
        after, base = min(stage + 1, N - 1), stage - stage % AT_ONCE
        if stage == base:
            data = stage_values(table, first, np.arange(base, min(base + AT_ONCE + 1, N)))
        for j in range(n_u + n_x):  # the unknowns: this control, then the next state
            at, column = (stage, n_x + j) if j < n_u else (after, j - n_u)
            t[j] = u[at, j] if j < n_u else x[at, column]
            lower[j], upper[j] = (
                data[at - base, columns[1, column]],
                data[at - base, columns[2, column]],
            )
            weights[j] = 1.0 / (1.0 + abs(data[at - base, columns[0, column]]) / cost_unit) ** 2
        rows = n_w + n_x if stage < after else n_w
        for i in range(rows):
            slots = table.balances[i] if i < n_w else table.dynamics[i - n_w]
            rhs[i] = (
                data[stage - base, table.rhs[n_x + i]]
                if i < n_w
                else -data[after - base, table.rhs[i - n_w]]
            )
            for j in range(n_x):
                rhs[i] -= data[stage - base, slots[j]] * x[stage, j]
                matrix[i, n_u + j] = -1.0 if i - n_w == j else 0.0
            for j in range(n_u):
                matrix[i, j] = data[stage - base, slots[n_x + j]]
        if not _project(matrix[:rows], rhs[:rows], lower, upper, weights, t):
            return False
        for j in range(n_u):
            u[stage, j] = t[j]
        for j in range(n_x if stage < after else 0):
            x[after, j] = t[n_u + j]
    return True


@part
def _project(
    matrix: Floats, rhs: Floats, lower: Floats, upper: Floats, weights: Floats, t: Floats
) -> bool:
    """Adjust `t` in place until `matrix @ t = rhs` within its bounds. Return whether it succeeded.

    Each adjustment is a weighted least-norm step. A variable that crosses a bound is fixed there.
    """
    free, missing = weights.copy(), np.empty(len(rhs))
    for _ in range(4 * len(t)):
        stopped = False
        for j in range(len(t)):
            if not lower[j] <= t[j] <= upper[j]:
                t[j], free[j], stopped = min(max(t[j], lower[j]), upper[j]), 0.0, True
        met = True
        for i in range(len(rhs)):
            missing[i] = rhs[i]
            for j in range(len(t)):
                missing[i] -= matrix[i, j] * t[j]
            met &= abs(missing[i]) <= 0.1 * TOLERANCE + 1e-13 * abs(rhs[i])
        if met:
            return True
        if not stopped:  # the free ones can do no more, so the fixed ones get another turn
            free = weights.copy()
        gain = least_norm_gain(matrix, free)
        for j in range(len(t)):
            for i in range(len(rhs)):
                t[j] += gain[j, i] * missing[i]
    return False
