"""Rank the MPC schemes by regret and time, across plants, forecasts and kinds of problem.

The schemes are also compared at several numbers of blocks, K.
"""

from __future__ import annotations

__package__ = "dhmpc_core.experiments"  # so that a script can import relatively


import pandas as pd
from omegaconf import DictConfig

from dhmpc_core.runs import experiment, output_folder, run_tasks, write_table

from .common.cases import load_cases
from .common.internals import whole_number
from .common.remarks import log_remarks
from .common.settings import one_or_more
from .common.style import figures_folder
from .studies.frontier.figures import draw, draw_sweep
from .studies.frontier.report import write_report
from .studies.frontier.tables import headline, ranking


@experiment("frontier", draw_sweep=draw_sweep)
def run(cfg: DictConfig) -> float:
    first_held_out = whole_number("first_held_out", cfg.first_held_out, 0)
    studies = one_or_more("studies", cfg.studies)
    cases = [case for name in studies for case in load_cases(cfg, name)]
    data_name = cases[0].study.data_name
    folder = output_folder(cfg, data_name, "frontier")
    tables = run_tasks([task for case in cases for task in case.tasks()], cfg)
    summary = pd.concat([case.summary(tables) for case in cases], ignore_index=True)
    log_remarks(summary)
    write_table(summary.round(6).assign(data_name=data_name), folder / "summary.csv")
    write_table(pd.DataFrame([case.settings() for case in cases]), folder / "studies.csv")
    write_table(ranking(summary).round(6), folder / "ranking.csv")
    write_table(headline(summary, first_held_out).round(6), folder / "headline.csv")
    figures = figures_folder(cfg, data_name)
    if cfg.draw:
        draw(folder.parent, figures)
    write_report(folder.parent, figures)
    return float(summary["regret"].sum(skipna=False))


if __name__ == "__main__":
    run()
