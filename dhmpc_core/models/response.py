"""How a plant answers a move, worked out from the problem that plans it."""

from collections import Counter
from collections.abc import Collection

import numpy as np

from ..errors import InfeasibleError, InputError
from ..lp import highs
from ..lp.inverse import Inverse
from ..lp.kernel import Floats, Ints, kernel
from ..lp.program import BASIC, TOLERANCE, Program, Vertex
from ..lp.solver import optimise
from ..problem import Problem, span_of
from ..problem.stages import Table, stage_values

ROUNDING, RELATIVE = 1e-6, 1e-10  # what a solver's tolerance explains is no shortfall
STARTING = 1e3  # how much less readily the plant turns a control up than down toward zero


class Response:
    """Makes a move feasible for its stage, and for the bounds of the state after it.

    In this order, it keeps the chosen controls as near to the move as it can, books as little
    penalty as it can, changes the recourse least, and puts the helpers at their least cost.
    """

    def __init__(
        self, problem: Problem, slacks: Collection[str], recourse: Collection[str]
    ) -> None:
        self._stages, self._first = span_of(problem)[:2]
        outline, names = self._stages.outline, [label.name for label in problem.controls]
        self._slacks, self._recourse = np.isin(names, list(slacks)), np.isin(names, list(recourse))
        self._helpers = np.isin(problem.n_x + np.arange(len(names)), list(outline.helpers))
        self._derived = self._slacks | self._helpers
        self._whole = np.isin(np.arange(len(names)), outline.integers)
        self._table, self._shapes = self._stages.table, ((problem.n_x,), (problem.n_u,))

    def answer(self, stage: int, state: Floats, move: Floats, after: Floats) -> None:
        """Change `move` to what the plant did, and write the next state into `after`."""
        table, stage = self._table, self._first + stage
        if (state.shape, move.shape) != self._shapes:  # the kernel checks no index
            raise InputError(
                f"The plant has {self._shapes[0][0]} states and {self._shapes[1][0]} controls, but "
                f"got {state.size} and {move.size}. Give a value for each in problem.states and "
                "problem.controls; if the controller's problem has others, write a respond."
            )
        if not _apply(table, stage, state, move, self._derived, self._whole, after):
            if not np.isfinite(state.sum() + move.sum()):
                raise InputError(f"The state is {state} and the move {move}: give finite numbers.")
            move[:] = self._nearest(stage, state, move)
            _apply(table, stage, state, move, self._derived, self._whole, after)

    def _nearest(self, stage: int, state: Floats, move: Floats) -> Floats:
        """The columns are each control's rise, its fall, and the next state."""
        table, (n_x, n_u, _) = self._table, self._stages.sizes
        now, then = np.tile(table.numbers, (2, 1))
        now[: table.varying.shape[1]], then[: table.varying.shape[1]] = table.varying[
            stage : stage + 2
        ]
        matrix = now[np.vstack([table.dynamics, table.balances])]
        price, lower, upper = now[table.columns[:, n_x:]]
        move = np.clip(np.where(self._whole, move.round(), move), lower, upper)
        move = np.where(self._whole, np.clip(move, np.ceil(lower), np.floor(upper)), move)
        rhs = np.concatenate([-then[table.rhs[:n_x]], now[table.rhs[n_x:]]])
        program = _dense_program(
            np.hstack([matrix[:, n_x:], -matrix[:, n_x:], -np.eye(len(matrix), n_x)]),
            np.concatenate([np.zeros(2 * n_u), then[table.columns[1, :n_x]]]),
            np.concatenate([upper - move, move - lower, then[table.columns[2, :n_x]]]),
            rhs - matrix @ np.concatenate([state, move]),
        )
        size = np.maximum(np.abs(lower), np.abs(upper))
        size = np.where((size > 0) & (size < np.inf), size, np.maximum(np.abs(move), 1.0))
        distance = np.where([move < 0, move > 0], 1.0, STARTING) / size
        money = np.array([price, -price])
        chosen = ~(self._derived | self._recourse)
        aims = (
            distance * chosen,
            money * self._slacks,
            distance * self._recourse,
            money * self._helpers,
        )
        try:
            rise, fall = _in_order(program, aims, np.flatnonzero(np.tile(self._whole, 2)))
        except highs.NoOptimum:
            raise self._failure(state) from None
        return np.clip(move + rise - fall, lower, upper)

    def _failure(self, state: Floats) -> InfeasibleError:
        labels = self._stages.outline.states
        levels = [
            f"{label.name} at {label.amount(x)}" for label, x in zip(labels, state, strict=True)
        ]
        return InfeasibleError(
            f"With {', '.join(levels[:8])}, no move keeps the plant within its limits over this "
            "stage. Give the limit that may break a penalty, so that the plant can book the rest."
        )


