"""Delays and ramp limits, which add auxiliary states to remember the values of earlier stages."""

from __future__ import annotations

from math import ceil, isfinite
from numbers import Real
from typing import Any

import numpy as np

from ..errors import InputError
from ..problem.validation import MAX_STATES, NO_BOUND
from .expression import Expression, Number
from .system import System


def finite(what: str, value: Any) -> float:
    if not isinstance(value, Real) or not isfinite(value):
        raise InputError(f"{what} is {value!r}: give one finite number.")
    return float(value)


def delay(
    system: System, amount: Expression, hours: float, dt: float, start: float | None
) -> Expression:
    """Return an expression for the value that `amount` had `hours` earlier.

    The delay is a shift register with one auxiliary state for each stage of delay. All delays of
    the same expression and `start` share one register. A delay that is not a whole number of stages
    interpolates between two of the states.
    """
    name, unit = amount.text(), system.unit(amount)
    stages = round(finite(f"The delay of {name}", hours) / dt, 9)
    if not 0 <= stages <= MAX_STATES:
        system.refuse(
            f"The delay of {name} is {stages:,g} stages, and needs a state for each: give 0 to "
            f"{MAX_STATES:,}. A longer step needs fewer."
        )
        return amount
    system.check_convex(amount, "==", f"The delay of {name}")
    given = None if start is None else finite(f"The start of {name}", start)
    # A series counts by its identity, as equal values could differ in another window of the data.
    numbers = (*sorted(amount.terms.items()), (-1, amount.constant))
    key = given, *((j, v if type(v) is float else id(v)) for j, v in numbers)
    register = system.registers.setdefault(key, [amount])
    start = _at_rest(system, amount) if given is None else given
    for age in range(len(register), ceil(stages) + 1):
        register.append(system.helper(f"{name} {age} back", unit, True, start=start))
        system.steps[len(system.variables) - 1] = register[-2]
    earlier, later = register[ceil(stages)], register[max(ceil(stages) - 1, 0)]
    share = ceil(stages) - stages
    return earlier * (1 - share) + later * share if share else earlier


def ramp(
    system: System, amount: Expression, rise: Number, fall: Number, dt: float, start: float | None
) -> None:
    name, unit = amount.text(), system.unit(amount)
    if np.any(rise < 0) or np.any(fall < 0):
        system.refuse(f"The ramp of {name} is negative: give both limits from 0.")
    last = delay(system, amount, dt, dt, start)
    change = system.helper(f"{name} change", unit, lower=-fall * dt, upper=rise * dt)
    system.row(system.unused(f"{name} ramp"), unit, amount - last - change)


def _at_rest(system: System, amount: Expression) -> float:
    def first(value: Number) -> float:
        return value[0] if isinstance(value, np.ndarray) else value

    total = first(amount.constant)
    for j, factor in amount.terms.items():
        each = system.variables[j]
        idle = min(max(0.0, first(each.lower)), first(each.upper))
        total += first(factor) * (each.start if each.is_state else idle)
    return float(total)


def value_range(system: System, amount: Expression) -> tuple[Number, Number]:
    """Return the minimum and maximum that `amount` can take within its variables' bounds."""
    minimum = maximum = amount.constant
    for j, factor in amount.terms.items():
        each = system.variables[j]
        bounds = np.maximum(each.lower, each.floor), each.upper
        ends = [factor * np.clip(end, -NO_BOUND, NO_BOUND) for end in bounds]
        minimum, maximum = minimum + np.minimum(*ends), maximum + np.maximum(*ends)
    return minimum, maximum
