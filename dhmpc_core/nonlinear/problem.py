"""A nonlinear problem: the form of one stage, and apart from it the numbers of all stages.

Problems that differ only in their numbers have the same form, and so share one compiled solver.
"""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from .._types import Floats
from ..checks import as_floats
from ..equations.expression import Expression, Number
from ..equations.system import SLACK
from ..errors import InputError
from ..problem.layout import Label
from ..problem.validation import by_name
from .equations import NonlinearSystem, Requirement

# A factor is 1, -1 or an exponent; or else it is ("constant", i) or ("series", i).
Factor = float | tuple[str, int]
Sum = tuple[tuple[int | None, Factor], ...]  # pairs of a variable and its factor; None stands for 1


class Row(NamedTuple):
    """A requirement: `excess` is at most zero, or exactly zero."""

    excess: Sum
    is_equation: bool
    is_soft: bool
    has_controls: bool


class Form(NamedTuple):
    """The functions of a stage. Time counts in stages."""

    states: tuple[int, ...]
    controls: tuple[int, ...]
    terms: tuple[tuple[int, str, tuple[Sum, ...]], ...]  # a variable, its function and operands
    rates: tuple[Sum, ...]
    cost: Sum
    penalty: Sum  # the part of the cost that slack controls bear
    final_cost: Sum
    rows: tuple[Row, ...]
    n_constants: int
    n_series: int


@dataclass(frozen=True, eq=False, repr=False)
class NonlinearProblem:
    """What a policy is handed for a nonlinear plant. Arrays have a row for each stage."""

    form: Form
    states: tuple[Label, ...]
    controls: tuple[Label, ...]
    requirements: tuple[str, ...]
    idle: frozenset[str]  # the requirements that hold at no stage
    state: Floats
    constants: Floats
    final_bounds: Floats  # the lower and the upper ones of the state after the last stage
    series: Floats
    x_lower: Floats
    x_upper: Floats
    u_lower: Floats
    u_upper: Floats
    holds: Floats  # 1 where a requirement holds, and 0 elsewhere
    prices: Floats  # of the soft requirements' excess, and 0 where they do not hold

    integers = ()

    def __repr__(self) -> str:
        return f"NonlinearProblem(N={self.N}, n_x={self.n_x}, n_u={self.n_u})"

    @property
    def N(self) -> int:
        return len(self.series)

    @property
    def n_x(self) -> int:
        return len(self.states)

    @property
    def n_u(self) -> int:
        return len(self.controls)

    def window(self, first: int, length: int) -> NonlinearProblem:
        names = ("series", "x_lower", "x_upper", "u_lower", "u_upper", "holds", "prices")
        return replace(self, **{n: getattr(self, n)[first : first + length] for n in names})

    def checked_state(self, state: Any) -> Floats:
        """`state` as an array, given in order or by name. None stands for the model's own."""
        names = [label.name for label in self.states]
        if isinstance(state, Mapping):
            values = by_name(state, self.states, "state")
            state = [values.get(name, np.nan) for name in names]
        array = np.atleast_1d(as_floats("The state", self.state if state is None else state))
        if array.shape != (self.n_x,) or not np.isfinite(array).all():
            raise InputError(f"The state is {array}: give a finite number for each of {names}.")
        return array


class _Numbers:
    """Takes the numbers out of expressions, and leaves references to them."""

    def __init__(self) -> None:
        self.constants: list[float] = []
        self.series: list[Floats] = []

    def sum(self, amount: Expression, what: str) -> Sum:
        pairs = [(None, amount.constant), *amount.terms.items()]
        return tuple((j, self._factor(number, what)) for j, number in pairs)

    def _factor(self, number: Number, what: str) -> Factor:
        if not np.isfinite(number).all():
            raise InputError(f"{what} has NaN or infinity. Check the parameters and the series.")
        if isinstance(number, np.ndarray):
            self.series.append(number)
            return "series", len(self.series) - 1
        if number in (0.0, 1.0, -1.0):
            return float(number)
        self.constants.append(number)
        return "constant", len(self.constants) - 1


