"""Decorators that let the methods of `Equations`, which are written for scalars, take vectors."""

import inspect
from collections.abc import Callable
from functools import wraps
from itertools import count
from typing import Any, TypeVar, cast

import numpy as np

from ..checks import as_floats, whole_number
from ..errors import InputError
from ..problem.validation import MAX_CONTROLS
from .expression import Expression, is_vector
from .vector import Vector, each_element

WHOLE = ("self", "points", "tiers", "size")  # the arguments that are never split into elements
AMOUNTS = {"state", "change", "value", "relation", "amount"}  # the arguments that may be vectors
Method = TypeVar("Method", bound=Callable[..., Any])


def elementwise(method: Method) -> Method:
    """Decorate a method of `Equations` so that, given a vector, it runs once for each element.

    The call for element i gets the name "name[i]". A 1-D `start` gives one value for each element.
    """
    signature = inspect.signature(method)
    amounts = (
        2 if "state" in signature.parameters else None if "amounts" in signature.parameters else 1
    )

    @wraps(method)
    def call(m: Any, *given: Any, **keys: Any) -> Any:
        if not any(map(is_vector, (*given[:amounts], *map(keys.get, keys.keys() & AMOUNTS)))):
            return method(m, *given, **keys)
        arguments = signature.bind(m, *given, **keys).arguments
        if "amounts" in arguments:
            return _collected(each_element(lambda *each: method(m, *each), given))
        if "name" in signature.parameters:
            arguments.setdefault("name", signature.parameters["name"].default)
        if "start" in arguments and np.ndim(arguments["start"]) == 1 and "tiers" not in arguments:
            arguments["start"] = as_floats("A start", arguments["start"])[:, None]
        return _collected(_each(method, arguments))

    return cast(Method, call)


def sized(method: Method) -> Method:
    """Decorate `state` or `control` so that `size=n` declares a vector of n variables.

    In the other arguments, a 1-D array then gives one value for each element. A time series must be
    passed as a row of a 2-D array.
    """
    signature = inspect.signature(method)

    @wraps(method)
    def call(m: Any, *given: Any, **keys: Any) -> Any:
        if keys.get("size") is None:
            return method(m, *given, **keys)
        arguments = signature.bind(m, *given, **keys).arguments
        name = arguments["name"]
        size = whole_number(f"The size of {name}", arguments.pop("size"), 1, 100 * MAX_CONTROLS)
        for key, value in arguments.items():
            if key != "self" and np.iterable(value) and not isinstance(value, str | Vector):
                array = as_floats(f"The {key} of {name}", value)
                if len(array) != size and array.shape[:-1] != (1,):
                    raise InputError(
                        f"The {key} of {name} has shape {array.shape}, but {name} has {size} "
                        "elements. Give a value for each; or a series as a row, series[None]."
                    )
                arguments[key] = array[:, None] if array.ndim == 1 else array
        return _collected(_each(method, arguments, np.zeros((size, 1))))

    return cast(Method, call)


def _each(method: Callable[..., Any], arguments: dict[str, Any], *like: Any) -> list[Any]:
    """Call `method` once for each element of its vector arguments, and return the results.

    If no argument is a vector, the array in `like` sets the number of elements.
    """
    split, numbers = [key for key in arguments if key not in WHOLE], count()

    def one(*values: Any) -> Any:
        own = arguments | dict(zip(split, values, strict=False))
        if own.get("name"):
            own["name"] = f"{own['name']}[{next(numbers)}]"
        return method(**own)

    return each_element(one, (*(arguments[key] for key in split), *like))


def _collected(results: list[Any]) -> Vector | None:
    is_amount = bool(results) and type(results[0]) is Expression
    return Vector(results[0].system, results) if is_amount else None
