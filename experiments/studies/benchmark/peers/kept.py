"""Wrappers for HiGHS, PIQP and OSQP that keep their model of a coarse LP or QP between steps.

They work for any plant, since each step's numbers are passed to them as arrays.
"""

from __future__ import annotations

from typing import Any, NamedTuple

import highspy
import numpy as np
import scipy.sparse as sparse

import dhmpc_core as dh

from ....common.internals import terminal_input
from .coarse_lp import Array, cost_scale
from .full_lp import stage_matrix
from .highs_loop import TUNING, tuned_highs


class Instance(NamedTuple):
    """One step's LP or QP in matrix form.

        minimise cost'z + z'Pz / 2  subject to  matrix z = rhs,  lower <= z <= upper.

    `move` is the slice of z that holds the first control.
    """

    cost: Array
    P: sparse.csc_matrix
    matrix: sparse.csc_matrix
    rhs: Array
    lower: Array
    upper: Array
    move: slice

    @classmethod
    def of(cls, p: dh.Problem, grid: dh.Grid) -> Instance:
        """Return the paper's coarse problem for `p` on `grid`, whose constraint matrix is U'GT.

        Each block's rows are averaged over its stages. The terminal state comes last in z.
        """
        T, U = (_repeats(grid, p.n_x + more, p.n_x) for more in (p.n_u, p.n_w))
        T_mean, U_mean = (sparse.diags_array(1 / each.sum(axis=0)) @ each.T for each in (T, U))
        P = sparse.csc_matrix((T.shape[0],) * 2)
        if p.Q.any() or p.R.any():
            stages = np.block([[p.Q, p.S], [p.S.mT, p.R]])
            P = 2 * sparse.block_diag([*map(sparse.coo_array, [*stages, p.final_Q])], "csc")
        matrix = sparse.csc_matrix(U_mean @ stage_matrix(p, terminal=True) @ T)
        matrix.data[np.abs(matrix.data) <= 1e-12] = 0.0  # as our solver drops them
        matrix.eliminate_zeros()
        return cls(
            T.T @ np.append(np.hstack([p.q, p.r]), p.final_cost),
            sparse.csc_matrix(T.T @ P @ T),
            matrix,
            U_mean @ np.append(np.hstack([p.v, p.w]), terminal_input(p)),
            T_mean @ np.append(np.hstack([p.x_lower, p.u_lower]), p.final_lower),
            T_mean @ np.append(np.hstack([p.x_upper, p.u_upper]), p.final_upper),
            slice(p.n_x, p.n_x + p.n_u),
        )


def _repeats(grid: dh.Grid, size: int, last: int) -> sparse.csr_array:
    """Return the 0-1 matrix that copies each block's `size` entries to all of the block's stages.

    Another `last` entries at the end of the vector pass through unchanged.
    """
    blocks = np.arange(grid.K).repeat(grid.lengths)
    columns = np.append(size * blocks[:, None] + np.arange(size), size * grid.K + np.arange(last))
    return sparse.csr_array((np.ones(len(columns)), (np.arange(len(columns)), columns)))


def changes(old: Instance, new: Instance) -> dict[str, Any]:
    """Return what differs between two steps' problems, so that a solver can update its model.

    The result has the indices of the changed costs, right-hand sides and bounds, and the changed
    matrix entries. The benchmark does not time this comparison.
    """
    moved = sparse.coo_array(new.matrix - old.matrix)
    rows, columns = (each[np.abs(moved.data) > 1e-12] for each in moved.coords)
    differ = {
        "cost": new.cost != old.cost,
        "rhs": new.rhs != old.rhs,
        "bounds": (new.lower != old.lower) | (new.upper != old.upper),
    }
    entries = [(i, j, new.matrix[i, j]) for i, j in zip(rows, columns, strict=True)]
    places = {name: np.flatnonzero(each).astype(np.int32) for name, each in differ.items()}
    return {**places, "matrix": entries}


