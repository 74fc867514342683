"""Coarsens a problem around a prior, which is a guess (z0, lambda0) at its solution.

The problem is rewritten in the variables dz = z - z0, and dz is then coarsened.
"""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from ..._types import Floats, Ints
from ...checks import as_floats, by_shapes
from ...errors import InputError
from ...problem import Problem, Span, problem_of
from ...problem.problem import MATRICES, moving_entries
from ...problem.stages import Stages


@dataclass(frozen=True, eq=False, repr=False)
class Prior:
    """A guess at the solution, around which a problem is coarsened: the paper's (z0, lambda0).

    The coarse LP is sure to be feasible only if `x` and `u` are feasible for the full LP.

    Args:
        x: The states, (N, n_x).
        u: The controls, (N, n_u).
        duals: The multipliers, as in `plan.duals.stacked`. By default they are zero.
        subtract_minimum: Whether to subtract from each multiplier its minimum over its block. In
            the paper, lambda = lambda0 + U lambda~ can only rise above the prior, so an outdated
            multiplier cancels the true cost. With the subtraction, lambda can also fall, and the
            paper's Proposition 3 still holds.
    """

    x: ArrayLike
    u: ArrayLike
    duals: ArrayLike | None = None
    subtract_minimum: bool = False

    def __repr__(self) -> str:
        return by_shapes("Prior", {"x": self.x, "u": self.u, "duals": self.duals})


def checked_prior(prior: Prior, problem: Problem) -> tuple[Floats, Floats, Floats]:
    """Return the prior's x, u and duals as arrays, checked to be finite and of the right shapes."""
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
    """Return `duals[i] @ [A_i B_i; E_i F_i]` for each stage i, in time linear in the non-zeros."""
    stages, table = span.stages, span.stages.table
    slots = np.vstack([table.dynamics, table.balances])
    moving = slots < table.varying.shape[1]
    product = duals @ sparse.csr_array(np.where(moving, 0.0, table.numbers[slots]))
    for i, j in np.argwhere(moving):
        product[:, j] += stages.varying[span.first : span.first + span.N, slots[i, j]] * duals[:, i]
    return product


def rounded(prior: Prior, span: Span, edges: Ints) -> Prior:
    """Return the prior with its integer controls rounded in the one-stage blocks.

    The change from the prior, dz = z - z0, is then integer wherever z must be integer.
    """
    _, u, _ = checked_prior(prior, problem_of(span))
    single = np.ix_(edges[:-1][np.diff(edges) == 1], span.stages.outline.integers)
    u = u.copy()
    u[single] = u[single].round()
    return replace(prior, u=u)


def less_minimum(prior: Prior, span: Span, edges: Ints) -> Prior:
    """Return the prior with each multiplier reduced by its minimum over the stages of its block.

    The coarse problem then chooses that common part of the multiplier itself.
    """
    duals = checked_prior(prior, problem_of(span))[2]
    shared = np.minimum.reduceat(duals, edges[:-1]).repeat(np.diff(edges), axis=0)
    return Prior(prior.x, prior.u, duals - shared)


def residual(span: Span, prior: Prior) -> Span:
    """Return the problem rewritten in dz = z - z0, where (z0, lambda0) is the prior.

    For the LP min p'z subject to G z >= d, the new right-hand side is d - G z0 and the new cost is
    p - G' lambda0.
    """
    p, old = problem_of(span), span.stages
    x, u, duals = checked_prior(prior, p)
    reached = old.apply("AB", span.first, z := np.hstack([x, u]))
    v = p.v - x
    v[1:] += reached[:-1]
    q, r, quadratic = p.q, p.r, span.quadratic()
    if quadratic:
        slope = quadratic.gradient(z)
        q, r = q + slope[:, : p.n_x], r + slope[:, p.n_x :]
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
    # The terminal state is not taken relative to the prior, so its terms stay as they are.
    outline = span.outline()._replace(following=span.following() + reached[-1])
    numbers, series = old.layout.pack(fields)
    for (name, i, j), values in moving_entries(span).items():
        series[int(old.layout.places[name][i, j])] = values
    return Span(Stages(numbers, series, p.N, outline), 0, p.N, v[0].copy())
