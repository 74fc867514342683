"""Draw a figure for each published benchmark, from the stored bills and scores."""

from __future__ import annotations

from pathlib import Path

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ...common import style
from .citylearn.rules import SHARES
from .plants import TIERS
from .tables import bills_and_scores, read

COLOURS = {
    "no_storage": style.GREY,
    "rule": style.ORANGE,
    "prescient": "#000000",
    "perfect": "#000000",
    "mean_day": style.GREEN,
    "mean": style.GREEN,
    "recommended": style.BLUE,
}
OTHER_COLOURS = (style.VERMILION, style.SKY, style.PINK)


def draw(results: Path, figures: Path) -> None:
    bills, scores = bills_and_scores(results)
    if "spot" in bills:  # the design set's table says it all
        return
    months = read(results, "months") if len(bills) else bills
    for name, rows, plot in (
        ("trondheim", months.query("yardstick == 'trondheim'"), trondheim),
        ("solar_home", bills.query("yardstick == 'solar_home'"), solar),
        ("citylearn", scores, citylearn),
    ):
        if len(rows):
            style.save(plot(rows, _colours(rows)), figures / f"yardsticks_{name}")


def trondheim(months: pd.DataFrame, colours: dict[str, str]) -> Figure:
    months = months.assign(month=pd.to_datetime(months["month"]))
    months["paid"] = months["energy"] + months["fees"]
    paid, peaks = (
        months.pivot(index="month", columns="policy", values=name)[list(colours)]
        for name in ("paid", "peak_kW")
    )
    title = f"A house with a battery under a tariff in tiers, {months['month'].iloc[0].year}"
    fig, (top, bottom) = style.figure(title, "trondheim", 2, size=(7.5, 5.5), sharex=True)
    names = pd.DatetimeIndex(paid.index).strftime("%b")
    _bars(top, _above_prescient(top, paid, "NOK"), names, colours)
    _bars(bottom, peaks, names, colours)
    for limit, fee in TIERS:
        if limit <= max(1.01 * peaks.to_numpy().max(), 10):
            bottom.axhline(limit, color=style.GREY, linestyle=":", linewidth=0.9)
            place = {"xycoords": bottom.get_yaxis_transform(), "va": "center", "fontsize": 8}
            bottom.annotate(f" up to here\n {fee} NOK", (1, limit), **place)
    bottom.set_ylabel("mean of three daily peaks [kW]")
    return _with_legend(fig, bottom)


def solar(runs: pd.DataFrame, colours: dict[str, str]) -> Figure:
    daily = runs.assign(paid=runs["bill"] / runs["days"])
    paid = daily.pivot(index="start", columns="policy", values="paid")[list(colours)]
    fig, (ax,) = style.figure("A solar home with a store", "solar_home")
    _bars(ax, paid, paid.index, colours)
    ax.set(xlabel=f"first of {runs['days'].iloc[0]:g} days", ylabel="bill [EUR a day]")
    return _with_legend(fig, ax)


def citylearn(runs: pd.DataFrame, colours: dict[str, str]) -> Figure:
    terms = {f"{name}_ratio": name.replace("_", " ") for name in SHARES}
    shown, districts = {"score": "score", **terms}, runs.groupby("district")
    size, title = (7.5, 1.2 + 1.8 * len(districts)), "Districts of homes with batteries"
    fig, axes = style.figure(title, "citylearn", len(districts), size=size, sharey=True)
    for ax, (number, rows) in zip(axes, districts, strict=True):
        values = rows.set_index("policy")[list(shown)].T
        _bars(ax, values, pd.Index(shown.values()), colours)
        ax.set(title=f"district {number}", ylabel="share of that\nwithout batteries")
    return _with_legend(fig, axes[-1])


def _colours(rows: pd.DataFrame) -> dict[str, str]:
    """Return the policies to draw, each with its colour.

    Policies without a fixed colour are left out if they outnumber the spare colours. If no policy
    has a fixed colour, the first few are drawn.
    """
    policies = list(rows["policy"].unique())
    others = [name for name in policies if name not in COLOURS]
    colours = COLOURS | dict(zip(others, OTHER_COLOURS, strict=False))
    few = len(others) <= len(OTHER_COLOURS) or len(others) == len(policies)
    return {name: colours[name] for name in policies if name in (colours if few else COLOURS)}


def _above_prescient(ax: Axes, paid: pd.DataFrame, currency: str) -> pd.DataFrame:
    if "prescient" not in paid:
        ax.set_ylabel(f"bill [{currency}]")
        return paid
    ax.set_ylabel(f"bill less prescient's [{currency}]")
    return paid.sub(paid["prescient"], axis=0)


def _bars(ax: Axes, values: pd.DataFrame, names: pd.Index, colours: dict[str, str]) -> None:
    places, width = np.arange(len(values)), 0.8 / len(colours)
    for k, (policy, colour) in enumerate(colours.items()):
        shifted, label = places - 0.4 + (k + 0.5) * width, style.text(policy)
        ax.bar(shifted, values[policy], width, color=colour, linewidth=0, label=label)
    ax.set_xticks(places, names)
    ax.grid(axis="x", visible=False)


def _with_legend(fig: Figure, ax: Axes) -> Figure:
    fig.legend(*ax.get_legend_handles_labels(), loc="outside lower center", ncols=5)
    return fig
