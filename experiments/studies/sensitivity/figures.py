"""Figures and report section of the sensitivity study."""

from __future__ import annotations

from pathlib import Path

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import NullLocator

from dhmpc_core.runs import read_table

from ...common import markdown, style

PAPER_JITTER, PAPER_SIGMA = 500, 10  # a variance, and the noise that it went with
MARKERS = "osD^"
CASE = ["kind", "sigma", "window"]


def draw(results: Path, figures: Path) -> None:
    folder = results / "sensitivity"
    cases, controls = read_table(folder / "summary.csv"), read_table(folder / "controls.csv")
    units = {"control": _unit(controls), "state": _unit(read_table(folder / "states.csv"))}
    data = results.name
    style.save(_sigma(cases, units["control"], data), figures / "sensitivity_sigma")
    moves = read_table(folder / "raw" / "first_moves.parquet")
    style.save(_scatter(cases, moves, controls, data), figures / "sensitivity_scatter")
    stages = read_table(folder / "raw" / "stages.parquet")
    style.save(_distance(cases, stages, units, data), figures / "sensitivity_distance")


def _unit(labels: pd.DataFrame) -> str:
    return ", ".join(dict.fromkeys(labels["unit"].dropna().astype(str)))


def _noise(case: pd.Series) -> str:
    unit = "" if pd.isna(case["unit"]) else f" {case['unit']}"
    return f"{case['kind']}, \N{GREEK SMALL LETTER SIGMA} = {case['sigma']:g}{unit}"


def _leading(cases: pd.DataFrame) -> pd.DataFrame:
    """The windows of the first noise in the table: the paper's, if the plant has loads."""
    return cases[
        (cases["kind"] == cases["kind"].iloc[0]) & (cases["sigma"] == cases["sigma"].iloc[0])
    ]


def _jitter(cases: pd.DataFrame) -> float:
    """The paper's variance; under a smaller noise, in the same proportion to it."""
    return PAPER_JITTER * min(1, cases["sigma"].iloc[0] / PAPER_SIGMA) ** 2


def _look(window: int) -> dict:
    return {"color": style.PALETTE[window - 1], "marker": MARKERS[window - 1]}


def _window_legend(fig: Figure, cases: pd.DataFrame) -> None:
    windows = cases.drop_duplicates("window")
    labels = [
        f"window {case.window}: minutes {case.from_minute} to {case.to_minute}"
        for case in windows.itertuples()
    ]
    lines = [Line2D([], [], **_look(window)) for window in windows["window"]]
    fig.legend(lines, labels, loc="outside lower center", ncols=2)


def _scatter(cases: pd.DataFrame, moves: pd.DataFrame, controls: pd.DataFrame, data: str) -> Figure:
    cases = _leading(cases)
    shown = controls[controls["scatter_axis"] > 0].sort_values("scatter_axis")
    title = f"Change of the first move under noise on the {_noise(cases.iloc[0])}"
    fig, axes = style.figure(title, data, 1, 2, size=(7.5, 4.4), sharex=True, sharey=True)
    random = np.random.default_rng(0)
    for window, samples in moves.merge(cases[CASE]).groupby("window"):
        points = samples.pivot(index="sample", columns="control", values="change")[shown.index]
        jitter = random.normal(0, np.sqrt(_jitter(cases)), points.shape)
        below = [points.index] * (len(shown) == 1)  # one control is spread out by its samples
        look = _look(int(str(window))) | {"linewidths": 0, "rasterized": True}
        # Windows that change nothing all lie on one point: nested sizes keep each visible.
        size = 7 if below or points.to_numpy().any() else 25 * (5 - int(str(window))) ** 1.5
        axes[0].scatter(*points.to_numpy().T, *below, s=size, alpha=0.6, **look)
        axes[1].scatter(*(points.to_numpy() + jitter).T, *below, s=7, alpha=0.6, **look)
    axes[0].set_title("As computed")
    scaled = ", scaled" * bool(_jitter(cases) < PAPER_JITTER)
    axes[1].set_title(f"With the paper's jitter{scaled} (variance {_jitter(cases):.3g})")
    x_label, *y_label = (
        style.axis_label(f"change of {row.name}", "" if pd.isna(row.unit) else str(row.unit))
        for row in shown.itertuples()
    )
    for ax in axes:
        ax.set_xlabel(x_label)
    axes[0].set_ylabel(y_label[0] if y_label else "sample")
    if not y_label:
        axes[0].locator_params(axis="y", integer=True)
    _window_legend(fig, cases)
    return fig


