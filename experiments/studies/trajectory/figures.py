"""The figures of the study's setting (grids, plant and data) and of the open-loop plans."""

from __future__ import annotations

from pathlib import Path

import pandas as pd

from dhmpc_core.runs import read_table

from ...common.paper import HVAC
from ...common.stored import first_scenario, run_record
from ...common.style import (
    BLUE,
    MAX_PANELS,
    PLAIN_NUMBER,
    axis_label,
    by_vector,
    date_axis,
    draw_curves,
    figure,
    save,
    save_or_remove,
    scheme_legend,
    text,
)
from ...common.sweep_figure import draw_measures
from . import illustrations
from .schematic import draw_plant


def draw(results: Path, figures: Path) -> None:
    folder = results / "trajectory"
    illustrations.draw_grids(figures / "grids")
    illustrations.draw_perturbation(figures / "perturbation")
    illustrations.draw_coarsening(figures / "coarsening")
    plant = run_record(folder)["config"]["plant"]
    if plant["_target_"] == HVAC:
        draw_plant(plant, figures / "plant")
    else:
        save_or_remove(None, figures / "plant")
    draw_data(read_table(folder / "raw" / "data.parquet"), results.name, figures / "data")
    states = first_scenario(read_table(folder / "raw" / "states.parquet"))
    draw_plans(states, results.name, figures / "trajectory")


def draw_sweep(table: pd.DataFrame, keys: list[str], path: Path) -> None:
    measures = {
        "excess": "objective above the full LP's [$]",
        "state_rms": "first state's RMS distance from full",
    }
    draw_measures(table, keys, path, "Open-loop plans", measures)


def draw_data(data: pd.DataFrame, name: str, path: Path) -> None:
    curves = list(data.groupby(["name", "unit"], sort=False))[:MAX_PANELS]
    fig, axes = figure(
        "The data, sampled hourly",
        name,
        len(curves),
        2,
        size=(9, 1 + 1.4 * len(curves)),
        sharex="col",
        width_ratios=[2, 1],
        stackable=False,
    )
    week_ends = data["time"].min() + pd.Timedelta(days=7)
    for (whole, start), (label, rows) in zip(axes.reshape(-1, 2), curves, strict=True):
        for ax, part in ((whole, rows), (start, rows[rows["time"] < week_ends])):
            ax.plot(part["time"], part["value"], color=BLUE, linewidth=0.4 if ax is whole else 1)
            ax.yaxis.set_major_formatter(PLAIN_NUMBER)
            date_axis(ax)
        whole.set_ylabel(axis_label(*map(str, label)).replace(" [", "\n["))
    axes[0].set_title("all of it")
    axes[1].set_title("its first days")
    save(fig, path)


def draw_plans(states: pd.DataFrame, name: str, path: Path) -> None:
    """Plot the planned states of each coarse scheme over those of the full LP.

    The figure has a row for each scheme, and a column for each of the first three state variables.
    """
    schemes = [scheme for scheme in states["scheme"].unique() if scheme != "full"] or ["full"]
    levels = by_vector(states)[:3]
    first = states.iloc[0]
    fig, axes = figure(
        f"Planned states in scenario {first['scenario']}, K = {first['K']}",
        name,
        len(schemes),
        len(levels),
        size=(9, 1.3 + 1.6 * len(schemes)),
        sharex=True,
        sharey="col",
        stackable=len(levels) == 1,
    )
    for row, scheme in zip(axes.reshape(len(schemes), -1), schemes, strict=True):
        for ax, (label, rows) in zip(row, levels, strict=True):
            for shown, width in (("full", 0.8), (scheme, 1.5)):
                draw_curves(ax, rows, shown, width)
            ax.set_title(f"{text(scheme)}: {label}")
            ax.yaxis.set_major_formatter(PLAIN_NUMBER)
            date_axis(ax)
    scheme_legend(fig, states["scheme"].unique())
    save(fig, path)
