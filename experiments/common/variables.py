"""The states and controls to show, without the auxiliary ones of delays, ramps and limits."""

from __future__ import annotations

from collections.abc import Iterable

import numpy as np
import pandas as pd

import dhmpc_core as dh

from .internals import auxiliary_columns

TRACE_MINUTES = 15


def own_states(problem: dh.Problem) -> list[int]:
    return _own(problem, 0, problem.n_x)


def own_controls(problem: dh.Problem) -> list[int]:
    return _own(problem, problem.n_x, problem.n_u)


def state_curves(problem: dh.Problem, x: np.ndarray) -> list[tuple[str, str, np.ndarray]]:
    """The name, the unit and the column of `x` for each of the plant's own states."""
    return [(*problem.states[j], x[:, j]) for j in own_states(problem)]


def sample_curves(
    clock: dh.Series, curves: Iterable[tuple[str, str, np.ndarray]], minutes: int = TRACE_MINUTES
) -> pd.DataFrame:
    """A long table of `curves`, sampled every `minutes`.

    A curve is a name, a unit, and a value for each stage of `clock`.
    """
    kept = slice(0, len(clock), max(1, minutes // clock.step_minutes))
    times = clock.times[kept].astype("datetime64[s]")
    frames = [
        pd.DataFrame({"name": name, "unit": unit, "time": times, "value": values[kept]})
        for name, unit, values in curves
    ]
    return pd.concat(frames, ignore_index=True)


def _own(problem: dh.Problem, first: int, count: int) -> list[int]:
    """Which of `count` variables from `first` on the plant declared. If none, all of them."""
    auxiliary = auxiliary_columns(problem)
    return [j for j in range(count) if first + j not in auxiliary] or list(range(count))
