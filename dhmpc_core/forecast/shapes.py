"""Estimates the typical week of a series from complete days of its history."""

from __future__ import annotations

import numpy as np

from .._types import Floats

WEEK = 7
HALF_LIFE_DAYS = 10  # of a day's weight in the daily shape
FENCE = 2.0  # how far a spike lies outside the middle 80% of the values, in widths of those


def fences(days: Floats) -> tuple[float, float]:
    """Return the lower and upper outlier thresholds (Tukey's fences) for spikes in `days`.

    `days` has a row for each day. The thresholds are widened to admit values that recur daily or
    weekly, and a level that lasted for most of the last day.
    """
    low, high = np.quantile(days, [0.1, 0.9])
    if low == high:
        return -np.inf, np.inf
    weeks = days[len(days) % WEEK :].reshape(-1, WEEK * days.shape[1])
    usual = [np.median(days[-1:], axis=1)]
    usual += [np.median(rows, axis=0) for rows in (days, weeks) if len(rows) > 2]
    recurring, width = np.concatenate(usual), FENCE * (high - low)
    return min(low - width, recurring.min()), max(high + width, recurring.max())


def usual_week(days: Floats, first_day: int) -> tuple[Floats, Floats]:
    """Return the typical value and the typical size of deviations, for each stage of a week.

    `days` has a row for each day, and `first_day` is the weekday of the first row, with 0 for
    Monday. Both results are 0 at any time of day at which the whole last week was 0, as solar power
    is at night.
    """
    weekdays = (first_day + np.arange(len(days))) % WEEK
    weekly = _weekly(days, weekdays)
    plain = days - weekly[weekdays]
    weights = 0.5 ** (np.arange(len(days))[::-1] / HALF_LIFE_DAYS)
    daily = _daily(plain, weights)
    spread = np.sqrt(smooth(np.average((plain - daily) ** 2, axis=0, weights=weights)).clip(0))
    # A floor keeps a quiet hour from magnifying a departure, and a single day from giving 0.
    spread += spread.mean() / 2 + 1e-6 * (np.abs(daily).max() or 1)
    active = days[-WEEK:].any(axis=0)
    return ((daily + weekly) * active).ravel(), np.tile(spread * active, WEEK)


def smooth(days: Floats) -> Floats:
    """Return the moving average of each day over about two hours, wrapping around at midnight.

    This avoids scipy.ndimage, which would slow down every import of the package.
    """
    day = days.shape[-1]
    hour, width = day // 24, day // 24 * 2 + 1
    sums = days.take(np.arange(-hour - 1, day + hour), axis=-1, mode="wrap").cumsum(axis=-1)
    return (sums[..., width:] - sums[..., :-width]) / width


def _daily(days: Floats, weights: Floats) -> Floats:
    """Return the weighted mean daily profile, with its noise reduced.

    The noisier the profile's fine detail is from day to day, the more the profile is shrunk towards
    its moving average.
    """
    weights, detail = weights / weights.sum(), days - smooth(days)
    mean, own_share = weights @ detail, weights @ weights
    noise = np.sum(weights @ (detail - mean) ** 2) * own_share / ((1 - own_share) or 1)
    return weights @ days - mean * np.minimum(1, noise / (mean @ mean or 1))


def _weekly(days: Floats, weekdays: np.ndarray) -> Floats:
    """Return each weekday's offset from the mean daily profile, with a row for each weekday.

    The offsets of working days and weekends are fitted first. Each single weekday's offset is then
    fitted to what remains.
    """
    effects = np.zeros((WEEK, days.shape[1]))
    if len(days) <= WEEK:
        return effects
    weeks = np.lib.stride_tricks.sliding_window_view(days, WEEK, axis=0).mean(axis=-1)
    rest = days - weeks[np.clip(np.arange(len(days)) - WEEK // 2, 0, len(weeks) - 1)]
    week_number = np.cumsum(weekdays == 0)
    other_week = week_number[:, None] != week_number
    for kinds in (np.arange(WEEK) >= 5, np.arange(WEEK)):
        alike = kinds[:, None] == kinds[weekdays]
        for view in (smooth, np.asarray):  # sharp edges count only if they recur
            seen = view(rest)
            # Shrink the effect by how well it predicts each week when that week is left out.
            guess = _means(alike[weekdays] & other_week, seen)
            trust = np.clip(np.sum(guess * rest) / (np.sum(guess**2) or 1), 0, 1)
            effect = trust * _means(alike, seen)
            effects, rest = effects + effect, rest - effect[weekdays]
    return effects


def _means(chosen: np.ndarray, rows: Floats) -> Floats:
    return (chosen / chosen.sum(axis=1, keepdims=True).clip(1)) @ rows
