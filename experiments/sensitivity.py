"""The paper's sensitivity study: noise on four windows of the forecast, and its effect."""

from __future__ import annotations

__package__ = "dhmpc_core.experiments"  # so that a script can import relatively

import math
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from omegaconf import DictConfig

import dhmpc_core as dh
from dhmpc_core.checks import whole_number
from dhmpc_core.data.units import is_price
from dhmpc_core.runs import Task, experiment, output_folder, run_tasks, write_table

from .common.settings import as_list, plain
from .common.study import Study, load_study
from .common.variables import own_controls, own_states
from .studies.sensitivity.figures import draw, draw_sweep
from .studies.sensitivity.tasks import sample_case

WINDOWS = (1, 2, 3, 4)
CASE = ["kind", "sigma", "window"]


@experiment("sensitivity", draw_sweep=draw_sweep)
def run(cfg: DictConfig) -> None:
    study = load_study(cfg)
    scenario, start = next(iter(study.starts.items()))
    series = study.series.window(start, study.horizon)
    problem = study.model.problem(series)
    shown = scatter_controls(cfg, problem)
    tasks = case_tasks(cfg, study, series)
    folder = output_folder(cfg, study.data_name, "sensitivity")
    tables = run_tasks(tasks, cfg)

    moves = tables["first_moves"]
    squares = moves.assign(square=moves["change"] ** 2)[moves["control"].isin(shown)]
    totals = squares.groupby(CASE, as_index=False)["square"].sum()
    summary = tables["cases"].merge(totals, on=CASE, how="left")
    rms = np.sqrt(summary.pop("square") / summary["samples"])
    summary.insert(list(summary).index("first_move_rms"), "scatter_rms", rms)
    summary.insert(0, "scenario", scenario)
    write_table(summary.assign(N=problem.N, data_name=study.data_name), folder / "summary.csv")
    controls = labels(problem.controls, own_controls(problem))
    controls["scatter_axis"] = [shown.index(i) + 1 if i in shown else 0 for i in controls.index]
    write_table(controls, folder / "controls.csv")
    write_table(labels(problem.states, own_states(problem)), folder / "states.csv")
    for name in ("first_moves", "stages"):
        raw = tables[name].drop(columns=["series", "unit", "role", "run_id", "machine"])
        write_table(raw, folder / "raw" / f"{name}.parquet")
    if cfg.draw:
        draw(folder.parent, Path(cfg.figures_dir) / study.data_name)


def labels(every: Sequence[tuple[str, str]], kept: list[int]) -> pd.DataFrame:
    return pd.DataFrame([every[j] for j in kept], columns=["name", "unit"])


def case_tasks(cfg: DictConfig, study: Study, series: dh.Series) -> list[Task]:
    """The paper's cases first (role "main"), then the sweep. Each is one noise on one window."""
    model = study.model
    prices = chosen_series(
        cfg, "price_series", model, [n for n, unit in model.series.items() if is_price(unit, n)]
    )
    loads = chosen_series(cfg, "load_series", model, [n for n in model.series if n not in prices])
    peak = max((abs(study.series[name]).max() for name in loads), default=0.0)
    (main,) = sigmas("sigma", [load_noise(cfg, "sigma", peak)])
    sweep = sigmas("load_sigmas", load_noise(cfg, "load_sigmas", peak))
    cases = [("loads", main, "main")]
    cases += [("loads", s, "sweep") for s in sweep if s != main]
    cases += [("prices", s, "sweep") for s in sigmas("price_sigmas", cfg.price_sigmas)]
    names = {"loads": loads, "prices": prices}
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


def windows(cfg: DictConfig, series: dh.Series) -> dict[int, range]:
    asked = WINDOWS if cfg.perturb_window is None else as_list(cfg.perturb_window)
    if not asked or any(type(window) is not int or window not in WINDOWS for window in asked):
        raise dh.InputError(
            f"perturb_window is {cfg.perturb_window!r}: give 1, 2, 3 or 4, or null for all four."
        )
    length = max(1, round(whole_number("window_minutes", cfg.window_minutes) / series.step_minutes))
    if max(asked) * length > len(series):
        raise dh.InputError(
            f"Window {max(asked)} ends at stage {max(asked) * length:,}, past the horizon of "
            f"{len(series):,}. Lower window_minutes or raise horizon_days."
        )
    return {window: range((window - 1) * length, window * length) for window in sorted(asked)}


def load_noise(cfg: DictConfig, key: str, peak: float) -> Any:
    """The key's value. Its default suits a campus, and shrinks for loads with a lower `peak`."""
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


def scatter_controls(cfg: DictConfig, problem: dh.Problem) -> list[int]:
    """The scatter's axes, among the plant's own controls: on HVAC, the paper's two tank flows."""
    own = own_controls(problem)
    names = [problem.controls[j].name for j in own]
    if cfg.scatter_controls is None:
        acting = np.flatnonzero(problem.B[:, :, own].any(axis=(0, 1))).tolist()
        return (acting or list(range(len(own))))[:2]
    asked = as_list(cfg.scatter_controls)
    if len(asked) != 2 or asked[0] == asked[1] or any(name not in names for name in asked):
        raise dh.InputError(f"scatter_controls is {asked}: give two of {names}.")
    return [names.index(name) for name in asked]


if __name__ == "__main__":
    run()
