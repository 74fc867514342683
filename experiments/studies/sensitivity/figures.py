"""Plot how the plan changes under noise, by the noise's time window, distance and size."""

from __future__ import annotations

from itertools import product
from pathlib import Path
from textwrap import fill
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from dhmpc_core.runs import read_table

from ...common import style
from .decay_figures import across_plants, own_plant
from .tables import (
    CASE,
    PAPER_JITTER,
    jitter_variance,
    joined_units,
    main_cases,
    noise_name,
    read_optional,
)

MARKERS = "osD^"


def draw(results: Path, figures: Path) -> None:
    folder = results / "sensitivity"
    cases, controls = read_table(folder / "summary.csv"), read_table(folder / "controls.csv")
    units = {
        "control": joined_units(controls),
        "state": joined_units(read_table(folder / "states.csv")),
    }
    data = results.name
    _draw_decay(folder, cases, controls, units["state"], figures)
    style.save(_sigma(cases, units["control"], data), figures / "sensitivity_sigma")
    moves = read_table(folder / "raw" / "first_moves.parquet")
    style.save(_scatter(cases, moves, controls, data), figures / "sensitivity_scatter")
    stages = read_table(folder / "raw" / "stages.parquet")
    style.save(_distance(cases, stages, units, data), figures / "sensitivity_distance")


def _draw_decay(
    folder: Path, cases: pd.DataFrame, controls: pd.DataFrame, unit: str, figures: Path
) -> None:
    curves, fits, moves = (
        read_optional(folder, name) for name in ("decay", "half_lives", "pooled")
    )
    (own, ours), data = (
        (fits[(fits["plant"] == "own") == side] for side in (True, False)),
        folder.parent.name,
    )
    drawn = {
        "decay": len(own) and own_plant(curves[curves["plant"] == "own"], own, cases, unit, data),
        "plants": len(ours) and across_plants(curves, ours),
        "pooled": len(moves) and _pooled(cases, moves, controls, data),
    }
    for name, fig in drawn.items():
        style.save_or_remove(fig or None, figures / f"sensitivity_{name}")


def _look(window: int) -> dict:
    return {"color": style.PALETTE[(window - 1) % 6], "marker": MARKERS[(window - 1) % 4]}


def _size(window: int) -> int:
    """Return a window's marker size.

    Later windows get smaller ones, so equal values stay visible.
    """
    return 11 - 2 * min(window, 4)


def _pooled(cases: pd.DataFrame, moves: pd.DataFrame, controls: pd.DataFrame, data: str) -> Figure:
    shown = controls[controls["scatter_axis"] > 0].sort_values("scatter_axis")
    windows, kinds = moves["window"].unique(), moves["kind"].unique()
    title = "Change of the first move under a shift of realistic size, over many starts"
    layout: dict[str, Any] = {
        "size": (max(2.2 * len(windows), 7.5), 1.4 + 2 * len(kinds)),
        "stackable": False,
    }
    fig, axes = style.figure(
        title, data, len(kinds), len(windows), **layout, sharex=True, sharey=True
    )
    for ax, (kind, window) in zip(axes, product(kinds, windows), strict=True):
        samples = moves[(moves["window"] == window) & (moves["kind"] == kind)]
        points = samples.pivot(index="sample", columns="control", values="change")
        points = points.reindex(columns=shown.index)
        below = [points.index] * (len(shown) == 1)
        ax.scatter(*points.to_numpy().T, *below, s=10, alpha=0.6, linewidths=0, **_look(window))
        ax.set_title(f"{kind}: {points.ne(0).any(axis=1).mean():.0%} move")
        ax.locator_params(nbins=2 if style.is_journal() else 4)
    _label_scatter(axes, shown)
    _window_legend(fig, cases)
    return fig


def _label_scatter(axes: np.ndarray, shown: pd.DataFrame) -> None:
    x_label, *y_label = (
        style.axis_label(f"change of {row.name}", "" if pd.isna(row.unit) else str(row.unit))
        for row in shown.itertuples()
    )
    for ax in axes:
        ax.set_xlabel(fill(x_label, 26 if len(axes) > 2 else 60))
        ax.set_ylabel(fill(y_label[0], 26) if y_label else "sample")
        ax.xaxis.set_major_formatter(style.PLAIN_NUMBER)
        ax.yaxis.set_major_formatter(style.PLAIN_NUMBER)
        ax.label_outer()
    if not y_label:
        axes[0].locator_params(axis="y", integer=True)


def _window_legend(fig: Figure, cases: pd.DataFrame) -> None:
    windows = cases.drop_duplicates("window")
    labels = [
        f"window {case.window}: minutes {case.from_minute} to {case.to_minute}"
        for case in windows.itertuples()
    ]
    lines = [Line2D([], [], **_look(window)) for window in windows["window"]]
    style.legend(fig, lines, labels, 2)


