"""From values over intervals of any length to one value a minute, and then one a step."""

from __future__ import annotations

import numpy as np

from .._types import Floats, Seconds


def held(edges: Seconds, values: Floats, minutes: int) -> Floats:
    """Each minute's mean, where `values[i]` holds from second `edges[i]` to `edges[i + 1]`."""
    clock = 60 * np.arange(minutes + 1)
    cuts = np.sort(np.concatenate([clock, edges[(edges > 0) & (edges < clock[-1])]]))
    pieces = values[np.searchsorted(edges[1:-1], cuts[:-1], side="right")]
    # A whole minute has the weight 1.0, so equal prices stay equal to the last bit.
    weighted = pieces * (np.diff(cuts) / 60)
    return np.add.reduceat(weighted, np.searchsorted(cuts, clock[:-1]))


def interpolated(edges: Seconds, values: Floats, minutes: int) -> Floats:
    """Linear interpolation between the intervals' midpoints, at each minute's midpoint."""
    if np.median(np.diff(edges)) < 60:  # sampling would skip most of such readings
        return held(edges, values, minutes)
    return np.interp(60 * np.arange(minutes) + 30, (edges[:-1] + edges[1:]) / 2, values)


def step_means(by_minute: Floats, step_minutes: int) -> Floats:
    """The mean over each step. An incomplete last step is dropped."""
    steps = by_minute[: len(by_minute) // step_minutes * step_minutes].reshape(-1, step_minutes)
    first = steps[:, 0]
    return first + (steps - first[:, None]).mean(axis=1)  # exact where the step is constant
