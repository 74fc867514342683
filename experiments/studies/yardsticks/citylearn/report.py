"""Format the stored CityLearn scores as Markdown."""

from __future__ import annotations

from collections.abc import Iterator

import pandas as pd

from ....common.markdown import table

CREDIT = (
    'Data and rules: Nweye et al., "The CityLearn Challenge 2022", in the GitHub repository '
    "`intelligent-environments-lab/CityLearn`, under the MIT licence."
)
RULES = (
    "A controller sees one row of the data, and its flow is metered in the next. Each term is "
    "divided by its value without batteries. The score is the mean of cost, carbon, and the mean "
    "of the other two: lower is better. The settings were chosen on district 1 alone. `perfect` "
    "plans on the true future, so no real controller can follow it."
)
TERMS = {"cost": "cost", "carbon": "carbon", "ramping": "ramping", "load_factor": "load factor"}


def scores(runs: pd.DataFrame) -> Iterator[str]:
    yield RULES
    ratios = {f"{name}_ratio": label for name, label in TERMS.items()}
    shown = runs.sort_values(["district", "score"])
    shown = shown[["district", "policy", "score", *ratios, "seconds"]].rename(columns=ratios)
    formats = dict.fromkeys(TERMS.values(), "{:.3f}") | {"score": "{:.4f}", "seconds": "{:.0f}"}
    yield table(shown, formats)
    if len(without := runs[runs["policy"] == "no_storage"]):
        yield "The terms without batteries, in $, kg, kW and 1 less the mean over the peak:"
        formats = dict.fromkeys(TERMS.values(), "{:,.3f}") | {"load factor": "{:.6f}"}
        yield table(without[["district", *TERMS]].rename(columns=TERMS), formats)
