"""What all figures share: the look, each scheme's colour, literal text, and saving."""

from __future__ import annotations

import io
from collections.abc import Iterable
from itertools import cycle
from pathlib import Path
from typing import Any

import matplotlib as mpl
import matplotlib.dates as mdates
import numpy as np
import pandas as pd
import seaborn as sns
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import EngFormatter, NullLocator
from numpy.typing import ArrayLike
from PIL import Image

from .internals import write_atomically

# Okabe and Ito's colours, which are colour-blind safe, then some of Paul Tol's.
BLUE, ORANGE, GREEN, VERMILION = "#0072B2", "#E69F00", "#009E73", "#D55E00"
SKY, PINK, GREY = "#56B4E9", "#CC79A7", "#777777"
PALETTE = (BLUE, ORANGE, GREEN, VERMILION, SKY, PINK)
SCHEME_COLOURS = {
    "full": "#000000",
    "equal": VERMILION,
    "equal_head2": ORANGE,
    "full_then_sparse": GREEN,
    "diffusing": BLUE,
    "diffusing_head2": SKY,
    "diffusing_prior": "#332288",
    "aligned": PINK,
    "adaptive": "#882255",
    "adaptive_paper_blocks": "#AA4499",
    "short": "#999933",
    "hourly": GREY,
    "move_blocking": "#44AA99",
    "fan": "#6699CC",
    "tree": "#225522",
    "myopic": "#BBBBBB",
    "replan": "#EE3377",
    "two_layer": "#997700",
    "water_value": "#33BBEE",
    "jittered": "#555555",
}
USER_COLOURS = cycle(["#CC6677", "#117733", "#DDCC77", "#88CCEE", "#663333"])
MINUS = "\N{MINUS SIGN}"
PLAIN_NUMBER = "{x:,.10g}"
MAX_PNG_BYTES = 350_000  # PNGs are committed; a larger one is reduced to 256 colours
MAX_PANELS = 6  # of series or states: a large model shows its first ones

sns.set_theme(context="paper", style="whitegrid", palette=list(PALETTE))
mpl.rcParams.update(
    {
        "font.family": "DejaVu Sans",
        "axes.spines.top": False,
        "axes.spines.right": False,
        "axes.titlelocation": "left",
        "axes.titley": 1.0,  # Matplotlib's search for a title's position is slow
        "axes.formatter.useoffset": False,
        "grid.color": "#E8E8E8",
        "legend.frameon": False,
        "lines.linewidth": 1.3,
        "savefig.dpi": 150,
    }
)


def colour(scheme: str) -> str:
    """A scheme's colour in every figure. A user's scheme takes the next one when first drawn."""
    if scheme not in SCHEME_COLOURS:
        SCHEME_COLOURS[scheme] = next(USER_COLOURS)
    return SCHEME_COLOURS[scheme]


def text(value: object) -> str:
    """`value` escaped for Matplotlib, so that a `$` starts no formula."""
    return str(value).replace("$", r"\$")


def axis_label(name: str, unit: str = "") -> str:
    return text(f"{name} [{unit}]" if unit else name)


def figure(
    title: str,
    data: str | None,
    rows: int = 1,
    columns: int = 1,
    *,
    size: tuple[float, float] = (7.5, 4.0),
    **subplots: Any,
) -> tuple[Figure, np.ndarray]:
    """A titled figure that names its data set (None if it uses none), and its axes, flat."""
    fig = Figure(figsize=size, layout="constrained")
    heading = title if data is None else f"{title} (data: {data})"
    fig.suptitle(text(heading), x=0.01, ha="left", fontweight="bold", wrap=True)
    return fig, fig.subplots(rows, columns, squeeze=False, **subplots).ravel()


def scheme_legend(fig: Figure, schemes: Iterable[str]) -> None:
    """One legend under all panels."""
    names = list(schemes)
    lines = [Line2D([], [], color=colour(name), linewidth=2) for name in names]
    fig.legend(lines, map(text, names), loc="outside lower center", ncols=min(len(names), 5))


