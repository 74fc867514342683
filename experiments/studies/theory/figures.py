"""Plot the paper's bounds against measurements, the decay rate rho, and the effect of a prior."""

from __future__ import annotations

from pathlib import Path

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from dhmpc_core.runs import read_table

from ...common import style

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
        style.log_with_zero(ax, floor, values[np.isfinite(values)].max(initial=floor))
        ax.set(title=case["case"].capitalize(), xlabel="time [h]" if in_hours else "stage")
        ax.set_ylabel("norm of a stage" + (" [the plant's units]" if in_hours else ""))
    lines, labels = axes[0].get_legend_handles_labels()
    style.legend(fig, lines, labels, 3)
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
    titles = "One tank: forward and (dashed) backward basis", "Plant: an optimal basis"
    for ax, title in zip(axes, titles, strict=True):
        ax.set(title=title, xscale="log", yscale="log", xlabel="horizon [h]", ylabel=f"1 - {RHO}")
        ax.xaxis.set_major_formatter("{x:g}")
        ax.yaxis.set_major_formatter("{x:.0e}")
        ax.minorticks_off()
    axes[0].set_ylim(min(1e-8, rho[rho["basis"] != "backward"]["one_minus_rho"].min() / 3), 1)
    lines = [Line2D([], [], color=colour) for colour in colours.values()]
    labels = [f"{100 * leak:g}% lost an hour" if leak else "no leak" for leak in leaks]
    style.legend(fig, lines, labels, 5)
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
    """Plot how loose each theorem's bound is in each job of a sweep.

    The value shown is the ratio of the bound to the measured value, at the stage where that ratio
    is smallest.
    """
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
