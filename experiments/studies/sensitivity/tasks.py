"""Samples of the plan's change, for one kind and size of noise on one window."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
import pandas as pd

import dhmpc_core as dh
from dhmpc_core.sensitivity import Sensitivity

from ...common.variables import own_controls, own_states

ROUNDING = 1e-9  # a change below this share of the plan's largest value is stored as none


def sample_case(
    model: dh.Model,
    series: dh.Series,
    names: Sequence[str],
    first: int,
    length: int,
    sigma: float,
    samples: int,
    seed: int,
) -> dict[str, pd.DataFrame]:
    """Each sample's change of the first move, and each stage's change over all samples.

    A sample's noise follows from the seed, the window and its own number alone.
    """
    sensitivity = Sensitivity(model, series)
    reference, stages = sensitivity.reference, range(first, first + length)
    problem = model.problem(series)
    states, controls = own_states(problem), own_controls(problem)
    noise_floor = ROUNDING * max(abs(reference.x).max(), abs(reference.u).max())
    moves, squares, largest = {}, np.zeros((2, len(series))), np.zeros((2, len(series)))
    for number in range(samples):
        try:
            changes = sensitivity.sample(names, stages, sigma, seed=[seed, first, number])
        except dh.InfeasibleError:
            continue
        dx, du = (np.where(abs(change) > noise_floor, change, 0.0) for change in changes)
        dx, du = dx[:, states], du[:, controls]
        sizes = np.array([np.linalg.norm(dx, axis=1), np.linalg.norm(du, axis=1)])
        moves[number], squares, largest = du[0].copy(), squares + sizes**2, np.fmax(largest, sizes)

    rms = np.sqrt(squares / (len(moves) or np.nan))
    n_u = len(controls)
    first_moves = {
        "sample": np.repeat(list(moves), n_u).astype(int),
        "control": np.tile(np.arange(n_u), len(moves)),
        "change": np.ravel(list(moves.values())),
    }
    by_stage = {
        "minute": series.step_minutes * np.arange(len(series)),
        "state_rms": rms[0],
        "control_rms": rms[1],
        "state_max": largest[0],
        "control_max": largest[1],
    }
    reached = np.flatnonzero(largest[:, :first].sum(axis=0))
    case = {
        "from_minute": series.step_minutes * first,
        "to_minute": series.step_minutes * (first + length),
        "samples": len(moves),
        "infeasible": samples - len(moves),
        "first_move_changed": sum(bool(move.any()) for move in moves.values()),
        "first_move_rms": rms[1, 0],
        "reach_minutes": series.step_minutes * (first - reached.min(initial=first)),
    }
    return {
        "cases": pd.DataFrame([case]),
        "first_moves": pd.DataFrame(first_moves),
        "stages": pd.DataFrame(by_stage),
    }
