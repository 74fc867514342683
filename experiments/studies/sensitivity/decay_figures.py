"""Plot the decay of sensitivity for the plant in the config, and for the built-in plants."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Patch

from ...common import style
from .tables import fit_in_words

PAPER_WINDOWS = (1, 2, 3, 4)
LOWEST = 1e-3  # of a curve's peak, to which its axis reaches
PLANTS = {
    "hvac": "central plant",
    "battery": "battery",
    "building": "building",
    "home": "home",
    "tracking_zones": "tracking zones (QP)",
}


def own_plant(
    curves: pd.DataFrame, fits: pd.DataFrame, cases: pd.DataFrame, unit: str, data: str
) -> Figure:
    """Return the figure of sensitivity against lead time for the plant in the config.

    Prices and loads each get a column. The upper panel shows the mean shift of the next state. The
    lower panel shows the share of operating points at which the first move changes.
    """
    title = "How far a disturbance shifts the next state, by its lead time"
    layout: Any = {"size": (8.5, 5.6), "stackable": False, "height_ratios": [2, 1]}
    fig, axes = style.figure(title, data, 2, len(fits), **layout)
    hours = (cases["to_minute"] - cases["from_minute"]).iloc[0] / 60
    windows = sorted({*PAPER_WINDOWS, *cases["window"]})
    for (top, bottom), (_, fit) in zip(axes.reshape(2, -1).T, fits.iterrows(), strict=True):
        rows, kind = curves[curves["kind"] == fit["kind"]], fit["kind"]
        shift, low, high = _above_foot(rows, fit["largest"] or 1.0)
        band = top.fill_between(rows["hours"], low, high, color="#DDDDDD", linewidth=0)
        (mean,) = top.plot(rows["hours"], shift, "o-", color="black", markersize=3)
        (line,) = top.plot(rows["hours"], rows["fitted"], "--", color=style.PINK, linewidth=2)
        _logarithmic(top, fit["largest"] or 1.0)
        top.set_title(f"{kind.capitalize()}: {fit_in_words(fit)}")
        top.set_ylabel(style.axis_label("mean shift of the state", unit))
        bottom.plot(rows["hours"], 100 * rows["share_moved"], "o-", color="black", markersize=3)
        bottom.set(ylabel="moving [%]", ylim=(0, None))
        for ax in (top, bottom):
            ax.set_xlabel(f"lead time of the shift in {kind} [h]")
            reach = np.fmin(2 * fit["negligible_from"], rows["hours"].max())
            ax.set_xlim(0, max(reach, windows[-1] * hours))
            for window in windows:
                ax.axvspan((window - 1) * hours, window * hours, **_shade(window))
    keys = [mean, band, line, *(Patch(**_shade(window)) for window in windows)]
    labels = ["mean", "95% band", "fitted exponential", *(f"window {w}" for w in windows)]
    style.legend(fig, keys, labels, 7)
    return fig


def across_plants(curves: pd.DataFrame, fits: pd.DataFrame) -> Figure:
    title = "The decay of sensitivity to prices, across our plants"
    fig, (ax,) = style.figure(title, "each plant's own", size=(7.5, 4.6))
    lines, labels = [], []
    for (_, fit), shade, marker in zip(fits.iterrows(), style.PALETTE, "osD^vP", strict=False):
        rows = curves[curves["plant"] == fit["plant"]]
        mean, low, high = (
            each / (fit["largest"] or 1) for each in _above_foot(rows, fit["largest"])
        )
        ax.fill_between(rows["hours"], low, high, color=shade, alpha=0.12, linewidth=0)
        lines += ax.plot(rows["hours"], mean, color=shade, marker=marker, markersize=3.5)
        labels.append(f"{PLANTS[fit['plant']]}: {fit_in_words(fit)}")
    _logarithmic(ax, 1.0)
    ax.set(xlabel="lead time of the shift [h]", ylabel="mean shift of the next state / its peak")
    ax.set_xlim(0, min(1.5 * fits["negligible_from"].fillna(np.inf).max(), curves["hours"].max()))
    style.legend(fig, lines, labels, 2)
    return fig


def _shade(window: int) -> dict:
    return {"color": style.PALETTE[(window - 1) % 6], "alpha": 0.35, "linewidth": 0, "zorder": 0.6}


def _above_foot(rows: pd.DataFrame, peak: float) -> list[pd.Series]:
    """Return the mean and its confidence limits, clipped to just below the bottom of the log axis.

    The clipping lets zeros be drawn.
    """
    return [rows[name].clip(0.8 * LOWEST * peak) for name in ("mean", "low", "high")]


def _logarithmic(ax: Axes, peak: float) -> None:
    ax.set_ylim(LOWEST * peak, 2 * peak)
    ax.set_yscale("log")
    ax.yaxis.set_major_formatter(style.PLAIN_NUMBER)
    ax.minorticks_off()
