"""Draw the benchmark's figures: each solver's times, and how an exact solve grows with N."""

from __future__ import annotations

from collections.abc import Callable
from pathlib import Path
from typing import Any

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import FuncFormatter, LogLocator, NullLocator

from ...common import style
from ...common.markdown import number
from .tables import (
    MATRICES,
    OURS,
    PLANTS,
    SOLVERS,
    WIDE_PLANTS,
    WIDE_WORK,
    WORK,
    against_piqp,
    stored,
)

RACES: tuple[str, ...] = ("coarse", "coarse_x10", "exact", "exact_warm", "exact_cold")
RACES += ("coarse_qp", "switches_coarse", "switches_exact")
# Races without peers: a heading, and the prefixes of the keys of WORK that stand under it.
OWN_RACES = {"Warm steps, by plant": ("warm_",), "Fresh forecasts": ("window_", "live_")}
COLD_MARKS = {
    OURS: ("o", "black"),
    MATRICES: ("+", style.GREY),
    "piqp": ("s", style.ORANGE),
    "clarabel": ("D", style.GREEN),
    "hipo": ("p", style.PINK),
    "ipx": ("^", style.SKY),
    "simplex": ("v", style.VERMILION),
    "direct": ("<", style.BLUE),
    "shifted": (">", style.BLUE),
}
MARKS = {
    "median_ms": ("median, quartiles", "o"),
    "p99_ms": ("99th percentile", "|"),
    "worst_ms": ("worst", "x"),
}


def draw(results: Path, figures: Path) -> None:
    folder = results / "benchmark"
    times, solves, runs = (stored(folder, name) for name in ("times", "solves", "processes"))
    groups, contests = _groups(times), solves[solves.work.isin(["cold", "noise"])]
    growth, horizons = runs[runs.work == "exact_solve"], runs[runs.work == "horizon"]
    wide = against_piqp(solves)
    own = {heading: groups.pop(heading) for heading in OWN_RACES if heading in groups}

    def height(steps: dict[str, pd.DataFrame]) -> float:
        return 0.9 + 0.19 * sum(1 + len(rows) for rows in steps.values())

    # By the end of its file's name: a figure's title, its height in inches, its data and its pen.
    drawings: dict[str, tuple[str, float, Any, Callable[[Figure, Any], None]]] = {
        "": ("Time a step, beside other solvers", height(groups), groups, _steps),
        "_plants": ("Time a step, by plant and forecast", height(own), own, _steps),
        "_solves": ("Time of an exact solve", 3.2, contests, _solves),
        "_wide": ("Exact steps of wide plants", 0.9 + 0.25 * wide.plant.nunique(), wide, _wide),
        "_horizons": ("Ten times the horizon", 2.3, horizons, _horizons),
        "_growth": ("Growth with the horizon", 2.3, growth, _growth),
    }
    for ending, (title, inches, data, pen) in drawings.items():
        fig, (placeholder,) = style.figure(
            title, results.name, size=(7.5, 0.4 + inches), stackable=False
        )
        placeholder.remove()  # each pen makes its own axes
        if len(data):
            pen(fig, data)
        style.save_or_remove(fig if len(data) else None, figures / f"benchmark{ending}")


def draw_sweep(table: pd.DataFrame, keys: list[str], path: Path) -> None:
    """Draw a bar chart for each benchmark measure, with a bar for each job of the sweep."""
    measures = table.groupby("measure", sort=False)
    size = (7.5, 0.6 + len(measures) * (0.5 + 0.18 * table.job.nunique()))
    fig, axes = style.figure("Benchmark by job", None, len(measures), size=size)
    for ax, (measure, jobs) in zip(axes, measures, strict=True):
        labels = [", ".join(f"{key}={job[key]}" for key in keys) for _, job in jobs.iterrows()]
        ax.barh(range(len(jobs)), jobs.value, color=style.BLUE)
        ax.set_yticks(range(len(jobs)), map(style.text, labels))
        ax.set_title(str(measure))
        ax.invert_yaxis()
    style.save(fig, path)


def _groups(times: pd.DataFrame) -> dict[str, pd.DataFrame]:
    """Group the rows of `times` by the figure's headings, and give each row its axis label."""
    groups = {}
    for work in RACES:
        rows = times[times.work == work].sort_values("median_ms")
        groups[WORK[work]] = rows.assign(label=rows.solver.map(SOLVERS))
    for heading, starts in OWN_RACES.items():
        works = [work for work in WORK if work.startswith(starts)]
        rows = pd.DataFrame({"work": works}).merge(times.astype({"work": str}))
        groups[heading] = rows.assign(label=rows.work.map(WORK))
    return {heading: rows for heading, rows in groups.items() if len(rows)}


def _steps(place: Figure, groups: dict[str, pd.DataFrame]) -> None:
    ax, y = place.subplots(), 0
    ticks: dict[int, str] = {}
    for heading, rows in groups.items():
        ax.annotate(
            heading,
            (0.005, y),
            xycoords=("axes fraction", "data"),
            va="center",
            fontweight="bold",
        )
        for _, row in rows.iterrows():
            y += 1
            ticks[y] = f"{row.label}, {number(row.median_ms)} ms"
            ours = style.colour("diffusing" if "coarse" in row.work else "full")
            colour = ours if row.solver == OURS else style.ORANGE
            ax.hlines(y, row.q25_ms, row.worst_ms, color=colour, linewidth=0.6)
            ax.hlines(y, row.q25_ms, row.q75_ms, color=colour, linewidth=4)
            for column, (_, marker) in MARKS.items():
                ax.plot(row[column], y, marker, color=colour, markersize=6, markeredgewidth=1.2)
        y += 1
    ax.set_yticks(list(ticks), ticks.values())
    ax.set(xscale="log", xlabel="Time [ms]", ylim=(y - 0.3, -0.7))
    ax.xaxis.set_major_formatter(FuncFormatter(lambda value, _: number(value)))
    ax.grid(axis="y", visible=False)
    keys = [
        Line2D([], [], color=style.GREY, linestyle="", marker=mark, markeredgewidth=1.2, label=name)
        for name, mark in MARKS.values()
    ]
    ax.legend(handles=keys, loc="lower right", bbox_to_anchor=(1, 1), ncols=len(keys))


