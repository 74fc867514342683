"""Named time series on one regular clock."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from datetime import datetime
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..checks import as_floats, require, whole_number
from ..errors import InputError


@dataclass(frozen=True, eq=False)
class Series:
    """What a model is built from: one read-only value a stage for each name.

    `series["price"]` is an array, and `series.window(first, length)` a part of all of them.
    `start` is the time at which the first stage begins, on the local clock.
    """

    values: Mapping[str, NDArray[np.float64]]
    step_minutes: int = 1
    start: np.datetime64 = np.datetime64("2016-01-01T00:00")  # noqa: RUF009 (immutable)

    def __post_init__(self) -> None:
        require(
            "The series' values", self.values, Mapping, "a dict of arrays, step_minutes and start"
        )
        values = {name: as_floats(name, data).view() for name, data in self.values.items()}
        shapes = {name: data.shape for name, data in values.items()}
        if len(set(shapes.values())) != 1 or any(len(shape) != 1 for shape in shapes.values()):
            raise InputError(f"Series need one value a stage and one length, but have {shapes}.")
        for data in values.values():
            data.flags.writeable = False
        object.__setattr__(self, "values", values)
        object.__setattr__(self, "step_minutes", whole_number("step_minutes", self.step_minutes, 1))
        object.__setattr__(self, "start", _wall_time(self.start))

    def __len__(self) -> int:
        return len(next(iter(self.values.values())))

    def __getitem__(self, name: str) -> NDArray[np.float64]:
        if name not in self.values:
            raise InputError(f"There is no series {name!r}. The data has {list(self.values)}.")
        return self.values[name]

    @property
    def step_hours(self) -> float:
        return self.step_minutes / 60

    @property
    def times(self) -> NDArray[np.datetime64]:
        """When each stage begins."""
        return self.start + np.arange(len(self)) * np.timedelta64(self.step_minutes, "m")

    def window(self, first: int, length: int) -> Series:
        """The `length` stages from stage `first` on, without a copy."""
        first, length = whole_number("first", first, 0), whole_number("length", length, 1)
        if first + length > len(self):
            raise InputError(
                f"Stages {first:,} to {first + length - 1:,} are needed, but the data has "
                f"{len(self):,}. Give more data, or shorten the run or the horizon."
            )
        return Series(
            {name: data[first : first + length] for name, data in self.values.items()},
            self.step_minutes,
            self.start + np.timedelta64(first * self.step_minutes, "m"),
        )


def _wall_time(start: Any) -> np.datetime64:
    try:
        moment = datetime.fromisoformat(start) if isinstance(start, str) else start
        moment = moment.replace(tzinfo=None) if isinstance(moment, datetime) else moment
        return np.datetime64(moment).astype("datetime64[m]")
    except (TypeError, ValueError):
        raise InputError(f"start is {start!r}: give a time such as '2024-01-31T00:00'.") from None
