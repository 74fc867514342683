"""The variables, rows and costs to which a model's equations are reduced."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from math import inf
from typing import Any

import numpy as np

from ..errors import InputError
from ..problem.layout import Label
from .expression import (
    Expression,
    Number,
    Product,
    Relation,
    as_number,
    is_vector,
    is_zero,
    refuse_nonlinear,
    refuse_squares,
)
from .vector import Vector, each_element

# What the simulated plant does with a control: keep it, adjust it, or recompute it.
CHOSEN, RECOURSE, SLACK, HELPER = "chosen", "recourse", "slack", "helper"
MANY_NUMBERS = 5_000_000


@dataclass(slots=True)
class Variable:
    label: Label
    is_state: bool
    lower: Number = -inf
    upper: Number = inf
    role: str = CHOSEN
    start: float = 0.0
    is_integer: bool = False
    put_off: float = 0.0  # its weight in the tie-break
    is_maximum: bool = False  # an epigraph variable, which equals its max only if it is pushed down
    floor: float = -inf  # below which such a variable cannot be, whatever its bounds
    end_lower: Number = -inf  # the bounds that hold after a horizon's last stage too
    end_upper: Number = inf


class System:
    def __init__(
        self, N: int, is_trial: bool = False, check_size: Callable[[], None] | None = None
    ) -> None:
        """Start an empty system of equations over N stages.

        `is_trial` marks a dry run on series of ones, which only finds out what a model declares.
        `check_size` is called once, when the time-varying coefficients begin to take much memory.
        """
        self.N, self.is_trial = N, is_trial
        self._check_size, self._numbers = check_size, 0
        self.series: dict[str, str] = {}  # the unit of each that was asked for
        self.variables: list[Variable] = []
        self.rates: dict[int, Expression] = {}
        self.steps: dict[int, Expression] = {}
        self.rows: dict[str, tuple[str, Expression]] = {}  # by name: the unit, and what is zero
        self.cost = Expression(self, {})  # of a stage
        self.final_cost = Expression(self, {})
        self.final_limits: list[tuple[Relation, str, float | None]] = []  # name and penalty
        self.limits: dict[tuple[int, str], str] = {}
        self.soft_limits: list[tuple[int, Number]] = []  # on one state each
        self.registers: dict[tuple[Any, ...], list[Expression]] = {}  # an amount, and its delays
        self.meters: list[
            tuple[str, int, int, int]
        ] = []  # as `Roles.meters`, by row name and variables
        self.unpriced: set[int] = set()  # as in `Roles`
        self.edges: list[int] = []
        self.onsets: list[int] = []  # of the limits on states that hold only at times
        self.idle: set[str] = set()  # those that hold at none
        self.sizes: set[int] = set()  # of the vectors
        self._names: set[str] = set()
        self._requirements: set[str] = set()

    def refuse(self, message: str) -> None:
        """Raise an InputError with `message`, unless this is a trial run on dummy data.

        Use this for errors that depend on the series or on the step length.
        """
        if not self.is_trial:
            raise InputError(message)

    def reserve(self, factors: int) -> None:
        """Count the memory of `factors` more time-varying coefficients, before they are created.

        The first time that the total exceeds MANY_NUMBERS, the model's size is checked.
        """
        self._numbers += factors * self.N
        if self._numbers > MANY_NUMBERS and (check := self._check_size):
            self._check_size = None
            check()

    def name(self, j: int) -> str:
        return self.variables[j].label.name

    def number(self, value: Any) -> Number:
        return value if type(value) is float else as_number(value, self.N)

    def expression(self, value: Any) -> Expression:
        if type(value) is Expression and value.system is self:
            return value
        if type(value) is Relation:
            raise InputError(
                f"A relation on ({value.difference.text()}) is no amount: use m.require."
            )
        if is_vector(value):
            names = f"({value.text()})" if hasattr(value, "text") else "An array"
            raise InputError(
                f"{names} has {len(value)} elements where one amount is needed: give its .sum()."
            )
        return Expression(self, {}) + value

    def elementwise(self, function: Callable[..., Any], *operands: Any) -> Vector:
        results = each_element(function, operands)
        return Vector(
            self, [each if type(each) is Relation else self.expression(each) for each in results]
        )

    def product(self, a: Expression, b: Expression) -> Expression:
        """Return the quadratic expression `a * b`, as a square if `a` is a multiple of `b`."""
        what, result = f"The product of ({a.text()}) and ({b.text()})", Expression(self, {})
        if a.products or b.system is not self or b.products:
            refuse_nonlinear(what)
        for one, other in ((a, b), (b, a)):
            if (ratio := _ratio(one, other)) is not None:
                result.products = (Product(ratio, other, other),)
                return result
        if any(self.variables[j].is_maximum for j in a.terms | b.terms):
            refuse_nonlinear(what)
        result.products = (Product(1.0, a, b),)
        return result

    def function(self, name: str, what: str, *operands: Any) -> Expression:
        """Raise an InputError, because the NumPy function `name` of `operands` is not linear.

        `what` describes the call in the message. The system of a nonlinear plant overrides this
        method to return an expression.
        """
        refuse_nonlinear(what)

    def add(self, variable: Variable) -> Expression:
        name = variable.label.name
        if not isinstance(name, str) or not name or not isinstance(variable.label.unit, str):
            raise InputError(
                f"A variable is called {tuple(variable.label)}: give a name and a unit."
            )
        if name in self._names:
            raise InputError(f"Two states or controls are called {name!r}: give one another name.")
        self._names.add(name)
        self.variables.append(variable)
        return Expression(self, {len(self.variables) - 1: 1.0})

    def helper(self, name: str, unit: str, is_state: bool = False, **more: Any) -> Expression:
        return self.add(
            Variable(Label(self.unused(name), unit), is_state, **{"role": HELPER} | more)
        )

    def unused(self, name: str) -> str:
        free, count = name, 1
        while free in self._names or free in self._requirements:
            free = f"{name} {(count := count + 1)}"
        return free

    def index(self, expression: Any) -> int | None:
        """Return the variable's index if `expression` is a single plain variable, or else None."""
        if type(expression) is Expression and len(expression.terms) == 1:
            ((j, factor),) = self.expression(expression).terms.items()
            if type(factor) is float and factor == 1.0 and is_zero(expression.constant):
                return j
        return None

    def unit(self, expression: Expression) -> str:
        """Return the unit of `expression`, taken from its first variable with coefficient 1 or -1.

        Return an empty string if there is no such variable.
        """
        for j, factor in expression.terms.items():
            if type(factor) is float and abs(factor) == 1.0:
                return self.variables[j].label.unit
        return ""

    def row(self, name: str, unit: str, difference: Expression) -> None:
        self._claim(name)
        self.rows[name] = unit, difference

    def name_bound(self, j: int, side: str, name: str) -> None:
        """Record `name` as a name of the bound on `side` of variable `j`, for use in messages.

        Several constraints on the same side merge into one bound, which lists all their names.
        """
        self._claim(name)
        for key in [(j, each) for each in (">=", "<=") if side in (each, "==")]:
            self.limits[key] = f"{self.limits[key]} or {name}" if key in self.limits else name

    def _claim(self, name: str) -> None:
        if name in self._requirements:
            raise InputError(f"Two requirements are called {name!r}: give one another name.")
        self._requirements.add(name)

    def inequality(self, name: str, unit: str, difference: Expression, side: str) -> None:
        margin = self.helper(f"{name} margin", unit, lower=0.0)
        self.row(name, unit, difference.plus(margin, 1.0 if side == "<=" else -1.0))

    def check_convex(self, expression: Expression, side: str, what: str) -> None:
        """Raise an InputError if `expression` is not convex when used as `side` (<=, >= or ==) 0.

        An abs, max or peak is an epigraph variable, which is exact only while the problem pushes it
        down. So the constraint must not gain from raising such a variable. Squares are refused too.
        `what` names the constraint or cost in the message.
        """
        refuse_squares(expression, what)
        for j, factor in expression.terms.items():
            variable = self.variables[j]
            if variable.is_maximum:
                pushed_up = {"<=": factor < 0, ">=": factor > 0, "==": factor != 0}[side]
                if np.any(pushed_up):
                    self.refuse(
                        f"{what} is not convex in {variable.label.name}. An abs, max or peak may "
                        "only be paid for or limited from above, and a min earned or limited from "
                        "below. Check its factor's sign, or choose the case by an integer control."
                    )

    def extreme(self, kind: str, parts: list[Expression]) -> Expression:
        """Return an expression for the maximum (`kind` "max") or minimum ("min") of `parts`."""
        names = dict.fromkeys(part.text() for part in parts if part.terms)
        name = f"{kind}({', '.join(names)})"
        if kind == "max":
            return self.maximum(parts, name)
        return -self.maximum([-part for part in parts], name)

    def maximum(self, parts: list[Expression], name: str, floor: float = -inf) -> Expression:
        """Return the maximum of `parts`, as a new epigraph variable that is at least each of them.

        `floor` is a lower bound that `parts` already imply, such as 0 for an absolute value.
        """
        lower: Any = -inf
        for part in parts:
            self.check_convex(part, "<=", name)
            lower = lower if part.terms else np.maximum(lower, part.constant)
        if not (varying := [part for part in parts if part.terms]):
            return self.expression(lower)
        unit = self.unit(varying[0])
        top = self.helper(name, unit, lower=self.number(lower), is_maximum=True, floor=floor)
        for number, part in enumerate(varying, 1):
            self.inequality(f"{top.text()} case {number}", unit, top - part, ">=")
        return top


def _ratio(a: Expression, b: Expression) -> Number | None:
    """Return the number or time series r for which a = r * b, or None if there is none."""
    if a is b:
        return 1.0
    j, factor = next(iter(b.terms.items()))
    if a.terms.keys() != b.terms.keys() or not np.all(factor):
        return None
    ratio = a.terms[j] / factor
    pairs = [(a.constant, b.constant), *((a.terms[k], b.terms[k]) for k in b.terms)]
    return ratio if all(np.allclose(x, ratio * y, 1e-13, 0.0) for x, y in pairs) else None
