"""Derive the frontier experiment's tables from its summary, which has a row for each run."""

from __future__ import annotations

import numpy as np
import pandas as pd

from ...common.cases import CASE
from ...common.regret import decimals, is_bound

# Two by two: the paper's grid and the adaptive grid, each with both block models.
FACTORIAL = ["diffusing", "move_blocking", "adaptive_paper_blocks", "adaptive"]
HEADLINE = [*CASE, "K", "group", "scenarios", *FACTORIAL, "regret_ratio", "block_share"]
HEADLINE += ["penalty", "full_penalty", "extra_penalty", "time_ratio"]
KINDS = {  # the plants of the study `kinds`
    "hvac": "The paper's LP",
    "zones_20": "A wide LP: 20 zones",
    "zones_tracking": "A QP: 5 zones that track",
    "heat_pump": "A MILP: a heat pump's minimum power",
}


def ranking(summary: pd.DataFrame) -> pd.DataFrame:
    """Rank the schemes by mean regret over the scenarios, for each study, plant and forecast.

    The table has a row for each scheme and K, with the lowest regret first. A row is `efficient` if
    it is Pareto-optimal in regret and time within its ranking.
    """
    return pd.concat(
        [_rank(runs) for _, runs in summary.groupby(CASE, sort=False)], ignore_index=True
    )


def _rank(runs: pd.DataFrame) -> pd.DataFrame:
    groups = runs.groupby([*CASE, "scheme", "K"], sort=False, dropna=False)
    total = groups[["regret", "storage_value", "seconds", "steps"]].sum()
    rows = pd.DataFrame(
        {
            "regret": groups["regret"].mean(),
            "least_regret": groups["regret"].min(),
            "most_regret": groups["regret"].max(),
            "share_of_storage_value": _ratio(total["regret"], total["storage_value"]),
            "penalty": groups["penalty"].mean(),
            "step_ms": 1e3 * total["seconds"] / total["steps"],
            **{name: groups[name].mean() for name in audits(runs)},
            **{name: groups[name].mean() for name in ("optimum", "blocks") if name in runs},
            "regret_is_bound": is_bound(runs),
        }
    ).reset_index()
    rows["rounded"] = rows["regret"].round(decimals(runs))
    rows = rows.sort_values(["rounded", "step_ms"], kind="stable")
    rows["efficient"] = rows["step_ms"] <= rows["step_ms"].cummin()
    rows.insert(len(CASE), "rank", rows.pop("rounded").rank(method="min").astype(int))
    return rows


def audits(rows: pd.DataFrame) -> list[str]:
    """Return the names of the `audit_*` columns that have any values in `rows`."""
    return [name for name in rows.columns if name.startswith("audit_") and rows[name].notna().any()]


def payoff(ranks: pd.DataFrame, studies: pd.DataFrame) -> pd.DataFrame:
    """Return the ranking of the study `kinds`, with two columns that compare across plants.

    `share` is the regret divided by the optimal cost of the run. The stored optimum also covers a
    period after the run, so it is prorated to the run's length. `speedup` is the step time of
    `full` divided by that of the scheme.
    """
    rows = ranks[ranks["study"] == "kinds"].merge(studies, on=CASE)
    cost = (
        rows["optimum"].abs()
        * rows["days"]
        / (rows["days"] + rows.get("tail_days", rows["horizon_days"]))
    )
    exact = rows["step_ms"].where(rows["scheme"] == "full")
    exact = exact.groupby([rows[name] for name in CASE]).transform("max")
    return rows.assign(share=_ratio(rows["regret"], cost), speedup=exact / rows["step_ms"])


def headline(summary: pd.DataFrame, first_held_out: int) -> pd.DataFrame:
    """Compare the schemes `adaptive` and `diffusing` on the runs of the study `headline`.

    Results are summed over the design scenarios, over the held-out scenarios (from `first_held_out`
    on), and over all.

    The two schemes differ in both their grid and their block model. `block_share` is the share of
    the fall in regret that is due to the block model, averaged over the two grids. `extra_penalty`
    is the slack penalty that `adaptive` pays beyond `full`, summed over the scenarios in which it
    pays more. A cell is empty if it needs a scheme that was not run.
    """
    rows = []
    for case, runs in summary[summary["study"] == "headline"].groupby(CASE, sort=False):
        held_out = runs["scenario"] >= first_held_out
        groups = {"design": runs[~held_out], "held out": runs[held_out], "all": runs}
        for K in sorted(runs["K"].dropna().unique()):
            for group, part in groups.items():
                if len(part):
                    label = {**dict(zip(CASE, case, strict=True)), "K": K, "group": group}
                    rows.append(label | _compare(part[part["K"].fillna(K) == K]))
    return pd.DataFrame(rows, columns=HEADLINE)


def _compare(runs: pd.DataFrame) -> dict[str, object]:
    regret, penalty, seconds = (
        runs.pivot(index="scenario", columns="scheme", values=name).reindex(
            columns=[*FACTORIAL, "full"]
        )
        for name in ("regret", "penalty", "seconds")
    )
    total = regret[FACTORIAL].sum(min_count=1)
    before, blocks_only, grid_only, after = total
    extra = (penalty["adaptive"] - penalty["full"]).clip(lower=0)
    return {
        "scenarios": " ".join(map(str, regret.index)),
        **total,
        "regret_ratio": _ratio(after, before).item(),
        "block_share": _ratio(
            (before - blocks_only + grid_only - after) / 2, before - after
        ).item(),
        "penalty": penalty["adaptive"].sum(min_count=1),
        "full_penalty": penalty["full"].sum(min_count=1),
        "extra_penalty": extra.sum(min_count=1),
        "time_ratio": seconds["adaptive"].mean() / seconds["diffusing"].mean(),
    }


def _ratio(part: float | pd.Series, dollars: float | pd.Series) -> np.ndarray:
    """Return `part / dollars`, or NaN where `dollars` is under a cent."""
    return np.asarray(part) / np.where(dollars >= 0.01, dollars, np.nan)
