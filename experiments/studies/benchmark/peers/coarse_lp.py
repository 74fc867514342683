"""The coarse LP that the third-party solvers get, built only from a problem's public fields."""

from __future__ import annotations

import numpy as np
import scipy.sparse as sparse
from numpy.typing import NDArray

import dhmpc_core as dh

from ....common.paper import beyond_the_paper

Array = NDArray[np.float64]


class CoarseLP:
    """The paper's coarse LP, with zero prior, for any window of one long problem.

        minimise cost'z  subject to  matrix z = rhs,  lower <= z <= upper.

    z holds one pair (x_k, u_k) for each block. The rows of block k, which has L stages, are

        L x_k - (L - 1) (A x_k + B u_k) - A x_(k-1) - B u_(k-1) = sum of v over the block
        E x_k + F u_k = mean of w over the block.

    Only `cost[columns]` and `rhs[rows]` differ between windows, and `changes` returns those
    entries. Costs are multiplied by `scale`, because the costs of one-minute stages would otherwise
    differ by less than solvers' tolerances. The LP has no terminal state, so pass a model's problem
    through `theory.paper_form` first.
    """

    def __init__(self, problem: dh.Problem, grid: dh.Grid) -> None:
        require_paper_lp(problem)
        A, B, E, F = (constant_field(problem, name) for name in "ABEF")
        self._edges = grid.edges
        self._last_first = problem.N - grid.N
        lengths = grid.lengths.astype(float)
        n_x, n_u, K = problem.n_x, problem.n_u, len(lengths)
        self.move = slice(n_x, n_x + n_u)
        self.matrix = _matrix(A, B, E, F, lengths)
        self.lower, self.upper = (
            np.tile(np.concatenate([constant_field(problem, f"{z}_{side}") for z in "xu"]), K)
            for side in ("lower", "upper")
        )

        costs = np.hstack([problem.q, problem.r])
        self.scale = cost_scale(costs)
        self._costs = _BlockSums(costs * self.scale, lengths, np.ones((K, n_x + n_u)))
        self.cost, self.columns = self._costs.constant, self._costs.varying

        data = np.hstack([problem.v, problem.w])
        data[0, :n_x] = data[min(1, problem.N - 1), :n_x]  # v[0] is a state, not a disturbance
        self._v = data[:, :n_x].copy()
        weights = np.ones((K, data.shape[1]))
        weights[:, n_x:] /= lengths[:, None]
        self._data = _BlockSums(data, lengths, weights)
        self.rhs = self._data.constant
        self.rows = np.union1d(np.arange(n_x), self._data.varying).astype(np.int32)
        self._summed = np.searchsorted(self.rows, self._data.varying)
        self._unchanged = self.rhs[self.rows]

    def changes(self, state: Array, first: int) -> tuple[Array, Array]:
        """Return `cost[columns]` and `rhs[rows]` for the window that starts at stage `first`.

        `state` is that window's initial state.
        """
        if not 0 <= first <= self._last_first:
            raise dh.InputError(
                f"No window starts at stage {first:,}: give one from 0 to {self._last_first:,}, "
                "or a longer problem."
            )
        edges = self._edges + first
        rhs = self._unchanged.copy()
        rhs[self._summed] = self._data.at(edges)
        rhs[: len(state)] += state - self._v[first]
        return self._costs.at(edges), rhs


def require_paper_lp(problem: dh.Problem, final_terms: bool = True) -> None:
    if extra := beyond_the_paper(problem, final_terms):
        raise dh.InputError(
            f"The benchmark's peers solve the paper's LP, but this plant has {extra}. "
            "Choose one without."
        )


class _BlockSums:
    """Weighted sums of a table's columns over each block of stages, as one flat vector.

    `constant` is that vector, and is correct for the columns that never change over time. `varying`
    lists the positions of the other entries, and `at` computes them for given block edges.
    """

    def __init__(self, table: Array, lengths: Array, weights: Array) -> None:
        varies = (table != table[0]).any(axis=0)
        typical = np.where(varies, table.mean(axis=0), table[0])
        constant = lengths[:, None] * typical * weights
        self.constant = constant.ravel()
        self.varying = np.flatnonzero(np.tile(varies, len(lengths))).astype(np.int32)
        self._weights, self._typical = weights[:, varies], constant[:, varies]
        # Sums of deviations stay small, so their differences keep their digits over a year.
        self._prefix = np.zeros((len(table) + 1, varies.sum()))
        np.cumsum(table[:, varies] - typical[varies], axis=0, out=self._prefix[1:])

    def at(self, edges: NDArray[np.int64]) -> Array:
        prefix = self._prefix.take(edges, axis=0)
        return ((prefix[1:] - prefix[:-1]) * self._weights + self._typical).ravel()


def constant_field(problem: dh.Problem, name: str) -> Array:
    field = getattr(problem, name)
    if (field != field[0]).any():
        raise dh.InputError(
            f"The benchmark's peers need constant matrices and bounds, but {name} changes over "
            "time. Choose a plant in which only costs and loads change."
        )
    return np.array(field[0])


def cost_scale(costs: Array) -> float:
    """Return the factor that scales the columns' nonzero mean costs to a geometric mean of 1."""
    sizes = np.abs(costs).mean(axis=0)
    return float(np.exp(-np.log(sizes[sizes > 0]).mean())) if sizes.any() else 1.0


def _matrix(A: Array, B: Array, E: Array, F: Array, lengths: Array) -> sparse.csc_array:
    K = len(lengths)
    own = np.block([[np.eye(len(A)), np.zeros_like(B)], [E, F]])
    dynamics = np.block([[A, B], [np.zeros_like(E), np.zeros_like(F)]])
    inner = -dynamics
    inner[: len(A), : len(A)] += np.eye(len(A))
    matrix = sparse.csc_array(
        sparse.kron(sparse.eye_array(K), own, format="csc")
        + sparse.kron(sparse.diags_array(lengths - 1), inner, format="csc")
        - sparse.kron(sparse.eye_array(K, k=-1), dynamics, format="csc")
    )
    matrix.eliminate_zeros()
    return matrix
