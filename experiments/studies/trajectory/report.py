"""The report's section on the open-loop plans and the sizes of the LPs."""

from __future__ import annotations

from pathlib import Path

import pandas as pd

from dhmpc_core.runs import read_table

from ...common import markdown
from ...common.stored import read_runs

# The paper's Table IV: name, stages, variables, equalities.
PAPER_SIZES = {
    "day": ("full LP, one day", 1_440, 27_346, 11_515),
    "horizon": ("full LP, the horizon", 10_080, 191_506, 80_635),
    "coarse": ("coarse LP", 101, 1_905, 803),
}


def section(results: Path) -> str:
    plans = read_runs(results / "trajectory")
    objectives = plans.assign(objective=plans["objective"].where(plans["excess"].notna()))
    table = objectives.pivot(index="scenario", columns="scheme", values="objective")
    table = table[plans["scheme"].unique()]
    parts = [
        "## Open-loop plans",
        f"The objective in dollars of each scheme's plan for a scenario's first horizon, with "
        f"K = {plans['K'].iloc[0]}. A coarse plan keeps the dynamics on block averages only, so "
        "its objective bounds the full LP's on neither side. A plan over a shorter horizon has "
        "none to compare.",
        markdown.table(
            table.reset_index(names="scenario"), dict.fromkeys(table.columns, "{:,.3f}")
        ),
        "### Problem sizes",
        markdown.table(_sizes(read_table(results / "trajectory" / "sizes.csv"))),
        "The paper's Table IV amounts to 19N - 14 variables and 8N - 5 equalities, while the plant "
        "of its Tables I and III has 16N and 8N. `plant=hvac` is the latter.",
    ]
    return "\n\n".join(parts)


def _sizes(ours: pd.DataFrame) -> pd.DataFrame:
    paper = pd.DataFrame(
        [PAPER_SIZES[problem] for problem in ours["problem"]],
        columns=["problem", "paper's stages", "paper's variables", "paper's equalities"],
    )
    return pd.concat([paper["problem"], ours.iloc[:, 1:], paper.iloc[:, 1:]], axis=1)
