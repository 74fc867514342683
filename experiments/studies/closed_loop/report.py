"""The report's section on the closed loop: cost, regret, time and solver work."""

from __future__ import annotations

from pathlib import Path

import pandas as pd

from dhmpc_core.runs import read_table

from ...common import markdown, remarks
from ...common.regret import BOUND_NOTE, decimals, is_bound, regret_name
from .tables import by_scheme, read_direct, read_scores, timing_caveat

COUNTS = {
    "pivots": "pivots",
    "highs_calls": "HiGHS calls",
    "retries": "retries",
    "rounds": "refinement rounds",
    "prior_failures": "failed priors",
    "searches_cut_short": "searches cut short",
}


def section(results: Path) -> str:
    runs, direct = read_scores(results), read_direct(results)
    notes = read_table(results / "closed_loop" / "notes.csv")["note"]
    parts = [
        "## Closed loop",
        "\n".join(f"- Note: {markdown.escape(note)}" for note in notes),
        remarks.as_list(runs),
        "Means over the scenarios, in dollars, least regret first. *Cost* is the paper's measure "
        "and includes the *penalty* for slacks; a scheme that ends with less in storage can "
        "undercut `full` on it. *Regret* also counts what the final state is worth, and is "
        "measured from the optimum of one who knows the whole scenario. "
        + (
            "The *value of storage* is what that optimum rises by without storage."
            if runs["storage_value"].notna().any()
            else "There is no value of storage to set it against: the plant has no version "
            "without storage, or that one costs no more."
        ),
        BOUND_NOTE * is_bound(runs),
        markdown.table(
            _costs(runs),
            {"cost above full": "{:,.3%}", "of storage value": "{:,.2%}", "blocks": "{:,.0f}"},
        ),
        f"### {regret_name(runs).capitalize()} by scenario",
        markdown.table(_regrets(runs, read_table(results / "closed_loop" / "scenarios.csv"))),
        "### Time",
        "The controller's time alone. *Median* is the median over the runs of a run's median step; "
        "the 99th percentile and the worst step are those of the worst run.",
        timing_caveat(runs, direct),
        markdown.table(_times(runs)),
        *_direct(direct),
        "### Solver work and audits",
        "Sums over all runs.",
        markdown.table(_counts(runs)),
    ]
    return "\n\n".join(filter(None, parts))


def _costs(runs: pd.DataFrame) -> pd.DataFrame:
    means = by_scheme(runs)
    names = {"increase": "cost above full", "regret_share": "of storage value"}
    shares = ["regret_share"] * bool(means["regret_share"].notna().any())
    table = means[["cost", "penalty", "increase", "regret", *shares, *runs.filter(["blocks"])]]
    table = table.round(dict.fromkeys(["penalty", "regret"], decimals(runs)))
    return table.rename(columns={**names, "regret": regret_name(runs)}).reset_index()


def _regrets(runs: pd.DataFrame, scenarios: pd.DataFrame) -> pd.DataFrame:
    regrets = runs.pivot(index="scenario", columns="scheme", values="regret")
    known = {
        "starts on": scenarios.set_index("scenario")["start"].str[:10],
        "value of storage": runs.groupby("scenario")["storage_value"].first(),
    }
    regrets = regrets[by_scheme(runs).index].round(decimals(runs))
    table = pd.concat([pd.DataFrame(known).dropna(axis=1, how="all"), regrets], axis=1)
    return table.reset_index(names="scenario")


def _times(runs: pd.DataFrame) -> pd.DataFrame:
    how = {"seconds": "mean", "median_ms": "median", "p99_ms": "max", "worst_ms": "max"}
    names = ["a run [s]", "median step [ms]", "99th percentile [ms]", "worst step [ms]"]
    return runs.groupby("scheme", sort=False).agg(how).set_axis(names, axis=1).reset_index()


def _direct(direct: pd.DataFrame) -> list[str]:
    if direct.empty:
        return ["The direct full LP was not timed."]
    names = {
        "scenario": "scenario",
        "cold_seconds": "cold step [s]",
        "warm_steps": "warm steps timed",
        "warm_mean_seconds": "their mean [s]",
        "warm_worst_seconds": "their worst [s]",
        "extrapolated_seconds": "a run, extrapolated [s]",
    }
    return [
        "`full` solves the full LP exactly, by refinement where the problem allows it. The paper's "
        "speed-up is against that LP handed to a solver directly, which is timed here in HiGHS on "
        f"a scenario's first steps only. **Its time for a run of {direct['steps'].iloc[0]:,} steps "
        "is an extrapolation**, and a rough one: warm steps differ widely. The relative gap "
        f"between its last objective and `full`'s is at most {direct['objective_gap'].max():.1e}. "
        "A speed-up against it holds the gain of dhmpc's own warm steps as well as the grid's.",
        markdown.table(direct[list(names)].rename(columns=names)),
    ]


def _counts(runs: pd.DataFrame) -> pd.DataFrame:
    audits = {name: name.removeprefix("audit_") for name in runs.filter(regex="^audit_").columns}
    names = {"steps": "steps", **COUNTS, **audits}
    if not is_bound(runs):
        del names["searches_cut_short"]
    return (
        runs.groupby("scheme", sort=False)[list(names)]
        .sum(min_count=1)
        .rename(columns=names)
        .reset_index()
    )
