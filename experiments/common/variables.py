"""Select and sample the states and controls that figures and tables show.

The auxiliary variables that model delays, ramps and limits are left out.
"""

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
    """Return (name, unit, column of `x`) for each state, leaving out the auxiliary states."""
    return [(*problem.states[j], x[:, j]) for j in own_states(problem)]


def sample_curves(
    clock: dh.Series, curves: Iterable[tuple[str, str, np.ndarray]], minutes: int = TRACE_MINUTES
) -> pd.DataFrame:
    """Return `curves` as a long-format table, sampled every `minutes`.

    Each curve is a tuple (name, unit, values), with a value for each stage of `clock`.
    """
    kept = slice(0, len(clock), max(1, minutes // clock.step_minutes))
    times = clock.times[kept].astype("datetime64[s]")
    frames = [
        pd.DataFrame({"name": name, "unit": unit, "time": times, "value": values[kept]})
        for name, unit, values in curves
    ]
    return pd.concat(frames, ignore_index=True)


def _own(problem: dh.Problem, first: int, count: int) -> list[int]:
    """Return the indices of the states or controls that are not auxiliary, or all if none is left.

    The `count` variables start at position `first` of a stage's (x, u). The indices count from that
    position.
    """
    auxiliary = auxiliary_columns(problem)
    return [j for j in range(count) if first + j not in auxiliary] or list(range(count))
