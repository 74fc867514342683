"""The report's section on the theory study."""

from __future__ import annotations

from pathlib import Path

import pandas as pd

from dhmpc_core.runs import read_table

from ...common import markdown
from ...common.regret import decimals


def section(results: Path) -> str:
    folder = results / "theory"
    cases = read_table(folder / "summary.csv")
    parts = [
        "## The theory, computed",
        *_bounds_text(cases),
        *_rho_text(read_table(folder / "rho.csv")),
        *_prior_text(read_table(folder / "prior.csv"), cases["step_minutes"].iloc[0]),
    ]
    return "\n\n".join(parts) + "\n"


def _bounds_text(cases: pd.DataFrame) -> list[str]:
    delta = [
        "n/a" if pd.isna(value) else f"{'' if exact else 'at most '}{value:.3g}"
        for value, exact in zip(cases["delta"], cases["delta_exact"], strict=True)
    ]
    columns = {
        "theorem": "theorem",
        "case": "case",
        "N": "N",
        "bases": "visited bases",
        "gamma": "Gamma",
        "one_minus_rho": "1 - rho",
        "delta": "Delta",
        "largest_measured": "largest measured",
        "smallest_bound": "smallest bound",
        "box": "box",
        "tightest_ratio": "bound / measured, at best",
        "stages_inside_box": "stages with bound < box",
    }
    table = cases.assign(delta=delta)[list(columns)].rename(columns=columns)
    formats = {str(name): "{:.3g}" for name in table if table[name].dtype == float}
    plant = cases[cases["case"] != "small system"]
    on_plant = (
        f" On the plant, at {cases['step_minutes'].iloc[0]} minutes a stage, a bound is at best "
        f"{plant['tightest_ratio'].min():.2g} times what is measured, and it says more than the "
        f"feasible box at {plant['stages_inside_box'].max():,} of {plant['N'].max():,} stages."
    )
    return [
        "### Bounds against measurements",
        "Gamma and rho are taken over the visited bases only. Those of the theorems range over "
        "all bases and are no smaller. The box is the diagonal of a stage's bounds."
        + (on_plant if len(plant) else ""),
        markdown.table(table, formats),
    ]


def _rho_text(rho: pd.DataFrame) -> list[str]:
    plant = rho[rho["system"] == "plant"]
    if plant.empty:
        return []
    gaps = plant.pivot(index="hours", columns="leak", values="one_minus_rho")
    gaps.columns = [f"{100 * float(leak):g}% lost an hour" for leak in gaps.columns]
    table = gaps.rename_axis("horizon [h]").reset_index()
    return [
        "### Rho against the horizon",
        "1 - rho of one optimal basis of the plant. Theorem 2's bound halves every "
        "0.69 / (1 - rho) stages.",
        markdown.table(table, dict.fromkeys(gaps.columns, "{:.2e}") | {"horizon [h]": "{:g}"}),
    ]


def _prior_text(runs: pd.DataFrame, step_minutes: int) -> list[str]:
    regret = runs.pivot(index="scenario", columns="scheme", values="regret")
    wins = (
        regret["diffusing_prior"] < regret["diffusing_head2"] - 0.5 * 10.0 ** -decimals(runs)
    ).sum()
    table = runs.groupby("scheme", as_index=False).agg(
        **{
            "mean regret [$]": ("regret", "mean"),
            "worst regret [$]": ("regret", "max"),
            "mean value of storage [$]": ("storage_value", "mean"),
            "steps": ("steps", "sum"),
            "steps that fell back to the zero prior": ("prior_failures", "sum"),
        }
    )
    return [
        "### The shifted prior in closed loop",
        f"Runs of {runs['steps'].iloc[0]:,} steps of {step_minutes} minutes with "
        f"K = {runs['K'].iloc[0]}. The prior lowers the regret in {wins} of {len(regret)} "
        "scenarios.",
        markdown.table(table.dropna(axis=1, how="all")),
    ]
