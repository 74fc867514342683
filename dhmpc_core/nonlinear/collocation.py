"""The nonlinear program on a grid: one control, the mean data and one Radau step for each block.

A block of L stages starts at the state x. Its unknowns are its control u, its states X_1..X_3 at
the Radau points, of which the last is its end, and the excesses of its soft requirements:

    sum over j of D_ij X_j = L f(X_i, u, mean data),  with X_0 = x
    cost = L sum over i of w_i l(X_i, u, mean data)

Each requirement is checked once in a block, on the polynomial through these states. One that has
controls is checked on the block's own stages. One on states alone is checked on the stages to which
the block leads, which lie one later, since nothing can change the measured state.
"""

from functools import cached_property, lru_cache
from math import prod
from typing import Any

import casadi as ca
import numpy as np

from .._types import Floats
from ..problem import Grid
from .problem import Form, NonlinearProblem
from .stage import stage_of

POINTS = ca.collocation_points(3, "radau")
SLOPES, _, WEIGHTS = ca.collocation_coeff(POINTS)
OPTIONS: dict[str, Any] = {"print_time": False, "show_eval_warnings": False, "calc_lam_p": False}
COLD = {"print_level": 0, "sb": "yes", "max_iter": 1000, "honor_original_bounds": "yes"}
COLD |= {"acceptable_constr_viol_tol": 1e-6, "acceptable_dual_inf_tol": 1e-2}
COLD |= {"mumps_pivot_order": 0, "min_refinement_steps": 0}  # both save time on a banded matrix
COLD |= {"mumps_permuting_scaling": 0}  # its factors would grow exponentially along the horizon
WARM = {"warm_start_init_point": "yes", "mu_init": 1e-6, "max_iter": 200}
WARM |= {f"warm_start_{kind}_push": 1e-3 for kind in ("bound", "mult_bound", "slack_bound")}


