"""Draw the ranking of schemes: for each plant, a shortlist of the best and a table of all."""

from __future__ import annotations

import matplotlib as mpl
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import BoundaryNorm
from matplotlib.figure import Figure
from matplotlib.ticker import EngFormatter

from ...common import style
from ...common.markdown import number
from ...common.regret import decimals, is_bound

SAVING = 1 / 3  # the share of a step's time that a scheme must save to justify more regret
NOISE_MS = 0.1  # a smaller saving is no reason to choose a scheme
SHARES = [0.01, 0.1, 1, 10]  # percent of the value of storage at which a cell's shade changes
SHADES = ScalarMappable(
    BoundaryNorm(SHARES, len(SHARES) + 1, extend="both"),
    mpl.colors.ListedColormap(["#FFFFFF", "#FFF3D6", "#FDD9A0", "#F8B071", "#E8825A"]),
)


def shortlist(rows: pd.DataFrame) -> pd.DataFrame:
    """Return the rows of a ranking that are worth choosing from, for one plant and forecast.

    The first has the lowest regret. Each later row has the lowest regret among those that are
    clearly faster than the row before. If regrets tie and times are within `NOISE_MS`, a scheme
    with no K or a lower K is preferred.
    """
    kept, allowed = [], float("inf")
    fastest = rows.groupby("rank")["step_ms"].transform("min")
    order = rows.assign(time=(rows["step_ms"] - fastest - NOISE_MS).clip(0))
    for label, row in order.sort_values(
        ["rank", "time", "K", "scheme"], na_position="first"
    ).iterrows():
        if row["step_ms"] <= allowed:
            kept.append(label)
            allowed = min((1 - SAVING) * row["step_ms"], row["step_ms"] - NOISE_MS)
    return rows.loc[kept]


def draw_ranking(rows: pd.DataFrame, data: str) -> Figure:
    """Return the figure that ranks the schemes, given one study's `rows` of ranking.csv."""
    cases = list(rows.groupby(["plant", "forecast"], sort=False))
    heights = [0.9 + 0.21 * max(own["scheme"].nunique(), 6) for _, own in cases]
    widths = [3.4, 1.3 * max(rows["K"].nunique(), 3)]
    names = 0.15 * max(rows["scheme"].str.len().max(), 12)
    fig, axes = style.figure(
        "Which scheme to take: mean regret of a run, and time a step",
        data,
        len(cases),
        2,
        size=(sum(widths) + names + 0.5, sum(heights) + 1.2),
        height_ratios=heights,
        width_ratios=widths,
        stackable=False,
    )
    fig.get_layout_engine().set(h_pad=0.1, w_pad=0.1)  # type: ignore[union-attr, call-arg]
    for ((plant, forecast), own), (left, right) in zip(cases, axes.reshape(-1, 2), strict=True):
        case = f"{plant}, {forecast} forecast" if rows["forecast"].nunique() > 1 else plant
        chosen = shortlist(own)
        _choices(left, chosen)
        left.set_title(style.text(f"{case}: take one of these"), fontweight="bold")
        _all_schemes(right, own.assign(chosen=own.index.isin(chosen.index)))
    axes[-2].set_xlabel(
        "time a step [ms]\n\nOn top is the least regret. Each bar below is the\n"
        f"best of those that save another {SAVING:.0%} of the time,\nand at least {NOISE_MS} ms."
    )
    if rows["share_of_storage_value"].isna().all():
        return fig
    key = axes[-1].inset_axes((0.05, -0.25 / heights[-1], 0.9, 0.13 / heights[-1]))
    label = "regret [% of the value of storage]"
    bar = fig.colorbar(SHADES, key, orientation="horizontal", format="{x:g}", label=label)
    bar.outline.set_edgecolor(style.GREY)  # type: ignore[operator]
    return fig


def _choices(ax: Axes, rows: pd.DataFrame) -> None:
    places = range(len(rows))
    bars = ax.barh(places, rows["step_ms"], 0.6, color=list(map(style.colour, rows["scheme"])))
    regrets = [f"regret {_dollars(regret, rows)}" for regret in rows["regret"]]
    ax.bar_label(bars, regrets, padding=4)
    names = [
        style.text(scheme) + ("" if pd.isna(K) else f", K={K:.0f}")
        for scheme, K in zip(rows["scheme"], rows["K"], strict=True)
    ]
    ax.set_yticks(places, names, fontweight="bold")
    ax.set(xlim=(0, 1.45 * rows["step_ms"].max()), ylim=(max(len(rows), 4) - 0.5, -0.5))
    ax.set_xlabel("time a step [ms]")
    ax.locator_params(axis="x", nbins=5)
    ax.grid(False)


def _all_schemes(ax: Axes, rows: pd.DataFrame) -> None:
    """Draw a table of regret and time, with a row for each scheme and a column for each K.

    A scheme that does not use K has one cell across all columns.
    """
    schemes = list(rows.groupby("scheme")["rank"].mean().sort_values(kind="stable").index)
    sizes = sorted(rows["K"].dropna().unique())
    columns = max(len(sizes), 1)
    for _, row in rows.sort_values("chosen").iterrows():  # frames last, so that none is covered
        x, width = (0, columns) if pd.isna(row["K"]) else (sizes.index(row["K"]), 1)
        y, chosen = schemes.index(row["scheme"]), row["chosen"]
        share = 100 * row["share_of_storage_value"]
        shade = "#DDDDDD" if pd.isna(share) else SHADES.to_rgba(share)
        edge, line = ("black", 1.4) if chosen else ("#CCCCCC", 0.4)
        ax.barh(y, width, 1, x, color=shade, edgecolor=edge, linewidth=line, clip_on=False)
        words = f"{_dollars(row['regret'], rows)},  {number(row['step_ms'], 2)} ms"
        weight = "bold" if chosen else "normal"
        ax.text(x + width / 2, y, words, ha="center", va="center", size=7.5, weight=weight)
    ax.set_xticks([x + 0.5 for x in range(len(sizes))], [f"K={K:.0f}" for K in sizes])
    ax.set_yticks(range(len(schemes)), map(style.text, schemes))
    ax.set(xlim=(0, columns), ylim=(len(schemes) - 0.5, -0.5), frame_on=False)
    ax.tick_params(labeltop=True, labelbottom=False, length=0)
    ax.grid(False)


def _dollars(regret: float, case: pd.DataFrame) -> str:
    """Format a regret as $0.07, $168 or $16.3M, or as $0.0004 if the bills are small.

    A regret that is only an upper bound is preceded by a less-than-or-equal sign.
    """
    rounded = float(f"{round(regret, decimals(case)) + 0.0:.3g}")
    places = decimals(case) if abs(rounded) < 0.1 else 2
    digits = f"{rounded:.{places}f}" if 0 < abs(rounded) < 10 else EngFormatter(sep="")(rounded)
    return "\N{LESS-THAN OR EQUAL TO} " * is_bound(case) + style.text(f"${digits}")
