"""The closed loop, or receding horizon: forecast, solve, apply the first move, and repeat."""

from __future__ import annotations

import warnings
from collections.abc import Callable, Mapping
from contextlib import suppress
from functools import partial
from time import perf_counter

import numpy as np
from numpy.typing import ArrayLike

from .._types import Floats
from ..checks import require, whole_number
from ..errors import Error, InputError
from ..forecast import Forecast, Perfect
from ..forecast.hidden import HiddenPresent
from ..models.model import Model, plant_problem
from ..models.response import Response
from ..problem import Problem, Series, span_of
from ..problem.layout import Label, Outline
from ..problem.meters import recounted
from ..problem.series import clock_of
from ..problem.stages import Bands
from ..problem.validation import initial_state
from ..solver import Controller
from .outlook import outlooks
from .own_matrices import OwnMatrices
from .record import Record, Setting

PRICED_AT_ONCE = 20_000  # stages; bounds the memory that a long run's problems take
# (step, state, move, next state): changes the move to what was done, and writes the next state.
Answer = Callable[[int, Floats, Floats, Floats], None]


def simulate(
    model: Model | Problem,
    series: Series | None = None,
    controller: Controller | None = None,
    *,
    horizon: int,
    steps: int,
    start: int = 0,
    forecast: Forecast | None = None,
    state: ArrayLike | Mapping[str, ArrayLike] | None = None,
    hide_present: bool = False,
) -> Record:
    """Run a controller against a plant.

    Args:
        model: The plant. It builds the controller's problems, and answers the moves. A plain
            `Problem` is run against its own matrices, and needs no `series`.
        series: The true data, with at least `start + steps + horizon - 1` stages.
        controller: A `Controller`, or any object with its `step` method. By default it is exact.
        horizon: The number of stages that the controller looks ahead.
        steps: The number of moves.
        start: The stage of the first move. The stages before it are history for the forecast.
        forecast: What the controller is told of the future; by default the truth.
        state: The initial state, in order or by name; by default the model's.
        hide_present: Whether each move is chosen before its own stage's series are seen, on the
            forecast made a stage earlier. The plant answers the truth. It needs `start` from 1.

    Returns:
        The record of the run.

    Raises:
        InputError: An argument is wrong, or the data is too short.
        SolverError: A step failed. The steps before it are in the error's `record`.
    """
    horizon, steps = whole_number("horizon", horizon, 1), whole_number("steps", steps, 1)
    start = whole_number("start", start, 0)
    if isinstance(model, Problem):
        if series is not None or forecast is not None:
            raise InputError(
                "A Problem is its own data and forecast: give simulate(problem, controller=..., "
                "horizon=..., steps=...), or else a Model."
            )
        model = OwnMatrices(model, start + steps + horizon - 1)
        series = model.timeline
    require("model", model, Model, "a Model, such as HVAC() or Plant(function), or a Problem")
    if not isinstance(series, Series):
        raise InputError(
            f"series is of type {type(series).__name__}: give a Series, such as Series(frame)."
        )
    controller = Controller() if controller is None else controller
    if not hasattr(controller, "step"):
        raise InputError("controller has no step method: give one such as Controller(grid).")
    forecast = forecast or Perfect()
    require("forecast", forecast, Forecast, "one such as dhmpc_core.forecast.Persistence()")
    if hide_present and type(forecast) is not Perfect:
        forecast = HiddenPresent(forecast)
    first = model.problem(series.window(start, steps + horizon - 1).window(0, horizon))
    slacks = _columns(model, "slacks", first)
    _columns(model, "recourse", first)
    x, u = np.empty((steps + 1, first.n_x)), np.empty((steps, first.n_u))
    (stages, offset, _, own_state), seconds = span_of(first), np.empty(steps)
    x[0] = own_state if state is None else initial_state(state, stages, offset, strict=False)
    # Counted from one fixed midnight, so that a grid does not depend on where the data was cut.
    clock = clock_of(series).stage_number() + start
    problems = outlooks(model, series, controller, forecast, range(start, start + steps), horizon)

    outline, step = stages.outline, 0
    try:
        for problem in problems:
            if not (offset := step % PRICED_AT_ONCE):
                answer = _plant(
                    model, series, x[step], start + step, min(PRICED_AT_ONCE, steps - step)
                )
            measured = x[step].copy()
            began = perf_counter()
            move = controller.step(measured, problem, clock + step)
            seconds[step] = perf_counter() - began
            if len(move) != u.shape[1]:
                raise InputError(f"The move has {len(move)} values: give one for each control.")
            u[step] = move
            answer(offset, x[step], u[step], x[step + 1])
            step += 1
    except (Exception, KeyboardInterrupt) as error:
        error.add_note(
            f"At step {step:,} of the closed loop, {series.window(start + step, 1).start}. "
            "The stages above count from there. The error's `record` has the steps before it."
        )
        with warnings.catch_warnings(action="ignore"), suppress(Error):
            run, done = (
                series.window(start, max(step, 1)),
                (x[: step + 1], u[:step], seconds[:step]),
            )
            vars(error)["record"] = _record(model, run, outline, slacks, *done)[0]
        raise

    record, idle = _record(model, series.window(start, steps), outline, slacks, x, u, seconds)
    if idle and max(steps, horizon) * series.step_hours >= 24:
        warnings.warn(
            f"The `where` of {', '.join(sorted(idle))} was true at no stage of the run. m.hour is "
            "each stage's start, from 0 to below 24: for one moment of each day, use m.at.",
            stacklevel=2,
        )
    if count := model.audit(u).get("simultaneous_stages"):
        warnings.warn(
            f"In {count:,.0f} of {steps:,} steps the plant had opposite flows at once, such as "
            "charging and discharging, which no real one can. Give exclusive=True to forbid that.",
            stacklevel=2,
        )
    return record


