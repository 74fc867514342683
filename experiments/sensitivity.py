"""The paper's sensitivity study: noise on four windows of the forecast, and its effect."""

from __future__ import annotations

__package__ = "dhmpc_core.experiments"  # so that a script can import relatively

from pathlib import Path

from omegaconf import DictConfig

from dhmpc_core.runs import experiment, output_folder, run_tasks, write_table

from .common.study import load_study
from .common.variables import own_controls, own_states
from .studies.sensitivity.figures import draw, draw_sweep
from .studies.sensitivity.tables import labels, scatter_controls, summarize
from .studies.sensitivity.tasks import case_tasks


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

    summary = summarize(tables, shown)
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


if __name__ == "__main__":
    run()
