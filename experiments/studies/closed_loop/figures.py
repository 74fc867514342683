"""Figures of the closed loop: cost, time, regret, and one week of tank levels."""

from __future__ import annotations

from pathlib import Path

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from dhmpc_core.runs import read_table

from ...common.regret import axis_floor, regret_label, regret_name
from ...common.stored import first_scenario
from ...common.style import (
    GREY,
    MAX_PANELS,
    PLAIN_NUMBER,
    by_vector,
    colour,
    date_axis,
    draw_curves,
    figure,
    save,
    scheme_legend,
    text,
    wide_scale,
)
from ...common.sweep_figure import draw_measures
from .tables import read_direct, read_scores, timing_caveat


def draw(results: Path, figures: Path) -> None:
    raw, data = results / "closed_loop" / "raw", results.name
    runs = read_scores(results)
    draw_costs(runs, data, figures / "closed_loop_cost")
    draw_times(runs, read_direct(results), data, figures / "closed_loop_time")
    draw_regret(runs, data, figures / "closed_loop_regret")
    states = first_scenario(read_table(raw / "states.parquet"))
    prices = first_scenario(read_table(raw / "prices.parquet"))
    draw_week(states, prices, data, figures / "closed_loop_week")


def draw_sweep(table: pd.DataFrame, keys: list[str], path: Path) -> None:
    mixed = " (timed in different runs)" if timing_caveat(table) else ""
    measures = {"regret": regret_label(table), "median_ms": f"median time a step [ms]{mixed}"}
    draw_measures(table, keys, path, "Closed loop", measures)


def draw_costs(runs: pd.DataFrame, data: str, path: Path) -> None:
    """Plot a reference scheme's cost by scenario, and each other scheme's cost above it.

    The reference is `full`, or the cheapest scheme if `full` was not run. The schemes' absolute
    costs are too close together to tell apart in one plot.
    """
    costs = runs.pivot(index="scenario", columns="scheme", values="cost")
    base = "full" if "full" in costs else str(costs.mean().idxmin())
    others = runs[runs["scheme"] != base]
    fig, axes = figure("Closed-loop cost", data, 1, 1 + bool(len(others)), size=(9, 4))
    axes[0].bar(range(len(costs)), costs[base], color=colour(base), tick_label=costs.index)
    axes[0].set(xlabel="scenario", ylabel=text(f"cost of {base} [$]"))
    axes[0].yaxis.set_major_formatter(PLAIN_NUMBER)
    axes[0].grid(visible=False, axis="x")
    if len(others):
        reference = others["scenario"].map(costs[base])
        share = 100 * (others["cost"] - reference) / reference.abs().where(reference != 0)
        label = f"cost above that of {base} [%]"
        _frequencies(axes[1], others.assign(share=share), "share", label, 0.1)
        axes[1].set_ylabel("cumulative share of scenarios")
    scheme_legend(fig, runs["scheme"].unique())
    save(fig, path)


def draw_times(runs: pd.DataFrame, direct: pd.DataFrame, data: str, path: Path) -> None:
    fig, (ax,) = figure("The controller's time for a whole run", data)
    _frequencies(ax, runs, "seconds", "time [s]", 1e-9)
    if not direct.empty:
        seconds = direct["extrapolated_seconds"]
        steps = " and ".join(map(str, direct["warm_steps"].unique()))
        label = f"direct full LP, extrapolated\nfrom {steps} warm steps"
        ax.vlines(seconds, 0, 1, color=GREY, linestyle="--")
        ax.annotate(label, (seconds.min(), 0.5), (-6, 0), textcoords="offset points", ha="right")
        wide_scale(ax, "x", [*runs["seconds"], *seconds], 1e-9)
    if timing_caveat(runs, direct):
        ax.set_title("Timed in different runs or on different machines: not side by side")
    ax.set_ylabel("cumulative share of scenarios")
    scheme_legend(fig, runs["scheme"].unique())
    save(fig, path)


def draw_regret(runs: pd.DataFrame, data: str, path: Path) -> None:
    schemes = runs.groupby("scheme", sort=False)["regret"].mean().sort_values().index
    runs = runs.assign(share=100 * runs["regret_share"])
    panels = {"regret": (regret_label(runs), axis_floor(runs))}
    if runs["share"].notna().any():
        panels["share"] = (f"{regret_name(runs)} [% of the value of storage]", 0.01)
    size = (9, 1.5 + 0.45 * len(schemes))
    fig, axes = figure("Regret by scheme", data, 1, len(panels), size=size, sharey=True)
    for ax, (column, (label, floor)) in zip(axes, panels.items(), strict=True):
        for row, scheme in enumerate(schemes):
            values = runs.loc[runs["scheme"] == scheme, column].dropna()
            offsets = np.linspace(-0.25, 0.25, len(values) + 2)[1:-1]
            ax.plot(values, row + offsets, "o", color=colour(scheme), alpha=0.7, markersize=4)
            ax.plot(values.median(), row, "|", color=colour(scheme), markersize=20, mew=1.5)
        wide_scale(ax, "x", runs[column], floor)
        ax.set_xlabel(text(label))
    axes[0].set_yticks(range(len(schemes)), list(map(text, schemes)))
    axes[0].set(ylim=(len(schemes) - 0.5, -0.5), title="a dot a scenario, and their median")
    save(fig, path)


def draw_week(states: pd.DataFrame, prices: pd.DataFrame, data: str, path: Path) -> None:
    inputs, levels = by_vector(prices)[:2], by_vector(states)[:MAX_PANELS]
    title = f"The first days of scenario {states['scenario'].iloc[0]} in closed loop"
    count = len(inputs) + len(levels)
    fig, axes = figure(title, data, count, size=(9, 1 + 1.7 * count), sharex=True)
    for ax, (_, rows) in zip(axes, inputs, strict=False):
        ax.step(rows["time"], rows["value"], where="post", color="#444444", linewidth=1)
    for ax, (_, rows) in zip(axes[len(inputs) :], levels, strict=True):
        for scheme in rows["scheme"].unique():
            width = 2.4 if scheme == "full" else 1.1  # wide enough to show under those that match
            draw_curves(ax, rows, scheme, width)
    for ax, (label, _) in zip(axes, inputs + levels, strict=True):
        ax.set_title(label)
        ax.yaxis.set_major_formatter(PLAIN_NUMBER)
        date_axis(ax)
    scheme_legend(fig, states["scheme"].unique())
    save(fig, path)


def _frequencies(ax: Axes, runs: pd.DataFrame, column: str, label: str, floor: float) -> None:
    for scheme, rows in runs.groupby("scheme", sort=False):
        values = rows[column].dropna()
        if len(values):
            ax.ecdf(values, color=colour(str(scheme)), linewidth=2.6 if scheme == "full" else 1.4)
    wide_scale(ax, "x", runs[column], floor)
    ax.set_xlabel(text(label))
