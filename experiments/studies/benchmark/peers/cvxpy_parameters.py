"""Solve the coarse LP with CVXPY and HiGHS, as a parametrised (DPP) problem compiled once."""

from __future__ import annotations

import cvxpy as cp
import numpy as np

import dhmpc_core as dh

from .coarse_lp import Array, CoarseLP

# CVXPY's warm start is a point, not a basis. HiGHS's dual simplex often fails from it.
TUNING = {"simplex_strategy": 4, "presolve": "off"}  # 4 is the primal simplex


class CvxpyParameters:
    """The coarse LP as one vectorised CVXPY problem, which is solved again at each step.

    Bounds are attributes of the variable. Only the costs and right-hand sides that change are
    parameters.
    """

    def __init__(self, problem: dh.Problem, grid: dh.Grid) -> None:
        self._lp = lp = CoarseLP(problem, grid)
        self._z = z = cp.Variable(len(lp.cost), bounds=[lp.lower, lp.upper])
        self._cost, self._rhs = cp.Parameter(len(lp.columns)), cp.Parameter(len(lp.rows))
        fixed_cost = lp.cost.copy()
        fixed_cost[lp.columns] = 0.0
        objective = fixed_cost @ z
        if len(lp.columns):
            objective += self._cost @ z[lp.columns]
        rows = lp.matrix.tocsr()
        constraints = [rows[lp.rows] @ z == self._rhs]
        fixed_rows = np.setdiff1d(np.arange(len(lp.rhs)), lp.rows)
        if len(fixed_rows):
            constraints.append(rows[fixed_rows] @ z == lp.rhs[fixed_rows])
        self._problem = cp.Problem(cp.Minimize(objective), constraints)

    def step(self, state: Array, first: int) -> tuple[Array, float]:
        self._cost.value, self._rhs.value = self._lp.changes(state, first)
        if not (self._solved(warm=True) or self._solved(warm=False)):
            raise dh.SolverError(f"CVXPY found no optimum at stage {first:,}: {self._status}.")
        return np.asarray(self._z.value)[self._lp.move], self._problem.value / self._lp.scale

    def _solved(self, warm: bool) -> bool:
        try:
            self._problem.solve(
                solver=cp.HIGHS, warm_start=warm, enforce_dpp=True, highs_options=dict(TUNING)
            )
            self._status = self._problem.status
        except cp.SolverError:
            self._status = cp.SOLVER_ERROR
        return self._status == cp.OPTIMAL
