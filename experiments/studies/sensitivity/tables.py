"""Build the sensitivity study's tables, and read from them what its figures and report need."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from pathlib import Path

import numpy as np
import pandas as pd
from omegaconf import DictConfig

import dhmpc_core as dh
from dhmpc_core.runs import read_table

from ...common.markdown import number
from ...common.settings import as_list
from ...common.variables import own_controls

LONG_TAIL = 13  # half-lives: twice as many as an exponential takes to fall to 1%
CASE = ["kind", "sigma", "window"]
PAPER_JITTER, PAPER_SIGMA = 500, 10  # the variance of the paper's jitter, and its noise's sigma


def summarize(tables: Mapping[str, pd.DataFrame], shown: list[int]) -> pd.DataFrame:
    """Return a row for each combination of perturbed series, noise size and time window.

    The added column `scatter_rms` is the RMS change of the first move in the controls `shown`.
    """
    moves = tables["first_moves"]
    squares = moves.assign(square=moves["change"] ** 2)[moves["control"].isin(shown)]
    totals = squares.groupby(CASE, as_index=False)["square"].sum()
    summary = tables["cases"].merge(totals, on=CASE, how="left")
    rms = np.sqrt(summary.pop("square") / summary["samples"])
    summary.insert(list(summary).index("first_move_rms"), "scatter_rms", rms)
    return summary


def scatter_controls(cfg: DictConfig, problem: dh.Problem) -> list[int]:
    """Return the indices of the two controls on the axes of the scatter plot.

    The indices count only the controls that are not auxiliary. The default is the first two
    controls that act on a state, which for HVAC are the paper's two tank flows.
    """
    own = own_controls(problem)
    names = [problem.controls[j].name for j in own]
    if cfg.scatter_controls is None:
        acting = np.flatnonzero(problem.B[:, :, own].any(axis=(0, 1))).tolist()
        return (acting or list(range(len(own))))[:2]
    asked = as_list(cfg.scatter_controls)
    if len(asked) != 2 or asked[0] == asked[1] or any(name not in names for name in asked):
        raise dh.InputError(f"scatter_controls is {asked}: give two of {names}.")
    return [names.index(name) for name in asked]


def labels(every: Sequence[tuple[str, str]], kept: list[int]) -> pd.DataFrame:
    return pd.DataFrame([every[j] for j in kept], columns=["name", "unit"])


def joined_units(labels: pd.DataFrame) -> str:
    return ", ".join(dict.fromkeys(labels["unit"].dropna().astype(str)))


def noise_name(case: pd.Series) -> str:
    unit = "" if pd.isna(case["unit"]) else f" {case['unit']}"
    return f"{case['kind']}, \N{GREEK SMALL LETTER SIGMA} = {case['sigma']:g}{unit}"


def main_cases(cases: pd.DataFrame) -> pd.DataFrame:
    """Return the rows that have the same kind and size of noise as the table's first row.

    If the plant has loads, this is the noise that the paper uses.
    """
    return cases[
        (cases["kind"] == cases["kind"].iloc[0]) & (cases["sigma"] == cases["sigma"].iloc[0])
    ]


def jitter_variance(cases: pd.DataFrame) -> float:
    """Return the variance of the random jitter that spreads out the points of the scatter plot.

    It is the paper's value, scaled down if our noise is smaller than the paper's.
    """
    return PAPER_JITTER * min(1, cases["sigma"].iloc[0] / PAPER_SIGMA) ** 2


def read_optional(folder: Path, name: str) -> pd.DataFrame:
    """Read the table `name` from `folder`, or return an empty table if the run did not write it."""
    path = folder / f"{name}.csv"
    return read_table(path) if path.exists() else pd.DataFrame(columns=["plant", "kind", "note"])


def fit_in_words(fit: pd.Series) -> str:
    if not fit["largest"]:
        return "no effect"
    if pd.isna(fit["half_life"]):
        return "no exponential fits"
    low, high = (number(fit[f"half_life_{end}"], 2) for end in ("low", "high"))
    return f"half-life {number(fit['half_life'], 2)} h ({low} to {high})"


def decay_in_words(fit: pd.Series) -> str:
    """Return text that gives a fit's half-life, and the lead time at which the effect fades.

    The effect counts as faded once it is under 1% of its peak.
    """
    if not fit["largest"]:
        return "no effect on the first move"
    words = fit_in_words(fit)
    if pd.isna(fit["half_life"]) and pd.notna(fit["halved_at"]):
        words += f", but the effect has halved at a lead of {fit['halved_at']:g} h"
    if np.fmin(fit["negligible_from"], fit["horizon"]) > LONG_TAIL * fit["half_life"]:
        words += ", with a tail that falls more slowly"
    if pd.isna(fit["negligible_from"]):
        return f"{words}; never under 1% within the horizon of {fit['horizon']:g} h"
    return f"{words}; under 1% from {fit['negligible_from']:g} h on"
