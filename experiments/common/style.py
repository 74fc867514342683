"""Helpers that all figures share, for their style, scheme colours, labels, axes and saving."""

from __future__ import annotations

import io
import re
import textwrap
from collections.abc import Iterable, Sequence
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
from omegaconf import DictConfig
from PIL import Image

from .internals import write_atomically
from .settings import among

# Okabe and Ito's colours, which are colour-blind safe, and then others that are far from them.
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
    "diffusing_prior": "#000080",
    "aligned": PINK,
    "adaptive": "#800000",
    "adaptive_paper_blocks": "#911EB4",
    "short": "#808000",
    "hourly": GREY,
    "move_blocking": "#3CDC4B",
    "fan": "#F032E6",
    "tree": "#004D20",
    "myopic": "#C0C0C0",
    "replan": "#E6194B",
    "two_layer": "#8B5A2B",
    "water_value": "#20E0D0",
    "jittered": "#E8D800",
}
USER_COLOURS = cycle(["#5050FF", "#FF9980", "#A8E000", "#C9A8FF", "#3F3F5A"])
COLUMN = 3.5  # inches: the width of a journal's column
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
        "pdf.fonttype": 42,  # TrueType, since publishers refuse Matplotlib's default of Type 3
    }
)
_JOURNAL: dict[Any, float] = dict.fromkeys(["font.size", "axes.labelsize", "axes.titlesize"], 8)
_JOURNAL |= dict.fromkeys(["xtick.labelsize", "ytick.labelsize", "legend.fontsize"], 7)
_JOURNAL |= {"savefig.dpi": 300}
_STYLES = {"report": {key: mpl.rcParams[key] for key in _JOURNAL}, "journal": _JOURNAL}


def figures_folder(cfg: DictConfig, data_name: str) -> Path:
    """Apply the config's `figure_style` to Matplotlib, and return the data set's figure folder."""
    (name,) = among("figure_style", [cfg.get("figure_style", "report")], _STYLES)
    mpl.rcParams.update(_STYLES[name])
    return Path(cfg.figures_dir) / data_name


def is_journal() -> bool:
    return bool(mpl.rcParams["savefig.dpi"] == _JOURNAL["savefig.dpi"])


def colour(scheme: str) -> str:
    """Return the colour that a scheme has in every figure.

    A user's scheme is given the next spare colour when it is first drawn.
    """
    if scheme not in SCHEME_COLOURS:
        SCHEME_COLOURS[scheme] = next(USER_COLOURS)
    return SCHEME_COLOURS[scheme]


def text(value: object) -> str:
    """Return `value` as a Matplotlib label, so that `equal_head2` becomes "equal head 2".

    Dollar signs are escaped, so that they do not start a formula.
    """
    words = re.sub(r"(?<=_head)(?=\d)|(?<=[^\W_])_(?=[^\W_])", " ", str(value))
    return words.replace("$", r"\$")


def axis_label(name: str, unit: str = "") -> str:
    return text(f"{name} [{unit}]" if unit else name)


def figure(
    title: str,
    data: str | None,
    rows: int = 1,
    columns: int = 1,
    *,
    size: tuple[float, float] = (7.5, 4.0),
    stackable: bool = True,
    **subplots: Any,
) -> tuple[Figure, np.ndarray]:
    """Create a figure, and return it with a flat array of its axes.

    The title names the data set `data`, unless that is None. In the journal style, the figure has
    no title and is one text column wide, with its panels stacked vertically. If `stackable` is
    false, a journal figure keeps its layout and is two text columns wide.
    """
    if not is_journal():
        fig = Figure(figsize=size, layout="constrained")
        heading = title if data is None else f"{title} (data: {data})"
        fig.suptitle(text(heading), x=0.01, ha="left", fontweight="bold", wrap=True)
        return fig, fig.subplots(rows, columns, squeeze=False, **subplots).ravel()
    if not stackable:
        fig = Figure(figsize=(2 * COLUMN, size[1] * 2 * COLUMN / size[0]), layout="constrained")
        return fig, fig.subplots(rows, columns, squeeze=False, **subplots).ravel()
    height = size[1] * 0.75 if columns == 1 else 0.6 + rows * columns * (1.9 if rows == 1 else 1.3)
    fig = Figure(figsize=(COLUMN, height), layout="constrained")
    shared: dict[str, Any] = {key: subplots.get(key) is True for key in ("sharex", "sharey")}
    return fig, fig.subplots(rows * columns, 1, squeeze=False, **shared).ravel()