def _dense_program(matrix: Floats, lower: Floats, upper: Floats, rhs: Floats) -> Program:
    m, n = matrix.shape
    columns, rows = (index.astype(np.uint32) for index in np.nonzero(matrix.T))
    pointers = columns.searchsorted(np.arange(n + 1)).astype(np.uint32)
    lower, upper = (np.concatenate([bound, np.zeros(m)]) for bound in (lower, upper))
    values = matrix[rows, columns]
    return Program(
        pointers, rows, columns, values, np.zeros(n + m), lower, upper, rhs, max(m, 1), n, 1.0
    )


def _in_order(program: Program, aims: tuple[Floats, ...], whole: Ints) -> Floats:
    """Minimise each aim among the optima of those before it."""
    costs = [aim.ravel() / np.abs(aim[aim != 0]).min() for aim in aims if aim.any()]
    costs, n = costs or [aims[0].ravel()], aims[0].size
    if len(whole):
        program.lower[whole] = program.upper[whole] = _whole_values(program, costs, whole)
    vertex, inverse = Vertex.blank(program), Inverse.blank(program)
    for cost in costs:
        program.cost[:n] = cost
        optimise(program, vertex, inverse, True, np.inf, Counter())
        held = (vertex.status != BASIC) & (np.abs(vertex.reduced) > TOLERANCE)
        program.lower[held] = program.upper[held] = vertex.z[held]
    return vertex.z[:n].reshape(2, -1)


def _whole_values(program: Program, costs: list[Floats], whole: Ints) -> Floats:
    """Reduced costs say nothing about integers, so here each aim is held by a row."""
    model, columns = highs.model_of(program), np.arange(len(costs[0]), dtype=np.int32)
    for cost in costs:
        model.changeColsCost(len(cost), columns, cost)
        values, _ = highs.search(model, whole, 0.0, np.inf, Counter())
        least = model.getObjectiveValue()
        model.addRow(-np.inf, least + ROUNDING * (1 + abs(least)), len(cost), columns, cost)
    return values


@kernel
def _apply(
    table: Table,
    stage: int,
    state: Floats,
    move: Floats,
    derived: np.ndarray,
    whole: np.ndarray,
    after: Floats,
) -> bool:
    """Write the next state. Whether the move is feasible, and pays for nothing that is derived."""
    now, then = stage_values(table, stage, np.arange(2))
    n_x, columns, fits = len(state), table.columns, True
    for j in range(len(move)):
        value, lower, upper = move[j], now[columns[1, n_x + j]], now[columns[2, n_x + j]]
        fits &= lower - ROUNDING <= value <= upper + ROUNDING and not (whole[j] and value % 1)
        if derived[j] and now[columns[0, n_x + j]] != 0.0:
            if abs(value) <= ROUNDING:
                move[j] = 0.0
            fits &= move[j] == 0.0 and lower == 0.0
    for i in range(len(table.rhs)):
        slots = table.dynamics[i] if i < n_x else table.balances[i - n_x]
        total = largest = 0.0
        for j in range(len(slots)):
            term = now[slots[j]] * (state[j] if j < n_x else move[j - n_x])
            total, largest = total + term, max(largest, abs(term))
        if i < n_x:
            total += then[table.rhs[i]]
            after[i] = wanted = min(max(total, then[columns[1, i]]), then[columns[2, i]])
        else:
            wanted = now[table.rhs[i]]
        fits &= abs(total - wanted) <= ROUNDING + RELATIVE * largest
    return fits
