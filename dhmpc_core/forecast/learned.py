"""A forecast that learns from the series' own past."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from .._types import Floats
from ..checks import whole_number
from ..errors import InputError
from ..problem import Series
from ..problem.series import calendar_of, with_values
from .base import evenly, stages_a_day
from .known import WithKnown
from .pattern import LEVEL_DAYS, Pattern, Stages
from .shapes import WEEK
from .simple import repeated_day

FITTED_DAYS = 56
SHORT_HISTORY_DAYS = 3  # with less history than this, the pattern is refitted every hour
MAX_MEMBERS = 28


@dataclass(frozen=True)
class Learned(WithKnown):
    """A seasonal forecast: the typical week of the last eight, corrected by recent deviations.

    How long deviations persist is learned for each series. The forecast reads no data after `now`,
    except for series that are `known` ahead. It stays within the range of the history.

    Each scenario from `members` adds the errors that the forecast would have made on one past day.
    That day is the same for all series.

    Args:
        known: The series that are known ahead. Each maps to "always", or to the local time at which
            tomorrow's values are published, as in `{"price": "13:00"}`.
        by_hour: Whether a series that is constant within each hour, such as an hourly price, is
            forecast by the hour too. Its forecast then changes only once an hour.

    Raises:
        InputError: If a rule in `known` is neither "always" nor a time.
    """

    by_hour: bool = field(default=False, kw_only=True)
    history_days = FITTED_DAYS + 1

    def predict(self, series: Series, now: int, horizon: int) -> Series:
        values = {name: past.mean() for name, past in self._pasts(series, now, horizon)}
        return with_values(series.window(now, 1), values)

    def members(
        self, series: Series, now: int, horizon: int, count: int | None = None
    ) -> tuple[list[Series], Floats]:
        count = MAX_MEMBERS if count is None else whole_number("count", count)
        pasts, day = dict(self._pasts(series, now, horizon)), stages_a_day(series)
        days = min(now // day, FITTED_DAYS)
        # A past forecast must be old enough for most of its errors to be known.
        min_days_ago = max(1, min(-(-horizon // day), WEEK, days // 3))
        days_ago = min_days_ago + np.array(evenly(min(days - min_days_ago + 1, MAX_MEMBERS), count))
        if len(days_ago) < 2:
            return super().members(series, now, horizon)
        paths = {name: past.paths(days_ago) for name, past in pasts.items()}
        present = series.window(now, 1)
        members = [
            with_values(present, {name: rows[k] for name, rows in paths.items()})
            for k in range(len(days_ago))
        ]
        return members, np.full(len(members), 1 / len(members))

    def _pasts(
        self, series: Series, now: int, horizon: int
    ) -> Iterator[tuple[str, _Past | _ByHour]]:
        day, origin = stages_a_day(series), calendar_of(series).stage_number()
        for name, known in self.known_stages(series, now, horizon).items():
            end = now + known
            first = max(0, min(now, end - (end + origin) % day - FITTED_DAYS * day))
            values = series[name][first:end]
            if not np.isfinite(values.sum()):
                stage = first + np.argmin(np.isfinite(values))
                raise InputError(
                    f"{name} is {series[name][stage]} at {series.times[stage]}, which the "
                    "forecast takes as known. Fill that gap, or start the series after it."
                )
            past = _Past(values, origin + end - 1, day, known, horizon - known)
            yield name, (self.by_hour and _ByHour.of(past)) or past


@dataclass(frozen=True)
class _Past:
    """The known values of one series, with the methods that forecast the rest of the horizon.

    `last` is the absolute stage number (`Clock.stage_number`) of the last known value.
    """

    values: Floats
    last: int
    day: int  # stages in a day
    known: int  # how many of the values lie in the horizon
    unknown: int  # the rest of the horizon

    def mean(self) -> Floats:
        values = self.values
        if not self.unknown or len(values) < self.day:
            return np.append(values[-self.known :], repeated_day(values, self.day, self.unknown))
        fit, fitted = self._fit()
        since, pattern = values[fitted.stop :], fit.pattern
        departures = np.concatenate([fit.departures, pattern.departures(since, self.last)])
        if fitted.start and len(departures) < LEVEL_DAYS * self.day:
            departures = pattern.departures(values, self.last)
        others = np.concatenate([values[: fitted.start], since, fit.range])
        ahead = pattern.mean(departures, values[-1], self.last, self.unknown)
        return np.concatenate([values[-self.known :], ahead.clip(others.min(), others.max())])

    def paths(self, days_ago: Stages) -> Floats:
        """Return one scenario for each of `days_ago`, as the rows of an array.

        Each scenario adds to the point forecast the errors made that many days ago. The errors are
        centred, so the scenarios average to the point forecast.
        """
        paths = np.tile(self.mean(), (len(days_ago), 1))
        if self.unknown:
            ahead, low, high = paths[:, self.known :], self.values.min(), self.values.max()
            errors = self._fit()[0].pattern.errors(self.values, self.last, self.unknown, days_ago)
            # Bessel's correction restores the variance that centring the errors removes.
            errors = (errors - errors.mean(axis=0)) * np.sqrt(len(errors) / (len(errors) - 1))
            ahead[:] = (ahead + _recentred(errors.clip(low - ahead, high - ahead))).clip(low, high)
        return paths

    def _fit(self) -> tuple[_Fit, slice]:
        """Return the seasonal model of this series, and the slice of `values` it was fitted to.

        The fit uses data up to the last midnight, so it can be reused all day. While the history is
        short, it uses data up to the last full hour, or else up to the last value.
        """
        for period, min_days in (
            (self.day, SHORT_HISTORY_DAYS),
            (max(1, self.day // 24), 1),
            (1, 1),
        ):
            end = len(self.values) - (self.last + 1) % period
            if end >= min_days * self.day:
                break
        first = end - min(end // self.day, FITTED_DAYS) * self.day
        number, values = self.last + 1 - len(self.values) + first, self.values[first:end]
        fits = _fits(self.day, number, len(values), values[:: self.day // 4 + 1].tobytes())
        # All values are compared, so that a forecast never depends on earlier calls.
        if (fit := next((f for f in fits if np.array_equal(f.values, values)), None)) is None:
            pattern, recent = (
                Pattern.fit(values.reshape(-1, self.day), number),
                LEVEL_DAYS * self.day,
            )
            departures = pattern.departures(values[-recent:], number + len(values) - 1)
            fits[:] = [
                fit := _Fit(values.copy(), pattern, departures, (values.min(), values.max()))
            ]
        return fit, slice(first, end)


class _Fit(NamedTuple):
    """A `Pattern` fitted to one series, cached with its training values for reuse all day."""

    values: Floats
    pattern: Pattern
    departures: Floats  # of the last values
    range: tuple[float, float]


@lru_cache(maxsize=64)
def _fits(*key: object) -> list[_Fit]:
    """Return the list in which a fit is cached under `key`, a fingerprint of the training values.

    The list is empty at first, and the caller fills it.
    """
    return []


class _ByHour(NamedTuple):
    """Forecasts a series that is constant within each hour, by working at hourly steps.

    `stages` is the history at the original step, and `hours` has one value for each hour.
    """

    stages: _Past
    hours: _Past

    @classmethod
    def of(cls, past: _Past) -> _ByHour | None:
        values, hour = past.values, past.day // 24
        if past.day % 24 or hour < 2 or len(values) < past.day:
            return None
        changes = np.flatnonzero(values[1:] != values[:-1]) + past.last + 2 - len(values)
        if (changes % hour).any():
            return None
        hourly = values[(len(values) - 1 - past.last % hour) % hour :: hour]
        return cls(past, _Past(hourly, past.last // hour, 24, 1, past.unknown // hour + 1))

    def mean(self) -> Floats:
        return self._by_stage(self.hours.mean()[None])[0]

    def paths(self, days_ago: Stages) -> Floats:
        return self._by_stage(self.hours.paths(days_ago))

    def _by_stage(self, paths: Floats) -> Floats:
        past, hour = self.stages, self.stages.day // 24
        ahead = paths.repeat(hour, axis=1)[:, past.last % hour + 1 :][:, : past.unknown]
        return np.hstack([np.tile(past.values[-past.known :], (len(paths), 1)), ahead])


def _recentred(errors: Floats) -> Floats:
    """Return `errors` with each column adjusted to sum to 0.

    Either a column's positive or its negative entries are scaled down, whichever sum to more. No
    entry grows, so errors that were clipped stay within their limits.
    """
    above, below = errors.clip(min=0), -errors.clip(max=0)
    up, down = above.sum(axis=0), below.sum(axis=0)
    both = np.minimum(up, down)
    return above * (both / np.where(up, up, 1)) - below * (both / np.where(down, down, 1))
