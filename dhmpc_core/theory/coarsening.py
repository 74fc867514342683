"""The paper's coarsening in explicit form: the matrices T and U, the free stages, and Lemma 4.

These serve to check the theory. `solve` builds the same coarse LP from block sums without them.
"""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from .._types import Floats
from ..errors import InputError
from .compact import CompactForm

if TYPE_CHECKING:
    from ..problem import Grid
    from ..solver import Plan, Prior


def coarsening_operators(
    form: CompactForm, grid: Grid
) -> tuple[sparse.csr_array, sparse.csr_array]:
    """Return the paper's sparse coarsening matrices T and U.

    T repeats a block's variables over the block's L stages, and U repeats its multipliers.
    Both are scaled by 1 / sqrt(L), so T'T and U'U are identities. With a prior (z0, l0):

        coarse LP     minimise (T'(p - G'l0))'y   subject to   U'G T y >= U'(d - G z0)
        projection    z = z0 + T y,   l = l0 + U (multipliers of the coarse LP)

    Args:
        form: The problem, from `compact_form`.
        grid: The blocks.

    Returns:
        T, (n N, n K), and U, (m N, m K).

    Raises:
        InputError: The grid and the problem differ in N.
    """
    if grid.N != form.N:
        raise InputError(f"The grid covers {grid.N} stages and the problem {form.N}: match them.")
    block = np.repeat(np.arange(grid.K), grid.lengths)
    weights = 1 / np.sqrt(grid.lengths)[block]
    repeat = sparse.csr_array((weights, (np.arange(grid.N), block)))
    T, U = (sparse.kron(repeat, sparse.eye_array(size), "csr") for size in (form.n, form.m))
    return T, U


def free_stages(grid: Grid, prior: Prior | None = None) -> NDArray[np.bool_]:
    """Return a mask of the free stages, which coarsening leaves untouched (the paper's set S).

    A stage is free if it is alone in its block and the prior's multipliers at that stage are zero.

    Args:
        grid: The blocks.
        prior: The guess (z0, lambda0); by default zero.

    Returns:
        True for each stage in S.

    Raises:
        InputError: The prior's duals lack a row for each stage.
    """
    alone = np.repeat(np.equal(grid.lengths, 1), grid.lengths)
    if prior is None or prior.duals is None:
        return alone
    if np.ndim(prior.duals) != 2 or np.shape(prior.duals)[0] != grid.N:
        raise InputError(
            f"The prior's duals have shape {np.shape(prior.duals)}: give a row for each of the "
            f"grid's {grid.N} stages, as in plan.duals.stacked."
        )
    return alone & ~np.any(prior.duals, axis=1)


def perturbed_data(form: CompactForm, plan: Plan, prior: Prior | None = None) -> Floats:
    """Return the right-hand side d' that makes the full LP reproduce a coarse plan (Lemma 4).

    The plan comes from `solve(problem, grid, prior)`. The stages in `free_stages` keep their data.
    Every other stage i gets d'_i = (G z)_i, which pins that stage to the plan z. Every optimum of
    the full LP with d' is a projected optimum of the coarse LP.

    Args:
        form: The problem, from `compact_form`.
        plan: The projected coarse solution.
        prior: The prior with which it was solved, if any.

    Returns:
        d', in the order of `form.d`.

    Raises:
        InputError: The plan or the prior is of another problem.
    """
    free = np.repeat(free_stages(plan.grid, prior), form.m)
    return np.where(free, form.d, form.G @ stacked(form, plan))


def stacked(form: CompactForm, source: Plan | Prior) -> Floats:
    """Return a plan's or a prior's states and controls as one vector z = (x_0, u_0, x_1, ...)."""
    shapes = np.shape(source.x), np.shape(source.u)
    expected = (form.N, form.n_x), (form.N, form.n_u)
    if shapes != expected:
        raise InputError(
            f"x and u have shapes {shapes}, but the problem needs {expected}. "
            "Pass a plan or prior of this problem."
        )
    return np.hstack([source.x, source.u]).ravel()
