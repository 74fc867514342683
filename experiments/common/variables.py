"""The states and controls worth showing: not those that a delay, a ramp or a limit added."""

from __future__ import annotations

import numpy as np

import dhmpc_core as dh
from dhmpc_core.problem import span_of


def own_states(problem: dh.Problem) -> list[int]:
    return _own(problem, 0, problem.n_x)


def own_controls(problem: dh.Problem) -> list[int]:
    return _own(problem, problem.n_x, problem.n_u)


def state_curves(problem: dh.Problem, x: np.ndarray) -> list[tuple[str, str, np.ndarray]]:
    """The name, the unit and the column of `x` for each of the plant's own states."""
    return [(*problem.states[j], x[:, j]) for j in own_states(problem)]


def _own(problem: dh.Problem, first: int, count: int) -> list[int]:
    """All of them, if the plant declared none itself."""
    helpers = span_of(problem).stages.outline.helpers
    return [j for j in range(count) if first + j not in helpers] or list(range(count))
