"""Measure the cost of not knowing the future, and how much forecasts and scenario trees save."""

from __future__ import annotations

__package__ = "dhmpc_core.experiments"  # so that a script can import relatively


import pandas as pd
from omegaconf import DictConfig

import dhmpc_core as dh
from dhmpc_core.runs import experiment, output_folder, run_tasks, write_table

from .common.cases import load_cases
from .common.internals import whole_number
from .common.remarks import log_remarks
from .common.schemes import TREE_KEYS
from .common.settings import among, check_keys, one_or_more, plain
from .common.stored import write_or_remove
from .common.study import Study
from .common.style import figures_folder
from .studies.benchmark.peers import COLD_PEERS
from .studies.uncertainty.figures import draw, draw_sweep
from .studies.uncertainty.report import write_report
from .studies.uncertainty.speed import race
from .studies.uncertainty.tables import mean_errors, split_regret, with_scheme_kinds
from .studies.uncertainty.tasks import error_tasks, first_tree


@experiment("uncertainty", draw_sweep=draw_sweep)
def run(cfg: DictConfig) -> float:
    K, steps = whole_number("speed.K", cfg.speed.K), whole_number("speed.steps", cfg.speed.steps, 0)
    check_keys("speed.tree", plain(cfg.speed.tree), TREE_KEYS)
    tree = dh.Tree(**plain(cfg.speed.tree))
    peers = among("cold peer", one_or_more("speed.peers", cfg.speed.peers), COLD_PEERS)
    studies = one_or_more("studies", cfg.studies)
    cases = [case for name in studies for case in load_cases(cfg, name)]
    plants = dict.fromkeys([*cfg.plants, *(case.label["plant"] for case in cases)])
    among("speed.plant", [plain(cfg.speed.plant)], plants)
    data_name = cases[0].study.data_name
    folder = output_folder(cfg, data_name, "uncertainty")
    uncertain = [case for case in cases if case.label["forecast"] not in ("perfect", "persistence")]
    timed = [case.study for case in uncertain if case.label["plant"] == cfg.speed.plant]
    judged: dict[str, Study] = {}  # the first of each data set
    for case in uncertain:
        judged.setdefault(case.study.data_name, case.study)
    tasks = [task for case in cases for task in case.tasks()]
    tasks += [task for study in judged.values() for task in error_tasks(study)]
    tables = run_tasks(tasks, cfg)

    errors = tables.pop("errors", None)
    summary = pd.concat(
        [with_scheme_kinds(case, case.summary(tables)) for case in cases], ignore_index=True
    )
    optional = {
        "errors": None if errors is None else mean_errors(errors),
        "tree": first_tree(uncertain),
        "speed": race(timed[0], K, tree, steps, peers) if timed and steps else None,
    }
    log_remarks(summary)
    write_table(summary.round(6).assign(data_name=data_name), folder / "summary.csv")
    write_table(pd.DataFrame([case.settings() for case in cases]), folder / "studies.csv")
    write_table(split_regret(summary).round(6), folder / "regret.csv")
    for name, table in optional.items():
        write_or_remove(None if table is None else table.round(6), folder / f"{name}.csv")
    figures = figures_folder(cfg, data_name)
    if cfg.draw:
        draw(folder.parent, figures)
    write_report(folder.parent, figures)
    return float(summary["regret"].sum(skipna=False))


if __name__ == "__main__":
    run()
