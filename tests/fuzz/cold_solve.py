"""A problem's optimum by SciPy, from its fields alone."""

import numpy as np
from scipy import sparse
from scipy.optimize import Bounds, LinearConstraint, linprog, milp

from dhmpc_core.problem import span_of


class WholeLP:
    """min cost'z, matrix z = rhs, lower <= z <= upper, for z = (x_0, u_0, ..., u_(N-1), x_N)."""

    def __init__(self, p):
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
        self.cost = flat(p.q, p.r, p.final_cost)
        self.rhs = flat(p.v, p.w, span_of(p).following())
        self.lower = flat(p.x_lower, p.u_lower, p.final_lower)
        self.upper = flat(p.x_upper, p.u_upper, p.final_upper)
        places = np.hstack(rows), np.hstack(columns)
        self.matrix = sparse.csr_array((np.hstack(values), places), (len(self.rhs), len(self.cost)))

    def optimum(self, grid=None):
        """Of the full LP, or of the paper's coarse one on `grid`. None if it is infeasible."""
        p = self.problem
        lengths = np.ones(p.N, int) if grid is None else grid.lengths
        T, U = (_blocks(lengths, p.n_x + more, p.n_x) for more in (p.n_u, p.n_w))
        cost, matrix, rhs = self.cost @ T, U.T @ self.matrix @ T, self.rhs @ U
        lower, upper = ((T.T @ bound) / T.sum(axis=0) for bound in (self.lower, self.upper))
        if (lower > upper).any():
            return None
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
        return result.fun if result.status == 0 else None

    def violation(self, z):
        return max(
            abs(self.matrix @ z - self.rhs).max(), (self.lower - z).max(), (z - self.upper).max()
        )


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
