"""The uncertainty experiment's derived tables."""

from __future__ import annotations

import pandas as pd

from ...common.cases import CASE, Case
from ...common.regret import is_bound
from ...common.schemes import is_policy
from ..benchmark.tables import OURS

CAUSES = ["horizon", "grid", "forecast_error"]
RUN = [*CASE, "scheme", "K", "exact", "to_bill_end"]
TIMES = ["seconds", "median_ms", "p99_ms", "worst_ms"]  # not stored: speed.py times steps alone


def with_scheme_kinds(case: Case, runs: pd.DataFrame) -> pd.DataFrame:
    """Return `runs` without its timing columns, and with two flags for each run's scheme.

    `exact` says that the scheme solves the full problem over the whole horizon. `to_bill_end` says
    that it looks ahead to the end of the billing period.
    """
    definitions = runs["scheme"].map({scheme.name: scheme.definition for scheme in case.schemes})
    return runs.drop(columns=TIMES).assign(
        exact=[not (is_policy(own) or own["grid"] or own.get("horizon")) for own in definitions],
        to_bill_end=[bool(own.get("to_bill_end")) for own in definitions],
    )


def mean_errors(errors: pd.DataFrame) -> pd.DataFrame:
    groups = errors.groupby(["data", "series", "to_hours"], sort=False)
    return groups[["error", "persistence", "coverage"]].mean().reset_index()


def split_regret(summary: pd.DataFrame) -> pd.DataFrame:
    """Sum each run's regret over the scenarios, and split it into three causes.

    `horizon` is the regret of an exact scheme with the same horizon and a perfect forecast. `grid`
    is what the run's scheme adds to that under a perfect forecast, and `forecast_error` is the
    rest. A cause is NaN if a run that is needed to compute it is missing.
    """
    groups = summary.groupby(RUN, sort=False, dropna=False)
    rows = groups[["regret", "storage_value", "penalty"]].sum(min_count=1)
    rows = rows.assign(optimum=groups["optimum"].mean()).reset_index()

    def regret_of(keys: list[str], **chosen: object) -> pd.Series:
        other = rows[rows[list(chosen)].eq(pd.Series(chosen)).all(axis=1)].drop_duplicates(keys)
        return rows[keys].merge(other, how="left", on=keys)["regret"]

    informed = regret_of(["study", "plant", "scheme", "K"], forecast="perfect")
    rows["horizon"] = regret_of(["study", "plant", "to_bill_end"], forecast="perfect", exact=True)
    rows["grid"], rows["forecast_error"] = informed - rows["horizon"], rows["regret"] - informed
    naive = regret_of(["study", "plant"], forecast="persistence", scheme="full")
    rows["of_persistence"] = rows["regret"] / naive.where(naive >= 0.01)
    return rows.assign(regret_is_bound=is_bound(summary))


def speed_ratios(speed: pd.DataFrame) -> pd.DataFrame:
    """Return each solver's mean time and its ratio to ours, over the steps that it finished."""
    solved = speed[speed["outcome"] == "optimal"]
    ours = solved[solved["solver"] == OURS].set_index("step")["seconds"]
    groups = solved.assign(ours=solved["step"].map(ours)).groupby("solver", sort=False)
    means = groups[["seconds", "ours"]].mean()
    rows = {
        "steps": groups.size(),
        "ms": 1e3 * means["seconds"],
        "ratio": means["seconds"] / means["ours"],
    }
    return pd.DataFrame(rows).sort_values("ratio").reset_index()
