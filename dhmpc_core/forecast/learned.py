"""A forecast that learns from the series' own past."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from .._types import Floats
from ..checks import whole_number
from ..errors import InputError
from ..problem import Series
from ..problem.series import calendar_of, with_values
from .base import evenly, stages_a_day
from .known import WithKnown
from .pattern import Pattern, Stages
from .shapes import WEEK
from .simple import repeated_day

FITTED_DAYS = 56
SHORT_HISTORY_DAYS = 3  # with less history than this, the pattern is refitted every hour
MAX_MEMBERS = 28


@dataclass(frozen=True)
class Learned(WithKnown):
    """A seasonal forecast: the usual week of the last eight, corrected by recent departures.

    How long departures persist is learned for each series. The forecast reads nothing after `now`
    but what is `known`, and stays within the range of the history. Each member adds the errors that
    the forecast would have made on one past day, the same day for all series.

    Args:
        known: The series that are known ahead. Each maps to "always", or to the local time at which
            tomorrow's values are published, as in `{"price": "13:00"}`.

    Raises:
        InputError: If a rule in `known` is neither "always" nor a time.
    """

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

    def _pasts(self, series: Series, now: int, horizon: int) -> Iterator[tuple[str, _Past]]:
        day, origin = stages_a_day(series), calendar_of(series).stage_number()
        for name, known in self.known_stages(series, now, horizon).items():
            end = now + known
            first = max(0, min(now, end - (end + origin) % day - FITTED_DAYS * day))
            values = series[name][first:end]
            if not np.isfinite(values).all():
                stage = first + np.argmin(np.isfinite(values))
                raise InputError(
                    f"{name} is {series[name][stage]} at {series.times[stage]}, which the "
                    "forecast takes as known. Fill that gap, or start the series after it."
                )
            yield name, _Past(values, origin + end - 1, day, known, horizon - known)


@dataclass(frozen=True)
class _Past:
    """One series as far as it is known. `last` is the `Clock.stage_number` of its last value."""

    values: Floats
    last: int
    day: int  # stages in a day
    known: int  # how many of the values lie in the horizon
    unknown: int  # the rest of the horizon

    def mean(self) -> Floats:
        if not self.unknown or len(self.values) < self.day:
            ahead = repeated_day(self.values, self.day, self.unknown)
        else:
            ahead = self._pattern().mean(self.values, self.last, self.unknown)
        return np.concatenate(
            [self.values[-self.known :], ahead.clip(self.values.min(), self.values.max())]
        )

    def paths(self, days_ago: Stages) -> Floats:
        """The members, one a row, with the errors made `days_ago`. Their mean is `mean`."""
        paths = np.tile(self.mean(), (len(days_ago), 1))
        if self.unknown:
            ahead, low, high = paths[:, self.known :], self.values.min(), self.values.max()
            errors = self._pattern().errors(self.values, self.last, self.unknown, days_ago)
            # Bessel's correction restores the variance that centring the errors removes.
            errors = (errors - errors.mean(axis=0)) * np.sqrt(len(errors) / (len(errors) - 1))
            ahead[:] = (ahead + _recentred(errors.clip(low - ahead, high - ahead))).clip(low, high)
        return paths

    def _pattern(self) -> Pattern:
        """Fitted up to the last midnight, or with little history up to the last full hour."""
        for period, min_days in (
            (self.day, SHORT_HISTORY_DAYS),
            (max(1, self.day // 24), 1),
            (1, 1),
        ):
            end = len(self.values) - (self.last + 1) % period
            if end >= min_days * self.day:
                break
        first = end - min(end // self.day, FITTED_DAYS) * self.day
        number = self.last + 1 - len(self.values) + first
        return _fitted(self.values[first:end].tobytes(), self.day, number)


@lru_cache(maxsize=64)
def _fitted(content: bytes, day: int, first: int) -> Pattern:
    """Cached by the data's content, so that a forecast never depends on earlier calls."""
    return Pattern.fit(np.frombuffer(content).reshape(-1, day), first)


def _recentred(errors: Floats) -> Floats:
    """The clipped errors, with each column's heavier side scaled down so that it sums to 0."""
    above, below = errors.clip(min=0), -errors.clip(max=0)
    up, down = above.sum(axis=0), below.sum(axis=0)
    both = np.minimum(up, down)
    return above * (both / np.where(up, up, 1)) - below * (both / np.where(down, down, 1))
