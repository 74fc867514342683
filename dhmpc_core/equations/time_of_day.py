"""The array behind `m.hour`, which warns if it is compared with a time that starts no stage."""

import warnings
from numbers import Real
from typing import Any

import numpy as np

from ..problem.clock import Clock


class TimeOfDay(np.ndarray):
    """The array `m.hour`, which warns when a test for equality misses a day.

    For example, `m.hour == 7` is never true if 07:00 falls inside a stage, so a constraint for that
    time would silently vanish. Results computed from this array are plain NumPy arrays.
    """

    clock: Clock | None = None  # None in a slice, and in a trial run

    def __array_ufunc__(self, ufunc: np.ufunc, method: str, *inputs: Any, **keys: Any) -> Any:
        if ufunc is np.equal and method == "__call__":
            self._warn_of_missed([inputs[inputs[0] is self]])
        if "out" in keys:
            keys["out"] = tuple(map(_plain, keys["out"]))
        return getattr(ufunc, method)(*map(_plain, inputs), **keys)

    def __array_function__(self, function: Any, types: Any, given: Any, keys: Any) -> Any:
        if function in (np.isin, np.isclose) and len(given) > 1 and given[0] is self:
            self._warn_of_missed(np.ravel(given[1]).tolist())
            return function(*map(_plain, given), **keys)
        return super().__array_function__(function, types, given, keys)

    def _warn_of_missed(self, hours: list[Any]) -> None:
        for hour in hours:
            if self.clock and isinstance(hour, Real) and 0 <= float(hour) < 24:
                holding = self.clock.stages_at(float(hour), len(self))
                if (_plain(self)[holding] != hour).any():
                    warnings.warn(
                        f"m.hour == {hour:g} misses a day, as that time falls inside a stage or is "
                        f"skipped by a clock change. Write m.at({hour:g}), which is true in the "
                        "last stage that starts at or before it.",
                        stacklevel=3,
                    )


def _plain(value: Any) -> Any:
    return value.view(np.ndarray) if isinstance(value, TimeOfDay) else value
