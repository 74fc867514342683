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
    """Read from a class, it is that of the model with default arguments, if there is one."""

    def __get__(self, model: Any, owner: Any = None) -> Any:
        if model is not None:
            return super().__get__(model, owner)
        with suppress(TypeError, InputError):
            if _has_equations(model := owner()):
                return self.func(model)
        return self


class Model(ABC):  # noqa: B024 (a subclass writes either of two methods)
    """A plant: the problem that plans it, and how the real plant answers a move.

    A subclass writes `equations`, from which everything else follows. Or it writes `problem`, and
    sets `series`, `slacks` and `recourse` itself.

    Attributes:
        series: The unit of each time series that it reads, by name.
        slacks: The names of the controls that stand for a shortfall. Their cost is a run's penalty.
        recourse: The names of the controls that take up a plan's error.
        bounds_final_state: Whether, under `equations`, the states' bounds also hold after the last
            stage. Set it to False for the paper's form.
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
        """Declare the plant's series, states, controls, laws, limits and costs on `m`.

        Args:
            m: The stage to declare on.

        Raises:
            InputError: The subclass has written neither this nor `problem`.
        """
        raise InputError(
            f"{type(self).__name__} must have a method equations(m) or problem(series)."
        )

    def problem(self, series: Series) -> Problem:
        """The LP with one stage for each of `series`, from the plant's initial state.

        If a stage's data depends on where `series` was cut, as with `price.mean()`, a closed loop
        builds each step's problem anew, which is slower.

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

        A coarse plan can ask for the impossible. The plant then keeps what it can of the move, lets
        the recourse take up the error, and books the rest on the slacks.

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
        """The plant that would serve `series` with no storage, to measure what storage is worth.

        Args:
            series: The data.

        Returns:
            That plant, or None if there is none.
        """
        return None

    def check(self, series: Series) -> list[str]:
        """Warnings about data that does not suit this plant.

        Args:
            series: The data.

        Returns:
            A sentence for each warning.
        """
        return []

    def audit(self, u: NDArray[np.float64]) -> dict[str, float]:
        """Named figures that an operator would watch in the controls (N, n_u) of a plan or run.

        Args:
            u: The controls, with a row for each stage.

        Returns:
            The figures by name.
        """
        return {}


class Plant(Model):
    """A model whose equations are a function.

    Args:
        function: It is called as `function(m, **parameters)`, where `m` is an `Equations`.
        **parameters: Its other arguments.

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
    """A model whose `problem` gives no `Problem`. These hooks take the place of the LP."""

    @abstractmethod
    def controller(self, grid: Grid | None = None, **options: Any) -> Any:
        """A new controller for its problems."""

    @abstractmethod
    def simulated(self, series: Series, stages: range, horizon: int) -> Any:
        """What answers the moves of a run and prices its stages, as `SimulatedPlant` does."""

    @abstractmethod
    def cost_to_go(self, series: Series, state: ArrayLike | None) -> float:
        """The cost of a local optimum over `series`, from `state` or else the initial state."""


def with_next_stage(series: Series, first: int, length: int) -> Series:
    """Some stages and the one after them. Past the data's end, that repeats the last values."""
    if first + length < len(series):
        return series.window(first, length + 1)
    part = series.window(first, length)
    values = {name: np.append(data, data[-1]) for name, data in part.values.items()}
    return with_values(part, values, length + 1)


def plant_problem(model: Model, series: Series, first: int, length: int) -> Problem:
    """What the real plant obeys: its equations, even if a subclass overrides `problem`."""
    stages = with_next_stage(series, first, length)
    return Model.problem(model, stages) if _has_equations(model) else model.problem(stages)


def _has_equations(model: Model) -> bool:
    return type(model).equations is not Model.equations


def trial(model: Model, kind: type[System] = System, m: type[Equations] = Equations) -> System:
    """What the equations declare, found by running them on a day of ones.

    Its length is no vector's size, so a 1-D array that is meant for the elements always raises.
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
