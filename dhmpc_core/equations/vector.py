"""Vectors of expressions, which behave like NumPy arrays of shape (size, stages).

So `A @ x`, `E @ np.array([d1, d2])` and `price * u` have their usual meaning. In arithmetic, a 1-D
array is always a time series. To give one value for each element, use a column.
"""

from __future__ import annotations

import operator
from collections.abc import Callable, Iterator
from typing import Any, NoReturn

import numpy as np

from ..checks import as_floats
from ..errors import InputError
from .expression import Expression, Relation, Scope, ShapeError, is_vector


def _by_element(function: Callable[..., Any], reflected: bool = False) -> Callable[..., Vector]:
    def method(self: Vector, *other: Any) -> Vector:
        return self.system.elementwise(function, *((*other, self) if reflected else (self, *other)))

    return method


class Vector:
    """A vector of expressions, such as `m.state` and `m.control` return when given `size=`.

    It supports indexing, slicing, `@`, `sum`, `mean`, `max` and `min`. All other operations act
    element by element.
    """

    ndim = 2
    __pandas_priority__ = 5000
    __hash__ = object.__hash__

    def __init__(self, system: Scope, items: list[Any]) -> None:
        """Wrap `items`, which are expressions, or the relations that result from comparing them."""
        self.system, self.items = system, items
        system.sizes.add(len(items))

    def __repr__(self) -> str:
        return f"Vector({self.text()})"

    def text(self) -> str:
        """Return the variable names in the first and last elements, as text for messages."""
        amounts = [getattr(item, "difference", item) for item in self.items]
        return " to ".join(dict.fromkeys(each.text() for each in amounts[:1] + amounts[-1:]))

    def __len__(self) -> int:
        return len(self.items)

    def __iter__(self) -> Iterator[Any]:
        return iter(self.items)

    def __getitem__(self, index: Any) -> Any:
        try:
            chosen = np.arange(len(self))[index]
        except (IndexError, TypeError, ValueError):
            chosen = None
        if chosen is None or chosen.ndim > 1:
            raise InputError(
                f"({self.text()}) has {len(self)} elements, and no element {index!r}: give an "
                "index, a slice, or a list of indices."
            )
        return (
            Vector(self.system, [self.items[i] for i in chosen])
            if chosen.ndim
            else self.items[chosen]
        )

    def sum(self, axis: int | None = 0) -> Expression:
        """Return the sum of the elements, as one expression."""
        if axis not in (0, None):
            raise InputError(f"({self.text()}) can only be summed over its elements: give no axis.")
        return combination(self.system, np.ones(len(self)), self.items)

    def mean(self, axis: int | None = 0) -> Expression:
        return self.sum(axis) / len(self)

    def max(self) -> Expression:
        """Return an expression for the largest element."""
        return self.system.extreme("max", self.items)

    def min(self) -> Expression:
        return self.system.extreme("min", self.items)

    @property
    def T(self) -> Vector:
        """The vector itself. Transposing does nothing, but lets a model write `x.T @ Q @ x`."""
        return self

    @property
    def shape(self) -> tuple[int]:
        return (len(self),)

    def __rmatmul__(self, other: Any) -> Any:
        if type(other) is Vector:
            return (other * self).sum()
        matrix = as_floats(f"The matrix beside ({self.text()})", other)
        if matrix.ndim not in (1, 2) or matrix.shape[-1] != len(self):
            raise InputError(
                f"({self.text()}) has {len(self)} elements, so the matrix beside it needs "
                f"{len(self)} columns on its left, or rows on its right; but it has shape "
                f"{matrix.shape}."
            )
        rows = [combination(self.system, row, self.items) for row in np.atleast_2d(matrix)]
        return Vector(self.system, rows) if matrix.ndim == 2 else rows[0]

    def __matmul__(self, other: Any) -> Any:
        is_matrix = type(other) is not Vector
        return self.__rmatmul__(
            as_floats(f"The matrix beside ({self.text()})", other).T if is_matrix else other
        )

    __add__, __radd__ = _by_element(operator.add), _by_element(operator.add, True)
    __sub__, __rsub__ = _by_element(operator.sub), _by_element(operator.sub, True)
    __mul__, __rmul__ = _by_element(operator.mul), _by_element(operator.mul, True)
    __truediv__, __rtruediv__ = _by_element(operator.truediv), _by_element(operator.truediv, True)
    __pow__, __rpow__ = _by_element(operator.pow), _by_element(operator.pow, True)
    __abs__ = _by_element(operator.abs)
    __neg__, __pos__ = _by_element(operator.neg), _by_element(operator.pos)
    __ge__, __le__ = _by_element(operator.ge), _by_element(operator.le)
    __gt__, __lt__ = _by_element(operator.gt), _by_element(operator.lt)
    __eq__, __ne__ = _by_element(operator.eq), _by_element(operator.ne)  # type: ignore[assignment]

    def __bool__(self) -> NoReturn:
        raise InputError(
            f"({self.text()}) is neither true nor false yet. Hand a relation to m.require, and "
            "write a <= x <= b as two."
        )

    def __array__(self, *_: Any, **__: Any) -> np.ndarray:
        """Wrap the vector in a 0-d object array, so that SciPy's sparse `@` defers to `Vector`."""
        array = np.empty((), object)
        array[()] = self
        return array

    def __array_ufunc__(self, ufunc: np.ufunc, method: str, *inputs: Any, **keys: Any) -> Any:
        if method != "__call__" or keys:
            raise InputError(f"An array cannot hold ({self.text()}): write a = a + b, not a += b.")
        if ufunc is np.matmul:
            return self @ inputs[1] if inputs[0] is self else self.__rmatmul__(inputs[0])
        return self.system.elementwise(ufunc, *inputs)

    def __array_function__(self, function: Any, types: Any, given: Any, keys: Any) -> Any:
        if function in (np.sum, np.mean, np.max, np.min) and not given[1:] and not keys.get("axis"):
            return getattr(self, function.__name__)()
        if function is np.dot and not keys:
            return np.matmul(*given)
        if function in (np.concatenate, np.vstack) and not keys.get("axis"):
            parts = (elements(part) or [part] for part in given[0])
            return Vector(
                self.system, [self.system.expression(item) for part in parts for item in part]
            )
        if function is np.ndim:
            return self.ndim
        raise InputError(
            f"np.{function.__name__} cannot take the vector ({self.text()}). Use indices, slices, "
            "@, sum, np.concatenate, abs, m.max or m.min."
        )


