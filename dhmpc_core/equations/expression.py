"""Expressions in one stage's states and controls. They are affine, or quadratic in a cost."""

from __future__ import annotations

import operator
from collections.abc import Callable
from numbers import Real
from typing import Any, NamedTuple, NoReturn, Protocol

import numpy as np

from .._types import Floats
from ..checks import as_floats
from ..errors import InputError

Number = float | Floats  # one value, or one a stage
FLIPPED = {"<=": ">=", ">=": "<=", "==": "=="}


class ShapeError(InputError):
    """The error for an array that has neither a single value nor one value for each stage."""

    shape: tuple[int, ...]


class Scope(Protocol):
    """The methods that an expression calls on the `System` in which its variables were declared."""

    sizes: set[int]

    def name(self, j: int) -> str: ...
    def number(self, value: Any) -> Number: ...
    def expression(self, value: Any) -> Expression: ...
    def refuse(self, message: str) -> None: ...
    def reserve(self, factors: int) -> None: ...
    def maximum(self, parts: list[Expression], name: str, floor: float) -> Expression: ...
    def extreme(self, kind: str, parts: list[Expression]) -> Expression: ...
    def product(self, a: Expression, b: Expression) -> Expression: ...
    def function(self, name: str, what: str, *operands: Any) -> Expression: ...
    def elementwise(self, function: Callable[..., Any], *operands: Any) -> Any: ...


class Product(NamedTuple):
    """The quadratic term `weight * a * b`. In a square, `a` and `b` are the same object."""

    weight: Number
    a: Expression
    b: Expression


class Expression:
    """An affine function of one stage's states and controls.

    Its coefficients and its constant term are each a number or a time series. It supports +, -, *,
    /, `abs`, `np.maximum` and `np.minimum`. Comparing it by <=, >= or == makes a constraint for
    `Equations.require`. In a cost it may also be squared.
    """

    __slots__ = ("constant", "products", "system", "terms")
    __pandas_priority__ = 5000  # above a frame's, so that pandas leaves its arithmetic to us
    __hash__ = object.__hash__

    def __init__(self, system: Scope, terms: dict[int, Number], constant: Number = 0.0) -> None:
        self.system, self.terms, self.constant = system, terms, constant
        self.products: tuple[Product, ...] = ()

    def __repr__(self) -> str:
        return f"Expression({self.text()})"

    def text(self) -> str:
        """Return the names of the variables in this expression, as text for messages."""
        return ", ".join(map(self.system.name, self.variables())) or "a constant"

    def variables(self) -> dict[int, Any]:
        """Return a dict whose keys are the indices of the variables in this expression."""
        used = self.terms
        for _, a, b in self.products:
            used = used | a.terms | b.terms
        return used

    def plus(self, other: Any, sign: float) -> Any:
        if type(other) is not Expression:
            if is_vector(other):
                return self.system.elementwise(Expression.plus, self, other, sign)
            total = Expression(
                self.system, self.terms, _sum(self.constant, self.system.number(other), sign)
            )
            total.products = self.products
            return total
        if other.system is not self.system:
            raise InputError(
                f"{other.text()} is from another model or call: declare it in this one."
            )
        total = Expression(self.system, self.terms.copy(), self.constant)
        total.products = self.products
        total.accumulate(other, sign)
        return total

    def accumulate(self, other: Expression, sign: float = 1.0) -> None:
        """Add `sign * other` in place, so that a long sum takes linear time."""
        terms = self.terms
        for j, factor in other.terms.items():
            terms[j] = terms[j] + sign * factor if j in terms else sign * factor
        self.constant = _sum(self.constant, other.constant, sign)
        if other.products:
            self.products += (other * sign).products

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

    def __mul__(self, other: Any) -> Any:
        if type(other) is Expression:
            if other.variables():
                return (
                    self.system.product(self, other) if self.variables() else other * self.constant
                )
            factor = other.constant
        elif is_vector(other):
            return self.system.elementwise(operator.mul, self, other)
        else:
            factor = self.system.number(other)
        if type(factor) is not float:
            self.system.reserve(len(self.terms))
        terms = {j: factor * value for j, value in self.terms.items()}
        scaled = Expression(
            self.system, terms, 0.0 if is_zero(self.constant) else factor * self.constant
        )
        if self.products:
            scaled.products = tuple(Product(factor * w, a, b) for w, a, b in self.products)
        return scaled

    __rmul__ = __mul__

    def __truediv__(self, other: Any) -> Any:
        if is_vector(other):
            return self.system.elementwise(operator.truediv, self, other)
        if type(other) is Expression and other.variables():
            what = f"Dividing ({self.text()}) by ({other.text()})"
            return self.system.function("divide", what, self, other)
        divisor = other.constant if type(other) is Expression else self.system.number(other)
        if not np.all(divisor):
            self.system.refuse(
                f"({self.text()}) is divided by zero. Check the parameters and series."
            )
            return self
        return self * (1 / divisor)

    def __rtruediv__(self, other: Any) -> Any:
        if is_vector(other):
            return self.system.elementwise(operator.truediv, other, self)
        return self.system.function("divide", f"Dividing by ({self.text()})", other, self)

    def __pow__(self, other: Any) -> Any:
        if is_vector(other):
            return self.system.elementwise(operator.pow, self, other)
        power = other.constant if type(other) is Expression and not other.variables() else other
        if isinstance(power, Real) and power == 2:
            return self * self
        what = f"A power of ({self.text()}) other than 2"
        return self.system.function("power", what, self, other)

    def __rpow__(self, other: Any) -> Expression:
        return self.system.function("power", f"A power with ({self.text()}) on top", other, self)

    def __abs__(self) -> Expression:
        return self.system.maximum([self, -self], f"abs({self.text()})", floor=0.0)

    def __ge__(self, other: Any) -> Relation:
        return self._compared(other, ">=")

    def __le__(self, other: Any) -> Relation:
        return self._compared(other, "<=")

    def __eq__(self, other: Any) -> Relation:  # type: ignore[override]
        return self._compared(other, "==")

    def _compared(self, other: Any, side: str) -> Any:
        if is_vector(other):
            return self.system.elementwise(Expression._compared, self, other, side)
        return Relation(self - other, side)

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
        if any(map(is_vector, inputs)):
            return self.system.elementwise(ufunc, *inputs)
        if name == "multiply":
            return self * inputs[inputs[0] is self]
        given = [self.system.expression(item) for item in inputs]
        if name in ("maximum", "minimum"):
            return self.system.extreme(name[:3], given)
        if name not in _UFUNCS:
            return self.system.function(name, f"{name}({self.text()})", *given)
        if name in _REFLECTED and not given[0].variables():  # as Python does, so that duals agree
            name, given = _REFLECTED[name], given[::-1]
        return _UFUNCS[name](*given)