class Collocation:
    """Unknowns, parameters and constraints each run block by block."""

    def __init__(self, form: Form, grid: Grid, time_limit: float | None) -> None:
        self._form, self._grid, self._stage = form, grid, stage_of(form)
        self._options = COLD | ({"max_wall_time": float(time_limit)} if time_limit else {})
        self._n_x, self._n_u = len(form.states), len(form.controls)
        self._states = slice(self._n_u, self._n_u + len(POINTS) * self._n_x)
        self._soft = [r for r, row in enumerate(form.rows) if row.is_soft]
        self._excess = self._stage.excess.map(grid.N)
        self._is_late = np.array([not row.has_controls for row in form.rows], bool)
        self._is_equation = np.array([row.is_equation for row in form.rows], bool)

        state, constants = ca.SX.sym("x", self._n_x), ca.SX.sym("c", form.n_constants)
        w = ca.SX.sym("w", self._states.stop + len(self._soft), grid.K)
        data = ca.SX.sym("d", form.n_series + len(form.rows) * (form.n_series + 2), grid.K)
        blocks = [self._block(w.size1(), data.size1(), is_long) for is_long in (False, True)]
        x, cost, rows = state, 0, []
        for k, length in enumerate(grid.lengths.tolist()):
            x, own, equations = blocks[length > 1](x, w[:, k], data[:, k], constants, length)
            cost += own
            rows.append(equations)
        self._program = {
            "x": ca.vec(w),
            "f": cost + self._stage.final_cost(x, 0, 0, constants),
            "g": ca.vertcat(*rows),
            "p": ca.vertcat(state, constants, ca.vec(data)),
        }

    @cached_property
    def cold(self) -> ca.Function:
        return ca.nlpsol("cold", "ipopt", self._program, OPTIONS | {"ipopt": self._options})

    @cached_property
    def warm(self) -> ca.Function:
        return ca.nlpsol("warm", "ipopt", self._program, OPTIONS | {"ipopt": self._options | WARM})

    def _block(self, n_unknowns: int, n_data: int, is_long: bool) -> ca.Function:
        """A block's end state, cost and constraints.

        Its data is the series' means, and then for each requirement the position of its check, its
        price and the series there.
        """
        form, n_d = self._form, self._form.n_series
        sizes = self._n_x, n_unknowns, n_data, form.n_constants, 1
        x, w, data, constants, length = inputs = list(map(ca.SX.sym, "xwdcL", sizes))
        u, X = w[: self._n_u], ca.reshape(w[self._states], self._n_x, len(POINTS))
        rates, costs = self._stage.dynamics(X, u, data[:n_d, :], constants)
        path, cost = ca.horzcat(x, X), length * costs @ WEIGHTS
        rows = [ca.vec(path @ SLOPES - length * rates)]
        ends = {True: x, False: X[:, -1]}  # where a block of one stage is checked
        for r, row in enumerate(form.rows):
            own = data[n_d + r * (n_d + 2) : n_d + (r + 1) * (n_d + 2)]
            at = path @ ca.vertcat(*lagrange(own[0])) if is_long else ends[row.has_controls]
            excess = self._stage.excess(at, u, own[2:, :], constants)[0][r]
            slack = w[self._states.stop + self._soft.index(r)] if row.is_soft else 0
            cost += own[1] * slack
            rows.append(excess - slack)
        return ca.Function("block", inputs, [X[:, -1], cost, ca.vertcat(*rows)])

    def arguments(self, problem: NonlinearProblem, state: Floats) -> dict[str, Floats]:
        """The parameters and bounds of the program, as CasADi's solvers name them."""
        grid, checked = self._grid, self._checked_stages(problem, state)
        starts, lengths = grid.starts, grid.lengths[:, None]
        means, count = self._sums(problem.series) / lengths, self._sums(checked)
        is_on, share = count > 0, 1 / np.maximum(count, 1)
        within = np.c_[: grid.N] - starts.repeat(grid.lengths)[:, None] + self._is_late
        position = self._sums(checked * within) * share / lengths
        series = self._delayed(problem.series.T[:, :, None])
        there = np.moveaxis(np.add.reduceat(checked * series, starts, axis=1) * share, 0, -1)
        there = np.where(is_on[:, :, None], there, means[:, None])  # it must be defined even if off
        prices = self._sums(self._delayed(problem.prices))
        checks = np.dstack([position, prices, there]).reshape(grid.K, -1)
        data = np.hstack([means, checks]).ravel()
        arguments = {"p": np.concatenate([state, problem.constants, data])}
        for key, x, u, final, no_bound in (
            ("lb", problem.x_lower.min(axis=0), problem.u_lower, problem.final_bounds[0], -np.inf),
            ("ub", problem.x_upper.max(axis=0), problem.u_upper, problem.final_bounds[1], np.inf),
        ):
            inner = np.full((grid.K, (len(POINTS) - 1) * self._n_x), no_bound)
            ends = np.vstack([np.tile(x, (grid.K - 1, 1)), final])
            slacks = np.where(is_on[:, self._soft], max(no_bound, 0.0), 0.0)
            arguments[f"{key}x"] = np.hstack([self._sums(u) / lengths, inner, ends, slacks]).ravel()
            limits = np.where(is_on & (self._is_equation | (key == "ub")), 0.0, no_bound)
            dynamics = np.zeros((grid.K, len(POINTS) * self._n_x))
            arguments[f"{key}g"] = np.hstack([dynamics, limits]).ravel()
        return arguments

    def _sums(self, values: Any) -> Floats:
        return np.add.reduceat(values, self._grid.starts, dtype=float)

    def _delayed(self, values: Any) -> Any:
        """Values by stage and requirement, where those on states alone take the next stage's."""
        following = np.zeros_like(values)
        following[..., :-1, :] = values[..., 1:, :]
        return np.where(self._is_late, following, values)

    def _checked_stages(self, problem: NonlinearProblem, state: Floats) -> Any:
        """By stage and requirement, whether the block's check takes its mean over that stage.

        A limit on states alone is checked where it is tightest: at the stage where that sets in,
        or else at the last such stage. Other requirements are checked on their mean data.
        """
        grid, holds = self._grid, self._delayed(problem.holds > 0)
        if grid.K == grid.N or not holds.size:
            return holds

        def of_block(reduction: np.ufunc, values: Any) -> Any:
            return reduction.reduceat(values, grid.starts).repeat(grid.lengths, axis=0)

        excess = self._excess(state, 0, problem.series.T, problem.constants)[0].full().T
        before = np.where(problem.holds, np.nan_to_num(excess), -np.inf)
        tightness, stages = np.where(holds, self._delayed(before), -np.inf), np.c_[: grid.N]
        is_tight = holds & (tightness == of_block(np.maximum, tightness))
        first = of_block(np.minimum, np.where(is_tight & (tightness > before), stages, grid.N))
        last = of_block(np.maximum, np.where(is_tight, stages, -1))
        # Hard requirements on different stages of one block could contradict each other.
        counts = of_block(np.add, 2 * holds - 1) > 0
        counts[:, self._soft] = True
        tightest = stages == np.where(first < grid.N, first, last)
        return np.where(self._is_late & ~self._is_equation, tightest, holds & counts)

    def sunk_cost(self, problem: NonlinearProblem, state: Floats) -> float:
        """The penalties of the measured state, which the program leaves out."""
        excess = (
            self._stage.excess(state, 0, problem.series[0], problem.constants)[0].full().ravel()
        )
        return float(problem.prices[0] @ np.where(self._is_late, np.fmax(excess, 0), 0))

    def guess(self, arguments: dict[str, Floats]) -> Floats:
        """A cold start: the state stays as it is, and a control is in the middle of its bounds."""
        lower, upper = (arguments[key].reshape(self._grid.K, -1) for key in ("lbx", "ubx"))
        is_boxed = np.isfinite([lower, upper]).all(axis=0)
        guess = np.add(lower, upper, out=np.zeros(lower.shape), where=is_boxed) / 2
        guess[:, self._states] = np.tile(arguments["p"][: self._n_x], len(POINTS))
        return guess.clip(lower, upper).ravel()

    def trajectory(self, state: Floats, w: Floats) -> tuple[Floats, Floats]:
        """The states and the controls at every stage, from a row of unknowns for each block."""
        grid = self._grid
        X = w[:, self._states].reshape(grid.K, len(POINTS), self._n_x)
        paths = np.concatenate([np.vstack([state, X[:-1, -1]])[:, None], X], axis=1)
        block = np.arange(grid.K).repeat(grid.lengths)
        basis = lagrange((np.arange(grid.N) - grid.starts[block]) / grid.lengths[block])
        return np.einsum("jt,tjn->tn", basis, paths[block]), w[block, : self._n_u]


def lagrange(position: Any) -> list[Any]:
    """The weights of a block's start and Radau points, at a position from 0 to 1 within it."""
    nodes = [0.0, *POINTS]
    return [prod((position - b) / (a - b) for b in nodes if b != a) for a in nodes]


collocation_of = lru_cache(8)(Collocation)
