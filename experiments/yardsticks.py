"""Our bills beside the published ones, on two open benchmarks."""

from __future__ import annotations

__package__ = "dhmpc_core.experiments"  # so that a script can import relatively

from pathlib import Path

from omegaconf import DictConfig

import dhmpc_core as dh
from dhmpc_core.runs import experiment, output_folder, run_tasks, write_table

from .common.internals import whole_number
from .studies.yardsticks.figures import draw
from .studies.yardsticks.report import write_report
from .studies.yardsticks.tasks import chosen_policies, yardstick_tasks

RAW = ["yardstick", "policy", "time", "grid_kW"]


@experiment("yardsticks")
def run(cfg: DictConfig) -> None:
    if cfg.period not in ("design", "test"):
        raise dh.InputError(f"period is {cfg.period!r}: give design or test.")
    whole_number("test_reruns", cfg.test_reruns, 0)
    tasks = [
        task
        for name, policies in chosen_policies(cfg).items()
        for task in yardstick_tasks(name, cfg.period, policies)
    ]
    folder = output_folder(cfg, f"{cfg.period}_period", "yardsticks")
    tables = run_tasks(tasks, cfg)
    write_table(tables["summary"].round(6), folder / "summary.csv")
    months = tables["months"].drop(columns=["run_id", "machine"])
    write_table(months.round(dict.fromkeys(["energy", "peak_kW"], 6)), folder / "months.csv")
    if cfg.period == "test":
        power = tables["grid_power"]
        published = power["start"] == power.groupby("yardstick")["start"].transform("min")
        write_table(power.loc[published, RAW], folder / "raw" / "grid_power.parquet")
    figures = Path(cfg.figures_dir) / folder.parent.name
    if cfg.draw:
        draw(folder.parent, figures)
    write_report(folder.parent, figures)


if __name__ == "__main__":
    run()
