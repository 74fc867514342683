"""Compare the paper's error bounds with measured errors, and test a prior in closed loop.

A prior is a guess at the solution, to which the coarse LP computes a correction.
"""

from __future__ import annotations

__package__ = "dhmpc_core.experiments"  # so that a script can import relatively

import logging

from omegaconf import DictConfig

import dhmpc_core as dh
from dhmpc_core.runs import experiment, output_folder, run_tasks, write_table
from dhmpc_core.theory import paper_form

from .common.closed_loop import closed_loop_tasks, summarize
from .common.paper import beyond_the_paper
from .common.study import load_schemes, load_study
from .common.style import figures_folder
from .studies.theory.figures import draw, draw_sweep
from .studies.theory.tasks import (
    bound_tasks,
    rho_tasks,
)

log = logging.getLogger(__name__)
PRIOR_SCHEMES = ("diffusing_head2", "diffusing_prior")


@experiment("theory", draw_sweep=draw_sweep)
def run(cfg: DictConfig) -> float:
    study = load_study(cfg)
    if extra := beyond_the_paper(paper_form(study.problem(next(iter(study.starts))))):
        raise dh.InputError(
            "The paper's theorems are about an LP without integers, squares or final terms, and "
            f"this plant has {extra}. Choose one without, or run closed_loop, which takes them."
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
        draw(folder.parent, figures_folder(cfg, study.data_name))
    return float(runs["regret"].sum(skipna=False))


if __name__ == "__main__":
    run()