def _solves(place: Figure, solves: pd.DataFrame) -> None:
    """Plot the time of each exact solve, with a row for each plant and a marker for each solver.

    The solvers are offset vertically, since several may have stopped at the same time limit.
    """
    ax, names = place.subplots(), solves.plant.map(PLANTS).fillna("step with noisy prices")
    labels, keys = list(names.unique()), []
    for offset, (solver, (marker, colour)) in enumerate(COLD_MARKS.items()):
        own = solves[solves.solver == solver]
        for done, rows in own.groupby(own.outcome == "optimal"):
            y = names[rows.index].map(labels.index) + 0.07 * (offset - 4)
            ax.plot(rows.seconds, y, marker, color=colour, fillstyle="full" if done else "none")
        if len(own):
            keys += ax.plot([], [], marker, color=colour, label=SOLVERS[solver])
    ax.set_yticks(range(len(labels)), labels)
    ax.set(xscale="log", xlabel="Time [s]", ylim=(len(labels) - 0.5, -0.5))
    ax.set_title("Exact solves (hollow: stopped, or not accurate)")
    ax.xaxis.set_major_formatter(FuncFormatter(lambda value, _: number(value)))
    ax.xaxis.set_minor_formatter("")
    ax.legend(handles=keys, loc="center left", bbox_to_anchor=(1, 0.5))


def _wide(place: Figure, cases: pd.DataFrame) -> None:
    ax, plants = place.subplots(), list(cases.plant.unique())
    ax.axvline(1, color=style.GREY, linewidth=1)
    for (work, label), marker, colour in zip(WIDE_WORK.items(), "osD", style.PALETTE, strict=False):
        rows = cases[cases.work == work]
        y = rows.plant.map(plants.index) + 0.15 * (list(WIDE_WORK).index(work) - 1)
        ax.plot(rows.ratio, y, marker, color=colour, label=label)
    ax.set_yticks(range(len(plants)), [WIDE_PLANTS[plant] for plant in plants])
    ax.set(xscale="log", xlabel="PIQP's time / our mean step", ylim=(len(plants) - 0.5, -0.5))
    ax.set_title("The wide set (right of the line, we are faster)")
    ax.xaxis.set_major_locator(LogLocator(subs=(1, 3)))
    ax.xaxis.set_major_formatter(FuncFormatter(lambda value, _: number(value)))
    ax.xaxis.set_minor_locator(NullLocator())
    ax.legend(loc="center left", bbox_to_anchor=(1, 0.5))


def _horizons(place: Figure, runs: pd.DataFrame) -> None:
    axes, days = place.subplots(1, 2), runs.days.unique()
    labels = {"seconds": "Time [s]", "added_mb": "Added memory [MB]"}
    for ax, (column, label) in zip(axes, labels.items(), strict=True):
        for plant, rows in runs.groupby("plant", sort=False):
            ax.plot(rows.days, rows[column].where(rows[column] > 0), "o-", label=PLANTS[str(plant)])
        ax.set(xscale="log", xlabel="Horizon [days]", ylabel=label)
        if (runs[column] > 0).any():
            _logarithmic(ax)
        ax.set_xticks(days, map(number, days))
        ax.xaxis.set_minor_locator(NullLocator())
    axes[0].set_title("One exact solve, hard set")
    axes[1].legend(loc="center left", bbox_to_anchor=(1, 0.5))


def _growth(place: Figure, solves: pd.DataFrame) -> None:
    time_ax, memory_ax = place.subplots(1, 2)
    days, black = solves.days, style.colour("full")
    linear = solves.seconds.iloc[0] * days / days.iloc[0]
    time_ax.plot(days, linear, "--", color=style.GREY, label="linear in N")
    time_ax.plot(days, solves.seconds, "o-", color=black, label="measured")
    time_ax.set(title="One exact solve: time", ylabel="Time [s]")
    _logarithmic(time_ax)
    memory_ax.plot(days, solves.start_mb, "--", color=style.GREY, label="before the solve")
    memory_ax.plot(days, solves.peak_mb, "o-", color=black, label="peak")
    memory_ax.set(title="One exact solve: memory", ylabel="Resident memory [MB]")
    memory_ax.set_ylim(0, 1.1 * solves.peak_mb.fillna(1).max())
    for ax in (time_ax, memory_ax):
        ax.set(xscale="log", xlabel="Horizon [days]")
        ax.set_xticks(days, map(number, days))
        ax.xaxis.set_minor_locator(NullLocator())
        ax.legend()


def _logarithmic(ax: Axes) -> None:
    ax.set_yscale("log")
    ax.yaxis.set_major_locator(LogLocator(subs=(1, 3)))
    ax.yaxis.set_major_formatter(FuncFormatter(lambda value, _: number(value)))
    ax.yaxis.set_minor_locator(NullLocator())
