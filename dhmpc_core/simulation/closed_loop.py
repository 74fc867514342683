"""The closed loop, or receding horizon: forecast, solve, apply the first move, and repeat."""

from __future__ import annotations

import warnings
from collections.abc import Mapping
from contextlib import suppress
from time import perf_counter

import numpy as np
from numpy.typing import ArrayLike

from ..checks import require, whole_number
from ..errors import Error, InputError
from ..forecast import Forecast, Perfect
from ..forecast.hidden import HiddenPresent
from ..models.model import Model, NonlinearModel
from ..problem import Problem, Series
from ..problem.series import clock_of
from ..solver import Controller
from ..solver.controller import UNDECLARED
from .outlook import outlooks, undeclared
from .own_matrices import OwnMatrices
from .plant import SimulatedPlant
from .policy import Policy, checked_move
from .record import Record


def simulate(
    model: Model | Problem,
    series: Series | None = None,
    controller: Policy | None = None,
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
        model: The plant. It builds the controller's problems, and simulates the effect of each
            move. A plain `Problem` is simulated with its own matrices, and needs no `series`.
        series: The true data, with at least `start + steps + horizon - 1` stages.
        controller: A `Controller`, or any other `Policy`. By default it is the exact controller.
        horizon: The number of stages that the controller looks ahead.
        steps: The number of moves.
        start: The stage of the first move. The stages before it are history for the forecast.
        forecast: What the controller is told of the future; by default the truth.
        state: The initial state, in order or by name; by default the model's.
        hide_present: Whether each move is chosen before the current stage's data is measured, using
            the forecast made one stage earlier. The plant still runs on the true data. `start` must
            then be at least 1. A `Perfect` forecast is not affected.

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
    if isinstance(model, NonlinearModel):
        controller = model.controller() if controller is None else controller
        _refuse_linear(controller)
    controller = Controller() if controller is None else controller
    if not hasattr(controller, "step"):
        raise InputError("controller has no step method: give one such as Controller(grid).")
    forecast = forecast or Perfect()
    require("forecast", forecast, Forecast, "one such as dhmpc_core.forecast.Persistence()")
    if hide_present and type(forecast) is not Perfect:
        forecast = HiddenPresent(forecast)
    series.window(start, steps + horizon - 1)  # raises if the data is too short
    run = range(start, start + steps)
    if isinstance(model, NonlinearModel):
        plant = model.simulated(series, run, horizon)
    else:
        plant = SimulatedPlant(model, series, run, horizon)
    states, controls = plant.outline.states, plant.outline.controls
    x, u = np.empty((steps + 1, len(states))), np.empty((steps, len(controls)))
    x[0], seconds = plant.initial_state(state), np.empty(steps)
    # Counted from one fixed midnight, so that a grid does not depend on where the data was cut.
    clock = clock_of(series).stage_number() + start
    problems = outlooks(model, series, controller, forecast, run, horizon, plant.by_window)

    step, token = 0, UNDECLARED.set(undeclared(controller, forecast))
    try:
        for problem in problems:
            measured = x[step].copy()
            began = perf_counter()
            move = controller.step(measured, problem, clock + step)
            seconds[step] = perf_counter() - began
            u[step] = checked_move(move, controls)
            plant.answer(step, x[step], u[step], x[step + 1])
            step += 1
    except (Exception, KeyboardInterrupt) as error:
        error.add_note(
            f"At step {step:,} of the closed loop, {series.window(start + step, 1).start}. "
            "The stages above count from there. The error's `record` has the steps before it."
        )
        with warnings.catch_warnings(action="ignore"), suppress(Error):
            vars(error)["record"] = plant.record(x[: step + 1], u[:step], seconds[:step])
        raise
    finally:
        UNDECLARED.reset(token)

    record, idle = plant.record(x, u, seconds), plant.idle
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


def _refuse_linear(controller: Policy) -> None:
    if isinstance(controller, Controller):
        raise InputError("This plant is nonlinear: give a dhmpc_core.nonlinear.Controller.")
    for name in ("tree", "to_bill_end"):
        if getattr(controller, name, None):
            raise InputError(f"A policy's {name} needs a linear plant, and this one is nonlinear.")
