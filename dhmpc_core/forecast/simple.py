"""Simple forecasts: the true future, the last day repeated, and the true future with noise."""

from __future__ import annotations

import zlib
from collections.abc import Iterator
from dataclasses import dataclass
from numbers import Integral, Real

import numpy as np

from .._types import Floats
from ..errors import InputError
from ..models.model import Model
from ..problem import Problem, Series
from ..problem.series import calendar_of, with_values
from .base import stages_a_day
from .known import WithKnown


@dataclass(frozen=True)
class Perfect(WithKnown):
    """A forecast with perfect foresight: it returns the true future, as the paper assumes.

    Args:
        known: Has no effect, since every series is known.
    """

    history_days = 1

    def predict(self, series: Series, now: int, horizon: int) -> Series:
        return series.window(now, horizon)

    def problems(
        self, model: Model, series: Series, stages: range, horizon: int
    ) -> Iterator[Problem]:
        if type(self).predict is not Perfect.predict:  # a subclass that alters the truth
            yield from super().problems(model, series, stages, horizon)
            return
        # Building a problem costs O(N), and taking a window of it O(1). A single problem for the
        # run would make memory grow with the run's length, so each one covers a few horizons.
        chunk = max(3 * horizon, 2000)
        for first in stages[::chunk]:
            steps = min(chunk, stages.stop - first)
            problem = model.problem(series.window(first, steps + horizon - 1))
            for step in range(steps):
                yield problem.window(step, horizon)


@dataclass(frozen=True)
class Persistence(WithKnown):
    """A forecast that repeats the last 24 observed hours.

    During the first day of the data, a time of day that has not been observed yet gets the current
    measurement.

    Args:
        known: The series that are known ahead. Each maps to "always", or to the local time at which
            tomorrow's values are published, as in `{"price": "13:00"}`.

    Raises:
        InputError: If a rule in `known` is neither "always" nor a time.
    """

    history_days = 1

    def predict(self, series: Series, now: int, horizon: int) -> Series:
        day, values = stages_a_day(series), {}
        for name, known in self.known_stages(series, now, horizon).items():
            past = series[name][: now + known]
            values[name] = np.append(past[now:], repeated_day(past, day, horizon - known))
        return with_values(series.window(now, 1), values)


def repeated_day(past: Floats, day: int, length: int) -> Floats:
    """Return a forecast of `length` stages that repeats the last day of `past`.

    `day` is the number of stages in a day. A time of day that `past` lacks gets its last value.
    """
    last = len(past) - 1
    observed = last - (-np.arange(1, length + 1) % day)
    return past[np.where(observed < 0, last, observed)]


@dataclass(frozen=True)
class Noisy(WithKnown):
    """A forecast that multiplies the true future by random factors, which are redrawn every hour.

    Each series has one factor for each clock hour of the horizon. The factors are log-normal with
    mean 1, so signs are kept. In the h-th hour, the factor's logarithm has the standard deviation
    `day_ahead_error * sqrt(h / 24)`. If a series is partly `known`, h counts from the end of the
    known part.

    Args:
        seed: The random seed. The draws depend only on it, the series' name and the hour in which
            the forecast is made, so every controller meets the same errors.
        day_ahead_error: The relative standard deviation 24 hours ahead, from 0 to 1.
        known: The series that are known ahead. Each maps to "always", or to the local time at which
            tomorrow's values are published, as in `{"price": "13:00"}`.

    Raises:
        InputError: If an argument is out of range.
    """

    seed: int = 0
    day_ahead_error: float = 0.1
    history_days = 1

    def __post_init__(self) -> None:
        super().__post_init__()
        if not isinstance(self.seed, Integral) or self.seed < 0:
            raise InputError(f"The forecast's seed is {self.seed!r}: give a whole number from 0.")
        if not isinstance(self.day_ahead_error, Real) or not 0 <= self.day_ahead_error <= 1:
            raise InputError(
                f"day_ahead_error is {self.day_ahead_error!r}: give a share from 0 to 1, "
                "such as 0.1 for 10%."
            )

    def predict(self, series: Series, now: int, horizon: int) -> Series:
        truth = series.window(now, horizon)
        hours = (
            calendar_of(truth)
            ._replace(zone=None)
            .times(horizon)
            .astype("datetime64[h]")
            .astype(np.int64)
        )
        lead = hours - hours[0]
        issue = int(hours[0]) % 2**32  # hours before 1970 are negative, and seeds cannot be
        values = {}
        for name, known in self.known_stages(series, now, horizon).items():
            certain = lead[known] if 1 < known < horizon else 0
            ahead = (np.arange(1, lead[-1] + 2) - certain).clip(0)
            spread = self.day_ahead_error * np.sqrt(ahead / 24)
            random = np.random.default_rng([self.seed, issue, zlib.crc32(name.encode())])
            factors = np.exp(spread * random.standard_normal(len(spread)) - spread**2 / 2)[lead]
            factors[:known] = 1
            values[name] = truth[name] * factors
        return with_values(truth, values)
