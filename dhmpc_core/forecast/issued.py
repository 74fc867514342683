"""Forecasts from an outside provider, such as a weather service, read from a table."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING

import numpy as np

from .._types import Floats
from ..checks import nearest, require, whole_number
from ..errors import InputError
from ..problem import Series
from ..problem.series import calendar_of, utc_offset_of, with_values
from .archive import Archive
from .base import Forecast, evenly
from .known import WithKnown
from .learned import Learned

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True, init=False)
class Issued(WithKnown):
    """A forecast that replays a table of forecasts published by an outside provider.

    Each published forecast is an *issue*. Every stage takes its value from the latest issue that
    covers it. Only issues published by the start of the current stage are used.

    Args:
        table: A DataFrame with the time columns `issued` and `valid`, an optional column `member`
            for ensembles, and a column for each forecast series, in the model's units. Its times
            need a zone if the series have one. For series from `data.load` the zone may be left
            out, and the times are then taken to be `Dataset.utc_offset` ahead of UTC.
        fallback: The forecast for whatever the table does not cover; `Learned()` by default.
        minutes: How long a value holds from its valid time; by default, until the next row of its
            issue.
        known: The series that are known ahead. Each maps to "always", or to the local time at which
            tomorrow's values are published, as in `{"price": "13:00"}`.

    Raises:
        InputError: If the table lacks a column or a time, or has two values for one forecast.
    """

    archive: Archive = field(repr=False)
    fallback: Forecast

    def __init__(
        self,
        table: pd.DataFrame,
        fallback: Forecast | None = None,
        minutes: int | None = None,
        *,
        known: Mapping[str, str] | None = None,
    ) -> None:
        super().__init__(known=known)
        fallback = Learned() if fallback is None else fallback
        require("fallback", fallback, Forecast, "an instance of a Forecast, such as Persistence()")
        if isinstance(fallback, WithKnown):
            known = {**(fallback.known or {}), **(known or {})}
            if known != (fallback.known or {}) and not isinstance(fallback, Issued):
                fallback = replace(fallback, known=known)
        archive = Archive.of(table, None if minutes is None else whole_number("minutes", minutes))
        vars(self).update(
            archive=archive, fallback=fallback, known=known, history_days=fallback.history_days
        )

    def predict(self, series: Series, now: int, horizon: int) -> Series:
        values = dict(self.fallback.predict(series, now, horizon).values)
        for name, (paths, uncovered) in self._covered(series, now, horizon).items():
            values[name] = paths.mean(axis=0) + uncovered * values[name]
        return self._with_known(series, now, horizon, [values])[0]

    def members(
        self, series: Series, now: int, horizon: int, count: int | None = None
    ) -> tuple[list[Series], Floats]:
        """Return the scenarios of an ensemble and their weights, as `Forecast.members` does.

        The scenarios come from the table if its members differ, and otherwise from `fallback`.
        """
        covered = self._covered(series, now, whole_number("horizon", horizon))
        own = max(len(paths) for paths, _ in covered.values())
        chosen = evenly(own, own if count is None else whole_number("count", count))
        if any((paths != paths[0]).any() for paths, _ in covered.values()):
            others, weights = self.fallback.members(series, now, horizon, len(chosen))
            if len(others) != len(chosen) or np.ptp(weights):  # they cannot be paired off
                others = [self.fallback.predict(series, now, horizon)] * len(chosen)
            weights = np.full(len(chosen), 1 / len(chosen))
        else:
            others, weights = self.fallback.members(series, now, horizon, count)
            chosen = [0] * len(others)
        members = [dict(other.values) for other in others]
        for name, (paths, uncovered) in covered.items():
            for k, values in zip(chosen, members, strict=True):
                values[name] = paths[k] + uncovered * values[name]
        return self._with_known(series, now, horizon, members), weights

    def _covered(self, series: Series, now: int, horizon: int) -> dict[str, tuple[Floats, Floats]]:
        """Return, by series, the table's newest forecast and each stage's uncovered share.

        Each pair is the result of `Archive.latest` for the horizon from `now`.
        """
        clock, offset = calendar_of(series).after(now), utc_offset_of(series)
        # 1 if the series counts in UTC and the table does not, and -1 the other way round.
        direction = (clock.zone is not None) - self.archive.zoned
        if direction and offset is None:
            lacking = "series" if self.archive.zoned else "table's times"
            raise InputError(
                f"Of the table and the series, only one has a time zone. Give the {lacking} "
                "one too, with tz_localize."
            )
        for name in self.archive.issues.keys() - series.values.keys():
            raise InputError(
                f"The table has a column {name!r}, but the series are {list(series.values)}. "
                f"Drop it, or rename it: the nearest is {nearest(name, series.values)!r}."
            )
        edges = 60 * (clock.start.astype(np.int64) + clock.step_minutes * np.arange(horizon + 1))
        edges += direction * (offset or 0)
        return {name: self.archive.latest(name, edges) for name in self.archive.issues}

    def _with_known(
        self, series: Series, now: int, horizon: int, members: list[dict[str, Floats]]
    ) -> list[Series]:
        for name, known in self.known_stages(series, now, horizon).items():
            for values in members:
                values[name] = np.append(series[name][now : now + known], values[name][known:])
        return [with_values(series.window(now, 1), values) for values in members]