def legend(fig: Figure, keys: Sequence[Any], labels: Sequence[str], columns: int) -> None:
    """Add one legend below all panels, with `columns` columns, or fewer if they do not fit."""
    letters = 0.068 * mpl.rcParams["legend.fontsize"] / 8.8 * max(map(len, labels), default=0)
    fitting = max(int(fig.get_figwidth() / (0.5 + letters)), 1)
    fig.legend(keys, labels, loc="outside lower center", ncols=min(columns, fitting))


def scheme_legend(fig: Figure, schemes: Iterable[str]) -> None:
    names = list(schemes)
    lines = [Line2D([], [], color=colour(name), linewidth=2) for name in names]
    legend(fig, lines, list(map(text, names)), 5)


def by_vector(curves: pd.DataFrame) -> list[tuple[str, pd.DataFrame]]:
    """Group `curves` into panels, and return the label and the rows of each panel.

    The elements of a vector variable, such as `store[0]` and `store[1]`, share a panel.
    """
    vectors = curves["name"].astype(str).str.replace(r"\[\d+\]", "", regex=True)
    panels = []
    for (vector, unit), rows in curves.groupby([vectors, "unit"], sort=False):
        names = rows["name"].unique()
        name = names[0] if len(names) == 1 else f"{vector}, all {len(names)}"
        panels.append((axis_label(str(name), str(unit)), rows))
    return panels


def draw_curves(ax: Axes, rows: pd.DataFrame, scheme: str, width: float) -> None:
    """Plot the scheme's curve for each variable in `rows`. Several curves get thinner lines."""
    curves = rows[rows["scheme"] == scheme].groupby("name", sort=False)
    for _, curve in curves:
        thinner = 0.5 if len(curves) > 1 else 1.0
        ax.plot(curve["time"], curve["value"], color=colour(scheme), linewidth=thinner * width)


def date_axis(ax: Axes) -> None:
    locator = mdates.AutoDateLocator(
        minticks=2 if is_journal() else 3, maxticks=7 if is_journal() else 9
    )
    ax.xaxis.set_major_locator(locator)
    ax.xaxis.set_major_formatter(mdates.ConciseDateFormatter(locator))
    ax.margins(x=0)


def wide_scale(ax: Axes, axis: str, values: ArrayLike, floor: float = 1.0) -> None:
    """Give the axis a log scale if `values` span more than a factor of 20.

    If some values are below `floor`, the scale is linear within `floor` of zero (symlog).
    """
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
    """Give the y axis a log scale that also shows zero. `every` is the decades between ticks."""
    low, high = int(np.floor(np.log10(smallest))), int(np.log10(3 * largest) // 1)
    step = every or (1 if high - low < 8 else 3)
    ax.set_yscale("symlog", linthresh=10.0**low, linscale=step)
    ax.set_ylim(-0.3 * 10.0**low, 3 * largest)
    ticks = [0, *(10.0**power for power in range(low, high + 1) if power % step == 0)]
    ax.set_yticks(ticks, [f"{tick:g}" if tick < 1e4 else f"{tick:.0e}" for tick in ticks])
    ax.yaxis.set_minor_locator(NullLocator())


def _decade(value: float, _position: int | None) -> str:
    """Return a tick label such as 0.01, 100, 10k or 1M. These render faster than powers of ten."""
    return EngFormatter(sep="")(value) if abs(value) >= 1 else f"{value:g}".replace("-", MINUS)


def save_or_remove(fig: Figure | None, path: Path) -> None:
    """Save `fig` at `path`, or delete the figure's files if `fig` is None.

    A figure left by an earlier run could otherwise be mistaken for this run's.
    """
    if fig is not None:
        save(fig, path)
    for kind in ("png", "pdf") if fig is None else ():
        path.with_name(f"{path.name}.{kind}").unlink(missing_ok=True)


def save(fig: Figure, path: Path) -> None:
    """Write the figure to `path`.png and `path`.pdf. If rendering fails, neither file changes."""
    for ax in fig.axes if is_journal() else ():  # a column's panels are too low for a long label
        ax.set_ylabel(textwrap.fill(ax.get_ylabel(), 24))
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
