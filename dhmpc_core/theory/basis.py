"""Bases of the LP min p'z, G z >= d: their solutions, decay constants and inverse matrices."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import cached_property

import highspy
import numpy as np
from numpy.typing import ArrayLike
from scipy.sparse.linalg import LinearOperator, SuperLU, eigsh, splu

from .._types import Floats
from ..errors import InfeasibleError, InputError, SolverError
from .bounds import Constants
from .compact import CompactForm, Indices, bound_rows, data_vector, equation_rows

MAX_INVERSE_ENTRIES = 25_000_000
MAX_DENSE_SVD = 200


class Basis:
    """A basis of the LP min p'z, G z >= d: a set B of rows for which G[B, :] is invertible.

    B has one row for each of the LP's n N variables.

    Args:
        form: The problem, from `compact_form`.
        rows: The numbers of those rows in G.

    Raises:
        InputError: The rows are not n N different rows of G.
    """

    def __init__(self, form: CompactForm, rows: ArrayLike) -> None:
        self.form = form
        self.rows: Indices = np.unique(rows)
        height, size = form.G.shape
        is_integer = np.issubdtype(self.rows.dtype, np.integer)
        if not is_integer or self.rows.size != size or self.rows[0] < 0 or self.rows[-1] >= height:
            raise InputError(
                f"A basis is {size:,} different row numbers from 0 to {height - 1:,}, but "
                f"{self.rows.size:,} were given: {np.array2string(self.rows, threshold=12)}."
            )

    def solution(self, d: ArrayLike | None = None) -> Floats:
        """Return the basic solution z, which solves G[B, :] z = d[B].

        Args:
            d: The data; by default the form's.

        Returns:
            z, with a row for each stage: (N, n).

        Raises:
            InputError: The rows are linearly dependent, or one is an infinite bound.
        """
        active = data_vector(self.form, d)[self.rows]
        if not np.isfinite(active).all():
            raise InputError("The basis has the row of an infinite bound. Choose finite rows.")
        return factorize(self.form, self.rows).solve(active).reshape(self.form.N, -1)

    @cached_property
    def constants(self) -> Constants:
        """The decay constants Gamma_B and rho_B of this basis, as in the paper's Theorem 2.

        Above 200 variables they are computed iteratively, and are accurate to four digits.
        """
        matrix, lu = self.form.G[self.rows], factorize(self.form, self.rows)
        size = self.rows.size
        if not abs(lu.solve(np.sin(1 + np.arange(size)))).max() < 1e150:
            raise InputError("Gamma of this basis is too large for a float: shorten the horizon.")
        # The inverse's norm gives sigma_min even where it is below the rounding of sigma_max.
        if size <= MAX_DENSE_SVD:
            norm, inverse_norm = np.linalg.norm(
                [matrix.toarray(), lu.solve(np.eye(size))], 2, axis=(1, 2)
            )
        else:
            transposed = matrix.T
            norm = _largest_root(lambda z: transposed @ (matrix @ z), size)
            inverse_norm = _largest_root(lambda z: lu.solve(lu.solve(z), "T"), size)
        return Constants(float(1 / inverse_norm), float(norm), "one basis")

    def inverse_norms(self, stages: Sequence[int] | None = None) -> Floats:
        """Return how sensitive each stage of the basic solution is to the data of the given stages.

        Args:
            stages: The stages j of the data; by default all.

        Returns:
            At [i, k], the norm of the block of G[B, :]^-1 that maps d_j to z_i, for j = stages[k].
            Theorem 2 bounds it by Gamma_B rho_B^max(|i - j| - 1, 0).

        Raises:
            InputError: A stage is out of range, or the inverse would have over 25 million entries.
        """
        N, n = self.form.N, self.form.n
        stages = range(N) if stages is None else stages
        if any(stage not in range(N) for stage in stages):
            raise InputError(f"The stages are {list(stages)}: give whole numbers, 0 to {N - 1}.")
        if N * n * n * len(stages) > MAX_INVERSE_ENTRIES:
            raise InputError(
                f"{len(stages):,} stages of this inverse have {N * n * n * len(stages):,} "
                f"entries, and the limit is {MAX_INVERSE_ENTRIES:,}. Pass at most "
                f"{MAX_INVERSE_ENTRIES // (N * n * n):,} `stages`, or shorten the horizon."
            )
        lu = factorize(self.form, self.rows)
        norms = np.zeros((N, len(stages)))
        for k, stage in enumerate(stages):
            first, last = np.searchsorted(self.rows, self.form.m * np.array([stage, stage + 1]))
            columns = lu.solve(np.eye(N * n, last - first, -first))
            norms[:, k] = np.linalg.norm(columns.reshape(N, n, last - first), 2, axis=(1, 2))
        return norms


def factorize(form: CompactForm, rows: Indices) -> SuperLU:
    """Return the sparse LU factorisation of the basis matrix G[rows, :].

    `Basis` does not cache its factors, because a basis path can hold thousands of bases.
    """
    try:
        return splu(form.G[rows].tocsc())
    except RuntimeError as error:
        raise InputError("These rows of G are linearly dependent, so they are no basis.") from error


def _largest_root(product: Callable[[Floats], Floats], size: int) -> float:
    """Return the spectral norm of a matrix M, given the function `product` that maps z to M'M z."""
    start = np.random.default_rng(0).standard_normal(size)
    operator = LinearOperator((size, size), product, dtype=float)
    return float(np.sqrt(eigsh(operator, 1, v0=start, tol=1e-4, return_eigenvectors=False)[0]))


