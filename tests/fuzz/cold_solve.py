"""A problem's optimum by SciPy, from its fields alone."""

import clarabel
import numpy as np
from scipy import sparse
from scipy.linalg import block_diag
from scipy.optimize import Bounds, LinearConstraint, linprog, milp

from dhmpc_core.problem import problem_of, span_of
from dhmpc_core.problem.meters import recounted


class WholeLP:
    """min cost'z, matrix z = rhs, lower <= z <= upper, for z = (x_0, u_0, ..., u_(N-1), x_N)."""

    def __init__(self, p):
        p = problem_of(recounted(span_of(p)))
        self.problem, n, height = p, p.n_x + p.n_u, p.n_x + p.n_w
        states = np.broadcast_to(np.eye(p.n_x, n), (p.N, p.n_x, n))
        own = np.block([[states], [np.dstack([p.E, p.F])]])
        rows, columns = [p.N * height + np.arange(p.n_x)], [p.N * n + np.arange(p.n_x)]
        values = [np.ones(p.n_x)]
        for blocks, later in ((own, 0), (-np.dstack([p.A, p.B]), 1)):
            k, i, j = np.nonzero(blocks)
            rows.append((k + later) * height + i)
            columns.append(k * n + j)
            values.append(blocks[k, i, j])
        self.constant = span_of(p).stages.outline.final_constant
        self.cost = flat(p.q, p.r, p.final_cost)
        self.rhs = flat(p.v, p.w, span_of(p).following())
        self.lower = flat(p.x_lower, p.u_lower, p.final_lower)
        self.upper = flat(p.x_upper, p.u_upper, p.final_upper)
        places = np.hstack(rows), np.hstack(columns)
        self.matrix = sparse.csr_array((np.hstack(values), places), (len(self.rhs), len(self.cost)))
        self.hessian = sparse.csr_array((len(self.cost),) * 2)
        if p.Q.any() or p.R.any() or p.final_Q.any():
            blocks = np.block([[p.Q, p.S], [p.S.mT, p.R]])
            self.hessian = sparse.csr_array(block_diag(*blocks, p.final_Q))

    def optimum(self, grid=None):
        """Of the full LP, or of the paper's coarse one on `grid`. None if it is infeasible."""
        p = self.problem
        lengths = np.ones(p.N, int) if grid is None else grid.lengths
        T, U = (_blocks(lengths, p.n_x + more, p.n_x) for more in (p.n_u, p.n_w))
        cost, matrix, rhs = self.cost @ T, U.T @ self.matrix @ T, self.rhs @ U
        lower, upper = ((T.T @ bound) / T.sum(axis=0) for bound in (self.lower, self.upper))
        if (lower > upper).any():
            return None
        if self.hessian.nnz:
            best = qp_optimum(T.T @ self.hessian @ T, cost, matrix, rhs, lower, upper)
            return best and best.obj_val + self.constant
        if p.integers:
            is_integer = np.outer(lengths == 1, np.isin(np.arange(p.n_u), p.integers))
            result = milp(  # its presolve at times cuts off the optimum
                cost,
                constraints=LinearConstraint(matrix, rhs, rhs),
                bounds=Bounds(lower, upper),
                integrality=flat(np.zeros((len(lengths), p.n_x)), is_integer, np.zeros(p.n_x)),
                options={"mip_rel_gap": 1e-9, "presolve": False},
            )
        else:
            result = linprog(
                cost,
                A_eq=matrix,
                b_eq=rhs,
                bounds=np.column_stack([lower, upper]),
                options={
                    "dual_feasibility_tolerance": 1e-9,
                    "simplex_dual_edge_weight_strategy": "devex",
                },
            )
        assert result.status in (0, 2), result.message
        return result.fun + self.constant if result.status == 0 else None

    def violation(self, z):
        return max(
            abs(self.matrix @ z - self.rhs).max(), (self.lower - z).max(), (z - self.upper).max()
        )


def qp_optimum(hessian, cost, matrix, rhs, lower, upper):
    unit, has_lower, has_upper = (
        sparse.eye_array(len(cost), format="csr"),
        lower > -np.inf,
        upper < np.inf,
    )
    rows = sparse.csc_matrix(sparse.vstack([matrix, -unit[has_lower], unit[has_upper]]))
    limits = np.concatenate([rhs, -lower[has_lower], upper[has_upper]])
    cones = [clarabel.ZeroConeT(len(rhs)), clarabel.NonnegativeConeT(len(limits) - len(rhs))]
    settings = clarabel.DefaultSettings()
    settings.verbose, settings.tol_gap_abs, settings.tol_gap_rel = False, 1e-9, 1e-9
    P = sparse.csc_matrix(sparse.triu(2 * hessian))
    result = clarabel.DefaultSolver(P, cost, rows, limits, cones, settings).solve()
    assert str(result.status) in ("Solved", "AlmostSolved", "PrimalInfeasible"), result.status
    return None if str(result.status) == "PrimalInfeasible" else result


def flat(x, u, last):
    return np.append(np.hstack([x, u]), last)


def _blocks(lengths, size, last):
    """Repeats each block's `size` entries over its stages, and keeps `last` more as they are."""
    stages = sparse.eye_array(len(lengths), format="csr")[np.arange(len(lengths)).repeat(lengths)]
    matrix = sparse.block_diag(
        [sparse.kron(stages, sparse.eye_array(size)), sparse.eye_array(last)]
    )
    matrix = sparse.csr_array(matrix)
    matrix.eliminate_zeros()
    return matrix
