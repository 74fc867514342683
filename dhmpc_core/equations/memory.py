"""Constructs that reach across stages, each by states of its own: delays and peaks."""

from __future__ import annotations

from math import ceil, isfinite
from numbers import Real
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..errors import InputError
from ..problem.layout import Label
from ..problem.validation import MOST_STATES
from .expression import Expression, Number
from .system import HELPER, System, Variable

PERIODS = ("day", "week", "month", "year")


def finite(what: str, value: Any) -> float:
    if not isinstance(value, Real) or not isfinite(value):
        raise InputError(f"{what} is {value!r}: give one finite number.")
    return float(value)


def check_final(expression: Expression, what: str) -> None:
    if not all(expression.system.variables[j].is_state for j in expression.terms):
        raise InputError(
            f"{what} has ({expression.text()}), but only states exist at the end. For an abs or a "
            "max, give require_final a penalty."
        )
    if any(map(np.ndim, [*expression.terms.values(), expression.constant])):
        raise InputError(f"{what} has a series, but is the same for every horizon: give numbers.")


def delay(system: System, amount: Expression, hours: float, dt: float, start: float) -> Expression:
    """A chain of states, one a stage. Between two stages, the mean of a held value is linear."""
    name, unit = amount.text(), system.unit(amount)
    stages = round(finite(f"The delay of {name}", hours) / dt, 9)
    if not 0 <= stages <= MOST_STATES:
        raise InputError(
            f"The delay of {name} is {stages:,g} stages, and needs a state for each: give 0 to "
            f"{MOST_STATES:,}. A longer step needs fewer."
        )
    system.check_convex(amount, "==", f"The delay of {name}")
    start, later, earlier = finite(f"The start of {name}", start), amount, amount
    for age in range(1, ceil(stages) + 1):
        later, earlier = earlier, system.helper(f"{name} {age} back", unit, True, start=start)
        system.steps[len(system.variables) - 1] = later
    share = ceil(stages) - stages
    return earlier * (1 - share) + later * share if share else earlier


def periods(times: NDArray[np.datetime64], period: str) -> NDArray[np.int64]:
    """The number of the period in which each time lies. Weeks begin on Monday."""
    if period not in PERIODS:
        raise InputError(f"The period is {period!r}: give one of {', '.join(PERIODS)}.")
    days = times.view(np.int64) // 1440
    if period in ("day", "week"):
        return days if period == "day" else (days + 3) // 7
    first = days.min()  # the calendar is slow, so it is asked once a day
    calendar = np.arange(first, days.max() + 1).view("datetime64[D]")
    return calendar.astype(f"datetime64[{period[0].upper()}]").view(np.int64)[days - first]


def peak(
    system: System,
    amount: Expression,
    rate: Number,
    times: NDArray[np.datetime64],
    period: str,
    start: float,
    most: float,
    name: str,
) -> Expression:
    """The raises of a period add up to its peak, so their cost adds up to its bill:

    amount + headroom = peak + raise,   cost = rate * raise
    peak' = peak + raise, or 0 after the period's last stage
    """
    system.check_convex(amount, "<=", f"The charge on {name}")
    numbers, unit = periods(times, period), system.unit(amount)
    carried = numbers[1:] == numbers[:-1]
    if np.ndim(rate) and np.diff(rate)[carried[:-1]].any():
        raise InputError(f"The rate of {name} changes within a {period}: give one for each.")
    start, most = finite(f"The start of {name}", start), float(most)
    level = system.add(Variable(Label(name, unit), True, 0.0, most, start=start))
    rise, room = (
        system.add(Variable(Label(f"{name}_{word}", unit), False, 0.0, most, HELPER))
        for word in ("raise", "headroom")
    )
    system.steps[len(system.variables) - 3] = (level + rise) * carried
    system.row(name, unit, amount + room - level - rise)
    system.cost += rise * rate
    # A block averages A and B, which would blur the reset: a bill's last stage stands alone.
    system.edges += [int(last) + after for last in np.flatnonzero(~carried) for after in (0, 1)]
    return level
