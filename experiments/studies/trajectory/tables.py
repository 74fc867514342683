"""The tables of the open-loop plans: distances from the full plan, LP sizes, and the data."""

from __future__ import annotations

import pandas as pd

from ...common.study import Study
from ...common.variables import sample_curves


def summarize(plans: pd.DataFrame, states: pd.DataFrame) -> pd.DataFrame:
    """Return `plans` with two columns that measure each plan's distance from the full LP's plan.

    `excess` is the difference in the objective. `state_rms` is the RMS difference over time in the
    first state variable.
    """
    full = plans[plans["scheme"] == "full"].set_index("scenario").loc[plans["scenario"]]
    optimum, stages = full["objective"].to_numpy(), full["stages"].to_numpy()
    excess = (plans["objective"] - optimum).where(plans["stages"] == stages)

    first = states[states["name"] == states["name"].iloc[0]]
    # Matched by position, since the local clock repeats an hour in autumn.
    first = first.assign(sample=first.groupby(["scenario", "scheme"]).cumcount())
    levels = first.pivot(index=["scenario", "sample"], columns="scheme", values="value")
    distance = (levels.sub(levels["full"], axis=0) ** 2).groupby("scenario").mean() ** 0.5
    rms = [distance.at[row] for row in zip(plans["scenario"], plans["scheme"], strict=True)]
    rows = plans.assign(excess=excess, state_rms=rms)
    return rows[[*rows.columns.drop(["run_id", "machine"]), "run_id", "machine"]]


def sizes(study: Study, K: int) -> pd.DataFrame:
    """Return the numbers of variables and equalities for one day, for the horizon and for K blocks.

    They are counted as the paper states the LP, before the solver eliminates any control.
    """
    problem = study.problem(next(iter(study.starts)))
    stages = {"day": study.stages_per_day, "horizon": study.horizon, "coarse": K}
    table = pd.DataFrame({"problem": list(stages), "stages": list(stages.values())})
    return table.assign(
        variables=table["stages"] * (problem.n_x + problem.n_u),
        equalities=table["stages"] * (problem.n_x + problem.n_w),
    )


def hourly_data(study: Study) -> pd.DataFrame:
    curves = [(name, unit, study.series[name]) for name, unit in study.model.series.items()]
    return sample_curves(study.series, curves, minutes=60)
