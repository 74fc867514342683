"""Plot plans and closed-loop runs. Matplotlib is imported on first use."""

from __future__ import annotations

import re
from collections.abc import Iterable, Mapping, Sequence
from functools import partial
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from .checks import nearest, require
from .errors import InputError
from .problem.layout import Label, Outline
from .problem.stages import Bands

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

# Okabe and Ito's, which are colour-blind safe.
COLOURS = ("#0072B2", "#E69F00", "#009E73", "#D55E00", "#56B4E9", "#CC79A7", "#000000")
DASHES = ("-", "--", ":")
FAR = 10  # a limit beyond so many times a state's own size would flatten its curve


class Drawing(NamedTuple):
    """The data needed to plot one plan or run: its variables' names, values and state limits."""

    outline: Outline
    frame: pd.DataFrame
    bands: Bands
    inputs: Sequence[Label] = ()  # further columns of `frame`


def plot(runs: Mapping[str, Any], *names: str, ax: Axes | Iterable[Axes] | None = None) -> Figure:
    """Draw several runs or plans of one plant together, with a colour for each.

    Args:
        runs: Each `Record` or `Plan`, by its label in the legend.
        *names: The series, states, controls or vectors to draw; by default all. Each gets a panel.
        ax: Matplotlib axes to draw on, one for each panel; by default those of a new figure.

    Returns:
        A Matplotlib figure.

    Raises:
        InputError: A name is unknown, or the runs are of different plants.
    """
    cure = 'a dict such as {"exact": record}'
    require("runs", runs, Mapping, cure)
    if not runs or not all(hasattr(run, "_drawing") for run in runs.values()):
        raise InputError(f"runs must hold a Record or a Plan under each label: give {cure}.")
    return draw({str(label): run._drawing() for label, run in runs.items()}, names, ax)  # noqa: SLF001


def draw(drawings: Mapping[str, Drawing], names: Sequence[str], given: Any = None) -> Figure:
    """Plot one or more plans or runs in stacked panels, and return the figure.

    States are drawn as lines, and everything else as steps. With a single run, scalar variables of
    the same unit share a panel, and each vector has its own. With several runs, every variable has
    its own panel. `given` holds the axes to draw on, if any.
    """
    first, together = next(iter(drawings.values())), len(drawings) > 1
    panels: dict[tuple[Any, ...], list[Label]] = {}
    for label in _chosen(list(drawings.values()), names):
        is_apart = together or label.vector() != label.name
        key = label in first.inputs, label.unit, label.vector() if is_apart else ""
        panels.setdefault(key, []).append(label)
    shown: set[str] = set()
    axes = _axes(given, len(panels))
    for ax, ((_, unit, title), labels) in zip(axes.flat, panels.items(), strict=True):
        legend = {}
        for number, (run, drawing) in enumerate(drawings.items()):
            for k, label in enumerate(labels):
                is_many = bool(title) and len(labels) > len(COLOURS)
                dashes, colour = divmod(number if together or is_many else k, len(COLOURS))
                (legend[run if together else title if is_many else label.name],) = ax.plot(
                    drawing.frame.index,
                    _values(drawing, label, run),
                    color=COLOURS[colour],
                    linestyle=DASHES[(number if together else dashes) % len(DASHES)],
                    linewidth=0.7 if is_many else 1.5,
                    drawstyle="default" if label in first.outline.states else "steps-post",
                )
        legend |= _draw_limits(ax, first, labels)
        if not (together and legend.keys() <= shown):  # the runs keep their colours in all panels
            shown |= legend.keys()
            texts, place = list(map(_literal, legend)), (1, 1)
            columns = 1 + len(legend) // 9
            ax.legend(
                list(legend.values()),
                texts,
                loc="upper left",
                bbox_to_anchor=place,
                frameon=False,
                ncols=columns,
            )
        ax.set(ylabel=_literal(unit), xmargin=0)
        if together:
            ax.set_title(_literal(title), loc="left", fontsize="medium")
        ax.grid(color="0.9")
    _label_time(ax, first.frame.index)
    return ax.get_figure(root=True)


