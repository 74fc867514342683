"""Measure how sensitivity decays with lead time, averaged over many operating points.

This is done for the plant in the config, and for the built-in plants.
"""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
from omegaconf import DictConfig

import dhmpc_core as dh
from dhmpc_core.data import load
from dhmpc_core.models import HVAC, Battery, Building, Home, Zones
from dhmpc_core.runs import Task
from dhmpc_core.sensitivity import decay

from ...common.internals import whole_number
from ...common.settings import among, plain
from ...common.study import DAY_MINUTES, Study, stages_in
from ...common.variables import own_controls

PLANTS: dict[str, tuple[dh.Model, str]] = {
    "hvac": (HVAC(), "synthetic"),
    "battery": (Battery(), "spiky"),
    "building": (Building(), "building"),
    "home": (Home(), "home"),
    "tracking_zones": (Zones(3, tracking=True), "building"),
}
POOLED_MINUTES = 20  # the step of the pooled scatter, at most


def decay_tasks(
    cfg: DictConfig, study: Study, names: Mapping[str, list[str]], windows: Mapping[int, range]
) -> tuple[list[Task], list[str]]:
    """Return the tasks that measure the decay of sensitivity, and notes for the user.

    `names` lists the series to perturb, under "prices" and "loads". `windows` gives the stages of
    each time window that the paper's experiment perturbs.
    """
    plants = among("plant", cfg.decay.plants, PLANTS)
    step = whole_number("decay.step_minutes", cfg.decay.step_minutes)
    horizon = stages_in("decay.horizon_days", cfg.decay.horizon_days, step)
    if not (starts := whole_number("decay.starts", cfg.decay.starts, 0)):
        return [], []
    if study.problem(next(iter(study.starts))).integers:
        return [], ["The decay is not measured on a plant with integers."]
    shared, notes = {"starts": starts, "seed": cfg.seed}, []
    series = load(plain(cfg.data), study.model.series, step).series
    if (own := min(horizon, max(len(series) * 2 // 3, 2))) < horizon:
        notes.append(
            f"The decay's horizon is cut to {own * step / DAY_MINUTES:.3g} days, to fit the data."
        )
    known = {"model": study.model, "series": series, "horizon": own, **shared}
    tasks = [
        Task({"plant": "own", "kind": kind}, curve, {**known, "names": names[kind]})
        for kind in ("prices", "loads")
        if names[kind]
    ]
    for plant in plants:
        model, data = PLANTS[plant]
        known = {"model": model, "series": load({"name": data}, model.series, step).series}
        known |= {"horizon": horizon, "names": ["price"], **shared, "starts": -(-starts // 2)}
        tasks.append(Task({"plant": plant, "kind": "prices"}, curve, known))

    minutes = study.series.step_minutes
    width = len(next(iter(windows.values()))) * minutes
    step = max(math.gcd(width, POOLED_MINUTES, study.horizon * minutes), minutes)
    known = {"model": study.model, "series": load(plain(cfg.data), study.model.series, step).series}
    known |= {"horizon": study.horizon * minutes // step, "width": width // step, **shared}
    for kind in filter(names.get, ("loads", "prices")):
        arguments = {**known, "names": names[kind], "windows": list(windows)}
        tasks.append(Task({"plant": "own", "kind": kind}, pooled, arguments))
    return tasks, notes


def curve(
    model: dh.Model, series: dh.Series, horizon: int, names: Sequence[str], starts: int, seed: int
) -> dict[str, pd.DataFrame]:
    """Measure how the effect of perturbing the series `names` decays with lead time.

    Return the tables `decay` (the effect at each lead time) and `half_lives` (one row with the
    exponential fit). Times are in hours.
    """
    found, hours = decay(model, series, horizon, names, starts=starts, seed=seed), series.step_hours
    columns = {
        name: getattr(found, name) for name in ("mean", "low", "high", "share_moved", "fitted")
    }
    halved = (found.mean <= found.mean.max() / 2) & (found.leads > found.leads[found.mean.argmax()])
    fit: dict[str, Any] = {
        "half_life": hours * found.half_life,
        "half_life_low": hours * found.half_life_interval[0],
        "half_life_high": hours * found.half_life_interval[1],
        "halved_at": hours * found.leads[halved][0] if halved.any() else np.nan,
        "negligible_from": hours * (found.negligible_from or np.nan),
        "largest": found.mean.max(),
        "horizon": hours * horizon,
        "width": hours * found.width,
        "step_minutes": series.step_minutes,
        "starts": len(found.moves),
        "infeasible": int(np.isnan(found.moves[..., 0]).sum()),
        "sigma": _sizes(model, found.sigma),
    }
    curves = pd.DataFrame({"hours": hours * found.leads, **columns})
    return {"decay": curves, "half_lives": pd.DataFrame([fit])}


def pooled(
    model: dh.Model, series: dh.Series, windows: list[int], width: int, **keys: Any
) -> dict[str, pd.DataFrame]:
    """Measure how the first move changes when one time window of the data is shifted in value.

    The shift has a realistic size. The table `pooled` has a row for each operating point, window
    and control.
    """
    found = decay(model, series, width=width, leads=[width * (w - 1) for w in windows], **keys)
    moves = found.moves[..., own_controls(model.problem(series.window(0, keys["horizon"])))]
    sample, window, control = np.indices(moves.shape).reshape(3, -1)
    rows = {"sample": sample, "window": np.take(windows, window), "control": control}
    known = {"sigma": _sizes(model, found.sigma), "step_minutes": series.step_minutes}
    return {"pooled": pd.DataFrame({**rows, "change": moves.ravel(), **known}).dropna()}


def _sizes(model: dh.Model, sigmas: Mapping[str, float]) -> str:
    sizes = (
        f"{name} {float(f'{size:.3g}'):,g} {model.series[name]}" for name, size in sigmas.items()
    )
    return ", ".join(map(str.strip, sizes))
