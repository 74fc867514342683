"""Sample how the optimal plan changes under noise on one window of the data."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from omegaconf import DictConfig

import dhmpc_core as dh
from dhmpc_core.runs import Task
from dhmpc_core.sensitivity import Sensitivity

from ...common.internals import is_price, whole_number
from ...common.settings import as_list, plain
from ...common.study import Study
from ...common.variables import own_controls, own_states

ROUNDING = 1e-9  # a change below this share of the plan's largest value is stored as none
WINDOWS = (1, 2, 3, 4)


def case_tasks(cfg: DictConfig, study: Study, series: dh.Series) -> list[Task]:
    """Return a sampling task for each kind and size of noise, and each time window.

    The tasks with the paper's noise come first, and have the role "main". Those with other noise
    have the role "sweep".
    """
    model, names = study.model, series_by_kind(cfg, study.model)
    loads = names["loads"]
    peak = max((abs(study.series[name]).max() for name in loads), default=0.0)
    (main,) = sigmas("sigma", [load_noise(cfg, "sigma", peak)])
    sweep = sigmas("load_sigmas", load_noise(cfg, "load_sigmas", peak))
    cases = [("loads", main, "main")]
    cases += [("loads", s, "sweep") for s in sweep if s != main]
    cases += [("prices", s, "sweep") for s in sigmas("price_sigmas", cfg.price_sigmas)]
    cases = [case for case in cases if names[case[0]]]
    if not cases:
        raise dh.InputError("Nothing is perturbed: set load_series, or price_series and sigmas.")
    samples = {
        "main": whole_number("samples", cfg.samples),
        "sweep": whole_number("sweep_samples", cfg.sweep_samples),
    }
    stages = windows(cfg, series)
    return [
        Task(
            label={
                "kind": kind,
                "sigma": sigma,
                "window": window,
                "role": role,
                "series": ", ".join(names[kind]),
                "unit": ", ".join(dict.fromkeys(model.series[name] for name in names[kind])),
            },
            function=sample_case,
            arguments={
                "model": model,
                "series": series,
                "names": names[kind],
                "first": part.start,
                "length": len(part),
                "sigma": sigma,
                "samples": samples[role],
                "seed": cfg.seed,
            },
        )
        for kind, sigma, role in cases
        for window, part in stages.items()
    ]


def series_by_kind(cfg: DictConfig, model: dh.Model) -> dict[str, list[str]]:
    priced = [name for name, unit in model.series.items() if is_price(unit, name)]
    prices = chosen_series(cfg, "price_series", model, priced)
    others = [name for name in model.series if name not in prices]
    return {"loads": chosen_series(cfg, "load_series", model, others), "prices": prices}


def windows(cfg: DictConfig, series: dh.Series) -> dict[int, range]:
    """Return the stages of each time window to perturb, keyed by the window's number from 1."""
    asked = WINDOWS if cfg.perturb_window is None else as_list(cfg.perturb_window)
    if not asked or any(type(window) is not int or window < 1 for window in asked):
        raise dh.InputError(
            f"perturb_window is {cfg.perturb_window!r}: give a window's number from 1, or null for "
            "the paper's four."
        )
    length = max(1, round(whole_number("window_minutes", cfg.window_minutes) / series.step_minutes))
    if max(asked) * length > len(series):
        raise dh.InputError(
            f"Window {max(asked)} ends at stage {max(asked) * length:,}, past the horizon of "
            f"{len(series):,}. Lower window_minutes or raise horizon_days."
        )
    return {window: range((window - 1) * length, window * length) for window in sorted(asked)}


def load_noise(cfg: DictConfig, key: str, peak: float) -> Any:
    """Return the standard deviation of the load noise, or a list of them, from `cfg[key]`.

    If that is None, use a default that suits a campus. The default is scaled down by powers of ten
    if the `peak` load is below 1,000.
    """
    if cfg[key] is not None:
        return cfg[key]
    shrink = 10 ** max(0, 3 - math.floor(math.log10(peak))) if peak else 1
    return (np.array(plain(cfg.sensitivity_sizes[cfg.scale_name][key])) / shrink).tolist()


def sigmas(key: str, values: Any) -> list[float]:
    for value in as_list(values):
        if type(value) not in (int, float) or not 0 < value < math.inf:
            raise dh.InputError(f"{key} has {value!r}: a standard deviation is a number above 0.")
    return sorted(set(map(float, as_list(values))))


def chosen_series(cfg: DictConfig, key: str, model: dh.Model, default: list[str]) -> list[str]:
    names = default if cfg[key] is None else as_list(cfg[key])
    if any(name not in list(model.series) for name in names):
        raise dh.InputError(f"{key} is {names}, but this plant reads {list(model.series)}.")
    return names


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
    """Solve `samples` problems, each with noise on the series `names` in one time window.

    The window has `length` stages from stage `first`. Return three tables: `first_moves` has each
    sample's change of the first move, `stages` has each stage's change over all samples, and
    `cases` is a one-row summary. A sample's noise depends only on the seed, the window and the
    sample's number.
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
