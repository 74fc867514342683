"""Run each scheme in closed loop on each scenario, and record cost, penalty, regret and time."""

from __future__ import annotations

__package__ = "dhmpc_core.experiments"  # so that a script can import relatively


import logging

import pandas as pd
from omegaconf import DictConfig

from dhmpc_core.runs import experiment, output_folder, run_tasks, write_table

from .common.closed_loop import closed_loop_tasks, summarize
from .common.markdown import number
from .common.remarks import log_remarks
from .common.stored import write_or_remove
from .common.study import load_schemes, load_study
from .common.style import figures_folder
from .studies.closed_loop.direct import direct_tasks, extrapolate
from .studies.closed_loop.figures import draw, draw_sweep
from .studies.closed_loop.tables import prices, scenario_table

log = logging.getLogger(__name__)


@experiment("closed_loop", draw_sweep=draw_sweep)
def run(cfg: DictConfig) -> float:
    study = load_study(cfg)
    schemes = load_schemes(cfg, study)
    direct = direct_tasks(study, cfg.direct_steps)
    folder = output_folder(cfg, study.data_name, "closed_loop")
    tables = run_tasks([*direct, *closed_loop_tasks(study, schemes)], cfg)

    summary = summarize(tables)
    log_remarks(summary)
    write_table(summary.assign(data_name=study.data_name), folder / "summary.csv")
    write_table(scenario_table(study), folder / "scenarios.csv")
    notes = [*study.notes, *(tables["notes"]["note"].unique() if "notes" in tables else [])]
    write_table(pd.DataFrame({"note": notes}), folder / "notes.csv")
    timed = extrapolate(tables["direct"], study.steps) if "direct" in tables else None
    write_or_remove(timed, folder / "direct.csv")
    write_table(tables["traces"], folder / "raw" / "states.parquet")
    write_table(prices(study), folder / "raw" / "prices.parquet")
    means = summary.groupby("scheme", sort=False, as_index=False)[["cost", "regret"]].mean()
    log.info("The means over the scenarios:\n%s", means.to_string(index=False, float_format=number))
    if cfg.draw:
        draw(folder.parent, figures := figures_folder(cfg, study.data_name))
        log.info("The figures are in %s", figures)
    return float(summary["regret"].sum(skipna=False))


if __name__ == "__main__":
    run()