def _record(
    model: Model,
    run: Series,
    outline: Outline,
    slacks: list[int],
    x: Floats,
    u: Floats,
    seconds: Floats,
) -> tuple[Record, frozenset[str]]:
    """The record of some steps, and the requirements that applied at none of them."""
    taken = {label.name for label in (*outline.states, *outline.controls)}
    inputs = [Label(*item) for item in model.series.items() if item[0] in run.values.keys() - taken]
    cost, penalty, idle, bands = _price(model, run, x[:-1], u, slacks, outline.idle)
    return Record(x, u, cost, penalty, seconds, Setting(outline, run, inputs, bands)), idle


def _plant(model: Model, series: Series, state: Floats, first: int, length: int) -> Answer:
    """The plant's answer over some stages. `Model.respond` would build a problem for each one."""
    if getattr(model.respond, "__func__", None) is Model.respond:
        problem = plant_problem(model, series, first, length)
        return Response(problem, state, model.slacks, model.recourse).answer
    return partial(_own_answer, model, series, first)


def _own_answer(
    model: Model, series: Series, first: int, step: int, state: Floats, move: Floats, after: Floats
) -> None:
    reached, applied = model.respond(series, first + step, state.tolist(), move.tolist())
    if len(reached) != len(state) or len(applied) != len(move):
        raise InputError(
            f"{type(model).__name__}.respond returned {len(reached)} states and {len(applied)} "
            f"controls. Return the next state ({len(state)}), then the controls applied "
            f"({len(move)})."
        )
    after[:], move[:] = reached, applied


def _columns(model: Model, role: str, problem: Problem) -> list[int]:
    names = [control.name for control in problem.controls]
    for name in getattr(model, role):
        if name not in names:
            raise InputError(
                f"{type(model).__name__}.{role} names {name!r}, but its controls are {names}."
            )
    return [names.index(name) for name in getattr(model, role)]


def _price(
    model: Model, series: Series, x: Floats, u: Floats, slacks: list[int], idle: frozenset[str]
) -> tuple[Floats, Floats, frozenset[str], list[Bands]]:
    """Each stage's true cost, the slacks' part of it, what is still `idle`, and the bands."""
    cost, penalty, bands = np.empty(len(u)), np.empty(len(u)), []
    for first in range(0, len(u), PRICED_AT_ONCE):
        part = slice(first, first + PRICED_AT_ONCE)
        problem = model.problem(series.window(first, len(u[part])))
        _check_answers(model, problem, x[part], u[part], first)
        idle &= span_of(problem).stages.outline.idle
        z, span = np.hstack([x[part], u[part]]), span_of(problem)
        bands.append(span.bands())
        cost[part] = span.stage_costs(z)
        z[:, np.setdiff1d(np.arange(z.shape[1]), problem.n_x + np.array(slacks, int))] = 0.0
        penalty[part] = span.stage_costs(z)
    return cost, penalty, idle, bands


def _check_answers(model: Model, problem: Problem, x: Floats, u: Floats, first: int) -> None:
    """Warn if the plant broke its own model's equations, which regret assumes that it obeys."""
    (stages, offset, *_), z = recounted(span_of(problem)._replace(state=x[0])), np.hstack([x, u])
    for labels, found, wanted in (
        (problem.states, x[1:], stages.apply("AB", offset, z)[:-1] + problem.v[1:]),
        (problem.balances, stages.apply("EF", offset, z), problem.w),
    ):
        for step, j in np.argwhere(~np.isclose(found, wanted, rtol=1e-6, atol=1e-3))[:1]:
            warnings.warn(
                f"{type(model).__name__}.respond breaks the equation of {labels[j].name} "
                f"at step {first + step:,}: {labels[j].amount(found[step, j])} against "
                f"{labels[j].amount(wanted[step, j])}. Unless the plant is meant to differ from "
                "its model, correct it: regret assumes that they agree.",
                stacklevel=5,
            )
