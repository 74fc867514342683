"""Helpers that label and round the regrets in a table of results.

They also accept older tables, which lack the columns `regret_is_bound` and `optimum`.
"""

from __future__ import annotations

import pandas as pd

SMALL_BILL = 1000  # dollars; below it, schemes differ by less than cents
BOUND_NOTE = (
    "**With integers, each regret is an upper bound.** The optimum lets them be fractions, and the "
    "final state is valued by a plan that keeps them whole. Any value of storage is that of the "
    "relaxation too, and a share or ratio of these figures is no bound."
)


def is_bound(rows: pd.DataFrame) -> bool:
    """Whether the regrets are only upper bounds, as they are for a plant with integers."""
    return "regret_is_bound" in rows and bool(rows["regret_is_bound"].any())


def regret_name(rows: pd.DataFrame) -> str:
    return "regret bound" if is_bound(rows) else "regret"


def regret_label(rows: pd.DataFrame, unit: str = "$") -> str:
    return f"{'upper bound on ' * is_bound(rows)}regret [{unit}]"


def decimals(rows: pd.DataFrame) -> int:
    """Return how many decimals of a dollar amount to show: 4 if the bills are small, or else 2.

    Finer differences are within the solver's tolerance.
    """
    return 4 if "optimum" in rows and rows["optimum"].abs().max() < SMALL_BILL else 2


def axis_floor(rows: pd.DataFrame) -> float:
    """Return the amount below which a log axis turns linear: $1, or $0.01 for small bills."""
    return 10.0 ** (2 - decimals(rows))
