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
from ..problem.series import clock_of, with_values
from .base import evenly, stages_a_day
from .known import WithKnown
from .pattern import Pattern, Stages
from .shapes import WEEK
from .simple import repeated_day

FITTED_DAYS = 56
YOUNG_DAYS = 3  # with less history than this, every hour of it is worth a new fit
MEMBERS = 28


@dataclass(frozen=True)
class Learned(WithKnown):
    """The usual week of the last eight, pulled to the present at rates learned for each series.

    It reads nothing after `now` but what is `known`, and stays within the range that it has seen.
    Its members add the errors that it would have made on past days, the same day for all series.
    """

    history_days = FITTED_DAYS + 1

    def predict(self, series: Series, now: int, horizon: int) -> Series:
        values = {name: past.mean() for name, past in self._pasts(series, now, horizon)}
        return with_values(series.window(now, 1), values)

    def members(
        self, series: Series, now: int, horizon: int, count: int | None = None
    ) -> tuple[list[Series], Floats]:
        count = MEMBERS if count is None else whole_number("count", count)
        pasts, day = dict(self._pasts(series, now, horizon)), stages_a_day(series)
        days = min(now // day, FITTED_DAYS)
        nearest = max(1, min(-(-horizon // day), WEEK, days // 3))  # so that its outcome is known
        days_ago = nearest + np.array(evenly(min(days - nearest + 1, MEMBERS), count))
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
        day, origin = stages_a_day(series), clock_of(series).stage_number()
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
    """One series as far as it is known. Its last stage has the number `last`."""

    values: Floats
    last: int
    day: int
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
        """A row a member. Their mean is `mean`."""
        paths = np.tile(self.mean(), (len(days_ago), 1))
        if self.unknown:
            ahead, low, high = paths[:, self.known :], self.values.min(), self.values.max()
            errors = self._pattern().errors(self.values, self.last, self.unknown, days_ago)
            # Taking out their mean takes one member's worth of variance with it.
            errors = (errors - errors.mean(axis=0)) * np.sqrt(len(errors) / (len(errors) - 1))
            ahead[:] = (ahead + _balanced(errors.clip(low - ahead, high - ahead))).clip(low, high)
        return paths

    def _pattern(self) -> Pattern:
        """Fitted to the whole days before the last midnight, or while young the last whole hour."""
        for period, least in ((self.day, YOUNG_DAYS), (max(1, self.day // 24), 1), (1, 1)):
            end = len(self.values) - (self.last + 1) % period
            if end >= least * self.day:
                break
        first = end - min(end // self.day, FITTED_DAYS) * self.day
        number = self.last + 1 - len(self.values) + first
        return _fitted(self.values[first:end].tobytes(), self.day, number)


@lru_cache(maxsize=64)
def _fitted(content: bytes, day: int, first: int) -> Pattern:
    """Remembered by content, so that no earlier call can change a forecast."""
    return Pattern.fit(np.frombuffer(content).reshape(-1, day), first)


def _balanced(errors: Floats) -> Floats:
    """Each column with its heavier side shrunk, so that it sums to 0 again."""
    above, below = errors.clip(min=0), -errors.clip(max=0)
    up, down = above.sum(axis=0), below.sum(axis=0)
    both = np.minimum(up, down)
    return above * (both / np.where(up, up, 1)) - below * (both / np.where(down, down, 1))
