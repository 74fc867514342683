"""The uncertainty experiment's figures: regret by cause, the forecast's errors, and one tree."""

from __future__ import annotations

from pathlib import Path

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Patch

from dhmpc_core.runs import read_table

from ...common import style
from ...common.cases import CASE
from ...common.markdown import number
from ...common.regret import decimals, regret_label
from ...common.sweep_figure import draw_measures
from .tables import CAUSES

SHADES = dict(zip(CAUSES, (style.GREY, style.ORANGE, style.BLUE), strict=True))
HOURS = (0, 1, 2, 4, 8, 12, 24, 48, 96, 168, 336)
NOMINAL = 0.8  # the share between the 10th and the 90th percentile


def draw(results: Path, figures: Path) -> None:
    for name, drawing in {"regret": _regret, "errors": _errors, "tree": _tree}.items():
        if (path := results / "uncertainty" / f"{name}.csv").exists():
            style.save(drawing(read_table(path), results.name), figures / f"uncertainty_{name}")


def draw_sweep(table: pd.DataFrame, swept_keys: list[str], path: Path) -> None:
    keys = [
        *swept_keys,
        *(key for key in CASE if key not in swept_keys and table[key].nunique() > 1),
    ]
    draw_measures(table, keys, path, "Regret of each job", {"regret": regret_label(table)})


def _regret(rows: pd.DataFrame, data: str) -> Figure:
    cases = list(rows.groupby(["study", "plant"], sort=False))
    columns = min(2, len(cases))
    lines = -(-len(cases) // columns)
    title = "Regret by cause, summed over the scenarios"
    fig, axes = style.figure(title, data, lines, columns, size=(5.2 * columns, 0.9 + 2.3 * lines))
    for ax, ((study, plant), own) in zip(axes, cases, strict=False):
        _bars(ax, own)
        ax.set(title=style.text(f"{study}: {plant}"), xlabel=style.text(regret_label(own)))
    for ax in axes[len(cases) :]:
        ax.remove()
    names = {"horizon": "horizon", "grid": "grid", "forecast_error": "forecast"}
    patches = [Patch(color=SHADES[cause], label=name) for cause, name in names.items()]
    patches += [Patch(color=style.SKY, label="not split")] * bool(
        rows[CAUSES].isna().any(axis=None)
    )
    fig.legend(handles=patches, loc="outside lower center", ncols=len(patches))
    return fig


def _bars(ax: Axes, rows: pd.DataFrame) -> None:
    """Draw each run's regret as a bar, stacked by cause. A negative part extends left of zero."""
    is_twin = (rows["forecast"] == "perfect") & rows.duplicated(["forecast", "regret"])
    rows = rows[~is_twin]
    places, is_split = np.arange(len(rows)), rows[CAUSES].notna().all(axis=1)
    left, right = np.zeros((2, len(rows)))
    parts = {shade: rows[cause].where(is_split, 0) for cause, shade in SHADES.items()}
    for shade, part in (parts | {style.SKY: rows["regret"].mask(is_split, 0)}).items():
        ax.barh(places, part, left=np.where(part < 0, left, right), color=shade, linewidth=0)
        left, right = left + np.minimum(part, 0), right + np.maximum(part, 0)
    for place, end, regret in zip(places, right, rows["regret"], strict=True):
        ax.annotate(
            number(round(regret, decimals(rows))),
            (end, place),
            (3, 0),
            textcoords="offset points",
            va="center",
        )
    labels = rows["forecast"].astype(str) + ", " + rows["scheme"].astype(str)
    ax.set_yticks(places, list(map(style.text, labels)))
    ax.set_xlim(1.05 * min(left.min(), 0), 1.25 * right.max() or 1)
    ax.xaxis.set_major_formatter(style.PLAIN_NUMBER)
    ax.locator_params(axis="x", nbins=4)
    ax.invert_yaxis()
    ax.grid(False, axis="y")


def _errors(rows: pd.DataFrame, data: str) -> Figure:
    fig, (left, right) = style.figure("The forecast by lead time", data, 1, 2, size=(9.5, 4.4))
    styles = dict(zip(rows["data"].unique(), ("-", "--", ":") * len(rows), strict=False))
    for (source, name), own in rows.groupby(["data", "series"], sort=False):
        look = {"marker": "o", "ms": 3, "ls": styles[source]}
        share = own["error"] / own["persistence"].where(own["persistence"] > 0)
        left.plot(own["to_hours"], share, label=style.text(f"{name} ({source})"), **look)
        right.plot(own["to_hours"], own["coverage"], **look)
    left.axhline(1, color="black", lw=0.8)
    right.axhline(NOMINAL, color="black", lw=0.8)
    left.set(title="mean absolute error over that of persistence", ylim=(0, None))
    right.set(title="outcomes within the members' 10th to 90th percentile", ylim=(0, 1.02))
    for ax in (left, right):
        ax.set(xscale="log", xlabel=style.axis_label("end of the band of lead times", "h"))
        ax.set_xticks(ticks := rows["to_hours"].unique(), [f"{tick:g}" for tick in ticks])
        ax.set_xticks([], minor=True)
    fig.legend(loc="outside lower center", ncols=4)
    return fig


def _tree(rows: pd.DataFrame, data: str) -> Figure:
    """Return a figure of one scenario tree, with three panels against lead time.

    The top panel shows the nodes. The other two show an input series and a planned state along each
    path from the root to a leaf.
    """
    measures, first = list(rows.columns[6:8]), rows.iloc[0]
    leaves = rows.groupby("member")["node"].last()
    rows = rows.assign(place=rows["member"].map(leaves.rank(method="first")))
    values = rows[["place", *measures]].mul(rows["weight"], axis=0).groupby(rows["node"]).sum()
    means = values.div(rows.groupby("node")["weight"].sum(), axis=0)
    title = f"One tree of {len(means)} nodes: {first['plant']} at {first['time'].replace('T', ' ')}"
    fig, axes = style.figure(title, data, 3, size=(8.0, 7.5), sharex=True)
    for _, path in rows.groupby("member"):
        own, starts = means.loc[path["node"]], path["from_hours"]
        look = {"color": style.BLUE, "lw": 0.8, "alpha": 0.6}
        axes[0].plot(starts, own["place"], marker="o", ms=2.5, **look)
        edges = [*starts, path["to_hours"].iloc[-1]]
        axes[1].stairs(own[measures[0]], edges, baseline=None, **look)
        axes[2].plot(starts, own[measures[1]], **look)
    titles = ("a dot a node", "each node's mean over its members and block", "the plan")
    for ax, label, heading in zip(axes, ("members", *measures), titles, strict=True):
        ax.set(ylabel=style.text(label), title=heading)
        ax.yaxis.set_major_formatter(style.PLAIN_NUMBER)
    axes[0].set_yticks([])
    axes[2].set_xscale("symlog", linthresh=4 * first["to_hours"], linscale=0.6)
    axes[2].set_xticks(HOURS, list(map(str, HOURS)))
    axes[2].set(xlabel=style.axis_label("lead time", "h"), xlim=(0, rows["to_hours"].max()))
    return fig
