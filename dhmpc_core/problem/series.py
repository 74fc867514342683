"""Named time series on one regular clock."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from datetime import tzinfo
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from ..checks import as_floats, require, whole_number
from ..errors import InputError
from .clock import Clock

if TYPE_CHECKING:
    import pandas as pd

DEFAULT_START = np.datetime64("2016-01-01T00:00")


@dataclass(frozen=True, eq=False)
class Series:
    """Named time series on one regular clock: what a model is built from.

    `series["price"]` is a read-only array with a value a stage, and `len(series)` is their number.

    Args:
        values: A dict of arrays of one length. Or a pandas DataFrame, whose DatetimeIndex then
            gives the step, the start and any zone.
        step_minutes: The length of a stage.
        start: When the first stage begins, on the local clock.
        zone: A time zone such as "Europe/Oslo". With one, the clock follows daylight saving.

    Raises:
        InputError: If the arrays differ in length, a frame's steps are not equal whole minutes, or
            `start` is not a time in `zone`.
    """

    values: Mapping[str, NDArray[np.float64]]
    step_minutes: int = 1
    start: np.datetime64 = DEFAULT_START
    zone: tzinfo | str | None = None

    def __post_init__(self) -> None:
        if hasattr(self.values, "iloc"):
            vars(self).update(_from_pandas(self))
        require("The series' values", self.values, Mapping, "a DataFrame, or a dict of arrays")
        values = {name: as_floats(name, data).view() for name, data in self.values.items()}
        shapes = {name: data.shape for name, data in values.items()}
        if len(set(shapes.values())) != 1 or any(len(shape) != 1 for shape in shapes.values()):
            raise InputError(f"Series need one value a stage and one length, but have {shapes}.")
        for data in values.values():
            data.flags.writeable = False
        clock = Clock.at(self.start, whole_number("step_minutes", self.step_minutes), self.zone)
        _settle(self, values, clock, None)

    def __len__(self) -> int:
        return len(next(iter(self.values.values())))

    def __getitem__(self, name: str) -> NDArray[np.float64]:
        if name not in self.values:
            raise InputError(f"There is no series {name!r}. The data has {list(self.values)}.")
        return self.values[name]

    @property
    def step_hours(self) -> float:
        """The length of a stage in hours."""
        return self.step_minutes / 60

    @property
    def times(self) -> NDArray[np.datetime64]:
        """When each stage begins, on the local clock."""
        return clock_of(self).times(len(self))

    def window(self, first: int, length: int) -> Series:
        """Take some consecutive stages of all series, without a copy.

        Args:
            first: The position of the first stage.
            length: The number of stages.

        Returns:
            A series that starts at that stage's time.

        Raises:
            InputError: If the stages run past the end of the data.
        """
        first, length = whole_number("first", first, 0), whole_number("length", length, 1)
        if first + length > len(self):
            raise InputError(
                f"Stages {first:,} to {first + length - 1:,} are needed, but the data has "
                f"{len(self):,}. Give more data, or shorten the run or the horizon."
            )
        values = {name: data[first : first + length] for name, data in self.values.items()}
        return _settle(
            object.__new__(Series), values, clock_of(self).after(first), utc_offset_of(self)
        )

    def to_frame(self) -> pd.DataFrame:
        """Convert to pandas.

        Returns:
            A column a series, indexed by the stages' starts, in the zone if there is one.
        """
        import pandas as pd

        return pd.DataFrame(dict(self.values), clock_of(self).stamps(len(self)))


def clock_of(series: Series) -> Clock:
    return vars(series)["_clock"]


def with_values(series: Series, values: Mapping[str, Any]) -> Series:
    """Other values, of any length, on the clock of `series`."""
    checked = Series(values).values
    return _settle(object.__new__(Series), checked, clock_of(series), utc_offset_of(series))


def utc_offset_of(series: Series) -> int | None:
    """`Dataset.utc_offset` for a series that was read from files, and for its windows.

    Times without a zone that go with such a series are that many seconds ahead of UTC all year.
    """
    return vars(series).get("_utc_offset")


def with_utc_offset(series: Series, seconds: int, zone: tzinfo | None) -> Series:
    """Marks a zoneless series as `seconds` ahead of UTC, and moves it to `zone` if one is given."""
    clock = clock_of(series)
    if zone is not None:
        clock = Clock(clock.start - np.timedelta64(seconds // 60, "m"), clock.step_minutes, zone)
    return _settle(object.__new__(Series), series.values, clock, seconds)


def _settle(
    series: Series, values: Mapping[str, Any], clock: Clock, utc_offset: int | None
) -> Series:
    """Sets the fields of a frozen series without checking them again."""
    start = clock.start if clock.zone is None else clock.times(1)[0]
    vars(series).update(
        values=values, step_minutes=clock.step_minutes, start=start, zone=clock.zone, _clock=clock
    )
    vars(series)["_utc_offset"] = utc_offset
    return series


def _from_pandas(given: Series) -> dict[str, Any]:
    import pandas as pd

    frame = pd.DataFrame(given.values)
    index = frame.index.to_timestamp() if isinstance(frame.index, pd.PeriodIndex) else frame.index
    if not isinstance(index, pd.DatetimeIndex) or index.hasnans or not len(index):
        raise InputError(
            "The frame's index must give a time for each row. Set one with "
            "frame.set_index(pd.to_datetime(frame.pop('time')))."
        )
    if frame.columns.has_duplicates:
        raise InputError(f"The frame repeats a column: {list(frame.columns)}. Give each once.")
    stamps: Any = index.tz_convert(None) if index.tz else index
    if len(index) == 1 and index.freq is not None:
        stamps = stamps.append(stamps + index.freq)
    steps = np.diff(stamps.to_numpy()) / np.timedelta64(1, "m")
    if not len(steps):
        raise InputError("The frame has one row, which shows no step: give its index a freq.")
    step = np.median(steps)
    for row in np.flatnonzero((steps != step) | (steps <= 0))[:1]:
        raise InputError(
            f"The frame's rows must rise in equal steps, but {index[row + 1]} follows "
            f"{index[row]}. Sort and resample it; if the clock changes there, give it its zone."
        )
    if step % 1 or stamps[0] != stamps[0].floor("min"):
        raise InputError(
            "The frame's times must be whole minutes: give frame.resample('min').mean()."
        )
    if given.step_minutes not in (1, step) or given.start is not DEFAULT_START:
        raise InputError(
            f"The frame's index sets the start, and a step of {step:g} minutes: give neither. "
            "To change them, cut or resample the frame."
        )
    if given.zone is not None and index.tz is None:
        raise InputError("The frame's index has no zone: give frame.tz_localize(zone) instead.")
    for name, data in frame.items():
        if data.dtype.kind in "mM":  # NumPy would take times for numbers
            raise InputError(f"The column {name!r} holds times, not numbers: drop it.")
    values = {
        str(name): as_floats(f"The column {name!r}", data).copy() for name, data in frame.items()
    }
    zone = given.zone or index.tz
    return {"values": values, "step_minutes": int(step), "start": index[0], "zone": zone}
