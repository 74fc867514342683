"""Measure how the effect of a change in the forecast decays with the change's lead time.

The script also repeats the paper's experiment, which adds noise to four time windows of a forecast,
one window at a time.
"""

from __future__ import annotations

__package__ = "dhmpc_core.experiments"  # so that a script can import relatively

import logging

import pandas as pd
from omegaconf import DictConfig

from dhmpc_core.runs import experiment, output_folder, run_tasks, write_table

from .common.stored import write_or_remove
from .common.study import load_study
from .common.style import figures_folder
from .common.variables import own_controls, own_states
from .studies.sensitivity.decay import decay_tasks
from .studies.sensitivity.figures import draw, draw_sweep
from .studies.sensitivity.tables import labels, scatter_controls, summarize
from .studies.sensitivity.tasks import case_tasks, series_by_kind, windows

log = logging.getLogger(__name__)


@experiment("sensitivity", draw_sweep=draw_sweep)
def run(cfg: DictConfig) -> None:
    study = load_study(cfg)
    scenario, start = next(iter(study.starts.items()))
    series = study.series.window(start, study.horizon)
    problem = study.problem(scenario)
    shown = scatter_controls(cfg, problem)
    tasks = case_tasks(cfg, study, series)
    over_leads, notes = decay_tasks(
        cfg, study, series_by_kind(cfg, study.model), windows(cfg, series)
    )
    if len(study.starts) > 1:
        notes.append(f"The paper's sampling uses only the first of the scenarios, {scenario}.")
    folder = output_folder(cfg, study.data_name, "sensitivity")
    tables = run_tasks(tasks, cfg)
    # At the decay's longer step, a user's plant may have no feasible closed loop.
    decays = run_tasks(over_leads, cfg, keep_going=True) if over_leads else {}
    failures = decays.get("failures", pd.DataFrame(columns=["error"]))["error"].unique()
    notes += [f"The decay could not be measured in full: {error}" for error in failures]
    for name in ("decay", "half_lives", "pooled"):
        table = decays[name].drop(columns=["run_id", "machine"]) if name in decays else None
        write_or_remove(table, folder / f"{name}.csv")
    write_table(pd.DataFrame({"note": notes}), folder / "notes.csv")
    for note in notes:
        log.info(note)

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
        draw(folder.parent, figures_folder(cfg, study.data_name))


if __name__ == "__main__":
    run()
