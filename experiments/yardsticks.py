"""Compute our controllers' bills and scores on three published benchmarks (the yardsticks)."""

from __future__ import annotations

__package__ = "dhmpc_core.experiments"  # so that a script can import relatively


from omegaconf import DictConfig

from dhmpc_core.runs import experiment, output_folder, run_tasks

from .common.internals import whole_number
from .common.stored import write_or_remove
from .common.style import figures_folder
from .studies.yardsticks.figures import draw
from .studies.yardsticks.report import write_report
from .studies.yardsticks.tables import to_store
from .studies.yardsticks.tasks import all_tasks


@experiment("yardsticks")
def run(cfg: DictConfig) -> None:
    whole_number("test_reruns", cfg.test_reruns, 0)
    tasks = all_tasks(cfg)
    folder = output_folder(cfg, f"{cfg.period}_period", "yardsticks")
    for file, table in to_store(run_tasks(tasks, cfg), cfg.period).items():
        write_or_remove(table, folder / file)
    figures = figures_folder(cfg, folder.parent.name)
    if cfg.draw:
        draw(folder.parent, figures)
    write_report(folder.parent, figures)


if __name__ == "__main__":
    run()
