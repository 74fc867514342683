"""The benchmark's figure: the time of a step by solver, and how an exact solve grows with N."""

from __future__ import annotations

from pathlib import Path

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.ticker import FuncFormatter, LogLocator, NullLocator
from plots import style
from plots.markdown import number

from dhmpc_core.runs import read_table

WORK = {
    "coarse": "Coarse step",
    "coarse_x10": "Coarse step, horizon x10",
    "exact": "Exact step",
    "exact_warm": "Exact step, beside the direct LP",
    "exact_cold": "Exact horizon, cold",
    "short_loop": "Coarse step, short loops",
    "long_loop": "Coarse step, long loop",
    "exact_loop": "Exact step, short loop",
}
SOLVERS = {
    "dhmpc": "dhmpc",
    "highspy": "highspy by hand",
    "gurobi": "Gurobi",
    "cvxpy": "CVXPY",
    "linprog": "SciPy linprog",
    "direct": "direct LP in HiGHS",
}
DRAWN = ("coarse", "coarse_x10", "exact", "exact_warm", "exact_cold")
MARKS = {
    "median_ms": ("median, quartiles", "o"),
    "p99_ms": ("99th percentile", "|"),
    "worst_ms": ("worst", "x"),
}


def draw(results: Path, figures: Path) -> None:
    folder = results / "benchmark"
    runs = read_table(folder / "processes.csv")
    fig, (placeholder,) = style.figure("Speed and memory", results.name, size=(7.5, 7.4))
    placeholder.remove()  # subfigures, so that the long labels above leave no gap below
    above, below = fig.subfigures(2, height_ratios=[2, 1], squeeze=False).flat
    _steps(above.subplots(), read_table(folder / "times.csv"))
    time_ax, memory_ax = below.subplots(1, 2)
    _growth(time_ax, memory_ax, runs[runs.work == "exact_solve"])
    style.save(fig, figures / "benchmark")


def draw_sweep(table: pd.DataFrame, keys: list[str], path: Path) -> None:
    """Each measure in each job."""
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


def _steps(ax: Axes, times: pd.DataFrame) -> None:
    ticks: dict[int, str] = {}
    y = 0
    for work in DRAWN:
        ax.annotate(
            WORK[work],
            (0.005, y),
            xycoords=("axes fraction", "data"),
            va="center",
            fontweight="bold",
        )
        for _, row in times[times.work == work].sort_values("median_ms").iterrows():
            y += 1
            ticks[y] = f"{SOLVERS[row.solver]}, {number(row.median_ms)} ms"
            ours = style.colour("full" if work.startswith("exact") else "diffusing")
            colour = ours if row.solver == "dhmpc" else style.ORANGE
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
    ax.legend(handles=keys, loc="upper right")


def _growth(time_ax: Axes, memory_ax: Axes, solves: pd.DataFrame) -> None:
    days, black = solves.days, style.colour("full")
    linear = solves.seconds.iloc[0] * days / days.iloc[0]
    time_ax.plot(days, linear, "--", color=style.GREY, label="linear in N")
    time_ax.plot(days, solves.seconds, "o-", color=black, label="measured")
    time_ax.set(title="One exact solve: time", yscale="log", ylabel="Time [s]")
    time_ax.yaxis.set_major_locator(LogLocator(subs=(1, 3)))
    time_ax.yaxis.set_major_formatter(FuncFormatter(lambda value, _: number(value)))
    time_ax.yaxis.set_minor_locator(NullLocator())
    memory_ax.plot(days, solves.start_mb, "--", color=style.GREY, label="before the solve")
    memory_ax.plot(days, solves.peak_mb, "o-", color=black, label="peak")
    memory_ax.set(title="One exact solve: memory", ylabel="Resident memory [MB]")
    memory_ax.set_ylim(0, 1.1 * solves.peak_mb.fillna(1).max())
    for ax in (time_ax, memory_ax):
        ax.set(xscale="log", xlabel="Horizon [days]")
        ax.set_xticks(days, map(number, days))
        ax.xaxis.set_minor_locator(NullLocator())
        ax.legend()
