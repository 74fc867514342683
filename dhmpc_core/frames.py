"""Convert plans and closed-loop runs to pandas tables. pandas is imported on first use."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from ._types import Floats
from .problem.clock import Timeline
from .problem.layout import Outline

if TYPE_CHECKING:
    import pandas as pd


def table(outline: Outline, z: Floats, clock: Timeline | None) -> pd.DataFrame:
    """Return the states and controls `z` as a DataFrame, with one row per stage.

    `outline` supplies the columns' names. The index holds the times from `clock`, or the stage
    numbers if `clock` is None.
    """
    import pandas as pd

    index = clock.stamps(len(z)) if clock else pd.RangeIndex(len(z), name="stage")
    columns = [label.heading() for label in (*outline.states, *outline.controls)]
    return pd.DataFrame(z, index, columns, copy=True)


def dual_columns(
    outline: Outline, state_value: Floats, balance_price: Floats, stacked: Floats
) -> dict[str, Floats]:
    """Return a plan's dual variables as table columns, keyed by their headings.

    The duals of the dynamics are headed "value of <state>". Those of the balances (equality
    constraints) and of the named limits are headed "price of <name>".
    """
    columns: dict[str, Floats] = {}
    for word, labels, values in (
        ("value", outline.states, state_value),
        ("price", outline.balances, balance_price),
    ):
        columns |= {f"{word} of {label.name}": values[:, j] for j, label in enumerate(labels)}
    n_x, n_u = len(outline.states), len(outline.controls)
    bounds = np.hsplit(stacked[:, -2 * (n_x + n_u) :], np.cumsum([n_x, n_x, n_u]))
    for (j, side), name in outline.captions.limits.items():
        price = np.hstack(bounds[::2])[:, j] if side == ">=" else -np.hstack(bounds[1::2])[:, j]
        columns[f"price of {name}"] = columns.get(f"price of {name}", 0.0) + price
    return columns
