"""How the simulated plant answers a move, derived from the problem that plans it."""

from collections import Counter
from collections.abc import Collection
from typing import Any

import numpy as np

from .._jit import kernel
from .._types import Floats, Ints
from ..errors import InfeasibleError, InputError
from ..lp import highs
from ..lp.lu import LU
from ..lp.program import BASIC, Program, Vertex, restrict_to_optimal_face
from ..lp.solver import optimise
from ..problem import Problem, span_of
from ..problem.meters import recounted
from ..problem.scaling import scaled
from ..problem.table import Table, stage_values

ROUNDING, RELATIVE = 1e-6, 1e-10  # what a solver's tolerance explains is no shortfall
CHOSEN, SLACK, RECOURSE, HELPER = range(4)  # the priority in which a control counts
STARTING = 1e3  # how much less readily the plant turns a control up than down toward zero


class Response:
    """Corrects a move so that it is feasible for its stage, and for the next state's bounds.

    The correction is lexicographic. In order of priority, it keeps the chosen controls near the
    move, books the smallest penalty, changes the recourse least, and gives the helpers their lowest
    cost.
    """

    def __init__(
        self, problem: Problem, state: Floats, slacks: Collection[str], recourse: Collection[str]
    ) -> None:
        """`state` is the one at the problem's first stage."""
        problem = _with_prices(problem, slacks)
        span = span_of(problem)
        stages, self._first, *_ = (
            recounted(span._replace(state=state)) if state.shape == span.state.shape else span
        )
        self._outline, names = stages.outline, [label.name for label in problem.controls]
        self._priorities = np.array(
            [
                SLACK if name in slacks
                else HELPER if problem.n_x + j in stages.outline.roles.helpers
                else RECOURSE if name in recourse
                else CHOSEN
                for j, name in enumerate(names)
            ]
        )  # fmt: skip
        self._counts: Counter[str] = Counter()
        self._is_integer = np.isin(np.arange(len(names)), stages.outline.integers)
        own, self._none = scaled(stages), np.zeros(problem.n_x, bool)
        self._stages = own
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
        if not _apply(
            table, stage, start, move, self._priorities, self._is_integer, self._none, after
        ):
            if not np.isfinite(state.sum() + move.sum()):
                raise InputError(f"The state is {state} and the move {move}: give finite numbers.")
            try:
                self._correct(stage, start, move, self._none)
                _apply(
                    table, stage, start, move, self._priorities, self._is_integer, self._none, after
                )
            except highs.NoOptimum:
                self._return_to_bounds(stage, start, move, after, self._failure(state))
        if self._units:
            after *= self._units[0]
            move *= self._units[1]

    def _return_to_bounds(
        self, stage: int, state: Floats, move: Floats, after: Floats, failure: InfeasibleError
    ) -> None:
        """A state that starts outside its bounds may need several stages to get back."""
        lower, upper = self._stages.state_bounds(stage)
        outside = (state < np.array(lower) - ROUNDING) | (state > np.array(upper) + ROUNDING)
        try:
            self._correct(stage, state, move, outside)
        except highs.NoOptimum:
            raise failure from None
        _apply(self._table, stage, state, move, self._priorities, self._is_integer, outside, after)

    def _correct(self, stage: int, state: Floats, move: Floats, free: np.ndarray) -> None:
        """Minimise each priority's objective over the optima of those before it."""
        change = self._change(stage, state, move, free, False)
        if change[self._is_integer].any():  # a search is slow, and most moves keep their integers
            change = self._change(stage, state, move, free, True)
        move += change

    def _change(
        self, stage: int, state: Floats, move: Floats, free: np.ndarray, search: bool
    ) -> Floats:
        costs, *fields = _changes(
            self._table, stage, state, move, self._priorities, self._is_integer
        )
        program, n = Program._make(fields), len(move)
        unbounded = 2 * n + np.flatnonzero(free)
        program.lower[unbounded], program.upper[unbounded] = -np.inf, np.inf
        if search:
            is_integer = np.flatnonzero(np.tile(self._is_integer, 2))
            program.lower[is_integer] = program.upper[is_integer] = _integer_values(
                program, costs, is_integer
            )
        vertex, lu = Vertex.blank(program), LU.blank(program)
        vertex.status[2 * n : 2 * n + len(state)] = BASIC
        for cost in costs:
            program.cost[: 2 * n] = cost
            optimise(program, vertex, lu, True, np.inf, self._counts)
            restrict_to_optimal_face(program, vertex)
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