def _axes(given: Any, count: int) -> np.ndarray:
    import matplotlib.pyplot as plt

    if given is None:
        size = 9, 0.6 + 1.7 * count
        figure, axes = plt.subplots(
            count, figsize=size, sharex=True, squeeze=False, layout="constrained"
        )
        vars(figure)["_repr_mimebundle_"] = partial(_show_once, figure)
        return axes
    axes = np.array(given, object).ravel()
    if len(axes) != count or not all(isinstance(each, plt.Axes) for each in axes):
        raise InputError(
            f"The plot has {count} panels: give so many Matplotlib axes as ax, or fewer names."
        )
    return axes


def _show_once(figure: Figure, **_: Any) -> dict[str, Any]:
    """Close the figure when a notebook displays it, so that it does not appear twice.

    A notebook calls this hook when the figure is a cell's value. It then also shows every figure
    that is still open.
    """
    import matplotlib.pyplot as plt

    if "inline" in plt.get_backend():
        plt.close(figure)
    return {}


def _chosen(drawings: list[Drawing], names: Sequence[str]) -> list[Label]:
    outline, inputs = drawings[0].outline, drawings[0].inputs
    variables = [*outline.states, *outline.controls]
    if not names:  # a shortfall that is never used would only stretch its panel's axis
        unused = {
            j
            for j in outline.roles.slacks
            if not any(_values(each, variables[j]).any() for each in drawings)
        }
        return [
            *inputs,
            *(each for j, each in enumerate(variables) if j not in outline.roles.helpers | unused),
        ]
    known: dict[str, list[Label]] = {}
    for label in (*inputs, *variables):
        for name in {label.name, label.vector()}:
            known.setdefault(name, []).append(label)
    for name in names:
        require("A name to plot", name, str, 'each on its own, as in plot("a", "b")')
    for name in set(names) - set(known):
        raise InputError(f"There is no {name!r} to plot. The nearest is {nearest(name, known)!r}.")
    return [label for name in names for label in known[name]]


def _values(drawing: Drawing, label: Label, run: str = "") -> np.ndarray:
    (places,) = np.nonzero(drawing.frame.columns == label.heading())
    if not len(places):
        raise InputError(f"The run {run} has no {label.name}: name only what all the runs have.")
    return drawing.frame.iloc[:, places[0]].to_numpy()  # the first: a control may be called "cost"


def _draw_limits(ax: Axes, drawing: Drawing, labels: list[Label]) -> dict[str, Any]:
    """Draw each distinct bound or soft limit of the states, and return an entry for the legend."""
    lines = {}
    for j, limit in drawing.bands:
        if (label := drawing.outline.states[j]) in labels:
            size = np.abs(_values(drawing, label)).max(initial=0.0) or 1.0
            limit = np.where(np.abs(limit) <= FAR * size, limit, np.nan)
            if not np.isnan(limit).all():
                lines[limit.tobytes()] = limit
    if len(lines) > len(COLOURS):  # so many would bury the curves, so only their envelope is drawn
        limits = np.array(list(lines.values()))
        lines = {b"lower": np.fmin.reduce(limits), b"upper": np.fmax.reduce(limits)}
    style: dict[str, Any] = {"color": "0.45", "linewidth": 0.8, "linestyle": "--", "zorder": 1.9}
    drawn = [ax.step(drawing.frame.index, each, where="post", **style) for each in lines.values()]
    return {"limits": drawn[0][0]} if drawn else {}


def _label_time(ax: Axes, index: pd.Index) -> None:
    import matplotlib.dates as dates

    if index.dtype.kind == "M":
        zone = getattr(index, "tz", None)
        ax.xaxis.set_major_locator(locator := dates.AutoDateLocator(tz=zone))
        ax.xaxis.set_major_formatter(dates.ConciseDateFormatter(locator, tz=zone))
    else:
        ax.set_xlabel(_literal(str(index.name)))


def _literal(text: str) -> str:
    """Return `text` as a Matplotlib label, with spaces in place of underscores between words.

    Dollar signs are escaped, so that they do not start a formula.
    """
    return re.sub(r"(?<=[^\W_])_(?=[^\W_])", " ", text).replace("$", r"\$")
