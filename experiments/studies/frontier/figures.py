"""Draw the figures of the frontier experiment (regret against time), one for each study."""

from __future__ import annotations

from pathlib import Path

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator, NullFormatter

from dhmpc_core.runs import read_table

from ...common import style
from ...common.cases import CASE
from ...common.regret import axis_floor, regret_label
from ...common.remarks import warn_if_incomparable
from ...common.sweep_figure import MARKERS
from .kinds_figure import draw_kinds
from .ranking_figure import draw_ranking
from .tables import payoff, ranking

MAX_LINES = 8  # more schemes than this tangle


def draw(results: Path, figures: Path) -> None:
    table = read_table(results / "frontier" / "ranking.csv").astype({"scheme": str})
    for study, rows in table.groupby("study", sort=False):
        if study == "ranking" or rows["scheme"].nunique() > MAX_LINES:
            fig = draw_ranking(rows, results.name)
        elif study == "kinds":
            fig = draw_kinds(payoff(rows, read_table(results / "frontier" / "studies.csv")))
        else:
            fig = _draw_lines(rows, results.name)
        style.save(fig, figures / f"frontier_{study}")


def draw_sweep(table: pd.DataFrame, swept_keys: list[str], path: Path) -> None:
    """Plot the regrets of a sweep's jobs side by side, with a panel for each plant and forecast."""
    warn_if_incomparable(table)
    jobs = []
    for job, runs in table.groupby("job"):
        values = ", ".join(f"{key}={runs[key].dropna().max()}" for key in swept_keys)
        ranks = ranking(runs).sort_values("K")
        jobs.append(ranks.assign(job=[f"{job}: {values}\n{_K_label(K)}" for K in ranks["K"]]))
    rows = pd.concat(jobs, ignore_index=True)
    cases = list(rows.groupby(CASE, sort=False))
    title = "Mean regret of each job, and its range over the scenarios"
    data = ", ".join(map(str, table["data_name"].unique()))
    fig, axes = style.figure(title, data, len(cases), size=(9.0, 1.2 + 2.8 * len(cases)))
    for ax, (case, own) in zip(axes, cases, strict=True):
        _against_category(ax, own, "job")
        ax.tick_params(axis="x", labelrotation=20)
        ax.set(
            title=style.text(", ".join(map(str, case))),
            ylabel=_regret_axis(own),
        )
    style.scheme_legend(fig, sorted(rows["scheme"].unique()))
    style.save(fig, path)


def _draw_lines(rows: pd.DataFrame, data: str) -> Figure:
    column = "forecast" if rows["forecast"].nunique() > 1 else "K"
    plants = list(rows.groupby("plant", sort=False))
    title = f"Study {rows['study'].iloc[0]}: mean regret, and its range over the scenarios"
    size = (9.0, 1.2 + 3.6 * len(plants))
    fig, axes = style.figure(title, data, len(plants), 2, size=size, sharey="row")
    for (plant, own), (left, right) in zip(plants, axes.reshape(-1, 2), strict=True):
        _against_category(left, own, column)
        _against_time(right, own, column)
        right.set_title("shapes as on the left")
        left.set(title=style.text(plant), ylabel=_regret_axis(own))
    style.scheme_legend(fig, sorted(rows["scheme"].unique()))
    return fig


def _against_category(ax: Axes, rows: pd.DataFrame, column: str) -> None:
    """Plot regret against the values of `column`, treated as categories.

    The schemes are offset sideways within a category, so that their ranges do not overlap.
    """
    places, values = _categories(rows, column)
    turns, schemes = pd.factorize(rows["scheme"], sort=True)
    _points(ax, rows.assign(x=places + 0.6 * ((turns + 0.5) / len(schemes) - 0.5)), column)
    labels = [_K_label(value) if column == "K" else style.text(value) for value in values]
    ax.set_xticks(range(len(values)), labels)
    ax.set(xlabel="blocks" if column == "K" else column, xlim=(-0.5, len(values) - 0.5))
    ax.grid(False, axis="x")


def _against_time(ax: Axes, rows: pd.DataFrame, column: str) -> None:
    _points(ax, rows.assign(x=rows["step_ms"]), column)
    ax.set(xscale="log", xlabel=style.axis_label("controller's time a step", "ms"))
    ax.xaxis.set_major_locator(LogLocator(subs=(1, 2, 5)))
    ax.xaxis.set_major_formatter("{x:g}")
    ax.xaxis.set_minor_formatter(NullFormatter())


def _points(ax: Axes, rows: pd.DataFrame, column: str) -> None:
    """Plot each row's mean regret and its range, at the position in the column `x`.

    Each value of `column` has its own marker. Lines join the points that differ only in K.
    """
    rows = rows.assign(place=_categories(rows, column)[0]).sort_values("K")
    for _, line in rows.groupby(["scheme"] if column == "K" else ["scheme", column]):
        colour = style.colour(line["scheme"].iloc[0])
        ax.vlines(line["x"], line["least_regret"], line["most_regret"], colour, lw=0.8, alpha=0.6)
        ax.plot(line["x"], line["regret"], color=colour, lw=1)
        for x, regret, place in zip(line["x"], line["regret"], line["place"], strict=True):
            ax.plot(x, regret, MARKERS[place % len(MARKERS)], color=colour, ms=4.5)
    style.wide_scale(ax, "y", rows[["least_regret", "most_regret"]], axis_floor(rows))
    if ax.get_yscale() == "log" and rows["most_regret"].max() < 300 * rows["least_regret"].min():
        ax.yaxis.set_major_locator(LogLocator(subs=(1, 2, 5)))  # too few powers of ten


def _categories(rows: pd.DataFrame, column: str) -> tuple[np.ndarray, pd.Index]:
    """Return each row's index among the distinct values of `column`, and those values.

    Values of K are sorted, with a missing K last.
    """
    return pd.factorize(rows[column], sort=column == "K", use_na_sentinel=False)


def _regret_axis(rows: pd.DataFrame) -> str:
    return style.text(regret_label(rows, "$ a run"))


def _K_label(K: float) -> str:
    return "no K" if np.isnan(K) else f"K={K:.0f}"
