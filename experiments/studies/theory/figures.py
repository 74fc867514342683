"""Figures and report section of the theory study."""

from __future__ import annotations

from pathlib import Path

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from dhmpc_core.runs import read_table

from ...common import markdown, style
from ...common.regret import decimals
from ..sensitivity.figures import log_with_zero

RHO = "\N{GREEK SMALL LETTER RHO}"
BOX = ("box", "diagonal of the feasible box", style.GREY, ":")
CURVES = {
    3: [
        ("measured", "change of the optimum", "black", "-"),
        ("bound", "Theorem 3 (visited bases)", style.VERMILION, "-"),
        ("basis_response", "largest response of the first basis", style.SKY, "--"),
        ("basis_bound", "Theorem 2 (first basis)", style.ORANGE, "--"),
        BOX,
    ],
    4: [
        ("measured", "error of the coarse plan", "black", "-"),
        ("bound", "Theorem 4 (visited bases)", style.VERMILION, "-"),
        BOX,
    ],
}
TITLES = {
    3: "Effect of a push on the states at the shaded stage, and its bounds",
    4: "Error from coarsening the shaded stages, and its bound",
}
SHOWN_SHARE = 1e-8  # of the largest measured value; what is smaller is drawn near zero


def draw(results: Path, figures: Path) -> None:
    folder, data = results / "theory", results.name
    style.save(_rho(read_table(folder / "rho.csv"), data), figures / "theory_rho")
    style.save(_prior(read_table(folder / "prior.csv"), data), figures / "theory_prior")
    cases = read_table(folder / "summary.csv")
    curves = read_table(folder / "raw" / "curves.parquet")
    style.save(_bounds(3, cases, curves, data), figures / "theory_sensitivity")
    style.save(_bounds(4, cases, curves, data), figures / "theory_coarsening")


def _bounds(theorem: int, cases: pd.DataFrame, curves: pd.DataFrame, data: str) -> Figure:
    cases = cases[cases["theorem"] == theorem]
    fig, axes = style.figure(TITLES[theorem], data, 1, len(cases), size=(8.5, 4.4))
    for ax, (_, case) in zip(axes, cases.iterrows(), strict=True):
        curve = curves[(curves["theorem"] == theorem) & (curves["case"] == case["case"])]
        in_hours = case["case"] != "small system"
        x = curve["stage"] * (case["step_minutes"] / 60 if in_hours else 1)
        for column, label, colour, line in CURVES[theorem]:
            ax.plot(x, curve[column], line, color=colour, label=label, linewidth=1.1)
        shade = {"color": style.GREY, "alpha": 0.2, "linewidth": 1.5 if theorem == 3 else 0}
        ax.fill_between(x, 0, 1, curve["source"], transform=ax.get_xaxis_transform(), **shade)
        values = curve[[column for column, *_ in CURVES[theorem]]].to_numpy()
        floor = SHOWN_SHARE * (case["largest_measured"] or 1)
        log_with_zero(ax, floor, values[np.isfinite(values)].max(initial=floor))
        ax.set(title=case["case"].capitalize(), xlabel="time [h]" if in_hours else "stage")
        ax.set_ylabel("norm of a stage" + (" [the plant's units]" if in_hours else ""))
    fig.legend(*axes[0].get_legend_handles_labels(), loc="outside lower center", ncols=3)
    return fig


def _rho(rho: pd.DataFrame, data: str) -> Figure:
    fig, axes = style.figure(
        f"How far {RHO} stays from 1", data, 1, 2, size=(8.5, 4.4), sharey=True
    )
    leaks = sorted(set(rho["leak"]))
    colours = {leak: style.PALETTE[i % len(style.PALETTE)] for i, leak in enumerate(leaks)}
    for _, curve in rho.groupby(["system", "leak", "basis"]):
        system, leak, basis = curve.iloc[0][["system", "leak", "basis"]]
        line = "--" if basis == "backward" else "o-"
        ax = axes[0 if system == "tank" else 1]
        ax.plot(curve["hours"], curve["one_minus_rho"], line, color=colours[leak], markersize=3)
    titles = "One tank: forward (solid) and backward (dashed) basis", "Plant: an optimal basis"
    for ax, title in zip(axes, titles, strict=True):
        ax.set(title=title, xscale="log", yscale="log", xlabel="horizon [h]", ylabel=f"1 - {RHO}")
        ax.xaxis.set_major_formatter("{x:g}")
        ax.yaxis.set_major_formatter("{x:.0e}")
        ax.minorticks_off()
    axes[0].set_ylim(min(1e-8, rho[rho["basis"] != "backward"]["one_minus_rho"].min() / 3), 1)
    lines = [Line2D([], [], color=colour) for colour in colours.values()]
    labels = [f"{100 * leak:g}% lost an hour" if leak else "no leak" for leak in leaks]
    fig.legend(lines, labels, loc="outside lower center", ncols=min(len(leaks), 5))
    return fig


def _prior(runs: pd.DataFrame, data: str) -> Figure:
    fig, (ax,) = style.figure("Closed-loop regret with and without the shifted prior", data)
    regret = runs.pivot(index="scenario", columns="scheme", values="regret")
    for offset, scheme in zip((-0.2, 0.2), regret, strict=True):
        ax.bar(
            np.arange(len(regret)) + offset, regret[scheme], 0.4, color=style.colour(str(scheme))
        )
    ax.set_xticks(range(len(regret)), regret.index)
    ax.set(xlabel="scenario", ylabel=style.axis_label("regret", "$"))
    ax.grid(visible=False, axis="x")
    style.scheme_legend(fig, map(str, regret))
    return fig


def draw_sweep(table: pd.DataFrame, swept_keys: list[str], path: Path) -> None:
    """Each case's bound over what is measured, at the stage where they are closest."""
    data = ", ".join(map(str, table["data_name"].unique()))
    fig, (ax,) = style.figure("Looseness of the bounds over the sweep", data)
    for (theorem, case), rows in table.groupby(["theorem", "case"]):
        ax.plot(rows["job"], rows["tightest_ratio"], "o-", label=f"Theorem {theorem}, {case}")
    keys = [key for key in swept_keys if key in table] or ["job"]
    jobs = table.groupby("job", as_index=False).last()
    labels = [style.text("\n".join(map(str, values))) for values in jobs[keys].to_numpy(object)]
    ax.set_xticks(jobs["job"], labels)
    ax.set(xlabel=style.text(", ".join(keys)), ylabel="bound / measured", yscale="log")
    fig.legend(loc="outside lower center", ncols=2)
    style.save(fig, path)


def report(results: Path) -> str:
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
