"""The paper's coarsening of a QP, and three peers that keep its model from step to step."""

from __future__ import annotations

import numpy as np
import scipy.sparse as sparse

import dhmpc_core as dh

from .coarse_lp import Array, CoarseLP, constant_field

# Those that our solver gives PIQP.
PIQP_TOLERANCES = {
    "eps_abs": 1e-9,
    "eps_rel": 1e-10,
    "eps_duality_gap_abs": 1e-9,
    "eps_duality_gap_rel": 1e-10,
}
OSQP = {"eps_abs": 1e-10, "eps_rel": 1e-10, "max_iter": 500_000}  # at 1e-9, an optimum is 7e-6 off


class CoarseQP(CoarseLP):
    """Adds z'Pz / 2 to the coarse LP's cost. A block of L stages has 2 L (Q, R) in P."""

    def __init__(self, problem: dh.Problem, grid: dh.Grid) -> None:
        if problem.final_Q.any():
            raise dh.InputError("The benchmark's peers take no final terms, and this has final_Q.")
        super().__init__(problem.replace(Q=None, R=None, final_Q=None), grid)
        stage = sparse.block_diag([constant_field(problem, name) for name in "QR"])
        lengths = sparse.diags_array(2 * self.scale * grid.lengths)
        self.P = sparse.csc_matrix(sparse.kron(lengths, stage))
        self.P.eliminate_zeros()

    def move_to(self, state: Array, first: int) -> None:
        self.cost[self.columns], self.rhs[self.rows] = self.changes(state, first)


class PiqpUpdate:
    """A bare PIQP model: update the two vectors, and solve."""

    def __init__(self, problem: dh.Problem, grid: dh.Grid) -> None:
        import piqp

        self._qp, self._solver = (qp := CoarseQP(problem, grid)), piqp.SparseSolver()
        for name, value in PIQP_TOLERANCES.items():
            setattr(self._solver.settings, name, value)
        matrix = sparse.csc_matrix(qp.matrix)
        self._solver.setup(qp.P, qp.cost, matrix, qp.rhs, x_l=qp.lower, x_u=qp.upper)

    def step(self, state: Array, first: int) -> tuple[Array, float]:
        qp, solver = self._qp, self._solver
        qp.move_to(state, first)
        solver.update(c=qp.cost, b=qp.rhs)
        if (status := solver.solve().name) != "PIQP_SOLVED":
            raise dh.SolverError(f"PIQP found no optimum at stage {first:,}: {status}.")
        return np.array(solver.result.x[qp.move]), solver.result.info.primal_obj / qp.scale


class OsqpWarm:
    """One OSQP model, which keeps its factors and starts from the last solution."""

    def __init__(self, problem: dh.Problem, grid: dh.Grid) -> None:
        import osqp

        self._qp, self._solver = (qp := CoarseQP(problem, grid)), osqp.OSQP()
        bounded = np.isfinite(qp.lower) | np.isfinite(qp.upper)
        unit = sparse.eye_array(len(bounded), format="csr")
        rows = sparse.csc_matrix(sparse.vstack([qp.matrix, unit[bounded]]))
        self._sides = [np.r_[qp.rhs, bound[bounded]] for bound in (qp.lower, qp.upper)]
        self._solver.setup(qp.P, qp.cost, rows, *self._sides, verbose=False, **OSQP)

    def step(self, state: Array, first: int) -> tuple[Array, float]:
        qp, (lower, upper) = self._qp, self._sides
        qp.move_to(state, first)
        lower[qp.rows] = upper[qp.rows] = qp.rhs[qp.rows]
        self._solver.update(q=qp.cost, l=lower, u=upper)
        result = self._solver.solve(raise_error=False)
        # Just short of so fine a tolerance is good enough if the race then confirms the optimum.
        if (status := result.info.status) not in ("solved", "solved inaccurate"):
            raise dh.SolverError(f"OSQP found no optimum at stage {first:,}: {status}.")
        return result.x[qp.move], result.info.obj_val / qp.scale


class CvxpyQP:
    """CVXPY over PIQP, compiled once by its rules for parameters (DPP)."""

    def __init__(self, problem: dh.Problem, grid: dh.Grid) -> None:
        import cvxpy as cp

        self._qp = qp = CoarseQP(problem, grid)
        self._z = z = cp.Variable(len(qp.cost), bounds=[qp.lower, qp.upper])
        self._cost, self._rhs = cp.Parameter(len(qp.cost)), cp.Parameter(len(qp.rhs))
        objective = cp.quad_form(z, qp.P / 2, assume_PSD=True) + self._cost @ z
        self._problem = cp.Problem(cp.Minimize(objective), [qp.matrix @ z == self._rhs])

    def step(self, state: Array, first: int) -> tuple[Array, float]:
        qp, problem = self._qp, self._problem
        qp.move_to(state, first)
        self._cost.value, self._rhs.value = qp.cost, qp.rhs
        problem.solve(
            solver="PIQP", backend="sparse", warm_start=True, enforce_dpp=True, **PIQP_TOLERANCES
        )
        if problem.status != "optimal":
            raise dh.SolverError(f"CVXPY found no optimum at stage {first:,}: {problem.status}.")
        return np.asarray(self._z.value)[qp.move], problem.value / qp.scale
