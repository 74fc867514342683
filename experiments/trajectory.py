"""Compare each scheme's open-loop plan with the full LP's solution, and list the LPs' sizes."""

from __future__ import annotations

__package__ = "dhmpc_core.experiments"  # so that a script can import relatively


from omegaconf import DictConfig

from dhmpc_core.runs import experiment, output_folder, run_tasks, write_table

from .common.schemes import is_policy
from .common.settings import plain
from .common.study import load_schemes, load_study
from .common.style import figures_folder
from .studies.trajectory.figures import draw, draw_sweep
from .studies.trajectory.tables import hourly_data, sizes, summarize
from .studies.trajectory.tasks import plan_tasks


@experiment("trajectory", draw_sweep=draw_sweep)
def run(cfg: DictConfig) -> None:
    study = load_study(cfg)
    study.require_linear()
    policies = [name for name, own in plain(cfg.scheme_definitions).items() if is_policy(own)]
    chosen = [*load_schemes(cfg, study, "full"), *load_schemes(cfg, study, leave_out=policies)]
    schemes = {scheme.name: scheme for scheme in chosen}.values()
    folder = output_folder(cfg, study.data_name, "trajectory")
    tables = run_tasks(plan_tasks(study, schemes), cfg)

    summary = summarize(tables["plans"], tables["states"])
    write_table(summary.assign(data_name=study.data_name), folder / "summary.csv")
    write_table(sizes(study, cfg.K), folder / "sizes.csv")
    write_table(tables["states"], folder / "raw" / "states.parquet")
    write_table(hourly_data(study), folder / "raw" / "data.parquet")
    if cfg.draw:
        draw(folder.parent, figures_folder(cfg, study.data_name))


if __name__ == "__main__":
    run()
