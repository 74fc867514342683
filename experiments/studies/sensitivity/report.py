"""The report's section on the sensitivity study."""

from __future__ import annotations

from pathlib import Path

import numpy as np
import pandas as pd

from dhmpc_core.runs import read_table

from ...common import markdown
from .decay_figures import PLANTS
from .tables import (
    PAPER_JITTER,
    decay_in_words,
    jitter_variance,
    joined_units,
    main_cases,
    noise_name,
    read_optional,
)

ZEROS = (
    "Those zeros are exact. An LP's first move stays as it is until a disturbance is large "
    "enough to change which limits bind before the disturbed stages. The paper's noise is small, "
    "and is tried at a single start, so it shows no gradual decay."
)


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
    pooled = read_optional(folder, "pooled")
    lost = cases["infeasible"].sum()
    paragraphs = [
        "## Sensitivity",
        "\n".join(f"- Note: {markdown.escape(n)}" for n in read_optional(folder, "notes")["note"]),
        *_decay(read_optional(folder, "half_lives")),
        "### The paper's sampling",
        f"Scenario {first['scenario']}, {first['N']:,} stages, windows of "
        f"{first['to_minute'] - first['from_minute']} minutes. Under noise on the "
        f"{markdown.escape(noise_name(first))}, the first move of "
        f"{markdown.escape(' and '.join(map(str, shown['name'])))} changes by {effects} "
        f"(RMS, {markdown.escape(joined_units(shown) or 'no unit')}). "
        "The paper's plot adds random jitter to each point, so that the points do not overlap. "
        "For comparison, that jitter "
        + ("" if jitter_variance(cases) == PAPER_JITTER else "(scaled to this noise) ")
        + f"has an RMS of {markdown.number(np.sqrt(len(shown) * jitter_variance(cases)))}.",
        ZEROS * bool((leading["first_move_changed"] == 0).any()),
        *(_pooled(moves, shown) for _, moves in pooled.groupby("kind", sort=False)),
        "The *reach* is how long before its window the noise changed the plan in any sample. "
        "Where several plans are optimal, we take one that is near the undisturbed plan. "
        "The theorems cover noise on the loads, and say nothing of prices."
        + (f" {lost:,} samples had no feasible plan and are left out." if lost else ""),
        markdown.table(table),
    ]
    return "\n\n".join(filter(None, paragraphs)) + "\n"


def _decay(fits: pd.DataFrame) -> list[str]:
    if fits.empty:
        return []
    first = fits.iloc[0]
    rows = {
        "plant": fits["plant"].replace({"own": "this study's plant and data", **PLANTS}),
        "disturbed": fits["kind"],
        "standard deviation": fits["sigma"],
        "decay": [decay_in_words(fit) for _, fit in fits.iterrows()],
        "starts": fits["starts"],
        "infeasible samples": fits["infeasible"],
    }
    return [
        "### The decay with lead time",
        f"The starts are states of the exact controller's closed loop, in steps of "
        f"{first['step_minutes']} minutes with a horizon of {first['horizon']:g} h. At each start, "
        f"{first['width']:g} h of the series are shifted by a normal draw, at one lead time after "
        "another. The effect is the mean distance by which the first move then shifts the next "
        "state. An exponential is fitted from the effect's peak down to 1% of that peak, and the "
        "half-life has its 95% bootstrap interval in brackets. A horizon should reach to the lead "
        "time at which the effect becomes negligible. Only a few starts respond at far lead times, "
        "so that lead time depends much on which starts are drawn, and is rough if they are few.",
        markdown.table(pd.DataFrame(rows)),
    ]


def _pooled(moves: pd.DataFrame, shown: pd.DataFrame) -> str:
    own = moves[moves["control"].isin(shown.index)]
    squares = (own["change"] ** 2).groupby([own["window"], own["sample"]]).sum()
    rms = np.sqrt(squares.groupby("window").mean())
    step, sigma = moves.iloc[0][["step_minutes", "sigma"]]
    effects = ", ".join(f"{markdown.number(size)} from window {w}" for w, size in rms.items())
    return (
        f"Pooled over {moves['sample'].nunique()} starts in steps of {step} minutes, a shift of "
        f"realistic size ({markdown.escape(sigma)}) changes the same controls by {effects} "
        f"(RMS, {markdown.escape(joined_units(shown) or 'no unit')})."
    )
