"""What the closed loop and the experiments need to know about a plant."""

from __future__ import annotations

import inspect
import reprlib
from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from contextlib import suppress
from functools import cached_property
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ..checks import as_floats, require, whole_number
from ..equations.compiling import compile_problem
from ..equations.equations import Equations
from ..equations.rates import check_size
from ..equations.system import RECOURSE, SLACK, System
from ..errors import InputError
from ..problem import Grid, Problem, Series
from ..problem.series import with_values
from .response import Response

MAX_TRIALS = 12


class _OfClassToo(cached_property[Any]):
    """A cached property that can also be read from the model's class.

    On the class, it gives the value for a model built with default arguments, if such a model can
    be built and has equations.
    """

    def __get__(self, model: Any, owner: Any = None) -> Any:
        if model is not None:
            return super().__get__(model, owner)
        with suppress(TypeError, InputError):
            if _has_equations(model := owner()):
                return self.func(model)
        return self


class Model(ABC):  # noqa: B024 (a subclass writes either of two methods)
    """The base class of plants. A model builds the MPC problem, and simulates the real plant.

    A subclass writes `equations`, from which everything else is derived. Alternatively it writes
    `problem`, and sets `series`, `slacks` and `recourse` itself.

    Attributes:
        series: The unit of each time series that it reads, by name.
        slacks: The names of the controls that stand for a shortfall. Their cost is a run's penalty.
        recourse: The names of the controls that the real plant adjusts to absorb a plan's error.
        bounds_final_state: Whether the state bounds declared in `equations` also apply to the
            terminal state. Set it to False for the paper's form.
    """

    bounds_final_state: ClassVar[bool] = True
    if TYPE_CHECKING:
        series: ClassVar[Mapping[str, str]]
        slacks: ClassVar[tuple[str, ...]]
        recourse: ClassVar[tuple[str, ...]]
    else:
        series = _OfClassToo(lambda self: trial(self).series)
        slacks = cached_property(lambda self: _with_role(self, SLACK))
        recourse = cached_property(lambda self: _with_role(self, RECOURSE))

    def __repr__(self) -> str:
        numbers = {
            k: v for k, v in vars(self).items() if isinstance(v, int | float | str) and k[0] != "_"
        }
        return f"{type(self).__name__}({', '.join(f'{k}={v!r}' for k, v in numbers.items())})"

    def equations(self, m: Equations) -> None:
        """Declare the plant's series, states, controls, dynamics, constraints and costs on `m`.

        Args:
            m: The `Equations` object that collects the declarations.

        Raises:
            InputError: The subclass has written neither this nor `problem`.
        """
        raise InputError(
            f"{type(self).__name__} must have a method equations(m) or problem(series)."
        )

    def problem(self, series: Series) -> Problem:
        """Return the plant's problem over all stages of `series`, from the plant's initial state.

        A stage's data may depend on the series as a whole, as with `price.mean()`. A closed loop
        must then build each step's problem anew, which is slower.

        Args:
            series: The data.

        Returns:
            The problem.

        Raises:
            InputError: The equations are wrong, or the data lacks a series.
        """
        require("series", series, Series, "a Series, such as Series(frame)")
        system = System(len(series), check_size=lambda: check_size(trial(self), len(series)))
        self.equations(Equations(series, system))
        if len(series) in system.sizes:  # a value for each element could have passed for a series
            trial(self)
        problem = compile_problem(system, series, self.bounds_final_state)
        vars(system).clear()  # its expressions point back to it, which would keep their arrays
        return problem

    def respond(
        self, series: Series, stage: int, state: list[float], move: list[float]
    ) -> tuple[list[float], list[float]]:
        """Apply a move to the real plant. Override this for a plant that differs from its model.

        A coarse plan can ask for an infeasible move. The plant then stays as near to the move as it
        can. The recourse controls absorb the error, and the slacks cover whatever remains.

        Args:
            series: The true data.
            stage: The present stage of `series`.
            state: The present state.
            move: The controls that the controller asks for.

        Returns:
            The next state, and the controls as they were applied.

        Raises:
            InfeasibleError: No move keeps the plant within its limits.
        """
        problem = plant_problem(self, series, whole_number("stage", stage, 0), 1)
        before, done = as_floats("The state", state).copy(), as_floats("The move", move).copy()
        after = np.empty(problem.n_x)
        Response(problem, before, self.slacks, self.recourse).answer(0, before, done, after)
        return after.tolist(), done.tolist()

    def without_storage(self, series: Series) -> Model | None:
        """Return a plant that serves `series` without storage, as a baseline for storage's value.

        Args:
            series: The data.

        Returns:
            That plant, or None if the model defines no such baseline.
        """
        return None

    def check(self, series: Series) -> list[str]:
        """Return warnings about any data in `series` that does not suit this plant.

        Args:
            series: The data.

        Returns:
            A sentence for each warning.
        """
        return []

    def audit(self, u: NDArray[np.float64]) -> dict[str, float]:
        """Return statistics of a plan or run that an operator would watch, such as the peak power.

        Args:
            u: The controls, with a row for each stage.

        Returns:
            The statistics by name.
        """
        return {}


