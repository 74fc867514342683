"""The setting of the study (grids, plant, data) and the open-loop plans: figures and report."""

from __future__ import annotations

from pathlib import Path

import pandas as pd

from dhmpc_core.runs import read_table

from ...common import markdown
from ...common.stored import HVAC, first_scenario, read_runs, run_record
from ...common.style import (
    BLUE,
    MAX_PANELS,
    PLAIN_NUMBER,
    axis_label,
    colour,
    date_axis,
    figure,
    save,
    scheme_legend,
    text,
)
from ...common.sweep_figure import draw_measures
from . import illustrations
from .schematic import draw_plant

# The paper's Table IV: name, stages, variables, equalities.
PAPER_SIZES = {
    "day": ("full LP, one day", 1_440, 27_346, 11_515),
    "horizon": ("full LP, the horizon", 10_080, 191_506, 80_635),
    "coarse": ("coarse LP", 101, 1_905, 803),
}


def draw(results: Path, figures: Path) -> None:
    folder = results / "trajectory"
    illustrations.draw_grids(figures / "grids")
    illustrations.draw_perturbation(figures / "perturbation")
    illustrations.draw_coarsening(figures / "coarsening")
    plant = run_record(folder)["config"]["plant"]
    if plant["_target_"] == HVAC:
        draw_plant(plant, figures / "plant")
    else:
        for kind in ("png", "pdf"):  # from an earlier run with another plant
            (figures / f"plant.{kind}").unlink(missing_ok=True)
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
    """A row for each coarse scheme and a column for each state, the full plan behind each."""
    schemes = [scheme for scheme in states["scheme"].unique() if scheme != "full"] or ["full"]
    levels = list(states.groupby(["name", "unit"], sort=False))[:3]
    first = states.iloc[0]
    fig, axes = figure(
        f"Planned states in scenario {first['scenario']}, K = {first['K']}",
        name,
        len(schemes),
        len(levels),
        size=(9, 1.3 + 1.6 * len(schemes)),
        sharex=True,
        sharey="col",
    )
    for row, scheme in zip(axes.reshape(len(schemes), -1), schemes, strict=True):
        for ax, (label, rows) in zip(row, levels, strict=True):
            for shown, width in (("full", 0.8), (scheme, 1.5)):
                plan = rows[rows["scheme"] == shown]
                ax.plot(plan["time"], plan["value"], color=colour(shown), linewidth=width)
            ax.set_title(f"{text(scheme)}: {axis_label(*map(str, label))}")
            ax.yaxis.set_major_formatter(PLAIN_NUMBER)
            date_axis(ax)
    scheme_legend(fig, states["scheme"].unique())
    save(fig, path)


def report(results: Path) -> str:
    plans = read_runs(results / "trajectory")
    objectives = plans.assign(objective=plans["objective"].where(plans["excess"].notna()))
    table = objectives.pivot(index="scenario", columns="scheme", values="objective")
    table = table[plans["scheme"].unique()]
    parts = [
        "## Open-loop plans",
        f"The objective in dollars of each scheme's plan for a scenario's first horizon, with "
        f"K = {plans['K'].iloc[0]}. A coarse plan keeps the dynamics on block averages only, so "
        "its objective bounds the full LP's on neither side. A plan over a shorter horizon has "
        "none to compare.",
        markdown.table(
            table.reset_index(names="scenario"), dict.fromkeys(table.columns, "{:,.3f}")
        ),
        "### Problem sizes",
        markdown.table(_sizes(read_table(results / "trajectory" / "sizes.csv"))),
        "The paper's Table IV amounts to 19N - 14 variables and 8N - 5 equalities, while the plant "
        "of its Tables I and III has 16N and 8N. `plant=hvac` is the latter.",
    ]
    return "\n\n".join(parts)


def _sizes(ours: pd.DataFrame) -> pd.DataFrame:
    paper = pd.DataFrame(
        [PAPER_SIZES[problem] for problem in ours["problem"]],
        columns=["problem", "paper's stages", "paper's variables", "paper's equalities"],
    )
    return pd.concat([paper["problem"], ours.iloc[:, 1:], paper.iloc[:, 1:]], axis=1)
