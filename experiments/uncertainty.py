"""What it costs not to know the future, and how much forecasts and trees win back."""

from __future__ import annotations

__package__ = "dhmpc_core.experiments"  # so that a script can import relatively

from pathlib import Path

import pandas as pd
from omegaconf import DictConfig

import dhmpc_core as dh
from dhmpc_core.checks import whole_number
from dhmpc_core.runs import experiment, output_folder, run_tasks, write_table

from .common.cases import Case, load_cases
from .common.schemes import TREE_KEYS
from .common.settings import among, check_keys, one_or_more, plain
from .common.study import Study
from .studies.benchmark.peers import COLD_PEERS
from .studies.uncertainty import figures as plots
from .studies.uncertainty.report import write_report
from .studies.uncertainty.tables import split_regret
from .studies.uncertainty.tasks import error_tasks, one_tree, race

TIMES = ["seconds", "median_ms", "p99_ms", "worst_ms"]  # only the race is timed, and alone


@experiment("uncertainty", draw_sweep=plots.draw_sweep)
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
        [_with_kinds(case, case.summary(tables)) for case in cases], ignore_index=True
    )
    optional = {
        "errors": None if errors is None else _mean_errors(errors),
        "tree": _a_tree(uncertain),
        "speed": race(timed[0], K, tree, steps, peers) if timed and steps else None,
    }
    write_table(summary.round(6).assign(data_name=data_name), folder / "summary.csv")
    write_table(pd.DataFrame([case.settings() for case in cases]), folder / "studies.csv")
    write_table(split_regret(summary).round(6), folder / "regret.csv")
    for name, table in optional.items():
        if table is None:
            (folder / f"{name}.csv").unlink(missing_ok=True)  # an earlier run's would pass for ours
        else:
            write_table(table.round(6), folder / f"{name}.csv")
    figures = Path(cfg.figures_dir) / data_name
    if cfg.draw:
        plots.draw(folder.parent, figures)
    write_report(folder.parent, figures)
    return float(summary["regret"].sum(skipna=False))


def _with_kinds(case: Case, runs: pd.DataFrame) -> pd.DataFrame:
    definitions = runs["scheme"].map({scheme.name: scheme.definition for scheme in case.schemes})
    return runs.drop(columns=TIMES).assign(
        exact=[own["grid"] is None and not own.get("horizon") for own in definitions],
        to_bill_end=[bool(own.get("to_bill_end")) for own in definitions],
    )


def _mean_errors(errors: pd.DataFrame) -> pd.DataFrame:
    groups = errors.groupby(["data", "series", "to_hours"], sort=False)
    return groups[["error", "persistence", "coverage"]].mean().reset_index()


def _a_tree(cases: list[Case]) -> pd.DataFrame | None:
    for case in cases:
        for scheme in case.schemes:
            if (scheme.definition.get("tree") or {}).get("branches"):
                return one_tree(case.study, scheme.definition).assign(plant=case.label["plant"])
    return None


if __name__ == "__main__":
    run()
