"""Warnings about closed-loop runs, which a reader should see before comparing their regrets."""

from __future__ import annotations

import logging

import pandas as pd

from .markdown import escape

log = logging.getLogger(__name__)
ROUNDING = 1e-6  # of the optimum; a regret that is negative by less is zero


def remarks(runs: pd.DataFrame) -> list[str]:
    """Return sentences that report the runs' warnings, broken state bounds and negative regrets."""
    runs = runs.reindex(columns=[*{*runs, "warnings", "stages_outside", "optimum"}])
    found = []
    warned = runs.assign(line=runs["warnings"].astype("string").fillna("").str.split("\n"))
    warned = warned.explode("line", ignore_index=True).query("line != ''")
    # Warnings that differ only in their numbers are one remark.
    for _, rows in warned.groupby(warned["line"].replace(r"\d[\d,.]*", "", regex=True), sort=False):
        example = ", for example" * (rows["line"].nunique() > 1)
        found.append(f"{_some(rows)} warned{example}: {rows['line'].iloc[0]}")
    if len(rows := runs[runs["stages_outside"] > 0]):
        count = rows["stages_outside"].sum()
        found.append(
            f"{_some(rows)} had a state outside its bounds, at {count:,.0f} stages in all. Regret "
            "does not charge for that."
        )
    if len(rows := runs[runs["regret"] < -ROUNDING * (1 + runs["optimum"].abs())]):
        found.append(
            f"{_some(rows)} had a negative regret. The plant then did what its model does not "
            "allow, or is nonlinear and has a better optimum. The optimum is thus no bound, and "
            "the regrets may rank the schemes wrongly."
        )
    return found


def log_remarks(runs: pd.DataFrame) -> None:
    for remark in remarks(runs):
        log.warning(remark)


def as_list(runs: pd.DataFrame) -> str:
    return "\n".join(f"- **Warning:** {escape(remark)}" for remark in remarks(runs))


def warn_if_incomparable(sweep: pd.DataFrame) -> None:
    """Print a warning if the jobs of a sweep measure regret over different stretches of time."""
    if "tail_days" not in sweep:
        return
    for what, columns, cure in (
        ("scenarios", ["start", "days"], "Keep data, scenarios and days the same in all."),
        ("tail", ["tail_days"], "Give all one tail_days."),
    ):
        by_job = {frozenset(map(tuple, own[columns].to_numpy())) for _, own in sweep.groupby("job")}
        if len(by_job) > 1:
            print(f"Warning: the jobs differ in their {what}, so regrets do not compare. {cure}")


def _some(rows: pd.DataFrame) -> str:
    schemes = ", ".join(map(str, rows["scheme"].unique()))
    return f"{len(rows):,} run{'s' * (len(rows) > 1)} of {schemes}"
