"""How a plant answers a move, worked out from the problem that plans it."""

from collections import Counter
from collections.abc import Collection
from typing import Any

import numpy as np

from .._jit import kernel
from .._types import Floats, Ints
from ..errors import InfeasibleError, InputError
from ..lp import highs
from ..lp.lu import Inverse
from ..lp.program import BASIC, Program, Vertex, keep_to_optima
from ..lp.solver import optimise
from ..problem import Problem, span_of
from ..problem.scaling import scaled
from ..problem.table import Table, stage_values

ROUNDING, RELATIVE = 1e-6, 1e-10  # what a solver's tolerance explains is no shortfall
CHOSEN, SLACK, RECOURSE, HELPER = range(4)  # the aim that a control counts in
STARTING = 1e3  # how much less readily the plant turns a control up than down toward zero


class Response:
    """Makes a move feasible for its stage, and for the bounds of the state after it.

    In this order, it keeps the chosen controls as near to the move as it can, books as little
    penalty as it can, changes the recourse least, and puts the helpers at their least cost.
    """

    def __init__(
        self, problem: Problem, slacks: Collection[str], recourse: Collection[str]
    ) -> None:
        stages, self._first = span_of(problem)[:2]
        self._outline, names = stages.outline, [label.name for label in problem.controls]
        self._aims = np.array(
            [
                SLACK if name in slacks
                else HELPER if problem.n_x + j in stages.outline.helpers
                else RECOURSE if name in recourse
                else CHOSEN
                for j, name in enumerate(names)
            ]
        )  # fmt: skip
        self._counts: Counter[str] = Counter()
        self._whole = np.isin(np.arange(len(names)), stages.outline.integers)
        own = scaled(stages)
        self._table, self._shapes = own.table, ((problem.n_x,), (problem.n_u,))
        self._units = own.outline.scale and np.split(own.outline.scale.columns, [problem.n_x])

    def answer(self, stage: int, state: Floats, move: Floats, after: Floats) -> None:
        """Change `move` to what the plant did, and write the next state into `after`."""
        table, stage = self._table, self._first + stage
        if (state.shape, move.shape) != self._shapes:  # the kernel checks no index
            raise InputError(
                f"The plant has {self._shapes[0][0]} states and {self._shapes[1][0]} controls, but "
                f"got {state.size} and {move.size}. Give a value for each in problem.states and "
                "problem.controls; if the controller's problem has others, write a respond."
            )
        start = state
        if self._units:
            start = state / self._units[0]
            move /= self._units[1]
        if not _apply(table, stage, start, move, self._aims, self._whole, after):
            if not np.isfinite(state.sum() + move.sum()):
                raise InputError(f"The state is {state} and the move {move}: give finite numbers.")
            try:
                self._mend(stage, start, move)
            except highs.NoOptimum:
                raise self._failure(state) from None
            _apply(table, stage, start, move, self._aims, self._whole, after)
        if self._units:
            after *= self._units[0]
            move *= self._units[1]

    def _mend(self, stage: int, state: Floats, move: Floats) -> None:
        """Minimise each aim among the optima of those before it."""
        change = self._change(stage, state, move, False)
        if change[self._whole].any():  # a search is slow, and most moves keep their integers
            change = self._change(stage, state, move, True)
        move += change

    def _change(self, stage: int, state: Floats, move: Floats, search: bool) -> Floats:
        costs, *fields = _changes(self._table, stage, state, move, self._aims, self._whole)
        program, n = Program._make(fields), len(move)
        if search:
            whole = np.flatnonzero(np.tile(self._whole, 2))
            program.lower[whole] = program.upper[whole] = _whole_values(program, costs, whole)
        vertex, inverse = Vertex.blank(program), Inverse.blank(program)
        vertex.status[2 * n : 2 * n + len(state)] = BASIC
        for cost in costs:
            program.cost[: 2 * n] = cost
            optimise(program, vertex, inverse, True, np.inf, self._counts)
            keep_to_optima(program, vertex)
        return vertex.z[:n] - vertex.z[n : 2 * n]

    def _failure(self, state: Floats) -> InfeasibleError:
        labels = self._outline.states
        levels = [
            f"{label.name} at {label.amount(x)}" for label, x in zip(labels, state, strict=True)
        ]
        return InfeasibleError(
            f"With {', '.join(levels[:8])}, no move keeps the plant within its limits over this "
            "stage. Give the limit that may break a penalty, so that the plant can book the rest."
        )