def compile_problem(system: NonlinearSystem, dt: float) -> NonlinearProblem:
    own = {j: each for j, each in enumerate(system.variables) if j not in system.terms}
    states = {j: each for j, each in own.items() if each.is_state}
    controls = {j: each for j, each in own.items() if not each.is_state}
    if not states or not controls:
        raise InputError(
            "A nonlinear plant needs a state and a control: use m.state and m.control."
        )
    for j in states.keys() - system.rates.keys():
        raise InputError(f"The state {system.name(j)} has no law: give m.rate.")
    if not system.has_only_states(system.final_cost) or _has_series(system, system.final_cost):
        raise InputError("The final cost has a control or a series: give it states and numbers.")
    numbers, requirements = _Numbers(), [*system.requirements, *_varying_bounds(system, states)]

    def operands(j: int, function: str, given: tuple[Expression, ...]) -> tuple[Sum, ...]:
        last = given[-1]
        if function == "power" and not last.terms and type(last.constant) is float:
            return numbers.sum(given[0], system.name(j)), ((None, last.constant),)
        return tuple(numbers.sum(each, system.name(j)) for each in given)

    def table(columns: list[Any]) -> Floats:
        values = np.empty((system.N, len(columns)))
        for k, column in enumerate(columns):
            values[:, k] = column
        return values

    slacks = {j: f for j, f in system.cost.terms.items() if system.variables[j].role == SLACK}
    form = Form(
        states=tuple(states),
        controls=tuple(controls),
        terms=tuple((j, term[0], operands(j, *term)) for j, term in system.terms.items()),
        rates=tuple(numbers.sum(system.rates[j] * dt, f"{system.name(j)}'s rate") for j in states),
        cost=numbers.sum(system.cost, "The cost"),
        penalty=numbers.sum(Expression(system, slacks), "A penalty"),
        final_cost=numbers.sum(system.final_cost, "The final cost"),
        rows=tuple(
            Row(
                numbers.sum(each.excess, f"The requirement {each.name}"),
                each.is_equation,
                each.price is not None,
                not system.has_only_states(each.excess),
            )
            for each in requirements
        ),
        n_constants=len(numbers.constants),
        n_series=len(numbers.series),
    )
    for each in own.values():
        if not np.all(each.lower <= each.upper):
            raise InputError(
                f"The lower bound of {each.label.name} passes its upper one, or is NaN."
            )
    ends = [(np.min(each.end_lower), np.max(each.end_upper)) for each in states.values()]
    return NonlinearProblem(
        form=form,
        states=tuple(each.label for each in states.values()),
        controls=tuple(each.label for each in controls.values()),
        requirements=tuple(each.name for each in requirements),
        idle=frozenset(system.idle),
        state=np.array([each.start for each in states.values()]),
        constants=np.array(numbers.constants),
        final_bounds=np.array(ends).T,
        series=table(numbers.series),
        x_lower=table([each.lower for each in states.values()]),
        x_upper=table([each.upper for each in states.values()]),
        u_lower=table([each.lower for each in controls.values()]),
        u_upper=table([each.upper for each in controls.values()]),
        holds=table([each.holds for each in requirements]),
        prices=table([0 if r.price is None else r.price * r.holds for r in requirements]),
    )


def _varying_bounds(system: NonlinearSystem, states: Mapping[int, Any]) -> list[Requirement]:
    """A bound that varies may be tightest inside a block, where only a requirement is checked."""
    found = []
    for j, variable in states.items():
        for sign, bound in ((-1.0, variable.lower), (1.0, variable.upper)):
            if isinstance(bound, np.ndarray):
                holds = np.isfinite(bound)
                excess = Expression(system, {j: sign}, -sign * np.where(holds, bound, 0.0))
                found.append(Requirement(f"bound of {system.name(j)}", excess, False, holds, None))
    return found


def _has_series(system: NonlinearSystem, amount: Expression) -> bool:
    operands = (each for j in amount.terms if j in system.terms for each in system.terms[j][1])
    numbers = [amount.constant, *amount.terms.values()]
    return any(map(np.ndim, numbers)) or any(_has_series(system, each) for each in operands)
