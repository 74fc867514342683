"""Timelines, which give each stage's start as a date or in a model's own unit of time."""

from __future__ import annotations

from datetime import datetime, timedelta, tzinfo
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..errors import InputError

if TYPE_CHECKING:
    import pandas as pd


class Clock(NamedTuple):
    """A calendar timeline whose stages each last `step_minutes`.

    `start` is when the first stage begins. It is in UTC if there is a `zone`, and otherwise in
    local time.
    """

    start: np.datetime64
    step_minutes: int
    zone: tzinfo | None

    @classmethod
    def at(cls, start: Any, step_minutes: int, zone: Any) -> Clock:
        try:
            moment = datetime.fromisoformat(start) if isinstance(start, str) else start
            wall = moment.replace(tzinfo=None) if isinstance(moment, datetime) else moment
            wall = np.datetime64(wall).astype("datetime64[m]")
            if np.isnat(wall):
                raise ValueError
        except (TypeError, ValueError):
            raise InputError(
                f"start is {start!r}: give a time such as '2024-01-31T00:00'."
            ) from None
        if zone is None:
            return cls(wall, step_minutes, None)
        import pandas as pd

        try:
            stamp = pd.Timestamp(moment)
            stamp = stamp.tz_convert(zone) if stamp.tz else stamp.tz_localize(zone, ambiguous=True)
        except (TypeError, ValueError, KeyError) as error:
            raise InputError(
                f"There is no time {start} in the zone {zone!r}: give a zone such as "
                "'Europe/Oslo', and a time that its clocks show."
            ) from error
        return cls(stamp.to_datetime64().astype("datetime64[m]"), step_minutes, stamp.tz)

    def after(self, stages: int) -> Clock:
        minutes = np.timedelta64(stages * self.step_minutes, "m")
        return Clock(self.start + minutes, self.step_minutes, self.zone)

    def stage_number(self) -> int:
        """Return the number of stages from midnight on 1 January 1970 to `start`.

        The count uses local standard time, so daylight saving never skips or repeats a number.
        """
        minutes = int(self.start.astype(np.int64))
        if self.zone is not None:
            local = self.stamps(1)[0].to_pydatetime()
            offset = (local.utcoffset() or timedelta()) - (local.dst() or timedelta())
            minutes += offset // timedelta(minutes=1)
        return minutes // self.step_minutes

    def times(self, N: int) -> NDArray[np.datetime64]:
        """Return the start times of the first N stages, as the local clock shows them."""
        if self.zone is None:
            return self._regular(N)
        return self.stamps(N).tz_localize(None).to_numpy().astype("datetime64[m]")

    def stages_at(self, hour: float, N: int) -> NDArray[np.bool_]:
        """Return a mask over the first N stages that is true where the local time `hour` falls.

        If a clock change repeats that time, only its first occurrence counts. If a clock change
        skips it, the stage before the change is marked.
        """
        first, step = int(self.start.astype(np.int64)), self.step_minutes
        days = np.arange(first // 1440 - 2, (first + N * step) // 1440 + 2)
        moments = 1440 * days + int(hour * 60 + 1e-6)
        if self.zone is not None:
            import pandas as pd

            moments = (
                pd.DatetimeIndex(moments.view("datetime64[m]"))
                .tz_localize(self.zone, np.ones(len(days), bool), nonexistent="shift_backward")
                .to_numpy("datetime64[ns]")
                .astype("datetime64[m]")
                .view(np.int64)
            )
        stages, holding = (moments - first) // step, np.zeros(N, bool)
        holding[stages[(stages >= 0) & (stages < N)]] = True
        return holding

    def stamps(self, N: int) -> pd.DatetimeIndex:
        import pandas as pd

        index = pd.DatetimeIndex(self._regular(N), name="time")
        return index if self.zone is None else index.tz_localize("UTC").tz_convert(self.zone)

    def _regular(self, N: int) -> NDArray[np.datetime64]:
        first, step = self.start.astype(np.int64), self.step_minutes
        return np.arange(first, first + N * step, step).view("datetime64[m]")


class ModelTime(NamedTuple):
    """A timeline without dates, whose stages each last `dt` in the model's own `unit` of time.

    Stage number k begins at time k * dt, and `first` is the number of the first stage.
    """

    first: int
    dt: float
    unit: str

    def after(self, stages: int) -> ModelTime:
        return self._replace(first=self.first + stages)

    def stage_number(self) -> int:
        return self.first

    def times(self, N: int) -> NDArray[Any]:
        return ((self.first + np.arange(N)) * self.dt).round(12 - int(np.log10(self.dt)))

    def stamps(self, N: int) -> pd.Index:
        import pandas as pd

        return pd.Index(self.times(N), name=f"time [{self.unit}]" if self.unit else "time")


Timeline = Clock | ModelTime
