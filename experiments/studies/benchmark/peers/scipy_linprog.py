"""Solve the coarse LP with SciPy's `linprog`, which starts cold at every call."""

from __future__ import annotations

import numpy as np
from scipy.optimize import linprog

import dhmpc_core as dh

from .coarse_lp import Array, CoarseLP

# Every call starts cold on a small LP, where presolve and exact edge weights do not pay.
TUNING = {"presolve": False, "simplex_dual_edge_weight_strategy": "devex"}


class SciPyLinprog:
    """Solves each step with HiGHS through `linprog`. The matrix and bounds are built only once."""

    def __init__(self, problem: dh.Problem, grid: dh.Grid) -> None:
        self._lp = CoarseLP(problem, grid)
        self._bounds = np.column_stack([self._lp.lower, self._lp.upper])
        self._cost, self._rhs = self._lp.cost.copy(), self._lp.rhs.copy()

    def step(self, state: Array, first: int) -> tuple[Array, float]:
        lp = self._lp
        self._cost[lp.columns], self._rhs[lp.rows] = lp.changes(state, first)
        result = linprog(
            self._cost,
            A_eq=lp.matrix,
            b_eq=self._rhs,
            bounds=self._bounds,
            method="highs-ds",
            options=TUNING,
        )
        if result.status != 0:
            raise dh.SolverError(f"linprog found no optimum at stage {first:,}: {result.message}")
        return result.x[lp.move], result.fun / lp.scale