class KeptHighs:
    """A HiGHS model that is updated at each step, and solved from its last basis."""

    def __init__(self, first: Instance) -> None:
        self._scale = cost_scale(first.cost[None])
        self._highs = tuned_highs(first._replace(cost=first.cost * self._scale), TUNING)
        self._highs.setOptionValue("solver", "ipx")  # far quicker for the cold start
        self._highs.run()
        self._highs.setOptionValue("solver", "simplex")

    def step(self, lp: Instance, changed: dict[str, Any]) -> tuple[Array, float]:
        highs: Any = self._highs
        j, i, k = changed["cost"], changed["rhs"], changed["bounds"]
        highs.changeColsCost(len(j), j, lp.cost[j] * self._scale)
        highs.changeRowsBounds(len(i), i, lp.rhs[i], lp.rhs[i])
        highs.changeColsBounds(len(k), k, lp.lower[k], lp.upper[k])
        for entry in changed["matrix"]:
            highs.changeCoeff(*entry)
        highs.run()
        if highs.getModelStatus() != highspy.HighsModelStatus.kOptimal:
            highs.clearSolver()
            highs.run()
        if (status := highs.getModelStatus()) != highspy.HighsModelStatus.kOptimal:
            raise dh.SolverError(f"HiGHS found no optimum: {highs.modelStatusToString(status)}.")
        move = np.array(highs.getSolution().col_value[lp.move])
        return move, highs.getObjectiveValue() / self._scale


class KeptPiqp:
    """A PIQP model of the unscaled problem, which is updated and solved at each step."""

    def __init__(self, first: Instance, backend: str, tolerance: float) -> None:
        import piqp

        self._solver = piqp.SparseSolver()
        settings = self._solver.settings
        settings.kkt_solver = getattr(piqp.KKTSolver, backend)
        settings.eps_abs = settings.eps_duality_gap_abs = tolerance
        settings.eps_rel = settings.eps_duality_gap_rel = tolerance / 10
        self._set_up(first)

    def _set_up(self, qp: Instance) -> None:
        self._solver.setup(qp.P, qp.cost, qp.matrix, qp.rhs, x_l=qp.lower, x_u=qp.upper)

    def step(self, qp: Instance, changed: dict[str, Any]) -> tuple[Array, float]:
        solver = self._solver
        if changed["matrix"]:
            self._set_up(qp)
        elif len(changed["bounds"]):
            solver.update(c=qp.cost, b=qp.rhs, x_l=qp.lower, x_u=qp.upper)
        elif len(changed["cost"]):
            solver.update(c=qp.cost, b=qp.rhs)
        else:
            solver.update(b=qp.rhs)
        if (status := solver.solve().name) != "PIQP_SOLVED":
            raise dh.SolverError(f"PIQP found no optimum: {status}.")
        return np.array(solver.result.x[qp.move]), solver.result.info.primal_obj


class KeptOsqp:
    """One OSQP model of a QP with constant matrices, which starts from its last solution."""

    def __init__(self, first: Instance, tolerance: float) -> None:
        import osqp

        self._solver, self._bounded = (
            osqp.OSQP(),
            np.isfinite(first.lower) | np.isfinite(first.upper),
        )
        unit = sparse.eye_array(len(first.cost), format="csr")[self._bounded]
        rows = sparse.csc_matrix(sparse.vstack([first.matrix, unit]))
        settings = {
            "eps_abs": tolerance,
            "eps_rel": tolerance,
            "max_iter": 20_000,
            "verbose": False,
        }
        self._solver.setup(first.P, first.cost, rows, *self._sides(first), **settings)
        self._solver.solve(raise_error=False)

    def _sides(self, qp: Instance) -> list[Array]:
        return [np.append(qp.rhs, bound[self._bounded]) for bound in (qp.lower, qp.upper)]

    def step(self, qp: Instance, changed: dict[str, Any]) -> tuple[Array, float]:
        lower, upper = self._sides(qp)
        self._solver.update(q=qp.cost if len(changed["cost"]) else None, l=lower, u=upper)
        result = self._solver.solve(raise_error=False)
        if result.info.status != "solved":
            raise dh.SolverError(f"OSQP found no optimum: {result.info.status}.")
        return result.x[qp.move], result.info.obj_val
