"""Prior guesses. Coarsening round one is coarsening, with the zero prior, what it leaves over."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from ..._jit import kernel, part
from ..._types import Floats, Ints
from ...checks import as_floats
from ...errors import InputError
from ...problem import Problem, Span, problem_of
from ...problem.problem import MATRICES, moving_entries
from ...problem.scaling import scaled
from ...problem.stages import Stages
from ...problem.table import Table, stage_values
from ..exact.disaggregation import SLACK, least_change

AT_ONCE = 256  # stages that are unpacked together; a model can have very many numbers a stage


@dataclass(frozen=True, eq=False)
class Prior:
    """A guess (z^o, lambda^o), a row a stage. `duals` are in the paper's order; zero if absent.

    The coarse LP is sure to be feasible only if `x` and `u` are feasible for the full one.
    """

    x: ArrayLike
    u: ArrayLike
    duals: ArrayLike | None = None


def checked_prior(prior: Prior, problem: Problem) -> tuple[Floats, Floats, Floats]:
    """Its x, u and duals."""
    m = 4 * problem.n_x + 2 * problem.n_w + 2 * problem.n_u
    duals = np.broadcast_to(0.0, (problem.N, m)) if prior.duals is None else prior.duals
    return (
        _checked("x", prior.x, (problem.N, problem.n_x)),
        _checked("u", prior.u, (problem.N, problem.n_u)),
        _checked("duals", duals, (problem.N, m)),
    )


def _checked(name: str, value: ArrayLike, shape: tuple[int, int]) -> Floats:
    array = as_floats(f"The prior's {name}", value)
    if array.shape != shape:
        raise InputError(f"The prior's {name} has shape {array.shape}; this problem needs {shape}.")
    if not np.isfinite(array).all():
        raise InputError(f"The prior's {name} holds NaN or infinity: give finite numbers.")
    return array


def _priced(span: Span, duals: Floats) -> Floats:
    """A row of duals a stage times [A B; E F], in O(non-zeros)."""
    stages, table = span.stages, span.stages.table
    slots = np.vstack([table.dynamics, table.balances])
    moving = slots < table.varying.shape[1]
    product = duals @ sparse.csr_array(np.where(moving, 0.0, table.numbers[slots]))
    for i, j in np.argwhere(moving):
        product[:, j] += stages.varying[span.first : span.first + span.N, slots[i, j]] * duals[:, i]
    return product


def rounded(prior: Prior, span: Span, edges: Ints) -> Prior:
    """With whole integer controls in one-stage blocks, where the guess itself has no effect."""
    x, u, _ = checked_prior(prior, problem_of(span))
    single = np.ix_(edges[:-1][np.diff(edges) == 1], span.stages.outline.integers)
    u = u.copy()
    u[single] = u[single].round()
    return Prior(x, u, prior.duals)


def residual(span: Span, prior: Prior) -> Span:
    """The problem in z - z^o: its data is d - G z^o, and its cost p - G' lambda^o."""
    p, old = problem_of(span), span.stages
    x, u, duals = checked_prior(prior, p)
    reached = old.apply("AB", span.first, z := np.hstack([x, u]))
    v = p.v - x
    v[1:] += reached[:-1]
    q, r = p.q, p.r
    if prior.duals is not None:
        pairs = np.split(duals, np.cumsum(np.repeat([p.n_x, p.n_w, p.n_x, p.n_u], 2))[:-1], axis=1)
        dynamics, balance, on_x, on_u = (pairs[i] - pairs[i + 1] for i in range(0, 8, 2))
        following = np.vstack([dynamics[1:], np.zeros(p.n_x)])
        priced = _priced(span, np.hstack([following, -balance]))
        q, r = q - dynamics - on_x + priced[:, : p.n_x], r - on_u + priced[:, p.n_x :]
    fields = {name: old.field(name, 0, 1) for name in MATRICES}
    fields |= {"q": q, "r": r, "v": v, "w": p.w - old.apply("EF", span.first, z)}
    fields |= {"x_lower": p.x_lower - x, "x_upper": p.x_upper - x}
    fields |= {"u_lower": p.u_lower - u, "u_upper": p.u_upper - u}
    edges, following = span.within(old.outline.edges), span.following() + reached[-1]
    # The terminal state is not taken relative to the prior, so its terms stay as they are.
    outline = old.outline._replace(edges=edges, following=following, end_bounds=span.end_bounds())
    outline = outline._replace(clock=outline.clock and outline.clock.after(span.first))
    numbers, series = old.layout.pack(fields)
    for (name, i, j), values in moving_entries(span).items():
        series[int(old.layout.places[name][i, j])] = values
    return Span(Stages(numbers, series, p.N, outline), 0, p.N, v[0].copy())


def shifted_prior(x: Floats, u: Floats, shift: int, span: Span) -> Prior | None:
    """An earlier plan, moved on by `shift` stages and made feasible; None if that fails."""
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
    """Stage by stage, change the control and the next state little, and dear controls least."""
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
    """Move t onto `matrix` t = rhs within its bounds, fixing each variable that meets one."""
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
            met &= abs(missing[i]) <= 0.01 * SLACK + 1e-13 * abs(rhs[i])
        if met:
            return True
        if not stopped:  # the free ones can do no more, so the fixed ones get another turn
            free = weights.copy()
        gain = least_change(matrix, free)
        for j in range(len(t)):
            for i in range(len(rhs)):
                t[j] += gain[j, i] * missing[i]
    return False