class Plant(Model):
    """A model whose equations are given as a function, so that no subclass is needed.

    Args:
        function: It is called as `function(m, **parameters)`, where `m` is an `Equations`.
        **parameters: The function's other arguments.

    Raises:
        InputError: The function cannot be called with those arguments.
    """

    def __init__(self, function: Callable[..., None], /, **parameters: Any) -> None:
        try:
            inspect.signature(function).bind(None, **parameters)
        except (TypeError, ValueError) as error:
            raise InputError(
                f"{getattr(function, '__name__', function)!r} cannot be called with m and "
                f"{list(parameters)}: {error}. Give a function of m, and values for its arguments."
            ) from None
        self._function, self._parameters = function, parameters

    def __repr__(self) -> str:
        given = "".join(
            f", {name}={reprlib.repr(value)}" for name, value in self._parameters.items()
        )
        return f"Plant({getattr(self._function, '__name__', self._function)}{given})"

    def equations(self, m: Equations) -> None:
        self._function(m, **self._parameters)


class NonlinearModel(Model):
    """The base class of nonlinear plants, whose `problem` does not return a linear `Problem`.

    The closed loop and the regret call the methods below in place of the LP-based code.
    """

    @abstractmethod
    def controller(self, grid: Grid | None = None, **options: Any) -> Any:
        """Return a new controller that can solve this model's nonlinear problems."""

    @abstractmethod
    def simulated(self, series: Series, stages: range, horizon: int) -> Any:
        """Return the simulated plant for a closed-loop run over `stages`.

        Like `SimulatedPlant`, the result applies each move and computes the cost of each stage.
        """

    @abstractmethod
    def cost_to_go(self, series: Series, state: ArrayLike | None) -> float:
        """Return the cost of a locally optimal plan over all of `series`.

        The plan starts from `state`, or from the model's initial state if `state` is None.
        """


def with_next_stage(series: Series, first: int, length: int) -> Series:
    """Return `length` stages of `series` from `first` on, plus the stage that follows them.

    If the data ends before that extra stage, the stage repeats the last values.
    """
    if first + length < len(series):
        return series.window(first, length + 1)
    part = series.window(first, length)
    values = {name: np.append(data, data[-1]) for name, data in part.values.items()}
    return with_values(part, values, length + 1)


def plant_problem(model: Model, series: Series, first: int, length: int) -> Problem:
    """Return the problem that the simulated plant obeys, for `length` + 1 stages from `first`.

    If the model has equations, the problem is built from them even if a subclass overrides
    `problem`.
    """
    stages = with_next_stage(series, first, length)
    return Model.problem(model, stages) if _has_equations(model) else model.problem(stages)


def _has_equations(model: Model) -> bool:
    return type(model).equations is not Model.equations


def trial(model: Model, kind: type[System] = System, m: type[Equations] = Equations) -> System:
    """Run the model's equations on dummy series of ones, and return the `System` they declare.

    The dummy data has about 24 hourly stages. Its length is chosen to differ from the size of every
    vector. So a 1-D array of per-element values cannot pass for a time series, and always raises an
    error.
    """
    for N in range(24, 24 + MAX_TRIALS):
        system = kind(N, is_trial=True)
        if _has_equations(model):
            with np.errstate(all="ignore"):
                model.equations(m(Series(step_minutes=60, length=N), system))
        if N not in system.sizes:
            return system
    raise InputError(
        "A vector of this model has an element for each stage, so an array is probably transposed. "
        "Give series as rows, as np.array([a, b]) does."
    )


def _with_role(model: Model, role: str) -> tuple[str, ...]:
    return tuple(each.label.name for each in trial(model).variables if each.role == role)
