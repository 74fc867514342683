"""Expressions that are affine in one stage's states and controls."""

from __future__ import annotations

import operator
from typing import Any, NoReturn, Protocol

import numpy as np

from .._types import Floats
from ..checks import as_floats
from ..errors import InputError

Number = float | Floats  # one value, or one a stage
FLIPPED = {"<=": ">=", ">=": "<=", "==": "=="}


class Scope(Protocol):
    """What an expression needs of the system of equations that declared its variables."""

    def name(self, j: int) -> str: ...
    def number(self, value: Any) -> Number: ...
    def expression(self, value: Any) -> Expression: ...
    def refuse(self, message: str) -> None: ...
    def maximum(self, parts: list[Expression], name: str) -> Expression: ...
    def extreme(self, kind: str, parts: list[Expression]) -> Expression: ...


class Expression:
    """A sum of states and controls, each times a number or a series, plus a number or a series.

    It takes +, -, * and / with those, `abs`, `np.maximum` and `np.minimum`. Comparing it by <=, >=
    or == makes a relation for `Equations.require`.
    """

    __slots__ = ("constant", "system", "terms")
    __pandas_priority__ = 5000  # above a frame's, so that pandas leaves its arithmetic to us
    __hash__ = object.__hash__

    def __init__(self, system: Scope, terms: dict[int, Number], constant: Number = 0.0) -> None:
        self.system, self.terms, self.constant = system, terms, constant

    def __repr__(self) -> str:
        return f"Expression({self.text()})"

    def text(self) -> str:
        """The names of what it depends on."""
        return ", ".join(map(self.system.name, self.terms)) or "a constant"

    def plus(self, other: Any, sign: float) -> Expression:
        if type(other) is not Expression:
            return Expression(
                self.system, self.terms, _sum(self.constant, self.system.number(other), sign)
            )
        if other.system is not self.system:
            raise InputError(
                f"{other.text()} is from another model or call: declare it in this one."
            )
        total = Expression(self.system, self.terms.copy(), self.constant)
        total.accumulate(other, sign)
        return total

    def accumulate(self, other: Expression, sign: float = 1.0) -> None:
        """Add in place, which keeps a long sum linear in time. Only for a sum being built."""
        terms = self.terms
        for j, factor in other.terms.items():
            terms[j] = terms[j] + sign * factor if j in terms else sign * factor
        self.constant = _sum(self.constant, other.constant, sign)

    def __add__(self, other: Any) -> Expression:
        return self.plus(other, 1.0)

    __radd__ = __add__

    def __sub__(self, other: Any) -> Expression:
        return self.plus(other, -1.0)

    def __rsub__(self, other: Any) -> Expression:
        return (-self).plus(other, 1.0)

    def __neg__(self) -> Expression:
        return self * -1.0

    def __pos__(self) -> Expression:
        return self

    def __mul__(self, other: Any) -> Expression:
        if type(other) is Expression and other.terms:
            if self.terms:
                _refuse(f"The product of ({self.text()}) and ({other.text()})")
            return other * self.constant
        factor = other.constant if type(other) is Expression else self.system.number(other)
        terms = {j: factor * value for j, value in self.terms.items()}
        return Expression(
            self.system, terms, 0.0 if is_zero(self.constant) else factor * self.constant
        )

    __rmul__ = __mul__

    def __truediv__(self, other: Any) -> Expression:
        if type(other) is Expression and other.terms:
            _refuse(f"Dividing ({self.text()}) by ({other.text()})")
        divisor = other.constant if type(other) is Expression else self.system.number(other)
        if not np.all(divisor):
            self.system.refuse(
                f"({self.text()}) is divided by zero. Check the parameters and series."
            )
            return self
        return self * (1 / divisor)

    def __rtruediv__(self, other: Any) -> NoReturn:
        _refuse(f"Dividing by ({self.text()})")

    def __pow__(self, other: Any) -> NoReturn:
        _refuse(f"A power of ({self.text()})")

    def __abs__(self) -> Expression:
        return self.system.maximum([self, -self], f"abs({self.text()})")

    def __ge__(self, other: Any) -> Relation:
        return Relation(self - other, ">=")

    def __le__(self, other: Any) -> Relation:
        return Relation(self - other, "<=")

    def __eq__(self, other: Any) -> Relation:  # type: ignore[override]
        return Relation(self - other, "==")

    def __gt__(self, other: Any) -> NoReturn:
        raise InputError(
            f"({self.text()}) is compared by <, > or !=, or is in Python's max or min. "
            "Use <=, >= or ==, and m.max or m.min."
        )

    __lt__ = __ne__ = __gt__  # type: ignore[assignment]

    def __bool__(self) -> NoReturn:
        raise InputError(
            f"({self.text()}) has no value yet, so `if` cannot test it. Use m.require."
        )

    def __float__(self) -> NoReturn:
        raise InputError(
            f"({self.text()}) has no value yet. Choose by a series as in flow * (m.hour < 6), and "
            "read values from a plan."
        )

    def __array_ufunc__(self, ufunc: np.ufunc, method: str, *inputs: Any, **keys: Any) -> Any:
        name = ufunc.__name__
        if method != "__call__" or keys:
            raise InputError(f"An array cannot hold ({self.text()}): write a = a + b, not a += b.")
        if name == "multiply":
            return self * inputs[inputs[0] is self]
        given = [self.system.expression(item) for item in inputs]
        if name in ("maximum", "minimum"):
            return self.system.extreme(name[:3], given)
        if name not in _UFUNCS:
            _refuse(f"{name}({self.text()})")
        if name in _REFLECTED and not given[0].terms:  # as Python does, so that duals agree
            name, given = _REFLECTED[name], given[::-1]
        return _UFUNCS[name](*given)


