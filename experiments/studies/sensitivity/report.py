"""The report's section on the sensitivity study."""

from __future__ import annotations

from pathlib import Path

import numpy as np
import pandas as pd

from dhmpc_core.runs import read_table

from ...common import markdown
from .tables import PAPER_JITTER, jitter_variance, joined_units, main_cases, noise_name


def section(results: Path) -> str:
    folder = results / "sensitivity"
    cases, controls = read_table(folder / "summary.csv"), read_table(folder / "controls.csv")
    shown = controls[controls["scatter_axis"] > 0].sort_values("scatter_axis")
    leading, first = main_cases(cases), cases.iloc[0]
    effects = ", ".join(
        f"{markdown.number(rms)} from window {window}"
        for window, rms in zip(leading["window"], leading["scatter_rms"], strict=True)
    )
    table = pd.DataFrame(
        {
            "noise": [noise_name(case) for _, case in cases.iterrows()],
            "window": cases["window"],
            "samples": cases["samples"],
            "first move changed in": cases["first_move_changed"],
            "RMS, scatter's controls": cases["scatter_rms"],
            "RMS, all controls": cases["first_move_rms"],
            "reach [min]": cases["reach_minutes"],
        }
    )
    lost = cases["infeasible"].sum()
    paragraphs = [
        "## Sensitivity",
        f"Scenario {first['scenario']}, {first['N']:,} stages, windows of "
        f"{first['to_minute'] - first['from_minute']} minutes. Under noise on the "
        f"{markdown.escape(noise_name(first))}, the first move of "
        f"{markdown.escape(' and '.join(map(str, shown['name'])))} changes by {effects} "
        f"(RMS, {markdown.escape(joined_units(shown) or 'no unit')}). "
        "The jitter of the paper's plot "
        + ("" if jitter_variance(cases) == PAPER_JITTER else "(scaled to this noise) ")
        + f"alone has an RMS of {markdown.number(np.sqrt(len(shown) * jitter_variance(cases)))}.",
        "The reach is how long before its window the noise changed the plan in any sample. "
        "Where several plans are optimal, a sample is one near the reference. "
        "The theorems cover noise on the loads, and say nothing of prices."
        + (f" {lost:,} samples had no feasible plan and are left out." if lost else ""),
        markdown.table(table),
    ]
    return "\n\n".join(paragraphs) + "\n"
