"""What a simulated controller is told about the future."""

from __future__ import annotations

import zlib
from abc import ABC, abstractmethod
from collections.abc import Iterator
from dataclasses import dataclass
from numbers import Integral, Real

import numpy as np

from .errors import InputError
from .models.model import Model
from .problem import Problem, Series
from .problem.series import clock_of, with_values

__all__ = ["Forecast", "Noisy", "Perfect", "Persistence"]

MINUTES_A_DAY = 1440


class Forecast(ABC):
    """A way to predict a model's series. The current stage is always measured."""

    @abstractmethod
    def predict(self, series: Series, now: int, horizon: int) -> Series:
        """The `horizon` stages from stage `now` on, as they are expected at `now`."""

    def problems(
        self, model: Model, series: Series, stages: range, horizon: int
    ) -> Iterator[Problem]:
        """The controller's problem at each of the consecutive `stages`."""
        for now in stages:
            yield model.problem(self.predict(series, now, horizon))


@dataclass(frozen=True)
class Perfect(Forecast):
    """The true future up to the horizon, as in the paper."""

    def predict(self, series: Series, now: int, horizon: int) -> Series:
        return series.window(now, horizon)

    def problems(
        self, model: Model, series: Series, stages: range, horizon: int
    ) -> Iterator[Problem]:
        # Building a problem is O(N) and a window of it O(1). One for the whole run would make
        # memory grow with the run, so each serves a few horizons.
        chunk = max(3 * horizon, 2000)
        for first in stages[::chunk]:
            steps = min(chunk, stages.stop - first)
            problem = model.problem(series.window(first, steps + horizon - 1))
            for step in range(steps):
                yield problem.window(step, horizon)


@dataclass(frozen=True)
class Persistence(Forecast):
    """The last 24 observed hours, repeated.

    In the data's first day, a time of day not seen yet gets the current measurement.
    """

    def predict(self, series: Series, now: int, horizon: int) -> Series:
        day, rest = divmod(MINUTES_A_DAY, series.step_minutes)
        if rest:
            raise InputError(
                f"A day cannot be repeated in steps of {series.step_minutes} minutes. "
                f"Choose a step_minutes that divides {MINUTES_A_DAY}."
            )
        observed = now - (-np.arange(horizon) % day)
        observed[observed < 0] = now
        values = {name: data[observed] for name, data in series.values.items()}
        return with_values(series.window(now, 1), values)


@dataclass(frozen=True)
class Noisy(Forecast):
    """The true future times a random factor for each series and clock hour, redrawn every hour.

    The factor of the h-th hour of an issue is log-normal with mean 1, so that signs are kept. Its
    logarithm has the standard deviation `day_ahead_error * sqrt(h / 24)`. The draws depend only on
    the seed, the series' name and the hour of issue: every controller meets the same errors.
    """

    seed: int = 0
    day_ahead_error: float = 0.1

    def __post_init__(self) -> None:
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
            clock_of(truth)
            ._replace(zone=None)
            .times(horizon)
            .astype("datetime64[h]")
            .astype(np.int64)
        )
        lead = hours - hours[0]
        spread = self.day_ahead_error * np.sqrt(np.arange(1, lead[-1] + 2) / 24)
        issue = int(hours[0]) % 2**32  # hours before 1970 are negative, and seeds cannot be
        values = {}
        for name, data in truth.values.items():
            random = np.random.default_rng([self.seed, issue, zlib.crc32(name.encode())])
            factors = np.exp(spread * random.standard_normal(len(spread)) - spread**2 / 2)[lead]
            factors[0] = 1
            values[name] = data * factors
        return with_values(truth, values)