class Relation:
    """`difference` compared with zero by `side`."""

    __slots__ = ("difference", "side")

    def __init__(self, difference: Expression, side: str) -> None:
        self.difference, self.side = difference, side

    def __bool__(self) -> NoReturn:
        raise InputError(
            f"A relation on ({self.difference.text()}) is neither true nor false yet. Hand it to "
            "m.require, and write a <= x <= b as two."
        )


_UFUNCS: dict[str, Any] = {
    "add": operator.add,
    "subtract": operator.sub,
    "divide": operator.truediv,
    "negative": operator.neg,
    "absolute": operator.abs,
    "less_equal": operator.le,
    "greater_equal": operator.ge,
    "equal": operator.eq,
    "less": operator.lt,
    "greater": operator.gt,
}
_REFLECTED = {"less_equal": "greater_equal", "greater_equal": "less_equal", "equal": "equal"}


def is_zero(value: Number) -> bool:
    return type(value) is float and value == 0.0


def as_number(value: Any, N: int, what: str = "A factor or term") -> Number:
    if type(value) is float or type(value) is int:
        return float(value)
    if isinstance(value, Expression):
        raise InputError(
            f"{what} depends on {value.text()}: give a number or a series, or use m.require."
        )
    if value is None:
        raise InputError(f"{what} is None: give a number or a series.")
    array = value if type(value) is np.ndarray and value.dtype == float else as_floats(what, value)
    if array.shape not in ((), (N,)):
        raise InputError(
            f"{what} has shape {array.shape}: give one number, or one for each of the {N:,} stages "
            "at hand. Take those from m.series or m.hour, as a run builds its problem in pieces."
        )
    return array if array.ndim else float(array)


def _sum(a: Number, b: Number, sign: float) -> Number:
    if is_zero(b):
        return a
    if is_zero(a):
        return b if sign > 0 else -b
    return a + b if sign > 0 else a - b


def _refuse(what: str) -> NoReturn:
    raise InputError(
        f"{what} is not linear. Multiply states and controls only by numbers and series; for a "
        "curve use m.piecewise, and for a switch require flow <= most * on."
    )