def combination(system: Scope, factors: np.ndarray, items: list[Any]) -> Expression:
    total = Expression(system, {})
    for i in np.flatnonzero(factors).tolist():
        total.accumulate(system.expression(items[i]), factors.item(i))
    return total


def elements(value: Any) -> list[Any] | None:
    """Return the elements of a `Vector`, list or 2-D array, or None if `value` is not a vector.

    The elements of a 2-D array are its rows, each of which is a number or a time series.
    """
    if type(value) is Vector:
        return value.items
    if type(value) in (Expression, Relation, str) or not is_vector(value):
        return None
    if isinstance(value, list | tuple):
        return [
            item[0] if isinstance(item, list | tuple) and len(item) == 1 else item for item in value
        ]
    array = as_floats("An array", value)
    if array.ndim > 2:
        raise InputError(f"An array has shape {array.shape}: give (elements, stages) at most.")
    return array[:, 0].tolist() if array.shape[1] == 1 else list(array)


def each_element(function: Callable[..., Any], operands: tuple[Any, ...]) -> list[Any]:
    """Apply `function` to the operands element by element, and return the list of results.

    A scalar operand, or a vector with a single element, is broadcast to all elements.
    """
    split = [elements(operand) for operand in operands]
    sizes = {len(each) for each in split if each is not None}
    if len(sizes - {1}) > 1:
        raise InputError(
            f"({_names(operands)}) is combined element by element, but the sizes are "
            f"{sorted(sizes)}. Make them equal; an array beside a vector has a row for each."
        )
    size = max(sizes, key=lambda size: size != 1)
    columns = [
        [operand] * size if each is None else each * size if len(each) == 1 else each
        for operand, each in zip(operands, split, strict=True)
    ]
    try:
        return [function(*row) for row in zip(*columns, strict=True)]
    except ShapeError as error:
        raise InputError(
            f"An array beside ({_names(operands)}), of {size} elements, has the shape "
            f"{error.shape}. A 1-D array is a series, with a value for each stage. Give a value "
            "for each element as a column: np.array(values)[:, None]."
        ) from None


def _names(operands: tuple[Any, ...]) -> str:
    return "), (".join(each.text() for each in operands if hasattr(each, "text"))
