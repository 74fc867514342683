"""One horizon's plan under each scheme beside the full solution, and the sizes of the LPs."""

from __future__ import annotations

__package__ = "dhmpc_core.experiments"  # so that a script can import relatively

from pathlib import Path

import pandas as pd
from omegaconf import DictConfig

from dhmpc_core.runs import Task, experiment, output_folder, run_tasks, write_table

from .common.closed_loop import thinned
from .common.study import Study, load_schemes, load_study
from .studies.trajectory import figures as plots
from .studies.trajectory.tasks import plan_horizon


@experiment("trajectory", draw_sweep=plots.draw_sweep)
def run(cfg: DictConfig) -> None:
    study = load_study(cfg)
    chosen = [*load_schemes(cfg, study, "full"), *load_schemes(cfg, study)]
    schemes = {scheme.name: scheme for scheme in chosen}.values()
    folder = output_folder(cfg, study.data_name, "trajectory")
    tasks = [
        Task(
            label={"scenario": scenario, "scheme": scheme.name, "K": scheme.K},
            function=plan_horizon,
            arguments={
                "model": study.model,
                "series": study.series.window(start, study.horizon),
                "definition": scheme.definition,
            },
        )
        for scenario, start in study.starts.items()
        for scheme in schemes
    ]
    tables = run_tasks(tasks, cfg)

    summary = summarize(tables["plans"], tables["states"])
    write_table(summary.assign(data_name=study.data_name), folder / "summary.csv")
    write_table(sizes(study, cfg.K), folder / "sizes.csv")
    write_table(tables["states"], folder / "raw" / "states.parquet")
    write_table(hourly_data(study), folder / "raw" / "data.parquet")
    if cfg.draw:
        plots.draw(folder.parent, Path(cfg.figures_dir) / study.data_name)


def summarize(plans: pd.DataFrame, states: pd.DataFrame) -> pd.DataFrame:
    """Add how far each plan lies from `full`'s, in its objective and in its first state."""
    full = plans[plans["scheme"] == "full"].set_index("scenario").loc[plans["scenario"]]
    optimum, stages = full["objective"].to_numpy(), full["stages"].to_numpy()
    excess = (plans["objective"] - optimum).where(plans["stages"] == stages)

    first = states[states["name"] == states["name"].iloc[0]]
    levels = first.pivot(index=["scenario", "time"], columns="scheme", values="value")
    distance = (levels.sub(levels["full"], axis=0) ** 2).groupby("scenario").mean() ** 0.5
    rms = [distance.at[row] for row in zip(plans["scenario"], plans["scheme"], strict=True)]
    rows = plans.assign(excess=excess, state_rms=rms)
    return rows[[*rows.columns.drop(["run_id", "machine"]), "run_id", "machine"]]


def sizes(study: Study, K: int) -> pd.DataFrame:
    """Of the LP as the paper states it, before the solver substitutes any control out."""
    problem = study.problem(next(iter(study.starts)))
    stages = {"day": study.stages_per_day, "horizon": study.horizon, "coarse": K}
    table = pd.DataFrame({"problem": list(stages), "stages": list(stages.values())})
    return table.assign(
        variables=table["stages"] * (problem.n_x + problem.n_u),
        equalities=table["stages"] * (problem.n_x + problem.n_w),
    )


def hourly_data(study: Study) -> pd.DataFrame:
    curves = [(name, unit, study.series[name]) for name, unit in study.model.series.items()]
    return thinned(study.series, curves, minutes=60)


if __name__ == "__main__":
    run()