def _scatter(cases: pd.DataFrame, moves: pd.DataFrame, controls: pd.DataFrame, data: str) -> Figure:
    cases = main_cases(cases)
    shown = controls[controls["scatter_axis"] > 0].sort_values("scatter_axis")
    title = f"Change of the first move under noise on the {noise_name(cases.iloc[0])}"
    fig, axes = style.figure(title, data, 1, 2, size=(7.5, 4.4), sharex=True, sharey=True)
    random = np.random.default_rng(0)
    for window, samples in moves.merge(cases[CASE]).groupby("window"):
        points = samples.pivot(index="sample", columns="control", values="change")[shown.index]
        jitter = random.normal(0, np.sqrt(jitter_variance(cases)), points.shape)
        below = [points.index] * (len(shown) == 1)  # one control is spread out by its samples
        look = _look(int(str(window))) | {"linewidths": 0, "rasterized": True}
        # Windows that change nothing all lie on one point: nested sizes keep each visible.
        size = 7 if below or points.to_numpy().any() else 25 * max(5 - int(str(window)), 1) ** 1.5
        axes[0].scatter(*points.to_numpy().T, *below, s=size, alpha=0.6, **look)
        axes[1].scatter(*(points.to_numpy() + jitter).T, *below, s=7, alpha=0.6, **look)
    axes[0].set_title("As computed")
    scaled = ", scaled" * bool(jitter_variance(cases) < PAPER_JITTER)
    axes[1].set_title(f"With the paper's jitter{scaled} (variance {jitter_variance(cases):.3g})")
    _label_scatter(axes, shown)
    _window_legend(fig, cases)
    return fig


def _fit_changes(ax: Axes, values: pd.Series) -> None:
    changes = values[values > 0] if (values > 0).any() else pd.Series([1.0])
    style.log_with_zero(ax, max(changes.min(), 1e-6 * changes.max()), changes.max())


def _distance(cases: pd.DataFrame, stages: pd.DataFrame, units: dict, data: str) -> Figure:
    largest = cases[cases["sigma"] == cases.groupby("kind")["sigma"].transform("max")]
    noises = list(pd.concat([main_cases(cases), largest]).drop_duplicates(CASE).groupby(CASE[:2]))
    title = "Change of the plan against distance from the noise"
    size = (7.5, 1.4 + 2 * len(noises))
    fig, axes = style.figure(title, data, len(noises), 2, size=size, sharex=True, stackable=False)
    for (_, windows), pair in zip(noises, axes.reshape(-1, 2), strict=True):
        curves = stages.merge(windows[[*CASE, "from_minute", "to_minute"]])
        curves["hours"] = (curves["minute"] - curves["from_minute"]) / 60
        width = (windows["to_minute"] - windows["from_minute"]).iloc[0] / 60
        for ax, (part, unit) in zip(pair, units.items(), strict=True):
            ax.axvspan(0, width, color=style.GREY, alpha=0.15, linewidth=0)
            for window in windows["window"]:
                curve = curves[curves["window"] == window]
                # Dots, as a control's change jumps between zero and large from stage to stage.
                look = _look(window) | {"ms": 2.2, "mew": 0, "ls": "", "rasterized": True}
                ax.plot(curve["hours"], curve[f"{part}_rms"], **look)
            _fit_changes(ax, curves[f"{part}_rms"])
            ax.set_title(
                style.text(f"{part.capitalize()}s; noise on {noise_name(windows.iloc[0])}")
            )
            ax.set_ylabel(style.axis_label("RMS change", unit))
    for ax in axes[-2:]:
        ax.set_xlabel("time from the start of the noise (shaded) [h]")
    _window_legend(fig, cases)
    return fig


def _sigma(cases: pd.DataFrame, unit: str, data: str) -> Figure:
    kinds = list(cases.sort_values("sigma").groupby("kind"))
    title = "Change of the first move against the size of the noise"
    fig, axes = style.figure(title, data, 1, len(kinds), sharey=True)
    for ax, (kind, rows) in zip(axes, kinds, strict=True):
        for window in sorted(set(rows["window"])):
            curve = rows[rows["window"] == window]
            ax.plot(curve["sigma"], curve["first_move_rms"], ms=_size(window), **_look(window))
        ax.set(title=f"Noise on the {kind}", xscale="log")
        ax.set_xticks(rows["sigma"].unique(), [f"{sigma:g}" for sigma in rows["sigma"].unique()])
        ax.minorticks_off()
        ax.set_xlabel(style.axis_label("standard deviation", joined_units(rows)))
    _fit_changes(axes[0], cases["first_move_rms"])
    axes[0].set_ylabel(style.axis_label("RMS change of all controls", unit))
    _window_legend(fig, cases)
    return fig


def draw_sweep(table: pd.DataFrame, swept_keys: list[str], path: Path) -> None:
    """Plot the first move's RMS change in each job of a sweep, under the job's main noise level."""
    rows = pd.concat([main_cases(job) for _, job in table.groupby("job")])
    keys = [key for key in swept_keys if key in rows] or ["job"]
    jobs = rows.drop_duplicates("job")
    data = ", ".join(map(str, rows["data_name"].unique()))
    fig, (ax,) = style.figure("Change of the first move over the sweep", data)
    for window in sorted(set(rows["window"])):
        points = rows[rows["window"] == window]
        ax.plot(points["job"], points["first_move_rms"], ls="", ms=_size(window), **_look(window))
    labels = [style.text("\n".join(map(str, values))) for values in jobs[keys].to_numpy(object)]
    ax.set_xticks(jobs["job"], labels)
    ax.set(xlabel=style.text(", ".join(keys)), ylabel="RMS change of all controls [their units]")
    _fit_changes(ax, rows["first_move_rms"])
    _window_legend(fig, rows)
    style.save(fig, path)