def by_vector(curves: pd.DataFrame) -> list[tuple[str, pd.DataFrame]]:
    """The label and the rows of each panel. The elements of a vector share one."""
    vectors = curves["name"].astype(str).str.replace(r"\[\d+\]", "", regex=True)
    panels = []
    for (vector, unit), rows in curves.groupby([vectors, "unit"], sort=False):
        names = rows["name"].unique()
        name = names[0] if len(names) == 1 else f"{vector}, all {len(names)}"
        panels.append((axis_label(str(name), str(unit)), rows))
    return panels


def draw_curves(ax: Axes, rows: pd.DataFrame, scheme: str, width: float) -> None:
    """A scheme's line for each name in `rows`, thinner if there are several."""
    curves = rows[rows["scheme"] == scheme].groupby("name", sort=False)
    for _, curve in curves:
        thinner = 0.5 if len(curves) > 1 else 1.0
        ax.plot(curve["time"], curve["value"], color=colour(scheme), linewidth=thinner * width)


def date_axis(ax: Axes) -> None:
    locator = mdates.AutoDateLocator(minticks=3, maxticks=9)
    ax.xaxis.set_major_locator(locator)
    ax.xaxis.set_major_formatter(mdates.ConciseDateFormatter(locator))
    ax.margins(x=0)


def wide_scale(ax: Axes, axis: str, values: ArrayLike, floor: float = 1.0) -> None:
    """Use a log scale if `values` span decades, made linear within `floor` of 0 if need be."""
    finite = np.asarray(values, dtype=float)
    finite = finite[np.isfinite(finite)]
    set_scale, ticks = getattr(ax, f"set_{axis}scale"), getattr(ax, f"{axis}axis")
    ticks.set_major_formatter(PLAIN_NUMBER)
    if not finite.size or abs(finite).max() < 20 * max(abs(finite).min(), floor):
        return
    if finite.min() >= floor:
        set_scale("log")
    else:
        set_scale("symlog", linthresh=floor, linscale=0.7)
    ticks.set_major_formatter(_decade)
    ticks.set_minor_locator(NullLocator())
    ax.autoscale_view()


def log_with_zero(ax: Axes, smallest: float, largest: float, every: int | None = None) -> None:
    """Give the y axis a log scale that also has a place for zero, with a tick `every` decades."""
    low, high = int(np.floor(np.log10(smallest))), int(np.log10(3 * largest) // 1)
    step = every or (1 if high - low < 8 else 3)
    ax.set_yscale("symlog", linthresh=10.0**low, linscale=step)
    ax.set_ylim(-0.3 * 10.0**low, 3 * largest)
    ticks = [0, *(10.0**power for power in range(low, high + 1) if power % step == 0)]
    ax.set_yticks(ticks, [f"{tick:g}" if tick < 1e4 else f"{tick:.0e}" for tick in ticks])
    ax.yaxis.set_minor_locator(NullLocator())


def _decade(value: float, _position: int | None) -> str:
    """A tick label such as 0.01, 100, 10k or 1M, which is quicker to typeset than a power."""
    return EngFormatter(sep="")(value) if abs(value) >= 1 else f"{value:g}".replace("-", MINUS)


def save(fig: Figure, path: Path) -> None:
    """Write `path`.png and `path`.pdf. A figure that fails to render replaces neither."""
    if layout := fig.get_layout_engine():  # lay out once; each savefig would do it again
        layout.execute(fig)
        fig.set_layout_engine(None)
    images = {}
    # Without dates and versions inside, an unchanged figure is an unchanged file.
    for kind, metadata in {"png": {"Software": None}, "pdf": {"CreationDate": None}}.items():
        images[kind] = io.BytesIO()
        fig.savefig(images[kind], format=kind, metadata=metadata)
    if images["png"].tell() > MAX_PNG_BYTES:
        with_palette = Image.open(images["png"]).convert("RGB").quantize()
        images["png"] = io.BytesIO()
        with_palette.save(images["png"], format="png")
    for kind, image in images.items():
        write_atomically(path.with_name(f"{path.name}.{kind}"), image.getvalue())
