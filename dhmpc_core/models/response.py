"""Computes how the simulated plant responds to a move, from the constraints of the MPC problem."""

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
    """Corrects a move so that it meets its stage's constraints and the next state's bounds.

    The correction is lexicographic. First it keeps the ordinary controls near the requested move.
    Then it minimises the slacks' penalty, then the change of the recourse controls, and last the
    cost of the auxiliary controls.
    """

    def __init__(
        self, problem: Problem, state: Floats, slacks: Collection[str], recourse: Collection[str]
    ) -> None:
        """Prepare to simulate `problem`, whose state at its first stage is `state`.

        `slacks` and `recourse` name the controls that have those roles.
        """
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
        """Simulate one stage, and write the next state into `after`.

        `move` is overwritten with the controls that the plant actually applied.
        """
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
        """Correct the move again, without the bounds of the states that already violate them.

        Such a state may need several stages to get back. Raise `failure` if there is still no
        feasible move.
        """
        lower, upper = self._stages.state_bounds(stage)
        outside = (state < np.array(lower) - ROUNDING) | (state > np.array(upper) + ROUNDING)
        try:
            self._correct(stage, state, move, outside)
        except highs.NoOptimum:
            raise failure from None
        _apply(self._table, stage, state, move, self._priorities, self._is_integer, outside, after)

    def _correct(self, stage: int, state: Floats, move: Floats, free: np.ndarray) -> None:
        """Make `move` feasible in place, by minimising the correction's objectives in turn.

        Each objective is minimised over the optima of the earlier objectives. `free` marks the
        states whose bounds at the next stage are ignored.
        """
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
    """Return `problem` with a linear cost of 1 on slacks and auxiliary controls that lack one.

    The correction of a move sees only linear costs. Without this, it would not minimise a control
    that has only a quadratic cost, or a peak whose rate is 0.
    """
    outline, n_x = span_of(problem).stages.outline, problem.n_x
    columns = set(outline.roles.unpriced)
    if outline.quadratic:
        columns |= {n_x + j for j, label in enumerate(problem.controls) if label.name in slacks}
    if not columns:
        return problem
    is_listed = np.isin(n_x + np.arange(problem.n_u), list(columns))
    return problem.replace(r=np.where(is_listed & (problem.r <= 0), 1.0, problem.r))


def _integer_values(program: Program, costs: Floats, is_integer: Ints) -> Floats:
    """Return the values of the integer variables in the lexicographically best correction.

    One MILP is solved for each row of `costs`. A MILP has no reduced costs with which to fix its
    optimal face, so each optimum is kept by adding a constraint on that objective.
    """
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
    """Clip `move` to its bounds, and write the next state into `after`.

    Return whether the move needs no correction. For that it must be feasible, and every slack or
    auxiliary control that has a cost must be at a lower bound of 0.
    """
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
    """Build the LP that corrects an infeasible move.

    Return its cost vectors in order of priority, followed by the fields of its `Program`. The
    variables are each control's increase, each control's decrease, and the next state. The integer
    controls in `move` are first rounded in place.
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
