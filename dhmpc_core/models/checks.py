"""Checks that the plants share: of their parameters, and of data against their size."""

from __future__ import annotations

import math
from collections.abc import Collection, Mapping
from dataclasses import fields
from numbers import Real
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..errors import InputError
from ..problem import Series

# kW. Below this a flow is the solver's tolerance, not a decision or a shortfall.
ROUNDING = 1e-4


def amount(name: str, value: object, maximum: float = math.inf) -> float:
    """`value` as a float, if it is a finite number from 0 to `maximum`."""
    if isinstance(value, Real) and not isinstance(value, bool):
        number = float(value)
        if 0 <= number <= maximum and math.isfinite(number):
            return number
    allowed = "a finite number from 0" if maximum == math.inf else f"a number from 0 to {maximum:g}"
    raise InputError(f"The plant's {name} is {value!r}: give {allowed}.")


def check_amounts(
    plant: Any,
    maximum: Mapping[str, float | str],
    skip: Collection[str] = (),
    divisors: Collection[str] = (),
) -> None:
    """Turn the fields of a frozen dataclass into checked floats.

    `maximum` limits a field by a number, or by an earlier field. `divisors` cannot be 0.
    """
    for name in (field.name for field in fields(plant) if field.name not in skip):
        limit = maximum.get(name, math.inf)
        highest = getattr(plant, limit) if isinstance(limit, str) else limit
        object.__setattr__(plant, name, amount(name, getattr(plant, name), highest))
        if name in divisors and getattr(plant, name) == 0:
            raise InputError(f"The plant's {name} is 0: give a number above 0.")


def check_switch(plant: Any, name: str) -> None:
    if not isinstance(value := getattr(plant, name), bool):
        raise InputError(f"The plant's {name} is {value!r}: give true or false.")


def simultaneous(u: NDArray[np.float64], *pairs: tuple[int, int]) -> dict[str, float]:
    """The audit of how many stages have both flows of some pair of opposite controls."""
    both = np.any([(u[:, a] > ROUNDING) & (u[:, b] > ROUNDING) for a, b in pairs], axis=0)
    return {"simultaneous_stages": float(np.count_nonzero(both))}


def price_warnings(series: Series, name: str = "price") -> list[str]:
    typical = float(np.median(np.abs(series[name])))
    if typical > 2 or 0 < typical < 1e-3:
        return [
            f"The median {name} is {typical:.3g} $/kWh, far from any electricity tariff. "
            "Check its unit: $/MWh and $/kWh are a thousand times apart."
        ]
    return []


def size_warnings(series: Series, name: str, plant_size: float) -> list[str]:
    """Warn of a load that is nearer to a thousand times the plant's size, or a thousandth."""
    peak = float(np.abs(series[name]).max())
    if peak > 30 * plant_size or 0 < peak < plant_size / 100:
        return [
            f"{name} peaks at {peak:,.6g} kW, and the plant is sized for {plant_size:,.6g} kW. "
            "Check its unit (W, kW and MW are a thousand times apart), or resize the plant."
        ]
    return []


def supply_warnings(
    series: Series, name: str, deficit: NDArray[np.float64], flow: float, energy: float
) -> list[str]:
    """Warn if even a full store, of this flow and energy, cannot cover the `deficit` in kW."""
    drawn = np.cumsum(np.maximum(deficit, -flow)) * series.step_hours
    since_full = drawn - np.minimum(np.minimum.accumulate(drawn), 0)
    short = (deficit > flow + ROUNDING) | (since_full > energy + ROUNDING)
    if not short.any():
        return []
    stage = int(short.argmax())
    return [
        f"The plant cannot meet {name} at {series.times[stage]} "
        f"({series[name][stage]:,.0f} kW), even with its storage. "
        "The shortfall will be booked as a penalty: enlarge the plant, or check the data."
    ]
