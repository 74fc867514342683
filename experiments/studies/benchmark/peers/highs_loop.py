"""A warm-started MPC loop in highspy, as a careful engineer would write it by hand."""

from __future__ import annotations

from typing import Any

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
DEVEX = ("simplex_dual_edge_weight_strategy", 1)


class HighsLoop:
    """A HiGHS model of the coarse LP that is kept, with its basis, from step to step.

    Each step updates only the costs and right-hand sides that change. With the grid
    `dh.Grid(range(N), N)`, the model is the full LP.
    """

    def __init__(self, problem: dh.Problem, grid: dh.Grid) -> None:
        self._lp = CoarseLP(problem, grid)
        self._highs = tuned_highs(self._lp, TUNING)

    def step(self, state: Array, first: int) -> tuple[Array, float]:
        """Return the first move and optimal cost of the window that starts at stage `first`."""
        lp, highs = self._lp, self._highs
        cost, rhs = lp.changes(state, first)
        _accepted(highs.changeColsCost(len(cost), lp.columns, cost), "the costs")
        sent = highs.changeRowsBounds(len(rhs), lp.rows, rhs, rhs)  # type: ignore[attr-defined]
        _accepted(sent, "the rows")
        if not self._solved():
            # A warm start sometimes ends with an unknown status, so try again cold.
            highs.clearSolver()
            if not self._solved():
                status = highs.modelStatusToString(highs.getModelStatus())
                raise dh.SolverError(f"HiGHS found no optimum at stage {first:,}: {status}.")
        move = np.array(highs.getSolution().col_value[lp.move])
        return move, highs.getObjectiveValue() / lp.scale

    def _solved(self) -> bool:
        self._highs.run()
        status = self._highs.getModelStatus()
        if status == highspy.HighsModelStatus.kTimeLimit:
            raise dh.TimeLimitError("The direct LP has used up its time.")
        return status == highspy.HighsModelStatus.kOptimal


class DirectLoop(HighsLoop):
    """The full LP of `N` stages, solved directly in HiGHS at each step.

    With `shift`, the last basis is moved on by one stage before each step. A shifted basis needs
    few pivots, but HiGHS must load and factorise it anew.
    """

    def __init__(self, problem: dh.Problem, N: int, shift: bool) -> None:
        self._grid, self._shift = dh.Grid(range(N), N), shift
        super().__init__(problem, self._grid)
        if shift:  # exact edge weights for a new basis cost more than its few pivots
            _accepted(self._highs.setOptionValue(*DEVEX), "devex weights")

    def start_from(self, solved: DirectLoop) -> None:
        """Take over and factorise the basis of `solved`, to avoid a cold solve."""
        _accepted(self._highs.setBasis(solved.basis()), "the first basis")
        self._solved()

    def basis(self) -> highspy.HighsBasis:
        return self._highs.getBasis()

    def load(self, problem: dh.Problem, seconds: float) -> None:
        """Switch to another forecast of the same plant, with a time limit of `seconds`."""
        self._lp = lp = CoarseLP(problem, self._grid)
        highs = self._highs
        columns, rows = (np.arange(len(each), dtype=np.int32) for each in (lp.cost, lp.rhs))
        _accepted(highs.changeColsCost(len(columns), columns, lp.cost), "the costs")
        sent = highs.changeRowsBounds(len(rows), rows, lp.rhs, lp.rhs)  # type: ignore[attr-defined]
        _accepted(sent, "the rows")
        # HiGHS compares its time limit with the total time of all solves so far.
        _accepted(highs.setOptionValue("time_limit", highs.getRunTime() + seconds), "the limit")

    def step(self, state: Array, first: int) -> tuple[Array, float]:
        if self._shift and (basis := self.basis()).valid:
            columns, n_x = self._shifted(basis.col_status), len(state)
            # The first states are given, and the new last ones follow from the stage before.
            for start in (0, len(columns) - len(columns) // self._grid.N):
                columns[start : start + n_x] = [highspy.HighsBasisStatus.kBasic] * n_x
            basis.col_status = columns
            basis.row_status = self._shifted(basis.row_status)
            basis.alien = True  # HiGHS then repairs its rank and its number of basic variables
            _accepted(self._highs.setBasis(basis), "the shifted basis")
        return super().step(state, first)

    def _shifted(self, statuses: list[Any]) -> list[Any]:
        a_stage = len(statuses) // self._grid.N
        return statuses[a_stage:] + statuses[-a_stage:]


def tuned_highs(lp: Any, options: dict[str, Any]) -> highspy.Highs:
    highs = highspy.Highs()
    highs.silent()
    for name, value in options.items():
        _accepted(highs.setOptionValue(name, value), f"the option {name}")
    _accepted(highs.passModel(_model(lp)), "the model")
    return highs


def _model(lp: Any) -> highspy.HighsLp:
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
