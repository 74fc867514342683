"""The frontier's figures, one a study, and its report."""

from __future__ import annotations

import os
from pathlib import Path
from urllib.parse import quote

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.ticker import FuncFormatter, LogLocator, NullFormatter
from plots import style
from plots.frontier_report import introduction, sections
from plots.frontier_tables import CASE, ranking

from dhmpc_core.runs import read_table


def draw(results: Path, figures: Path) -> None:
    table = read_table(results / "frontier" / "ranking.csv")
    for study, rows in table.groupby("study", sort=False):
        by_forecast = rows["forecast"].nunique() > 1
        plants = list(rows.groupby("plant", sort=False))
        fig, axes = style.figure(
            f"Study {study}: mean regret, and its range over the scenarios",
            results.name,
            len(plants),
            2,
            size=(9.0, 1.2 + 3.6 * len(plants)),
            sharey="row",
        )
        for (plant, own), (left, right) in zip(plants, axes.reshape(-1, 2), strict=True):
            _against_category(left, own, "forecast" if by_forecast else "K")
            _against_time(right, own)
            left.set(title=style.text(plant), ylabel=style.axis_label("regret of a run", "$"))
        style.scheme_legend(fig, sorted(rows["scheme"].unique()))
        style.save(fig, figures / f"frontier_{study}")


def draw_sweep(table: pd.DataFrame, swept_keys: list[str], path: Path) -> None:
    """A panel a case, with the jobs side by side."""
    jobs = []
    for job, runs in table.groupby("job"):
        values = ", ".join(f"{key}={runs[key].dropna().max()}" for key in swept_keys)
        jobs.append(ranking(runs).assign(job=f"{job}: {values}"))
    rows = pd.concat(jobs, ignore_index=True)
    cases = list(rows.groupby(CASE, sort=False))
    title = "Mean regret of each job, and its range over the scenarios"
    data = ", ".join(map(str, table["data_name"].unique()))
    fig, axes = style.figure(title, data, len(cases), size=(9.0, 1.2 + 2.8 * len(cases)))
    for ax, (case, own) in zip(axes, cases, strict=True):
        _against_category(ax, own, "job")
        ax.set(
            title=style.text(", ".join(map(str, case))),
            ylabel=style.axis_label("regret of a run", "$"),
        )
    style.scheme_legend(fig, sorted(rows["scheme"].unique()))
    style.save(fig, path)


def write_report(results: Path, figures: Path) -> None:
    """FRONTIER.md beside the tables, with those of the figures that have been drawn."""
    parts = ["# Frontier", introduction(results)]
    for study, section in sections(results).items():
        parts.append(section)
        if (image := figures / f"frontier_{study}.png").exists():
            link = quote(Path(os.path.relpath(image, results)).as_posix())
            parts.append(f"![Regret of each scheme]({link})")
    (results / "FRONTIER.md").write_text("\n\n".join(parts) + "\n", encoding="utf-8")


def _against_category(ax: Axes, rows: pd.DataFrame, column: str) -> None:
    """The schemes side by side at each value of `column`, so that their ranges do not overlap."""
    values = rows[column].fillna(np.inf) if column == "K" else rows[column]
    order = sorted(values.unique()) if column == "K" else list(values.unique())
    schemes = sorted(rows["scheme"].unique())
    shift = (rows["scheme"].map(schemes.index) + 0.5) / len(schemes) - 0.5
    _points(ax, rows.assign(x=values.map(order.index) + 0.6 * shift), column)
    labels = [_K_label(value) if column == "K" else style.text(value) for value in order]
    ax.set_xticks(range(len(order)), labels)
    ax.set(xlabel="blocks K" if column == "K" else column, xlim=(-0.5, len(order) - 0.5))
    ax.grid(False, axis="x")


def _against_time(ax: Axes, rows: pd.DataFrame) -> None:
    _points(ax, rows.assign(x=rows["step_ms"]), "forecast" if rows["K"].nunique() < 2 else "K")
    ax.set(xscale="log", xlabel=style.axis_label("controller's time a step", "ms"))
    ax.xaxis.set_major_locator(LogLocator(subs=(1, 2, 5)))
    ax.xaxis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:g}"))
    ax.xaxis.set_minor_formatter(NullFormatter())


def _points(ax: Axes, rows: pd.DataFrame, along: str) -> None:
    """Mean and range at `x`. A line joins a scheme's rows that differ only in `along`."""
    fixed = [name for name in ("scheme", "K", "forecast") if name != along]
    for (scheme, *_), line in rows.sort_values("K", kind="stable").groupby(fixed, dropna=False):
        colour = style.colour(str(scheme))
        ax.vlines(line["x"], line["least_regret"], line["most_regret"], colour, lw=0.8, alpha=0.6)
        ax.plot(line["x"], line["regret"], "o-", color=colour, ms=4, lw=1)
    style.wide_scale(ax, "y", rows[["least_regret", "most_regret"]])


def _K_label(K: float) -> str:
    return "own grid" if np.isinf(K) else f"{K:.0f}"
