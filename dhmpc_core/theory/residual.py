"""Computes Delta of the paper's Theorem 4: the largest residual of a coarse plan at any stage."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import combinations, product
from math import comb
from typing import TYPE_CHECKING

import numpy as np
from scipy import sparse
from scipy.linalg import null_space

from .._types import Floats
from ..errors import InfeasibleError
from .coarsening import coarsening_operators, stacked
from .compact import CompactForm, Indices, bound_rows, equation_rows

if TYPE_CHECKING:
    from ..problem import Grid
    from ..solver import Prior

MAX_COARSE_VARIABLES = 24
MAX_VARIABLE_SETS = 20_000
MAX_RESIDUALS = 50_000_000
MAX_RESIDUALS_AT_ONCE = 5_000_000


@dataclass(frozen=True)
class Delta:
    """The constant Delta of the paper's Theorem 4: a coarse plan's largest residual at any stage.

    Attributes:
        value: Delta, or an upper bound on it.
        exact: Whether `value` is Delta itself.
    """

    value: float
    exact: bool


def delta(form: CompactForm, grid: Grid, prior: Prior | None = None) -> Delta:
    """Return Delta of Theorem 4, the largest residual |d_j - (G z)_j| that a coarse plan can have.

    The maximum is over all stages j, and over the projections z of all feasible points of the
    coarse LP. The residual is convex, so it peaks at a vertex. For a small coarse LP, every vertex
    is tried. For a larger LP, the result is an upper bound: the maximum over the box of the
    variables' bounds.

    The residual includes the distance to each bound. So Delta is at least 0.7 times the diagonal of
    the box that any one stage's bounds form.

    Args:
        form: The problem, from `compact_form`.
        grid: The blocks.
        prior: The guess (z0, lambda0); by default zero.

    Returns:
        Delta, or an upper bound on it. The value is infinite if any variable lacks a bound.

    Raises:
        InfeasibleError: The vertices were tried, and none is feasible.
        InputError: The grid or the prior is of another problem.
    """
    T, U = coarsening_operators(form, grid)
    if not np.isfinite(form.d).all():
        return Delta(np.inf, exact=True)
    d = form.d if prior is None else form.d - form.G @ stacked(form, prior)
    GT = form.G @ T
    coarse = CompactForm(
        (U.T @ GT).tocsr(), U.T @ d, T.T @ form.p, grid.K, form.n_x, form.n_u, form.n_w
    )
    if not _is_small(coarse, d.size):
        return Delta(_box_bound(form, coarse, grid, GT, d), exact=False)
    peaks = [
        np.linalg.norm((d[:, None] - GT @ vertices).reshape(form.N, form.m, -1), axis=1).max()
        for vertices in _vertices(coarse)
    ]
    if not peaks:
        raise InfeasibleError(
            "The coarse LP has no feasible point, so Delta does not exist. "
            "Pass a prior that is feasible for the problem, or a finer grid."
        )
    return Delta(float(max(peaks)), exact=True)


def _is_small(coarse: CompactForm, rows: int) -> bool:
    size = coarse.p.size
    if size > MAX_COARSE_VARIABLES:
        return False
    freedom = null_space(coarse.G[equation_rows(coarse)[0]].toarray()).shape[1]
    sets, at_once = comb(size, freedom), 2**freedom * rows
    return (
        sets <= MAX_VARIABLE_SETS
        and at_once <= MAX_RESIDUALS_AT_ONCE
        and sets * at_once <= MAX_RESIDUALS
    )


def _vertices(coarse: CompactForm) -> Iterator[Floats]:
    """Yield the vertices of the coarse LP's feasible set, in batches with one vertex a column.

    A vertex is found by fixing one variable at a bound for each degree of freedom that the equality
    constraints leave.
    """
    G, d = coarse.G.toarray(), coarse.d
    equations, (lower, upper) = equation_rows(coarse)[0], bound_rows(coarse)
    particular = np.linalg.lstsq(G[equations], d[equations])[0][:, None]
    directions = null_space(G[equations])
    size, freedom = directions.shape
    at_upper = np.array(list(product([False, True], repeat=freedom)), dtype=bool).T
    for chosen in map(list, combinations(range(size), freedom)):
        if np.linalg.svdvals(directions[chosen]).min(initial=1) < 1e-10:
            continue
        corners = np.where(at_upper, -d[upper[chosen], None], d[lower[chosen], None])
        y = particular + directions @ np.linalg.solve(
            directions[chosen], corners - particular[chosen]
        )
        feasible = (G @ y - d[:, None]).min(axis=0) >= -1e-9 * abs(d).max()
        if feasible.any():
            yield y[:, feasible]


def _box_bound(
    form: CompactForm, coarse: CompactForm, grid: Grid, GT: sparse.csr_array, d: Floats
) -> float:
    """Return an upper bound on Delta, the largest residual of a coarse plan at any stage.

    Each pair of opposite rows separately takes its worst value within the coarse variables' bounds.
    """
    lower, upper = bound_rows(coarse)
    centre = GT @ ((coarse.d[lower] - coarse.d[upper]) / 2)
    radius = abs(GT) @ (-(coarse.d[lower] + coarse.d[upper]) / 2)

    def worst_squares(lower: Indices, upper: Indices) -> Floats:
        ends = centre[lower] + np.outer([-1, 1], radius[lower])
        squares = (d[lower] - ends) ** 2 + (d[upper] + ends) ** 2
        return squares.max(axis=0).reshape(form.N, -1).sum(axis=1)

    # A stage that is alone in its block keeps its equations exactly.
    shared = np.repeat(np.greater(grid.lengths, 1), grid.lengths)
    squares = worst_squares(*bound_rows(form)) + shared * worst_squares(*equation_rows(form))
    return float(np.sqrt(squares.max()))