def _with_prices(problem: Problem, slacks: Collection[str]) -> Problem:
    """The correction follows linear prices, so what only a square holds down is given one."""
    outline, n_x = span_of(problem).stages.outline, problem.n_x
    columns = set(outline.roles.unpriced)
    if outline.quadratic:
        columns |= {n_x + j for j, label in enumerate(problem.controls) if label.name in slacks}
    if not columns:
        return problem
    is_listed = np.isin(n_x + np.arange(problem.n_u), list(columns))
    return problem.replace(r=np.where(is_listed & (problem.r <= 0), 1.0, problem.r))


def _integer_values(program: Program, costs: Floats, is_integer: Ints) -> Floats:
    """The integers of the correction. Reduced costs do not apply, so a row holds each priority."""
    model, columns = highs.model_of(program), np.arange(len(costs[0]), dtype=np.int32)
    for cost in costs:
        model.changeColsCost(len(cost), columns, cost)
        values, _ = highs.search(model, is_integer, 0.0, np.inf, Counter())
        lowest = model.getObjectiveValue()
        model.addRow(-np.inf, lowest + ROUNDING * (1 + abs(lowest)), len(cost), columns, cost)
    return values[is_integer].round()


@kernel
def _apply(
    table: Table,
    stage: int,
    state: Floats,
    move: Floats,
    priorities: Ints,
    is_integer: np.ndarray,
    free: np.ndarray,
    after: Floats,
) -> bool:
    """Write the next state. Returns whether the move fits, with no priced slack or helper."""
    now, then = stage_values(table, stage, np.arange(2))
    n_x, columns, fits = len(state), table.columns, True
    for j in range(len(move)):
        value, lower, upper = move[j], now[columns[1, n_x + j]], now[columns[2, n_x + j]]
        fits &= lower - ROUNDING <= value <= upper + ROUNDING and not (is_integer[j] and value % 1)
        move[j] = min(max(value, lower), upper)
        if priorities[j] in (SLACK, HELPER) and now[columns[0, n_x + j]] != 0.0:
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
            bounded = min(max(total, then[columns[1, i]]), then[columns[2, i]])
            after[i] = wanted = total if free[i] else bounded
        else:
            wanted = now[table.rhs[i]]
        fits &= abs(total - wanted) <= ROUNDING + RELATIVE * largest
    return fits


@kernel
def _changes(
    table: Table, stage: int, state: Floats, move: Floats, priorities: Ints, is_integer: np.ndarray
) -> tuple[Any, ...]:
    """The LP of a correction: each priority's costs, and then the fields of its Program.

    The variables are each control's rise, its fall, and the next state. Integers in `move` are
    rounded first.
    """
    now, then = stage_values(table, stage, np.arange(2))
    n_x, n_u, m, slots = len(state), len(move), len(table.rhs), table.columns
    n = 2 * n_u + n_x
    lower, upper, costs, rhs = np.zeros(n + m), np.zeros(n + m), np.zeros((4, 2 * n_u)), np.empty(m)
    for j in range(n_u):
        price, lowest, highest = (
            now[slots[0, n_x + j]],
            now[slots[1, n_x + j]],
            now[slots[2, n_x + j]],
        )
        if is_integer[j]:
            move[j] = min(max(np.rint(move[j]), np.ceil(lowest)), np.floor(highest))
        upper[j], upper[n_u + j] = highest - move[j], move[j] - lowest
        size = max(abs(lowest), abs(highest))
        size = size if 0 < size < np.inf else max(abs(move[j]), 1.0)
        for column, sign in ((j, 1.0), (n_u + j, -1.0)):
            distance = (1.0 if sign * move[j] < 0 else STARTING) / size
            costs[priorities[j], column] = (
                sign * price if priorities[j] in (SLACK, HELPER) else distance
            )
    used = 0
    for priority in range(4):
        smallest = np.inf
        for cost in costs[priority]:
            smallest = min(smallest, abs(cost)) if cost else smallest
        if smallest < np.inf:
            for column in range(2 * n_u):
                costs[used, column] = costs[priority, column] / smallest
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
