"""Rank any controller against ours and the baselines, on a fixed set of problems."""

from __future__ import annotations

__package__ = "dhmpc_core.experiments"  # so that a script can import relatively

import logging

import pandas as pd
from omegaconf import DictConfig

from dhmpc_core.runs import experiment, output_folder, run_tasks, write_table

from .common.remarks import log_remarks
from .common.settings import among
from .common.style import figures_folder
from .studies.suite import v1
from .studies.suite.cases import case_table, is_frozen, load_cases, name_of
from .studies.suite.figures import draw, draw_sweep
from .studies.suite.report import write_report
from .studies.suite.scores import by_case, entry_names, leaderboard, with_scores

log = logging.getLogger(__name__)


@experiment("suite", draw_sweep=draw_sweep)
def run(cfg: DictConfig) -> float:
    cases, skipped = load_cases(cfg)
    schemes = dict.fromkeys(scheme.name for case in cases for scheme in case.schemes)
    default = "full" if "full" in schemes else "myopic"
    (versus,) = among("scheme that runs and is called", [cfg.versus or default], schemes)
    name = name_of(cfg, cases)
    folder = output_folder(cfg, name, "suite")
    tables = run_tasks([task for case in cases for task in case.tasks()], cfg, keep_going=True)

    runs = pd.concat([case.summary(tables) for case in cases], ignore_index=True)
    runs = with_scores(runs, v1.units() if is_frozen(cfg) else {})
    board, settings = leaderboard(runs, versus, cfg.seed), case_table(cfg, cases, skipped, runs)
    status = settings["status"].iloc[0]
    write_table(runs.assign(data_name=name), folder / "summary.csv")
    write_table(board.round(6).assign(status=status), folder / "leaderboard.csv")
    write_table(by_case(runs).round(6), folder / "by_case.csv")
    write_table(settings, folder / "cases.csv")
    figures = figures_folder(cfg, name)
    if cfg.draw:
        draw(folder.parent, figures)
    write_report(folder.parent, figures)

    log_remarks(runs)
    shown = board.assign(scheme=entry_names(board))[["track", "scheme", "score", "low", "high"]]
    log.info("%s\n%s", shown.to_string(index=False, float_format="{:.4f}".format), status)
    log.info("The leaderboard is %s", folder.parent / "SUITE.md")
    return float(board["score"][board["scheme"] != "myopic"].sum())


if __name__ == "__main__":
    run()
