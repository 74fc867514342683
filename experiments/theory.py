"""The paper's bounds beside what is measured, and what a prior does in closed loop."""

from __future__ import annotations

__package__ = "dhmpc_core.experiments"  # so that a script can import relatively

import logging
import math
from pathlib import Path
from typing import Any

from omegaconf import DictConfig

import dhmpc_core as dh
from dhmpc_core.checks import whole_number
from dhmpc_core.runs import Task, experiment, output_folder, run_tasks, write_table

from .common.closed_loop import closed_loop_tasks, summarize
from .common.settings import as_list
from .common.study import Study, load_schemes, load_study
from .studies.benchmark.peers.coarse_lp import beyond_the_paper
from .studies.theory.figures import draw, draw_sweep
from .studies.theory.tasks import coarsening_case, plant_rho, sensitivity_case, tank_rho

log = logging.getLogger(__name__)
PRIOR_SCHEMES = ("diffusing_head2", "diffusing_prior")


@experiment("theory", draw_sweep=draw_sweep)
def run(cfg: DictConfig) -> float:
    study = load_study(cfg)
    if extra := beyond_the_paper(study.problem(next(iter(study.starts)))):
        raise dh.InputError(
            f"The paper's theorems are about an LP without integers or final terms, and this plant "
            f"has {extra}. Choose one without, or run closed_loop, which takes them."
        )
    bounds = bound_tasks(cfg, study)
    loops = closed_loop_tasks(study, load_schemes(cfg, study, PRIOR_SCHEMES))
    tasks = [*bounds, *rho_tasks(cfg, study), *loops]
    folder = output_folder(cfg, study.data_name, "theory")
    tables = run_tasks(tasks, cfg)

    cases = tables["cases"].assign(step_minutes=study.series.step_minutes)
    solved = set(zip(cases["theorem"], cases["case"], strict=True))
    for task in bounds:
        if (task.label["theorem"], task.label["case"]) not in solved:
            log.warning("Theorem %(theorem)d, %(case)s: infeasible, so left out.", task.label)
    write_table(cases.assign(data_name=study.data_name), folder / "summary.csv")
    write_table(tables["rho"], folder / "rho.csv")
    runs = summarize(tables)
    write_table(runs, folder / "prior.csv")
    write_table(tables["curves"], folder / "raw" / "curves.parquet")
    if cfg.draw:
        draw(folder.parent, Path(cfg.figures_dir) / study.data_name)
    return float(runs["regret"].sum(skipna=False))


def bound_tasks(cfg: DictConfig, study: Study) -> list[Task]:
    N = min(study.horizon, whole_number("bound_stages", cfg.bound_stages, least=4))
    series = study.series.window(next(iter(study.starts.values())), N)
    small, plant = {"model": None, "series": None}, {"model": study.model, "series": series}
    (disturbance,) = numbers("disturbance", [cfg.disturbance], 1e-6, 0.2)
    K = whole_number("K", cfg.K)
    cases: list[tuple[int, str, dict[str, Any]]] = [
        (3, "small system", {**small, "disturbance": disturbance}),
        (3, "plant", {**plant, "disturbance": disturbance}),
        (4, "small system", {**small, "K": 0, "feasible_prior": True}),
        (4, "plant, feasible prior", {**plant, "K": K, "feasible_prior": True}),
        (4, "plant, zero prior", {**plant, "K": K, "feasible_prior": False}),
    ]
    return [
        Task(
            label={"theorem": theorem, "case": name},
            function=sensitivity_case if theorem == 3 else coarsening_case,
            arguments=arguments,
        )
        for theorem, name, arguments in cases
    ]


def rho_tasks(cfg: DictConfig, study: Study) -> list[Task]:
    start, series = next(iter(study.starts.values())), study.series
    hours = numbers("rho_hours", cfg.rho_hours, 0.01, 8784)
    horizons = sorted({math.ceil(h * 60 / series.step_minutes) for h in hours})
    tasks = []
    for leak in numbers("leaks", cfg.leaks, 0, 0.99):
        tasks.append(Task({"system": "tank", "leak": leak}, tank_rho, {"leak": leak}))
        tasks += [
            Task(
                label={"system": "plant", "leak": leak},
                function=plant_rho,
                arguments={"model": study.model, "series": series.window(start, N), "leak": leak},
            )
            for N in horizons
            if start + N <= len(series)
        ]
    return tasks


def numbers(key: str, values: Any, least: float, most: float) -> list[float]:
    values = as_list(values)
    if not values or any(type(v) not in (int, float) or not least <= v <= most for v in values):
        raise dh.InputError(f"{key} has {values}: give numbers from {least:g} to {most:g}.")
    return sorted(set(map(float, values)))


if __name__ == "__main__":
    run()