class Relation:
    """The constraint `difference <= 0`, `>= 0` or `== 0`, where `side` is the operator."""

    __slots__ = ("difference", "side")

    def __init__(self, difference: Expression, side: str) -> None:
        refuse_squares(difference, "A limit")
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
    "power": operator.pow,
    "square": lambda amount: amount**2,
    "less_equal": operator.le,
    "greater_equal": operator.ge,
    "equal": operator.eq,
    "less": operator.lt,
    "greater": operator.gt,
}
_REFLECTED = {"less_equal": "greater_equal", "greater_equal": "less_equal", "equal": "equal"}


def is_vector(value: Any) -> bool:
    """Whether `value` is a vector: a `Vector`, a 2-D array, or a list that holds a non-scalar.

    A 1-D array or a list of numbers is a time series, and does not count as a vector.
    """
    if type(value) is float or type(value) is int:
        return False
    if isinstance(value, list | tuple):
        return not all(np.isscalar(item) or getattr(item, "ndim", 1) == 0 for item in value)
    return getattr(value, "ndim", 0) > 1


def refuse_squares(amount: Expression, what: str) -> None:
    if amount.products:
        raise InputError(
            f"{what} has a square or a product of ({amount.text()}). Those may stand only in "
            "m.cost and m.final_cost; elsewhere, use abs or m.piecewise, or else "
            "dhmpc_core.nonlinear.Plant."
        )


def is_zero(value: Number) -> bool:
    return type(value) is float and value == 0.0


def as_number(value: Any, N: int, what: str = "A factor or term") -> Number:
    if type(value) is float or type(value) is int:
        return float(value)
    if hasattr(value, "text"):  # an expression, or a vector of them
        raise InputError(
            f"{what} depends on {value.text()}: give a number or a series, or use m.require."
        )
    if value is None:
        raise InputError(f"{what} is None: give a number or a series.")
    array = value if type(value) is np.ndarray and value.dtype == float else as_floats(what, value)
    if array.shape not in ((), (N,)):
        error = ShapeError(
            f"{what} has shape {array.shape}: give one number, or one for each of the {N:,} stages "
            "at hand. Take those from m.series or m.hour, as a run builds its problem in pieces."
        )
        error.shape = array.shape
        raise error
    return array if array.ndim else float(array)


def _sum(a: Number, b: Number, factor: float) -> Number:
    """Return `a + factor * b`, skipping array operations that would change nothing."""
    if is_zero(b):
        return a
    if factor == -1.0:
        return a - b
    b = b if factor == 1.0 else factor * b
    return b if is_zero(a) else a + b


def refuse_nonlinear(what: str) -> NoReturn:
    raise InputError(
        f"{what} is not linear. Multiply states and controls only by numbers and series, or square "
        "them in a cost; for a curve use m.piecewise, and for a switch require flow <= most * on. "
        "For a smooth nonlinear plant, use dhmpc_core.nonlinear.Plant."
    )
