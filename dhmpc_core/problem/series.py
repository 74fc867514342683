"""Named time series on one regular clock."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import KW_ONLY, dataclass, field
from datetime import tzinfo
from numbers import Real
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from ..checks import as_floats, require, whole_number
from ..errors import InputError
from .clock import Clock, ModelTime, Timeline

if TYPE_CHECKING:
    import pandas as pd

DEFAULT_START = np.datetime64("2016-01-01T00:00")


@dataclass(frozen=True, eq=False, repr=False)
class Series:
    """Named time series on one regular clock, from which a model builds its problem.

    `series["price"]` is a read-only array with one value for each stage. `len(series)` is the
    number of stages.

    Args:
        values: A dict of arrays of one length. Or a pandas DataFrame, whose DatetimeIndex then
            gives the step, the start and any zone.
        step_minutes: The length of a stage.
        start: When the first stage begins, on the local clock.
        zone: A time zone such as "Europe/Oslo". With one, the clock follows daylight saving.
        dt: The length of a stage in the model's own unit of time, for a model without a calendar.
            It replaces `step_minutes`, `start` and `zone`. Rates, costs and delays then count in
            that unit.
        time_unit: The name of that unit, such as "s" or "week", for tables and plots.
        length: The number of stages, for a model that reads no series.

    Raises:
        InputError: If the arrays differ in length, a frame's steps are not equal whole minutes, or
            `start` is not a time in `zone`.
    """

    values: Mapping[str, NDArray[np.float64]] = field(default_factory=dict)
    step_minutes: int = 1
    start: np.datetime64 = DEFAULT_START
    zone: tzinfo | str | None = None
    _: KW_ONLY
    dt: float | None = None
    time_unit: str = ""
    length: int | None = None

    if TYPE_CHECKING:  # `values` is always read back as a mapping, but may be given as a frame

        def __init__(
            self,
            values: Mapping[str, Any] | pd.DataFrame | pd.Series = ...,
            step_minutes: int = 1,
            start: Any = ...,
            zone: tzinfo | str | None = None,
            *,
            dt: float | None = None,
            time_unit: str = "",
            length: int | None = None,
        ) -> None: ...

    def __post_init__(self) -> None:
        if hasattr(self.values, "iloc") and self.dt is not None:
            vars(self)["values"] = _columns(self.values)
        elif hasattr(self.values, "iloc"):
            vars(self).update(_from_pandas(self))
        require("The series' values", self.values, Mapping, "a DataFrame, or a dict of arrays")
        values = {name: as_floats(name, data).view() for name, data in self.values.items()}
        shapes = {name: data.shape for name, data in values.items()}
        if self.length is not None:
            shapes["length="] = (whole_number("length", self.length),)
        if not shapes:
            raise InputError(
                "The series are empty: give some values, or length= for a model with none."
            )
        if len(set(shapes.values())) != 1 or any(len(shape) != 1 for shape in shapes.values()):
            raise InputError(f"Series need one value a stage and one length, but have {shapes}.")
        for data in values.values():
            data.flags.writeable = False
        _settle(self, values, _timeline(self), None, self.length)

    def __repr__(self) -> str:
        step = f"{self.dt:g} {self.time_unit}".strip() if self.dt else f"{self.step_minutes} min"
        return f"Series({list(self.values)}, {len(self):,} stages of {step} from {self.start})"

    def __len__(self) -> int:
        return self.length or len(next(iter(self.values.values())))

    def __getitem__(self, name: str) -> NDArray[np.float64]:
        if name not in self.values:
            raise InputError(f"There is no series {name!r}. The data has {list(self.values)}.")
        return self.values[name]

    @property
    def step_hours(self) -> float:
        """The length of a stage in hours. For series without a calendar, this is `dt`."""
        return self.dt or self.step_minutes / 60

    @property
    def times(self) -> NDArray[np.datetime64]:
        """The start of each stage: a local time, or a plain number if there is no calendar."""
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
        clock = clock_of(self).after(first)
        return _settle(object.__new__(Series), values, clock, utc_offset_of(self), length)

    def to_frame(self) -> pd.DataFrame:
        """Return the series as a pandas DataFrame.

        Returns:
            A frame with a column for each series, indexed by the stages' start times. The index has
            the time zone, if there is one.
        """
        import pandas as pd

        return pd.DataFrame(dict(self.values), clock_of(self).stamps(len(self)))


def clock_of(series: Series) -> Timeline:
    return vars(series)["_clock"]


def calendar_of(series: Series, user: str = "This forecast") -> Clock:
    """Return the calendar clock of `series`, or raise an InputError if the series has no dates.

    `user` names the feature that needs the dates, for the error message.
    """
    if not isinstance(clock := clock_of(series), Clock):
        raise InputError(
            f"{user} needs a calendar, but these series count time by dt. Give them step_minutes "
            "and start instead."
        )
    return clock


def with_values(series: Series, values: Mapping[str, Any], length: int | None = None) -> Series:
    """Return a `Series` that holds `values`, with the same start and step as `series`.

    The new values may have any length.
    """
    checked = Series(values).values if values else {}
    clock, offset = clock_of(series), utc_offset_of(series)
    return _settle(object.__new__(Series), checked, clock, offset, length or len(series))


def on_timeline(clock: Timeline, length: int) -> Series:
    """Return a `Series` that has `length` stages on `clock`, but holds no values."""
    return _settle(object.__new__(Series), {}, clock, None, length)


def utc_offset_of(series: Series) -> int | None:
    """Return the `Dataset.utc_offset`, in seconds, of the files that `series` was read from.

    Times without a zone that go with the series are that far ahead of UTC all year. A window of the
    series keeps the offset. Return None if the series was not read from files.
    """
    return vars(series).get("_utc_offset")


def with_utc_offset(series: Series, seconds: int, zone: tzinfo | None) -> Series:
    """Return `series`, which has no time zone, marked as being `seconds` ahead of UTC.

    If `zone` is given, the times are also converted to that zone.
    """
    clock = calendar_of(series)
    if zone is not None:
        clock = Clock(clock.start - np.timedelta64(seconds // 60, "m"), clock.step_minutes, zone)
    return _settle(object.__new__(Series), series.values, clock, seconds, len(series))


def _timeline(given: Series) -> Timeline:
    if given.dt is None:
        if given.time_unit:
            raise InputError("time_unit names the unit of dt: give dt too.")
        return Clock.at(given.start, whole_number("step_minutes", given.step_minutes), given.zone)
    if not (isinstance(given.dt, Real) and 0 < given.dt < np.inf):
        raise InputError(f"dt is {given.dt!r}: give the length of a stage, above 0.")
    start: Any = 0 if given.start is DEFAULT_START else given.start
    if given.step_minutes not in (1, None) or given.zone is not None or not isinstance(start, Real):
        raise InputError("dt stands in place of a calendar: give no step_minutes, date or zone.")
    if abs((first := float(start) / given.dt) - round(first)) > 1e-6:
        raise InputError(f"start is {start}: give a multiple of dt, which is {given.dt}.")
    return ModelTime(round(first), float(given.dt), str(given.time_unit))


def _settle(
    series: Series,
    values: Mapping[str, Any],
    clock: Timeline,
    utc_offset: int | None,
    length: int | None,
) -> Series:
    """Set the fields of the frozen `series` without checking them again, and return it."""
    fields = vars(series)
    if isinstance(clock, Clock):
        start = clock.start if clock.zone is None else clock.times(1)[0]
        fields.update(step_minutes=clock.step_minutes, start=start, zone=clock.zone)
    else:
        fields.update(step_minutes=None, start=clock.times(1)[0], dt=clock.dt, time_unit=clock.unit)
    fields.update(
        values=values, length=None if values else length, _clock=clock, _utc_offset=utc_offset
    )
    return series


def _from_pandas(given: Series) -> dict[str, Any]:
    import pandas as pd

    frame = pd.DataFrame(given.values)
    index = frame.index.to_timestamp() if isinstance(frame.index, pd.PeriodIndex) else frame.index
    if not isinstance(index, pd.DatetimeIndex) or index.hasnans or not len(index):
        raise InputError(
            "The frame's index must give a time for each row. Set one with "
            "frame.set_index(pd.to_datetime(frame.pop('time'))); or give dt= for no calendar."
        )
    if index.tz and given.zone is None and _steps_by_days(index):
        index = index.tz_localize(None)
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
    zone = given.zone or index.tz
    return {"values": _columns(frame), "step_minutes": int(step), "start": index[0], "zone": zone}


def _steps_by_days(index: pd.DatetimeIndex) -> bool:
    """Whether the index steps by whole local days, some of which a clock change makes unequal."""
    wall, true = (
        np.diff(each.to_numpy()) for each in (index.tz_localize(None), index.tz_convert(None))
    )
    return not (wall % np.timedelta64(1, "D")).any() and bool((wall != true).any())


def _columns(given: Any) -> dict[str, NDArray[np.float64]]:
    import pandas as pd

    frame = pd.DataFrame(given)
    if frame.columns.has_duplicates:
        raise InputError(f"The frame repeats a column: {list(frame.columns)}. Give each once.")
    for name, data in frame.items():
        if data.dtype.kind in "mM":  # NumPy would take times for numbers
            raise InputError(f"The column {name!r} holds times, not numbers: drop it.")
    return {
        str(name): as_floats(f"The column {name!r}", data).copy() for name, data in frame.items()
    }
