"""Draw the figure that summarises a parameter sweep (a Hydra multirun)."""

from __future__ import annotations

from collections.abc import Mapping
from itertools import cycle
from pathlib import Path

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from .regret import axis_floor
from .remarks import warn_if_incomparable
from .style import GREY, colour, figure, save, scheme_legend, text, wide_scale

MARKERS = "os^Dv<>PX*"


def draw_measures(
    table: pd.DataFrame, keys: list[str], path: Path, title: str, measures: Mapping[str, str]
) -> None:
    """Plot the mean and range over the scenarios of each measure, and save the figure at `path`.

    `measures` maps a column of `table` to its axis label, and each gets a panel. One of the swept
    `keys` goes on the x axis, a numeric one if possible. Colours show the schemes, and markers show
    the combinations of the other keys.
    """
    warn_if_incomparable(table)
    keys = [key for key in keys if key not in ("schemes", "scenarios")] or ["scheme"]
    numeric = [key for key in keys if table[key].dtype.kind in "if" and table[key].notna().all()]
    along = (numeric or keys)[0]
    others = [key for key in keys if key != along]
    variants = [", ".join(f"{key}={row[key]}" for key in others) for _, row in table.iterrows()]
    values = table[along] if numeric else table[along].map(str)
    places = values if numeric else pd.factorize(values)[0]
    table = table.assign(variant=variants, place=places)
    if not numeric:  # side by side within a category
        line = table.groupby(["scheme", "variant"], sort=False).ngroup()
        table["place"] += 0.6 * ((line + 0.5) / (line.max() + 1) - 0.5)
    markers = dict(zip(dict.fromkeys(variants), cycle(MARKERS)))

    data = ", ".join(table["data_name"].map(str).unique())
    fig, axes = figure(title, data, 1, len(measures), size=(4.5 * len(measures), 4.2))
    for ax, (column, label) in zip(axes, measures.items(), strict=True):
        for (scheme, variant), rows in table.groupby(["scheme", "variant"], sort=False):
            _spread(ax, rows, column, colour(str(scheme)), markers[str(variant)], bool(numeric))
        wide_scale(ax, "y", table[column], axis_floor(table) if column == "regret" else 1.0)
        if numeric and 0 < 8 * table[along].min() <= table[along].max():
            ax.set_xscale("log")
        ticks = dict(zip(places, values, strict=True))
        ax.set_xticks(list(ticks), list(map(text, ticks.values())), rotation=0 if numeric else 10)
        ax.set_xticks([], minor=True)
        if not numeric:
            ax.set_xlim(-0.5, len(ticks) - 0.5)
        ax.set(xlabel=text(along), ylabel=text(label))
    axes[0].set_title("mean over scenarios, with least and most")
    if others:
        shapes = [Line2D([], [], color=GREY, marker=shape, ls="") for shape in markers.values()]
        axes[-1].legend(shapes, map(text, markers), fontsize="small")
    scheme_legend(fig, table["scheme"].map(str).unique())
    save(fig, path)


def _spread(
    ax: Axes, rows: pd.DataFrame, column: str, shade: str, marker: str, joined: bool
) -> None:
    spread = rows.groupby("place")[column].agg(["min", "mean", "max"])
    ax.vlines(spread.index, spread["min"], spread["max"], color=shade, alpha=0.4)
    ax.plot(spread["mean"], color=shade, marker=marker, linestyle="-" if joined else "")
