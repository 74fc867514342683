"""Build the forecast that the keys under `forecast` describe, for one data set."""

from __future__ import annotations

from collections.abc import Mapping
from datetime import timedelta, timezone
from typing import Any
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd

import dhmpc_core as dh
from dhmpc_core.data import Dataset, load_forecasts
from dhmpc_core.forecast import Forecast, Issued, Perfect

from .schemes import build

ISSUED = f"dhmpc_core.forecast.{Issued.__name__}"


def load_forecast(
    settings: dict[str, Any], wanted: Mapping[str, str], dataset: Dataset
) -> tuple[Forecast, list[str]]:
    """The forecast, and notes on its file. A wrong key fails here, before any work starts."""
    clock = timezone(timedelta(seconds=dataset.utc_offset or 0))
    notes: list[str] = []
    table = None
    if settings.get("_target_") == ISSUED:
        table, notes = load_forecasts(settings["table"], wanted, dataset, settings.get("minutes"))
        make = build({**settings, "table": None, "_partial_": True})
    forecast = build(settings) if table is None else make(table=table)
    if not isinstance(forecast, Forecast):
        raise dh.InputError(
            f"forecast gives a {type(forecast).__name__}: its _target_ must be a subclass of "
            "dhmpc_core.forecast.Forecast."
        )
    if getattr(forecast, "known", None):
        forecast.predict(dataset.series, 0, 1)
        if isinstance(dataset.zone, ZoneInfo) and not isinstance(forecast, Perfect):
            if table is not None:
                times = {key: table[key].dt.tz_localize(clock) for key in ("issued", "valid")}
                forecast = make(table=table.assign(**times))
            forecast = OnLocalClock(forecast, clock, dataset.zone)
    return forecast, notes


class OnLocalClock(Forecast):
    """Gives `forecast` its series in the time zone `zone`, and converts the results back.

    Times of publication, such as 13:00 for day-ahead prices, follow daylight saving. The series
    read from a file keep the fixed UTC offset `clock`.
    """

    def __init__(self, forecast: Forecast, clock: timezone, zone: ZoneInfo) -> None:
        self.forecast, self.clock, self.zone = forecast, clock, zone.key
        self.history_days = forecast.history_days

    def predict(self, series: dh.Series, now: int, horizon: int) -> dh.Series:
        return _moved(self.forecast.predict(self._local(series), now, horizon), series, now)

    def members(
        self, series: dh.Series, now: int, horizon: int, count: int | None = None
    ) -> tuple[list[dh.Series], np.ndarray]:
        members, weights = self.forecast.members(self._local(series), now, horizon, count)
        return [_moved(member, series, now) for member in members], weights

    def _local(self, series: dh.Series) -> dh.Series:
        start: Any = pd.Timestamp(series.start).tz_localize(self.clock)
        return dh.Series(series.values, series.step_minutes, start, self.zone)


def _moved(path: dh.Series, series: dh.Series, now: int) -> dh.Series:
    """`path`, with the time stamps that `series` has from stage `now` on."""
    return dh.Series(path.values, series.step_minutes, series.window(now, 1).start)
