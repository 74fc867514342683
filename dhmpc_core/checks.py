"""Checks of single values, shared by the package and its experiments."""

import difflib
import re
import unicodedata
from collections.abc import Iterable, Mapping
from numbers import Integral
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .errors import InputError

MAX_STAGES = 20_000_000


def whole_number(name: str, value: Any, minimum: int = 1, maximum: int = MAX_STAGES) -> int:
    if type(value) is int and minimum <= value <= maximum:  # quick, as every step comes here
        return value
    if (
        isinstance(value, bool)
        or not isinstance(value, Integral)
        or not minimum <= int(value) <= maximum
    ):
        raise InputError(
            f"{name} is {value!r}: give a whole number from {minimum:,} to {maximum:,}."
        )
    return int(value)


def as_floats(name: str, value: Any) -> NDArray[np.float64]:
    try:
        if np.iscomplexobj(value):
            raise TypeError("it is complex")
        if np.ma.is_masked(value):
            raise ValueError("it has masked entries")
        return np.asarray(value.toarray() if hasattr(value, "toarray") else value, dtype=float)
    except (TypeError, ValueError, OverflowError) as error:
        raise InputError(f"{name} must be an array of real numbers: {error}.") from None


def listed(value: Any) -> list[Any]:
    """Return the items of a collection as a list. A string or a scalar gives a list of one item."""
    return [value] if isinstance(value, str) or not np.iterable(value) else list(value)


def require(name: str, value: Any, kind: type, cure: str) -> None:
    if not isinstance(value, kind):
        raise InputError(f"{name} is of type {type(value).__name__}: give {cure}.")


def plain(name: str) -> str:
    """Normalise a name for loose matching: lower case, with no spaces, underscores or hyphens."""
    return re.sub(r"[\s_\-\u200b\ufeff]+", "", unicodedata.normalize("NFKC", name)).casefold()


def nearest(name: str, valid: Iterable[str]) -> str:
    """Return the name in `valid` that is most similar to the misspelt `name`.

    A dotted key also matches by its last part, so `timezone` finds `data.timezone`.
    """

    def likeness(other: str) -> float:
        forms = {other.rpartition(".")[2]: 0.95, other: 1.0}
        return max(
            weight * difflib.SequenceMatcher(None, plain(name), plain(form)).ratio()
            for form, weight in forms.items()
        )

    return max(valid, key=likeness)


def by_shapes(kind: str, arrays: Mapping[str, Any]) -> str:
    """Return a short repr that shows arrays by their shapes: `Prior(x: (48, 2), u: (48, 14))`."""
    shapes = (f"{name}: {np.shape(each)}" for name, each in arrays.items() if each is not None)
    return f"{kind}({', '.join(shapes)})"
