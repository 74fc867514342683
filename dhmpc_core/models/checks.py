"""Checks that the built-in plants share, of their parameters and of whether data suits them."""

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
    """Return `value` as a float. Raise an InputError unless it is finite and in [0, `maximum`]."""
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
    """Convert the fields of the frozen dataclass `plant` to floats, and refuse negative values.

    `maximum` maps a field to its upper limit, which is a number or the name of an earlier field.
    The fields in `divisors` must not be 0, and those in `skip` are left alone.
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
    """Count the stages at which two opposite flows, such as charge and discharge, both run.

    Each of `pairs` holds two column indices of the controls `u`. The count is returned in a dict,
    as `Model.audit` needs it.
    """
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
    """Return a warning if the load `name` is so far from `plant_size` that its unit may be wrong.

    That is so if the load peaks above 30 times the plant's size, or below a hundredth of it.
    """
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
    """Return a warning if even a store that starts full cannot cover `deficit` at some stage.

    `deficit` is the load `name` minus what the plant can supply without storage, in kW. The store
    has a power limit of `flow` kW and a capacity of `energy` kWh.
    """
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