def optimal_basis(form: CompactForm, d: ArrayLike | None = None) -> Basis:
    """Solve the LP and return an optimal basis, in the sense of the paper's Definition 3.

    Args:
        form: The problem, from `compact_form`.
        d: The data; by default the form's.

    Returns:
        A basis whose solution is feasible, and whose multipliers are not negative.

    Raises:
        InfeasibleError: No z meets G z >= d.
        InputError: `d` does not fit the form, or the optimum is no vertex.
        SolverError: The LP is unbounded.
    """
    data = data_vector(form, d)
    highs = _solve(form, data)
    basis, solution = highs.getBasis(), highs.getSolution()
    status = np.array([int(each) for each in basis.col_status + basis.row_status])
    if (status == int(highspy.HighsBasisStatus.kZero)).any():
        raise InputError("The optimum is no vertex. Give every state and control finite bounds.")
    lower, upper = np.hstack([bound_rows(form), equation_rows(form)])
    # Where the two sides of a pair meet, both are active and the multiplier's sign picks one.
    at_upper = np.where(
        data[lower] >= -data[upper],
        np.r_[solution.col_dual, solution.row_dual] < 0,
        status == int(highspy.HighsBasisStatus.kUpper),
    )
    active = status != int(highspy.HighsBasisStatus.kBasic)
    return Basis(form, np.where(at_upper, upper, lower)[active])


def _solve(form: CompactForm, d: Floats) -> highspy.Highs:
    """Solve min p'z subject to G z >= d with HiGHS, and return the solved model.

    Each pair of opposite rows is passed as one two-sided constraint. `d` may be any right-hand
    side, even one that no `Problem` could produce.
    """
    highs = highspy.Highs()
    highs.silent()
    highs.setOptionValue("solver", "simplex")
    # Lemma 4's data is only just feasible, and presolve magnifies its rounding along the dynamics.
    highs.setOptionValue("presolve", "off")
    highs.setOptionValue("dual_feasibility_tolerance", 1e-9)
    highs.setOptionValue("dual_simplex_cost_perturbation_multiplier", 0.0)
    lower, upper = bound_rows(form)
    highs.addVars(len(lower), d[lower], -d[upper])
    scale = np.median(abs(form.p[form.p != 0])) if form.p.any() else 1.0
    highs.changeColsCost(len(lower), np.arange(len(lower), dtype=np.int32), form.p / scale)
    lower, upper = equation_rows(form)
    rows = form.G[lower]
    highs.addRows(len(lower), d[lower], -d[upper], rows.nnz, rows.indptr, rows.indices, rows.data)
    highs.run()
    status = highs.getModelStatus()
    if status == highspy.HighsModelStatus.kInfeasible:
        raise InfeasibleError(
            "No z meets G z >= d, so no basis is optimal. For the data of a problem, "
            "solve(problem) names the stage at fault."
        )
    if status != highspy.HighsModelStatus.kOptimal or not highs.getBasis().valid:
        raise SolverError(
            f"No optimal basis was found ({highs.modelStatusToString(status)}). "
            "Check that every state and control has finite bounds."
        )
    return highs