def _whole_values(program: Program, costs: Floats, whole: Ints) -> Floats:
    """Reduced costs say nothing about integers, so here each aim is held by a row."""
    model, columns = highs.model_of(program), np.arange(len(costs[0]), dtype=np.int32)
    for cost in costs:
        model.changeColsCost(len(cost), columns, cost)
        values, _ = highs.search(model, whole, 0.0, np.inf, Counter())
        least = model.getObjectiveValue()
        model.addRow(-np.inf, least + ROUNDING * (1 + abs(least)), len(cost), columns, cost)
    return values[whole].round()


@kernel
def _apply(
    table: Table,
    stage: int,
    state: Floats,
    move: Floats,
    aims: Ints,
    whole: np.ndarray,
    after: Floats,
) -> bool:
    """Write the next state. Whether the move is feasible, and pays for nothing that is derived."""
    now, then = stage_values(table, stage, np.arange(2))
    n_x, columns, fits = len(state), table.columns, True
    for j in range(len(move)):
        value, lower, upper = move[j], now[columns[1, n_x + j]], now[columns[2, n_x + j]]
        fits &= lower - ROUNDING <= value <= upper + ROUNDING and not (whole[j] and value % 1)
        move[j] = min(max(value, lower), upper)
        if aims[j] in (SLACK, HELPER) and now[columns[0, n_x + j]] != 0.0:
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


@kernel
def _changes(
    table: Table, stage: int, state: Floats, move: Floats, aims: Ints, whole: np.ndarray
) -> tuple[Any, ...]:
    """The costs of the aims, and the fields of a Program in each control's rise, its fall, and
    the next state. Integers in `move` are rounded first."""
    now, then = stage_values(table, stage, np.arange(2))
    n_x, n_u, m, slots = len(state), len(move), len(table.rhs), table.columns
    n = 2 * n_u + n_x
    lower, upper, costs, rhs = np.zeros(n + m), np.zeros(n + m), np.zeros((4, 2 * n_u)), np.empty(m)
    for j in range(n_u):
        price, least, most = now[slots[0, n_x + j]], now[slots[1, n_x + j]], now[slots[2, n_x + j]]
        if whole[j]:
            move[j] = min(max(np.rint(move[j]), np.ceil(least)), np.floor(most))
        upper[j], upper[n_u + j] = most - move[j], move[j] - least
        size = max(abs(least), abs(most))
        size = size if 0 < size < np.inf else max(abs(move[j]), 1.0)
        for column, sign in ((j, 1.0), (n_u + j, -1.0)):
            distance = (1.0 if sign * move[j] < 0 else STARTING) / size
            costs[aims[j], column] = sign * price if aims[j] in (SLACK, HELPER) else distance
    used = 0
    for aim in range(4):
        smallest = np.inf
        for cost in costs[aim]:
            smallest = min(smallest, abs(cost)) if cost else smallest
        if smallest < np.inf:
            for column in range(2 * n_u):
                costs[used, column] = costs[aim, column] / smallest
            used += 1
    pointers, values, size = np.zeros(n + 1, np.uint32), np.empty(2 * n_u * m + n_x), 0
    rows, columns = np.empty(len(values), np.uint32), np.empty(len(values), np.uint32)
    for i in range(m):
        row = table.dynamics[i] if i < n_x else table.balances[i - n_x]
        rhs[i] = -then[table.rhs[i]] if i < n_x else now[table.rhs[i]]
        for j in range(n_x + n_u):
            rhs[i] -= now[row[j]] * (state[j] if j < n_x else move[j - n_x])
    for column in range(n):
        for i in range(m):
            value = -1.0 * (i == column - 2 * n_u)
            if column < 2 * n_u:
                j = n_x + column % n_u
                slot = table.dynamics[i, j] if i < n_x else table.balances[i - n_x, j]
                value = now[slot] if column < n_u else -now[slot]
            if value:
                rows[size], columns[size], values[size] = i, column, value
                size += 1
        pointers[column + 1] = size
    for j in range(n_x):
        lower[2 * n_u + j], upper[2 * n_u + j] = then[slots[1, j]], then[slots[2, j]]
    matrix = pointers, rows[:size], columns[:size], values[:size]
    return (costs[: max(used, 1)], *matrix, np.zeros(n + m), lower, upper, rhs, max(m, 1), n, 1.0)
