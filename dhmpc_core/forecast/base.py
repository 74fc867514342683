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
    """The base class of methods that predict a model's time series.

    A prediction normally starts with the measured values of the current stage. Under
    `simulate(hide_present=True)`, the controller gets the prediction made one stage earlier, so the
    current stage is forecast too.

    For a method of your own, subclass this and write `predict`.

    Attributes:
        history_days: The number of days of data that experiments supply before a run's first stage.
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
        """Predict an ensemble of scenarios, called members.

        By default the only member is the result of `predict`.

        Args:
            series: All of the data.
            now: The position of the current stage in `series`.
            horizon: The number of stages in each member.
            count: The maximum number of members; None for as many as the forecast has.

        Returns:
            The members, and their weights, which sum to 1. All members normally start with the
            measured values of the current stage.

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
    """Return at most `count` indices, evenly spread over `range(available)`."""
    count = min(count, available)
    return [(2 * k + 1) * available // (2 * count) for k in range(count)]