def log_with_zero(ax: Axes, smallest: float, largest: float) -> None:
    """A logarithmic y axis on which no change at all still has a place."""
    low, high = int(np.floor(np.log10(smallest))), int(np.log10(3 * largest) // 1)
    step = 1 if high - low < 8 else 3
    ax.set_yscale("symlog", linthresh=10.0**low, linscale=step)
    ax.set_ylim(-0.3 * 10.0**low, 3 * largest)
    ticks = [0, *(10.0**power for power in range(low, high + 1) if power % step == 0)]
    ax.set_yticks(ticks, [f"{tick:g}" if tick < 1e4 else f"{tick:.0e}" for tick in ticks])
    ax.yaxis.set_minor_locator(NullLocator())


def _fit_changes(ax: Axes, values: pd.Series) -> None:
    changes = values[values > 0] if (values > 0).any() else pd.Series([1.0])
    log_with_zero(ax, max(changes.min(), 1e-6 * changes.max()), changes.max())


def _distance(cases: pd.DataFrame, stages: pd.DataFrame, units: dict, data: str) -> Figure:
    largest = cases[cases["sigma"] == cases.groupby("kind")["sigma"].transform("max")]
    noises = list(pd.concat([_leading(cases), largest]).drop_duplicates(CASE).groupby(CASE[:2]))
    title = "Change of the plan against distance from the noise"
    size = (7.5, 1.4 + 2 * len(noises))
    fig, axes = style.figure(title, data, len(noises), 2, size=size, sharex=True)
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
            ax.set_title(style.text(f"{part.capitalize()}s; noise on {_noise(windows.iloc[0])}"))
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
            ax.plot(curve["sigma"], curve["first_move_rms"], ms=11 - 2 * window, **_look(window))
        ax.set(title=f"Noise on the {kind}", xscale="log")
        ax.set_xticks(rows["sigma"].unique(), [f"{sigma:g}" for sigma in rows["sigma"].unique()])
        ax.minorticks_off()
        ax.set_xlabel(style.axis_label("standard deviation", _unit(rows)))
    _fit_changes(axes[0], cases["first_move_rms"])
    axes[0].set_ylabel(style.axis_label("RMS change of all controls", unit))
    _window_legend(fig, cases)
    return fig


def draw_sweep(table: pd.DataFrame, swept_keys: list[str], path: Path) -> None:
    """The first move's change in each job's leading cases."""
    rows = pd.concat([_leading(job) for _, job in table.groupby("job")])
    keys = [key for key in swept_keys if key in rows] or ["job"]
    jobs = rows.drop_duplicates("job")
    data = ", ".join(map(str, rows["data_name"].unique()))
    fig, (ax,) = style.figure("Change of the first move over the sweep", data)
    for window in sorted(set(rows["window"])):
        points = rows[rows["window"] == window]
        ax.plot(points["job"], points["first_move_rms"], ls="", ms=11 - 2 * window, **_look(window))
    labels = [style.text("\n".join(map(str, values))) for values in jobs[keys].to_numpy(object)]
    ax.set_xticks(jobs["job"], labels)
    ax.set(xlabel=style.text(", ".join(keys)), ylabel="RMS change of all controls [their units]")
    _fit_changes(ax, rows["first_move_rms"])
    _window_legend(fig, rows)
    style.save(fig, path)


def report(results: Path) -> str:
    folder = results / "sensitivity"
    cases, controls = read_table(folder / "summary.csv"), read_table(folder / "controls.csv")
    shown = controls[controls["scatter_axis"] > 0].sort_values("scatter_axis")
    leading, first = _leading(cases), cases.iloc[0]
    effects = ", ".join(
        f"{markdown.number(rms)} from window {window}"
        for window, rms in zip(leading["window"], leading["scatter_rms"], strict=True)
    )
    table = pd.DataFrame(
        {
            "noise": [_noise(case) for _, case in cases.iterrows()],
            "window": cases["window"],
            "samples": cases["samples"],
            "first move changed in": cases["first_move_changed"],
            "RMS, scatter's controls": cases["scatter_rms"],
            "RMS, all controls": cases["first_move_rms"],
            "reach [min]": cases["reach_minutes"],
        }
    )
    lost = cases["infeasible"].sum()
    paragraphs = [
        "## Sensitivity",
        f"Scenario {first['scenario']}, {first['N']:,} stages, windows of "
        f"{first['to_minute'] - first['from_minute']} minutes. Under noise on the "
        f"{markdown.escape(_noise(first))}, the first move of "
        f"{markdown.escape(' and '.join(map(str, shown['name'])))} changes by {effects} "
        f"(RMS, {markdown.escape(_unit(shown) or 'no unit')}). The jitter of the paper's plot "
        + ("" if _jitter(cases) == PAPER_JITTER else "(scaled to this noise) ")
        + f"alone has an RMS of {markdown.number(np.sqrt(len(shown) * _jitter(cases)))}.",
        "The reach is how long before its window the noise changed the plan in any sample. "
        "Where several plans are optimal, a sample is one near the reference. "
        "The theorems cover noise on the loads, and say nothing of prices."
        + (f" {lost:,} samples had no feasible plan and are left out." if lost else ""),
        markdown.table(table),
    ]
    return "\n\n".join(paragraphs) + "\n"
