"""Resample values over intervals of any length to one value per minute, and then one per step."""

from __future__ import annotations

import numpy as np

from .._types import Floats, Seconds


def held(edges: Seconds, values: Floats, minutes: int) -> Floats:
    """Return the mean in each minute of a piecewise constant series.

    `values[i]` holds from `edges[i]` to `edges[i + 1]`, which are seconds from the start of the
    first minute.
    """
    clock = 60 * np.arange(minutes + 1)
    cuts = np.sort(np.concatenate([clock, edges[(edges > 0) & (edges < clock[-1])]]))
    pieces = values[np.searchsorted(edges[1:-1], cuts[:-1], side="right")]
    # A whole minute has the weight 1.0, so equal prices stay equal to the last bit.
    weighted = pieces * (np.diff(cuts) / 60)
    return np.add.reduceat(weighted, np.searchsorted(cuts, clock[:-1]))


def interpolated(edges: Seconds, values: Floats, minutes: int) -> Floats:
    """Return one value per minute, interpolated linearly between the midpoints of the intervals.

    Each minute is sampled at its own midpoint. If most intervals are shorter than a minute, each
    minute gets their mean instead.
    """
    if np.median(np.diff(edges)) < 60:  # sampling would skip most of such readings
        return held(edges, values, minutes)
    return np.interp(60 * np.arange(minutes) + 30, (edges[:-1] + edges[1:]) / 2, values)


def step_means(by_minute: Floats, step_minutes: int) -> Floats:
    """Return the mean over each step of `step_minutes` values.

    An incomplete last step is dropped.
    """
    steps = by_minute[: len(by_minute) // step_minutes * step_minutes].reshape(-1, step_minutes)
    first = steps[:, 0]
    return first + (steps - first[:, None]).mean(axis=1)  # exact where the step is constant
