"""A nonlinear plant, and how it answers the moves of a closed loop."""

import warnings
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._types import Floats
from ..checks import as_floats, require
from ..models import model
from ..problem import Grid, Series
from ..problem.layout import Outline
from ..simulation.plant import own_answer
from ..simulation.record import Record, setting
from .controller import Controller
from .equations import NonlinearEquations, NonlinearSystem
from .problem import NonlinearProblem, compile_problem
from .stage import stage_of

BROKEN = 1e-5  # the excess of a hard requirement that is more than IPOPT's tolerance


class Plant(model.Plant, model.NonlinearModel):
    """A plant whose equations may have products, quotients, powers and smooth functions.

    Its function declares them as for a linear plant, with `m.state`, `m.control`, `m.series`, the
    clock, `m.rate`, `m.cost`, `m.require` and `m.final_cost`. The simulated plant clips a move to
    its bounds, and then integrates the rates and the cost over the stage by CVODES.

    Args:
        function: It is called as `function(m, **parameters)`.
        **parameters: Its other arguments.

    Raises:
        InputError: The function cannot be called with those arguments.
    """

    slacks = recourse = ()

    def __repr__(self) -> str:
        return f"nonlinear.{super().__repr__()}"

    @cached_property
    def series(self) -> dict[str, str]:  # type: ignore[override]
        return model.trial(self, NonlinearSystem, NonlinearEquations).series

    def problem(self, series: Series) -> NonlinearProblem:  # type: ignore[override]
        """The problem over `series`, for a `nonlinear.Controller`'s `step`."""
        require("series", series, Series, "a Series, such as Series(frame)")
        system = NonlinearSystem(len(series))
        self.equations(NonlinearEquations(series, system))
        if len(series) in system.sizes:  # a value for each element could have passed for a series
            model.trial(self, NonlinearSystem, NonlinearEquations)
        return compile_problem(system, series.step_hours)

    def respond(
        self, series: Series, stage: int, state: list[float], move: list[float]
    ) -> tuple[list[float], list[float]]:
        problem = self.problem(series.window(stage, 1))
        done = as_floats("The move", move).clip(problem.u_lower[0], problem.u_upper[0])
        after, _ = stage_of(problem.form).integrate(problem, problem.checked_state(state), done)
        return after.tolist(), done.tolist()

    def controller(self, grid: Grid | None = None, **options: Any) -> Controller:
        return Controller(grid, **options)

    def simulated(self, series: Series, stages: range, horizon: int) -> "IntegratedPlant":
        return IntegratedPlant(self, series, stages, horizon)

    def cost_to_go(self, series: Series, state: ArrayLike | None) -> float:
        problem, controller = self.problem(series), Controller()
        controller.step(problem.checked_state(state), problem)
        return controller.plan.objective


class IntegratedPlant:
    """The plant over the `stages` of a run. Each stage is the first of its own true window."""

    by_window = True

    def __init__(self, plant: Plant, series: Series, stages: range, horizon: int) -> None:
        self._plant, self._series, self._stages, self._horizon = plant, series, stages, horizon
        self._first = first = plant.problem(series.window(stages.start, horizon))
        self.outline = Outline(first.states, first.controls, (), np.zeros(first.n_x))
        self.idle, self._broken = first.idle, set[str]()
        self._cost, self._penalty = np.zeros((2, len(stages)))
        self._bounds = np.zeros((len(stages), 2, first.n_x))

    def initial_state(self, state: Any) -> Floats:
        return self._first.checked_state(state)

    def answer(self, step: int, state: Floats, move: Floats, after: Floats) -> None:
        """Change `move` to what the plant did, and write the next state into `after`."""
        plant, now = self._plant, self._stages[step]
        problem = plant.problem(self._series.window(now, self._horizon))
        stage = stage_of(problem.form)
        if getattr(plant.respond, "__func__", None) is Plant.respond:
            move.clip(problem.u_lower[0], problem.u_upper[0], out=move)
            after[:], cost = stage.integrate(problem, state, move)
        else:
            own_answer(plant, self._series, now, 0, state, move, after)
            _, cost = stage.integrate(problem, state, move)
        excess, on_slacks = stage.excess(state, move, problem.series[0], problem.constants)
        excess = np.where(problem.holds[0], excess.full().ravel(), 0.0)
        fines = problem.prices[0] @ excess.clip(0)
        self._cost[step], self._penalty[step] = cost + fines, float(on_slacks) + fines
        self._bounds[step] = problem.x_lower[0], problem.x_upper[0]
        self.idle &= problem.idle
        for name, row, value in zip(problem.requirements, problem.form.rows, excess, strict=True):
            size = abs(value) if row.is_equation else value
            is_broken = size > BROKEN * max(1, *abs(move)) and row.has_controls and not row.is_soft
            if is_broken and name not in self._broken:
                self._broken.add(name)
                warnings.warn(
                    f"The move at step {step:,} breaks {name} by {size:.3g}. A nonlinear plant has "
                    "no recourse and applies the move as it is: give that requirement a penalty.",
                    stacklevel=3,
                )

    def record(self, x: Floats, u: Floats, seconds: Floats) -> Record:
        steps = len(u)
        bounds = [each for side in (0, 1) for each in enumerate(self._bounds[:steps, side].T)]
        run = self._series.window(self._stages.start, max(steps, 1))
        names = setting(self._plant, self.outline, run, [bounds])
        return Record(x, u, self._cost[:steps], self._penalty[:steps], seconds, names)
