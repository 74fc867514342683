"""The loop that a careful engineer writes by hand with highspy."""

from __future__ import annotations

import highspy
import numpy as np

import dhmpc_core as dh

from .coarse_lp import Array, CoarseLP

# `threads` stays unset: the simplex is serial, and HiGHS refuses to run with a thread count other
# than the one that the process used first.
TUNING = {
    "dual_simplex_cost_perturbation_multiplier": 0.0,  # shortens a cold solve of the full LP
    "simplex_strategy": 0,  # primal or dual, whichever suits the kept basis
}


class HighsLoop:
    """One HiGHS model that gets only the costs and rows that change, and keeps its basis.

    With `dh.Grid(range(N), N)` it is the direct full LP: cold in the first step, warm afterwards.
    """

    def __init__(self, problem: dh.Problem, grid: dh.Grid) -> None:
        self._lp = CoarseLP(problem, grid)
        self._highs = highspy.Highs()
        self._highs.silent()
        for name, value in TUNING.items():
            _accepted(self._highs.setOptionValue(name, value), f"the option {name}")
        _accepted(self._highs.passModel(_model(self._lp)), "the model")

    def step(self, state: Array, first: int) -> tuple[Array, float]:
        """The first move and the optimal cost of the window that starts at stage `first`."""
        lp, highs = self._lp, self._highs
        cost, rhs = lp.changes(state, first)
        _accepted(highs.changeColsCost(len(cost), lp.columns, cost), "the costs")
        sent = highs.changeRowsBounds(len(rhs), lp.rows, rhs, rhs)  # type: ignore[attr-defined]
        _accepted(sent, "the rows")
        if not self._solved():
            # Now and then a warm start ends without a verdict.
            highs.clearSolver()
            if not self._solved():
                status = highs.modelStatusToString(highs.getModelStatus())
                raise dh.SolverError(f"HiGHS found no optimum at stage {first:,}: {status}.")
        move = np.array(highs.getSolution().col_value[lp.move])
        return move, highs.getObjectiveValue() / lp.scale

    def _solved(self) -> bool:
        self._highs.run()
        return self._highs.getModelStatus() == highspy.HighsModelStatus.kOptimal


def _model(lp: CoarseLP) -> highspy.HighsLp:
    model = highspy.HighsLp()
    model.num_row_, model.num_col_ = lp.matrix.shape
    model.col_cost_, model.col_lower_, model.col_upper_ = lp.cost, lp.lower, lp.upper
    model.row_lower_ = model.row_upper_ = lp.rhs
    model.a_matrix_.start_ = lp.matrix.indptr
    model.a_matrix_.index_ = lp.matrix.indices
    model.a_matrix_.value_ = lp.matrix.data
    return model


def _accepted(status: highspy.HighsStatus, what: str) -> None:
    if status == highspy.HighsStatus.kError:
        raise dh.SolverError(f"HiGHS refused {what}.")
