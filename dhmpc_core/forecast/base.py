"""What every forecast offers."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Iterator

import numpy as np

from .._types import Floats
from ..errors import InputError
from ..models.model import Model
from ..problem import Problem, Series

MINUTES_A_DAY = 1440


class Forecast(ABC):
    """A way to predict a model's series. The current stage is always measured.

    Experiments hand it `history_days` of data before a run's first stage, where there are any.
    """

    history_days = 28

    @abstractmethod
    def predict(self, series: Series, now: int, horizon: int) -> Series:
        """The `horizon` stages from stage `now` on, as they are expected at `now`."""

    def members(
        self, series: Series, now: int, horizon: int, count: int | None = None
    ) -> tuple[list[Series], Floats]:
        """Paths that those stages may take, and their weights, which sum to 1.

        There are at most `count`, and all start at the measurement. A forecast that knows no
        spread has one member: its prediction.
        """
        return [self.predict(series, now, horizon)], np.ones(1)

    def problems(
        self, model: Model, series: Series, stages: range, horizon: int
    ) -> Iterator[Problem]:
        """The controller's problem at each of the consecutive `stages`."""
        for now in stages:
            yield model.problem(self.predict(series, now, horizon))


def stages_a_day(series: Series) -> int:
    day, rest = divmod(MINUTES_A_DAY, series.step_minutes)
    if rest:
        raise InputError(
            f"A day cannot be repeated in steps of {series.step_minutes} minutes. "
            f"Choose a step_minutes that divides {MINUTES_A_DAY}."
        )
    return day


def evenly(available: int, count: int) -> list[int]:
    """At most `count` positions, spread over `range(available)`."""
    count = min(count, available)
    return [(2 * k + 1) * available // (2 * count) for k in range(count)]
