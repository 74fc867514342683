"""A monthly charge on the highest power bought, as one state, two controls and one balance.

    purchase + headroom = peak + raise,   cost = rate of the month * raise
    peak' = peak + raise, or 0 after the last stage of a calendar month

The raises of a month add up to its peak, so their cost adds up to its bill.
"""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..errors import InputError
from ..problem import Series
from .checks import amount


def monthly(rates: object) -> tuple[float, ...]:
    """Twelve checked rates, from twelve or from one for the whole year."""
    listed = list(rates) if isinstance(rates, Iterable) else [rates] * 12
    if len(listed) != 12:
        raise InputError(
            f"The plant's demand_rates is {rates!r}: give one rate in $/kW, or twelve, "
            "from January to December."
        )
    return tuple(amount(f"demand_rates[{month}]", rate) for month, rate in enumerate(listed))


def extend(
    parts: dict[str, Any], series: Series, rates: tuple[float, ...], purchase: int, bound: float
) -> dict[str, Any]:
    """Add the charge on control `purchase` to the fields of a problem with constant matrices."""
    N, (n_w, n_u), n_x = len(series), parts["F"].shape, len(parts["A"])
    months = _months(series, np.arange(N + 1))
    carried = months[1:] == months[:-1]
    A, B = np.zeros((N, n_x + 1, n_x + 1)), np.zeros((N, n_x + 1, n_u + 2))
    A[:, :n_x, :n_x], B[:, :n_x, :n_u] = parts["A"], parts["B"]
    A[:, n_x, n_x] = B[:, n_x, n_u] = carried
    E, F = np.zeros((n_w + 1, n_x + 1)), np.zeros((n_w + 1, n_u + 2))
    F[:n_w, :n_u] = parts["F"]
    E[n_w, n_x], F[n_w, [purchase, n_u, n_u + 1]] = -1, (1, -1, 1)
    # A block averages A and B, which would blur the reset: a bill's last stage stands alone.
    edges = [int(last) + after for last in np.flatnonzero(~carried) for after in (0, 1)]
    zeros = np.zeros(N)
    return {
        "A": A,
        "B": B,
        "E": E,
        "F": F,
        "r": np.column_stack([parts["r"], np.take(rates, months[:-1] % 12), zeros]),
        "v": np.column_stack([parts["v"], zeros]),
        "w": np.column_stack([parts["w"], zeros]),
        "x_lower": np.append(parts["x_lower"], 0),
        "x_upper": np.append(parts["x_upper"], bound),
        "u_lower": np.append(parts["u_lower"], [0, 0]),
        "u_upper": np.append(parts["u_upper"], [bound, bound]),
        "states": (*parts["states"], ("peak", "kW")),
        "controls": (*parts["controls"], ("peak_raise", "kW"), ("peak_headroom", "kW")),
        "balances": (*parts["balances"], ("peak", "kW")),
        "edges": tuple(edge for edge in edges if 0 < edge < N),
    }


def book(series: Series, stage: int, peak: float, purchase: float) -> tuple[float, list[float]]:
    """What the meter sees, whatever was planned: the next peak, and [raise, headroom]."""
    highest = max(peak, purchase)
    month, next_month = _months(series, np.array([stage, stage + 1]))
    return highest if month == next_month else 0.0, [highest - peak, highest - purchase]


def _months(series: Series, stages: NDArray[np.int64]) -> NDArray[np.int64]:
    """The month in which each stage begins, counted from a January."""
    times = series.start + stages * np.timedelta64(series.step_minutes, "m")
    return times.astype("datetime64[M]").astype(np.int64)
