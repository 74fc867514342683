"""Run a controller against a plant."""

from __future__ import annotations

import warnings
from dataclasses import dataclass
from time import perf_counter

import numpy as np
from numpy.typing import NDArray

from ..checks import require, whole_number
from ..errors import Error, InputError
from ..forecast import Forecast, Perfect
from ..models.model import Model
from ..problem import Problem, Series
from ..solver.controller import Controller

PRICED_AT_ONCE = 20_000  # stages; bounds the memory that pricing a long run takes


@dataclass(frozen=True, eq=False)
class Record:
    """What happened in a closed loop, one row a step.

    `x` has one more row, the final state. `u` is what the plant did, which is not always what it
    was asked. `cost` includes `penalty`, the cost of the slacks. `seconds` is the controller's
    time alone.
    """

    x: NDArray[np.float64]
    u: NDArray[np.float64]
    cost: NDArray[np.float64]
    penalty: NDArray[np.float64]
    seconds: NDArray[np.float64]


def simulate(
    model: Model,
    series: Series,
    controller: Controller,
    *,
    horizon: int,
    steps: int,
    start: int = 0,
    forecast: Forecast | None = None,
) -> Record:
    """Control `model` for `steps` stages from stage `start`, looking `horizon` stages ahead.

    The stages before `start` are history for the forecast, which is perfect by default.
    """
    require("model", model, Model, "an instance of a Model, such as HVAC()")
    require("series", series, Series, "a Series")
    if not hasattr(controller, "step"):
        raise InputError("controller has no step method: give one such as Controller(grid).")
    forecast = forecast or Perfect()
    require("forecast", forecast, Forecast, "an instance of a Forecast, such as Noisy()")
    horizon, steps = whole_number("horizon", horizon, 1), whole_number("steps", steps, 1)
    start = whole_number("start", start, 0)
    first = model.problem(series.window(start, steps + horizon - 1).window(0, horizon))
    slacks = _slack_columns(model, first)
    n_x, n_u = first.n_x, first.n_u
    x, u, seconds = np.empty((steps + 1, n_x)), np.empty((steps, n_u)), np.empty(steps)
    x[0] = state = first.v[0].tolist()
    # Counted from one fixed midnight, so that a grid does not depend on where the data was cut.
    clock = int(series.start.astype(np.int64)) // series.step_minutes + start
    problems = forecast.problems(model, series, range(start, start + steps), horizon)

    for step, problem in enumerate(problems):
        measured = np.array(state)
        try:
            began = perf_counter()
            move = controller.step(measured, problem, clock + step)
            seconds[step] = perf_counter() - began
        except Error as error:
            error.add_note(f"At step {step:,} of the closed loop, {series.times[start + step]}.")
            raise
        state, applied = model.respond(series, start + step, state, move.tolist())
        if len(state) != n_x or len(applied) != n_u:
            raise InputError(
                f"{type(model).__name__}.respond returned {len(state)} states and {len(applied)} "
                f"controls. Return the next state ({n_x}), then the controls applied ({n_u})."
            )
        x[step + 1], u[step] = state, applied

    cost, penalty = _price(model, series.window(start, steps), x[:-1], u, slacks)
    return Record(x, u, cost, penalty, seconds)


def _slack_columns(model: Model, problem: Problem) -> list[int]:
    names = [control.name for control in problem.controls]
    for slack in model.slacks:
        if slack not in names:
            raise InputError(
                f"{type(model).__name__}.slacks names {slack!r}, but its controls are {names}."
            )
    return [names.index(slack) for slack in model.slacks]


def _price(
    model: Model, series: Series, x: NDArray[np.float64], u: NDArray[np.float64], slacks: list[int]
) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
    """The cost of each stage at the true prices, and the slacks' part of it."""
    cost, penalty = np.empty(len(u)), np.empty(len(u))
    for first in range(0, len(u), PRICED_AT_ONCE):
        part = slice(first, first + PRICED_AT_ONCE)
        problem = model.problem(series.window(first, len(u[part])))
        _check_answers(model, problem, x[part], u[part], first)
        spent = problem.r * u[part]
        cost[part] = spent.sum(axis=1) + (problem.q * x[part]).sum(axis=1)
        penalty[part] = spent[:, slacks].sum(axis=1)
    return cost, penalty


def _check_answers(
    model: Model, problem: Problem, x: NDArray[np.float64], u: NDArray[np.float64], first: int
) -> None:
    """Warn if the plant broke its own problem's equations, on which regret relies."""

    def rows(on_x: NDArray[np.float64], on_u: NDArray[np.float64]) -> NDArray[np.float64]:
        return np.einsum("ijk,ik->ij", on_x, x) + np.einsum("ijk,ik->ij", on_u, u)

    for labels, found, wanted in (
        (problem.states, x[1:], rows(problem.A, problem.B)[:-1] + problem.v[1:]),
        (problem.balances, rows(problem.E, problem.F), problem.w),
    ):
        for step, j in np.argwhere(~np.isclose(found, wanted, rtol=1e-6, atol=1e-3))[:1]:
            warnings.warn(
                f"{type(model).__name__}.respond breaks the equation of {labels[j].name} "
                f"at step {first + step:,}: {labels[j].amount(found[step, j])} against "
                f"{labels[j].amount(wanted[step, j])}. Unless the plant is meant to differ from "
                "its model, correct it: regret assumes that they agree.",
                stacklevel=4,
            )
