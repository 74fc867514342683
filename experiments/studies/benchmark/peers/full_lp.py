"""Build a problem's full LP from its public fields, scaled for an interior-point solver."""

from __future__ import annotations

import numpy as np
import scipy.sparse as sparse

import dhmpc_core as dh

from ....common.internals import terminal_input
from ....common.paper import has_final_terms
from .coarse_lp import Array, cost_scale, require_paper_lp

LOOSE = 5.0  # a bound this many times the largest term of its rows stands for "no bound"


class FullLP:
    """A problem's full LP in scaled matrix form.

        minimise cost'z  subject to  matrix z = rhs,  lower <= z <= upper.

    z holds (x_i, u_i) for each stage, and x_N if the problem has a terminal cost or terminal
    bounds. Each variable is divided by its typical size, and each row is scaled so that its largest
    entry is 1. Unless `all_bounds` is true, bounds far beyond a variable's size are left out, since
    each bound costs an interior-point solver work. `violation` still checks those bounds.
    """

    def __init__(self, problem: dh.Problem, all_bounds: bool = False) -> None:
        require_paper_lp(problem, final_terms=False)
        rhs = np.hstack([problem.v, problem.w])
        rhs[0, : problem.n_x] = problem.state
        lower = np.hstack([problem.x_lower, problem.u_lower])
        upper = np.hstack([problem.x_upper, problem.u_upper])
        costs = np.hstack([problem.q, problem.r])
        if terminal := has_final_terms(problem):
            rhs = _with_terminal(rhs, terminal_input(problem))
            lower = _with_terminal(lower, problem.final_lower)
            upper = _with_terminal(upper, problem.final_upper)
            costs = _with_terminal(costs, problem.final_cost)
        self._load(problem, stage_matrix(problem, terminal), rhs, costs, lower, upper, all_bounds)

    def _load(
        self,
        like: dh.Problem,
        matrix: sparse.sparray,
        rhs: Array,
        costs: Array,
        lower: Array,
        upper: Array,
        all_bounds: bool,
    ) -> None:
        """Scale the LP, and store it in this object's attributes.

        `costs`, `lower` and `upper` have a row for each stage or tree node. They are flattened and
        cut to the matrix's width, so a last row for the terminal state loses its controls.
        """
        height, width = matrix.shape
        bounds = np.maximum(abs(lower), abs(upper))[: width // costs.shape[1]]
        sizes = _sizes(like, bounds.max(axis=0))
        self._lower, self._upper = (lower / sizes).ravel()[:width], (upper / sizes).ravel()[:width]
        loose = np.inf if all_bounds else LOOSE
        self.lower = np.where(self._lower < -loose, -np.inf, self._lower)
        self.upper = np.where(self._upper > loose, np.inf, self._upper)

        matrix = matrix @ sparse.diags_array(np.resize(sizes, width))
        largest = abs(matrix).max(axis=1).toarray().ravel()
        largest[largest == 0] = 1.0
        self.matrix = sparse.csc_matrix(sparse.diags_array(1 / largest) @ matrix)
        self.rhs = rhs.ravel()[:height] / largest
        costs = costs * sizes
        self._scale = cost_scale(costs)
        self.cost = costs.ravel()[:width] * self._scale

    def objective(self, z: Array) -> float:
        """Return the cost of the scaled solution `z`, in the problem's original units."""
        return float(self.cost @ z) / self._scale

    def violation(self, z: Array) -> float:
        """Return the largest violation of a row or a bound by `z`, in scaled units."""
        misses = [abs(self.matrix @ z - self.rhs), self._lower - z, z - self._upper]
        return float(np.concatenate(misses).max())


def _sizes(problem: dh.Problem, bounds: Array) -> Array:
    """Return the typical magnitude of each state and control, for scaling.

    This is the variable's bound, unless the equality constraints imply a much smaller value.
    """
    balances = abs(np.concatenate([problem.E[0], problem.F[0]], axis=1))
    given = abs(problem.w).max(axis=0)
    sizes = np.where(bounds > 0, bounds, 1.0)
    # Twice, as a size can follow from another: a peak from a purchase, and that from the loads.
    for column in np.tile(np.flatnonzero(balances.any(axis=0)), 2):
        rows = balances[:, column] > 0
        smaller = np.where(sizes < sizes[column], sizes, 0.0)
        terms = np.maximum((balances * smaller).max(axis=1), given)
        reach = (terms[rows] / balances[rows, column]).max()
        if 0 < LOOSE * reach < sizes[column]:
            sizes[column] = reach
    start = np.r_[abs(problem.state), np.zeros(problem.n_u)]
    return np.where(np.isfinite(sizes), sizes, np.maximum(start, 1.0))


def _with_terminal(table: Array, of_states: Array) -> Array:
    return np.vstack([table, np.pad(of_states, (0, table.shape[1] - len(of_states)))])


def stage_matrix(problem: dh.Problem, terminal: bool) -> sparse.csr_array:
    """Return the full LP's constraint matrix, with the terminal state's dynamics if `terminal`.

    Stage i has the rows x_i - A x_(i-1) - B u_(i-1) and E x_i + F u_i.
    """
    N, n_x = problem.N, problem.n_x
    height, width = n_x + problem.n_w, n_x + problem.n_u
    rows, columns, values = [], [], []
    for field, sign, top, left in [
        (np.broadcast_to(np.eye(n_x), (N + terminal, n_x, n_x)), 1, 0, 0),
        (problem.A[: N + terminal - 1], -1, height, 0),
        (problem.B[: N + terminal - 1], -1, height, n_x),
        (problem.E, 1, n_x, 0),
        (problem.F, 1, n_x, n_x),
    ]:
        stage, row, column = np.nonzero(field)
        rows.append(stage * height + top + row)
        columns.append(stage * width + left + column)
        values.append(sign * field[stage, row, column])
    places = np.concatenate(rows), np.concatenate(columns)
    shape = N * height + terminal * n_x, N * width + terminal * n_x
    return sparse.csr_array((np.concatenate(values), places), shape=shape)
