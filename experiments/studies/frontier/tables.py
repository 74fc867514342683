"""The frontier's ranking and headline, derived from its summary, which has a row for each run."""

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
    """A row for each case, scheme and K, averaged over the scenarios, with the lowest regret first.

    A row is `efficient` if it is Pareto-optimal in regret and time within its case.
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
    """The audit columns that these rows' plant fills."""
    return [name for name in rows.columns if name.startswith("audit_") and rows[name].notna().any()]


def payoff(ranks: pd.DataFrame, studies: pd.DataFrame) -> pd.DataFrame:
    """The ranking of the study `kinds`, in terms that compare across its plants.

    `share` is the regret over the optimal cost of a run's length, which is prorated from that of
    the run and the horizon after it. `speedup` is the time of `full` over the scheme's.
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
    """`adaptive` against `diffusing` in the study `headline`, summed over groups of scenarios.

    The two differ in their grid and in their block model. `block_share` is the block model's part
    of the gain: its mean gain on the two grids, over the total gain. `extra_penalty` sums, scenario
    by scenario, what `adaptive` pays for slack beyond `full`. A cell is empty if it needs a scheme
    that was not run.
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
    """`part / dollars`, or NaN where `dollars` is under a cent."""
    return np.asarray(part) / np.where(dollars >= 0.01, dollars, np.nan)
