"""Check the costs and regrets of the paper's study against those of a reference run."""

from __future__ import annotations

from pathlib import Path

import pandas as pd

import dhmpc_core as dh
from dhmpc_core.runs import read_table

from ...common.internals import INCIDENTAL
from ...common.stored import run_record

TOLERANCE = 0.01  # dollars
MEASURES = {  # by table. Times depend on the machine, and are not among them.
    "closed_loop/summary.csv": ["cost", "regret"],
    "trajectory/summary.csv": ["objective"],
    "theory/prior.csv": ["cost", "regret"],
}
KEY = ["data", "experiment", "scenario", "scheme", "measure"]
SAME_FIGURES = (*INCIDENTAL, "data", "direct_steps")  # keys that change none of the measures


def figures_of(results: Path) -> pd.DataFrame:
    """Return a table of every cost and regret stored in a data set's results folder.

    Each row holds one number, in the column `value`. The columns in `KEY` identify it.
    """
    parts = [
        read_table(results / table)
        .melt(["scenario", "scheme"], measures, "measure")
        .assign(data=results.name, experiment=Path(table).parent.name)
        for table, measures in MEASURES.items()
    ]
    return pd.concat(parts, ignore_index=True).astype({"scheme": str})[[*KEY, "value"]]


def compare(results: Path, reference: Path) -> str:
    """Compare the costs and regrets in `results` with the table `reference`, and return a verdict.

    Raise an error if they differ although the run used the default settings, as the reference did.
    """
    expected = _read_reference(reference)
    expected = expected[expected["data"] == results.name]
    if expected.empty:
        return f"Not compared: {reference} has no figures for the data {results.name}."
    rows = expected.merge(figures_of(results), "outer", on=KEY, suffixes=("_expected", ""))
    rows["gap"] = (rows["value"] - rows["value_expected"]).abs()  # NaN if a side lacks the figure
    overrides = _overrides(results)
    if overrides:  # they may choose some scenarios or schemes
        rows = rows.dropna(subset="gap")
    wrong = rows[~(rows["gap"] <= TOLERANCE)]
    if len(rows) and wrong.empty:
        count = "all" if len(rows) == len(expected) else f"{len(rows)} of its"
        return (
            f"The results match {reference}: {count} {len(expected)} costs and regrets agree to "
            f"${TOLERANCE} (largest difference ${rows['gap'].max():.1g}). Times are not compared."
        )
    if overrides:
        return (
            f"Not compared: {reference} holds for the default settings, and this run has "
            f"{', '.join(overrides)}."
        )
    worst = wrong.sort_values("gap", na_position="last").iloc[-1]
    raise dh.Error(
        f"Mismatch with {reference}: {len(wrong)} of {len(rows)} costs and regrets differ by more "
        f"than ${TOLERANCE}. The worst is the {worst['measure']} of {worst['scheme']} in scenario "
        f"{worst['scenario']} of {worst['experiment']}: {_dollars(worst['value'])} here, and "
        f"{_dollars(worst['value_expected'])} there.\n"
        "Look for edits to the code or conf/, and for versions other than those of constraints.txt."
    )


def _read_reference(path: Path) -> pd.DataFrame:
    try:
        return read_table(path)[[*KEY, "value"]].astype(
            {"scenario": int, "scheme": str, "value": float}
        )
    except (dh.Error, KeyError, ValueError) as error:
        raise dh.InputError(
            f"{path} is missing, or is no reference table with the columns {', '.join(KEY)} and "
            "value. Restore the one that `make results` wrote, or give reference=null."
        ) from error


def _overrides(results: Path) -> list[str]:
    """Return the experiments' command-line overrides that may change a cost or a regret."""
    given = {
        f"{key}={value}": None
        for table in MEASURES
        for key, value in run_record((results / table).parent).get("overrides", {}).items()
        if key not in SAME_FIGURES and not key.startswith("parallel.")
    }
    return list(given)


def _dollars(value: float) -> str:
    return "missing" if pd.isna(value) else f"${value:,.2f}"
