"""The model behind `Learned`: a series' typical week, and how long departures from it last."""

from __future__ import annotations

from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from .._types import Floats
from .shapes import WEEK, fences, smooth, usual_week

Stages = NDArray[np.int64]
LEAD_HOURS = np.array([0, 0.25, 0.5, 1, 2, 4, 8, 12, 18, 24, 48, 96, 168, 336])
LEVEL_DAYS = 14
TRAINING_DAYS = 42
PRIOR_WEIGHT = 8.0  # the prior counts as much as a history of this many times the lead
FIRST_MONDAY = 4  # days after 1970 began


@dataclass(frozen=True)
class Pattern:
    """A seasonal model of one series, in which each value is `usual + scale * departure`.

    `usual` and `scale` repeat every week. The departure expected `h` stages after stage `t` is

        level(t) + a(h) present(t) + b(h) last_day(t) + c(h) same_time(t, h).

    `_regressors` defines these terms from past departures, and `coefficients` holds a, b and c for
    each lead `h`. The part of a value outside the range `fence` is a spike. A spike enters none of
    the terms, and shrinks by the factor `spike_decay` at each stage.
    """

    fence: tuple[float, float]
    spike_decay: float
    usual: Floats
    scale: Floats
    coefficients: Floats
    _kept: list[np.ndarray] = field(default_factory=list)

    @classmethod
    def fit(cls, days: Floats, first: int) -> Pattern:
        """Fit the seasonal model to the history `days`, which has a row for each day.

        `first` is the absolute stage number (`Clock.stage_number`) of the first value.
        """
        day, fence = days.shape[1], fences(days)
        clipped = days.clip(*fence)
        first_day, time = divmod(first, day)
        week = usual_week(clipped, first_day - FIRST_MONDAY)
        usual, scale = (np.roll(part, FIRST_MONDAY * day + time) for part in week)
        stages = (first + np.arange(days.size)) % len(usual)
        departures = _ratio(clipped.ravel() - usual[stages], scale[stages])
        leads = np.unique(np.ceil(LEAD_HOURS * day / 24).astype(np.int64))
        decay = _spike_decay((days - clipped).ravel(), day)
        every = np.arange(leads[-1] + 1)
        coefficients = [
            np.interp(every, leads, coefficient)
            for coefficient in _fit_coefficients(departures, leads, day).T
        ]
        return cls(fence, decay, usual, scale, np.array(coefficients))

    def mean(self, departures: Floats, value: float, last: int, length: int) -> Floats:
        """Return the point forecast for the `length` stages that follow stage number `last`.

        `value` is the measurement at stage `last`. `departures` are the scaled deviations from the
        typical week, up to that stage. The formula is that of `_expected`, made faster for a single
        forecast.
        """
        day, now = len(self.usual) // WEEK, last % len(self.usual)
        usual, scale, is_active, fading, (a, b, c) = self._by_lead(length)
        ahead, recent = slice(now + 1, now + 1 + length), departures[-day:]
        level, last_day = departures[-LEVEL_DAYS * day :].mean(), recent.mean()
        path = c * np.resize(smooth(recent) - last_day, length)
        path += a * (recent[-1] - last_day) + b * (last_day - level) + level
        path *= scale[ahead]
        path += usual[ahead]
        spike = value - usual[now] - scale[now] * recent[-1]
        return path + spike * fading * is_active[ahead]

    def _by_lead(self, length: int) -> tuple[Floats, ...]:
        """Return the arrays that `mean` needs to forecast `length` stages ahead.

        They are cached, and rebuilt only when a longer forecast is requested.
        """
        if len(self._kept) == 0 or len(self._kept[3]) < length:
            leads, size = np.arange(1, length + 1), len(self.usual) + length
            usual, scale = np.resize(self.usual, size), np.resize(self.scale, size)
            # Idle hours stay idle, unless there have been no others.
            is_active = 1.0 * ((scale > 0) | (not scale.any()))
            fading = np.exp(np.maximum(leads * np.log(self.spike_decay), -50))
            coefficients = self.coefficients.take(leads, axis=1, mode="clip")
            self._kept[:] = usual, scale, is_active, fading, coefficients
        *weekly, fading, coefficients = self._kept
        return *weekly, fading[:length], coefficients[:, :length]

    def errors(self, past: Floats, last: int, length: int, days_ago: Stages) -> Floats:
        """Return the errors of past forecasts of `length` stages, one row for each of `days_ago`.

        Each is the forecast that would have been made that many days ago, at the present time of
        day. `past` is the history, and ends at stage number `last`.
        """
        day, leads = len(self.usual) // WEEK, np.arange(1, length + 1)
        departures = self.departures(past, last)
        origins = len(past) - 1 - day * days_ago
        # A path that would run past the present goes on with the oldest days.
        outcomes = origins[:, None] + leads
        outcomes -= (outcomes - len(past)) // (span := len(past) // day * day) * span + span
        missed = departures[outcomes] - self._expected(departures, origins, leads)
        return missed * self.scale[(last + leads) % len(self.usual)]

    def departures(self, past: Floats, last: int) -> Floats:
        """Return the scaled deviations of the values `past` from the typical week, without spikes.

        `last` is the stage number of the last value in `past`.
        """
        stages = np.arange(last + 1 - len(past), last + 1) % len(self.usual)
        return _ratio(past.clip(*self.fence) - self.usual[stages], self.scale[stages])

    def _expected(self, departures: Floats, origins: Stages, leads: Stages) -> Floats:
        level, *regressors = _regressors(departures, origins, leads, len(self.usual) // WEEK)
        coefficients = self.coefficients.take(leads, axis=1, mode="clip")
        return level + sum(
            coefficient * regressor
            for coefficient, regressor in zip(coefficients, regressors, strict=True)
        )


def _regressors(departures: Floats, origins: Stages, leads: Stages, day: int) -> list[Floats]:
    """Return the four terms from which `Pattern` predicts a departure from the typical week.

    Each has a row for each forecast origin t. `same_time` also has a column for each lead h.

    level:     the mean departure of the last two weeks
    present:   the departure at t, less the last day's mean
    last_day:  the last day's mean, less the level
    same_time: the last day's departure at the time of day of t + h, less the last day's mean
    """
    sums, ends = np.concatenate([[0], np.cumsum(departures)]), origins[:, None] + 1
    level, last_day = (
        (sums[ends] - sums[np.maximum(ends - span, 0)]) / np.minimum(ends, span)
        for span in (LEVEL_DAYS * day, day)
    )
    same_time = smooth(departures[np.maximum(ends + np.arange(-day, 0), 0)])[:, (leads - 1) % day]
    return [level, departures[ends - 1] - last_day, last_day - level, same_time - last_day]


def _fit_coefficients(departures: Floats, leads: Stages, day: int) -> Floats:
    """Return the three regression coefficients of `Pattern`, with a row for each of `leads`.

    Each lead has its own ridge regression. It shrinks towards a prior, whose weight falls as the
    history grows.
    """
    hours = leads * 24 / day
    same_time = 0.3 * (1 - 0.5 ** (hours / 3)) * 0.5 ** (hours / 72)
    coefficients = np.column_stack([0.5 ** (hours / 3), 0.5 ** (hours / 72), same_time])
    first = max(day, len(departures) - TRAINING_DAYS * day)
    origins = np.arange(first, len(departures), max(1, day // 24))
    level, *regressors = _regressors(departures, origins, leads, day)
    inputs = np.stack(np.broadcast_arrays(*regressors), axis=-1)
    for k, lead in enumerate(leads):
        seen = np.searchsorted(origins, len(departures) - lead)
        if not lead or not seen:
            continue
        X, y = inputs[:seen, k], departures[origins[:seen] + lead] - level[:seen, 0]
        gram = X.T @ X
        prior_weight = PRIOR_WEIGHT * max(lead, day / 24) / (origins[seen - 1] - first + 1)
        ridge = np.diag(prior_weight * (gram.diagonal() + 0.1 * gram.trace()) + 1e-9)
        coefficients[k] += np.linalg.solve(gram + ridge, X.T @ (y - X @ coefficients[k]))
    return coefficients.clip(0, 1)


def _spike_decay(spikes: Floats, day: int) -> float:
    """Estimate the share of a spike that is left one stage later.

    If the history has no spikes, assume that a spike halves in an hour.
    """
    before, after, guess = np.abs(spikes[:-1]), np.abs(spikes[1:]), 0.5 ** (24 / day)
    if not before.any():
        return guess
    typical = before[before > 0].mean()
    return (np.minimum(before, after).sum() + guess * typical) / (before.sum() + typical)


def _ratio(values: Floats, scale: Floats) -> Floats:
    return np.divide(values, scale, out=np.zeros(len(values)), where=scale > 0)
