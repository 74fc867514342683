"""Each scheme in closed loop through each scenario: cost, penalty, regret and time."""

from __future__ import annotations

__package__ = "dhmpc_core.experiments"  # so that a script can import relatively

from pathlib import Path

import pandas as pd
from omegaconf import DictConfig

from dhmpc_core.data.units import is_price
from dhmpc_core.runs import experiment, output_folder, run_tasks, write_table

from .common.closed_loop import closed_loop_tasks, first_week, summarize, thinned
from .common.study import Study, load_schemes, load_study
from .studies.closed_loop import figures as plots
from .studies.closed_loop.direct import direct_tasks, extrapolate


@experiment("closed_loop", draw_sweep=plots.draw_sweep)
def run(cfg: DictConfig) -> float:
    study = load_study(cfg)
    schemes = load_schemes(cfg, study)
    direct = direct_tasks(study, cfg.direct_steps)
    folder = output_folder(cfg, study.data_name, "closed_loop")
    tables = run_tasks([*direct, *closed_loop_tasks(study, schemes)], cfg)

    summary = summarize(tables)
    write_table(summary.assign(data_name=study.data_name), folder / "summary.csv")
    write_table(scenario_table(study), folder / "scenarios.csv")
    notes = [*study.notes, *(tables["notes"]["note"].unique() if "notes" in tables else [])]
    write_table(pd.DataFrame({"note": notes}), folder / "notes.csv")
    if "direct" in tables:
        write_table(extrapolate(tables["direct"], study.steps), folder / "direct.csv")
    else:
        (folder / "direct.csv").unlink(missing_ok=True)  # an earlier run's would pass for ours
    write_table(tables["traces"], folder / "raw" / "states.parquet")
    write_table(prices(study), folder / "raw" / "prices.parquet")
    if cfg.draw:
        plots.draw(folder.parent, Path(cfg.figures_dir) / study.data_name)
    return float(summary["regret"].sum(skipna=False))


def scenario_table(study: Study) -> pd.DataFrame:
    """The sizes as run: short data may have cut those that were asked for."""
    return pd.DataFrame(
        {
            "scenario": list(study.starts),
            "start": study.series.times[list(study.starts.values())].astype(str),
            "days": study.steps / study.stages_per_day,
            "step_minutes": study.series.step_minutes,
            "N": study.horizon,
        }
    )


def prices(study: Study) -> pd.DataFrame:
    """What goes above the states in the figure of a week: the prices, else the first series."""
    units = study.model.series
    names = [name for name, unit in units.items() if is_price(unit, name)] or list(units)[:1]
    frames = []
    for scenario, start in study.starts.items():
        week = first_week(study.series, start, study.steps)
        curves = [(name, units[name], week[name]) for name in names]
        frames.append(thinned(week, curves).assign(scenario=scenario))
    return pd.concat(frames, ignore_index=True)


if __name__ == "__main__":
    run()
