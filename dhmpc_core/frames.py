"""Plans and runs as tables and figures. pandas and Matplotlib are loaded only when asked for."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from ._types import Floats
from .checks import nearest
from .errors import InputError
from .problem.clock import Clock
from .problem.layout import Label, Outline

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure

# Okabe and Ito's, which are colour-blind safe.
COLOURS = ("#0072B2", "#E69F00", "#009E73", "#D55E00", "#56B4E9", "#CC79A7", "#000000")
DASHES = ("-", "--", ":")


def table(outline: Outline, z: Floats, clock: Clock | None) -> pd.DataFrame:
    """The stacked states and controls `z` as a frame, with a row a stage."""
    import pandas as pd

    index = clock.stamps(len(z)) if clock else pd.RangeIndex(len(z), name="stage")
    columns = [label.heading() for label in (*outline.states, *outline.controls)]
    return pd.DataFrame(z, index, columns, copy=True)


def dual_columns(
    outline: Outline, state_value: Floats, balance_price: Floats, stacked: Floats
) -> dict[str, Floats]:
    """The duals by their headings: of the dynamics, the balances, and the named limits."""
    columns: dict[str, Floats] = {}
    for word, labels, values in (
        ("value", outline.states, state_value),
        ("price", outline.balances, balance_price),
    ):
        columns |= {f"{word} of {label.name}": values[:, j] for j, label in enumerate(labels)}
    n_x, n_u = len(outline.states), len(outline.controls)
    bounds = np.hsplit(stacked[:, -2 * (n_x + n_u) :], np.cumsum([n_x, n_x, n_u]))
    for (j, side), name in outline.limits.items():
        price = np.hstack(bounds[::2])[:, j] if side == ">=" else -np.hstack(bounds[1::2])[:, j]
        columns[f"price of {name}"] = columns.get(f"price of {name}", 0.0) + price
    return columns


def plot(
    outline: Outline, frame: pd.DataFrame, names: Sequence[str], inputs: Sequence[Label] = ()
) -> Figure:
    """States as lines and the rest as steps, in a panel a unit. `inputs` are columns of `frame`."""
    import matplotlib.dates as dates
    import matplotlib.pyplot as plt

    frame = frame.loc[:, ~frame.columns.duplicated()]  # a control may be called "cost"
    variables = [*outline.states, *outline.controls]
    # A shortfall that is never used would only stretch its panel's axis.
    unused = {j for j in outline.slacks if not frame[variables[j].heading()].to_numpy().any()}
    own = [label for j, label in enumerate(variables) if j not in outline.helpers | unused]
    known = {label.name: label for label in (*inputs, *variables)}
    for name in set(names) - set(known):
        raise InputError(f"There is no {name!r} to plot. The nearest is {nearest(name, known)!r}.")
    panels: dict[tuple[bool, str], list[Label]] = {}
    for label in [known[name] for name in names] or [*inputs, *own]:
        panels.setdefault((label in inputs, label.unit), []).append(label)
    figure, axes = plt.subplots(
        len(panels),
        figsize=(9, 0.6 + 1.7 * len(panels)),
        sharex=True,
        squeeze=False,
        layout="constrained",
    )
    for ax, ((_, unit), labels) in zip(axes.flat, panels.items(), strict=True):
        for k, label in enumerate(labels):
            dashes, colour = divmod(k, len(COLOURS))
            ax.plot(
                frame.index,
                frame[label.heading()],
                color=COLOURS[colour],
                linestyle=DASHES[dashes % len(DASHES)],
                drawstyle="default" if label in outline.states else "steps-post",
            )
        texts = [_literal(label.name) for label in labels]
        ax.legend(
            ax.lines,
            texts,
            loc="upper left",
            bbox_to_anchor=(1, 1),
            frameon=False,
            ncols=1 + len(labels) // 8,
        )
        ax.set(ylabel=_literal(unit), xmargin=0)
        ax.grid(color="0.9")
    if frame.index.name == "time":
        zone = getattr(frame.index, "tz", None)
        ax.xaxis.set_major_locator(locator := dates.AutoDateLocator(tz=zone))
        ax.xaxis.set_major_formatter(dates.ConciseDateFormatter(locator, tz=zone))
    else:
        ax.set_xlabel("stage")
    return figure


def _literal(text: str) -> str:
    return text.replace("$", r"\$")
