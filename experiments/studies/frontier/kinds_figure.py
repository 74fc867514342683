"""Plot regret against time per step for each kind of problem, to show where coarsening pays."""

from __future__ import annotations

from itertools import cycle

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import LogLocator, NullLocator

from ...common import style
from ...common.regret import regret_name
from ...common.sweep_figure import MARKERS
from .tables import KINDS

SMALLEST = 1e-3  # percent; below it the axis is linear, so that it has a place for zero


def draw_kinds(rows: pd.DataFrame) -> Figure:
    """Return a figure of regret against time per step, with a panel for each kind of problem.

    `rows` is the table that `tables.payoff` returns. All panels share their axes.
    """
    cases = list(rows.groupby(["plant", "forecast", "data"], sort=False))
    columns = min(len(cases), 2)
    height = -(-len(cases) // columns)
    size = (9.0, 1.0 + 2.9 * height)
    title = "Where does coarsening pay? Left of the dashed line, a grid is faster than full"
    fig, axes = style.figure(title, None, height, columns, size=size, sharex=True, sharey=True)
    several_forecasts = rows["forecast"].nunique() > 1
    markers = dict(zip(sorted(rows["K"].dropna().unique()), cycle(MARKERS[1:])))
    for ax, ((plant, forecast, data), own) in zip(axes, cases, strict=False):
        _panel(ax, own, markers)
        name = KINDS.get(str(plant), str(plant)) + f", {forecast}" * several_forecasts
        ax.set_title(style.text(f"{name} (data: {data})"))
        ax.set_ylabel(f"{regret_name(own)} [% of optimal cost]")
    for ax in axes[len(cases) :]:
        ax.remove()
    for ax in axes[-columns:]:
        ax.set_xlabel(style.axis_label("controller's mean time a step", "ms"))
    axes[0].set_xscale("log")
    axes[0].set_xlim(rows["step_ms"].min() / 2, rows["step_ms"].max() * 3)
    axes[0].xaxis.set_major_locator(LogLocator())
    axes[0].xaxis.set_major_formatter(style.PLAIN_NUMBER)
    axes[0].xaxis.set_minor_locator(NullLocator())
    style.log_with_zero(axes[0], SMALLEST, max(SMALLEST, 100 * rows["share"].max()), every=1)
    axes[0].yaxis.set_major_formatter(style.PLAIN_NUMBER)
    shapes = [Line2D([], [], color=style.GREY, marker=shape, ls="") for shape in markers.values()]
    axes[0].legend(shapes, [f"K={K:.0f}" for K in markers], loc="upper right")
    style.scheme_legend(fig, rows["scheme"].unique())
    return fig


def _panel(ax: Axes, rows: pd.DataFrame, markers: dict[float, str]) -> None:
    """Plot regret against time per step, with a line for each scheme and a marker for each K."""
    for scheme, line in rows.sort_values("K").groupby("scheme", sort=False):
        colour, percent = style.colour(str(scheme)), 100 * line["share"].clip(lower=0)
        ax.plot(line["step_ms"], percent, color=colour, linewidth=1)
        for K, ms, share in zip(line["K"], line["step_ms"], percent, strict=True):
            ax.plot(ms, share, markers.get(K, MARKERS[0]), color=colour, markersize=5.5)
        if scheme == "full":
            ax.axvline(line["step_ms"].iloc[0], color=colour, linestyle="--", linewidth=0.7)
