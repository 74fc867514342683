"""The interface of a forecast."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Iterator

import numpy as np

from .._types import Floats
from ..errors import InputError
from ..models.model import Model
from ..problem import Problem, Series
from ..problem.series import calendar_of

MINUTES_A_DAY = 1440


class Forecast(ABC):
    """A way to predict a model's series. The current stage is always measured.

    For a method of your own, subclass this and write `predict`.

    Attributes:
        history_days: How many days of data before a run's first stage experiments pass in.
    """

    history_days = 28

    @abstractmethod
    def predict(self, series: Series, now: int, horizon: int) -> Series:
        """Predict the series over one horizon.

        Args:
            series: All of the data. A causal forecast reads no stage after `now`.
            now: The position of the current stage in `series`.
            horizon: The number of stages to predict, counting the current one.

        Returns:
            The expected values of the `horizon` stages from `now` on.

        Raises:
            InputError: If `series` lacks a stage that the forecast needs.
        """

    def members(
        self, series: Series, now: int, horizon: int, count: int | None = None
    ) -> tuple[list[Series], Floats]:
        """Predict an ensemble of paths. By default its only member is the prediction.

        Args:
            series: All of the data.
            now: The position of the current stage in `series`.
            horizon: The number of stages in each member.
            count: The maximum number of members; None for as many as the forecast has.

        Returns:
            The members, which all start at the measurement, and their weights, which sum to 1.

        Raises:
            InputError: If `series` lacks a stage that the forecast needs.
        """
        return [self.predict(series, now, horizon)], np.ones(1)

    def problems(
        self, model: Model, series: Series, stages: range, horizon: int
    ) -> Iterator[Problem]:
        """Build the controller's problem for each step of a closed loop.

        Args:
            model: The plant.
            series: All of the data.
            stages: The consecutive stages at which the controller moves.
            horizon: The number of stages in each problem.

        Yields:
            The model's problem on the prediction made at each of `stages`.
        """
        for now in stages:
            yield model.problem(self.predict(series, now, horizon))


def stages_a_day(series: Series) -> int:
    day, rest = divmod(MINUTES_A_DAY, calendar_of(series).step_minutes)
    if rest:
        raise InputError(
            f"A day cannot be repeated in steps of {series.step_minutes} minutes. "
            f"Choose a step_minutes that divides {MINUTES_A_DAY}."
        )
    return day


def evenly(available: int, count: int) -> list[int]:
    """At most `count` positions, evenly spread over `range(available)`."""
    count = min(count, available)
    return [(2 * k + 1) * available // (2 * count) for k in range(count)]
