"""Constructs that reach across stages, and so add states: delays, ramps and peaks."""

from __future__ import annotations

from math import ceil, inf, isfinite
from numbers import Real
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..errors import InputError
from ..problem.layout import Label
from ..problem.validation import MAX_STATES, NO_BOUND
from .expression import Expression, Number
from .system import HELPER, System, Variable

PERIODS = ("day", "week", "month", "year")


def finite(what: str, value: Any) -> float:
    if not isinstance(value, Real) or not isfinite(value):
        raise InputError(f"{what} is {value!r}: give one finite number.")
    return float(value)


def delay(
    system: System, amount: Expression, hours: float, dt: float, start: float | None
) -> Expression:
    """A shift register with a state for each stage. A fraction of a stage mixes the last two."""
    name, unit = amount.text(), system.unit(amount)
    stages = round(finite(f"The delay of {name}", hours) / dt, 9)
    if not 0 <= stages <= MAX_STATES:
        system.refuse(
            f"The delay of {name} is {stages:,g} stages, and needs a state for each: give 0 to "
            f"{MAX_STATES:,}. A longer step needs fewer."
        )
        return amount
    system.check_convex(amount, "==", f"The delay of {name}")
    start = _at_rest(system, amount) if start is None else finite(f"The start of {name}", start)
    later = earlier = amount
    for age in range(1, ceil(stages) + 1):
        later, earlier = earlier, system.helper(f"{name} {age} back", unit, True, start=start)
        system.steps[len(system.variables) - 1] = later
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
    """The minimum and the maximum of `amount` that its variables' bounds allow."""
    minimum = maximum = amount.constant
    for j, factor in amount.terms.items():
        each = system.variables[j]
        bounds = np.maximum(each.lower, each.floor), each.upper
        ends = [factor * np.clip(end, -NO_BOUND, NO_BOUND) for end in bounds]
        minimum, maximum = minimum + np.minimum(*ends), maximum + np.maximum(*ends)
    return minimum, maximum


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


def continued(times: NDArray[np.datetime64], period: str) -> NDArray[np.bool_]:
    """Whether each stage's period goes on after it. `times` ends with the last stage's end."""
    numbers = periods(times, period)
    return numbers[1:] == numbers[:-1]


def peak(
    system: System,
    amount: Expression,
    rate: Number,
    times: NDArray[np.datetime64],
    period: str,
    start: float,
    maximum: float,
    name: str,
) -> Expression:
    system.check_convex(amount, "<=", f"The charge on {name}")
    carried, unit = continued(times, period), system.unit(amount)
    if np.ndim(rate) and np.diff(rate)[carried[:-1]].any():
        system.refuse(f"The rate of {name} changes within a {period}: give one for each.")
    start = finite(f"The start of {name}", start)
    maximum = inf if maximum == inf else finite(f"The most of {name}", maximum)
    lowest, highest = value_range(system, amount) if maximum < inf else (0.0, 0.0)
    if np.any(highest > maximum):  # the state's bound misses each period's last stage
        system.inequality(system.unused(f"{name} limit"), unit, amount - maximum, "<=")
    state = Variable(Label(name, unit), True, 0.0, maximum, start=start, is_maximum=True)
    level, rise = running_peak(
        system, state, amount, carried, maximum, maximum if np.all(lowest >= 0) else inf
    )
    system.cost += rise * rate
    return level


def running_peak(
    system: System,
    state: Variable,
    amount: Expression,
    carried: NDArray[np.bool_],
    max_raise: Number = inf,
    max_headroom: float = inf,
) -> tuple[Expression, Expression]:
    """A period's peak so far, and its raise. The raises of a period add up to its peak:

    amount + headroom = peak + raise
    peak' = peak + raise, or 0 after the period's last stage
    """
    (name, unit), level = state.label, system.add(state)
    rise, headroom = (
        system.add(Variable(Label(f"{name}_{word}", unit), False, 0.0, upper, HELPER))
        for word, upper in (("raise", max_raise), ("headroom", max_headroom))
    )
    system.steps[len(system.variables) - 3] = (level + rise) * carried
    system.row(name, unit, amount + headroom - level - rise)
    # A block averages A and B, which would blur the reset: a bill's last stage stands alone.
    system.edges += [int(last) + after for last in np.flatnonzero(~carried) for after in (0, 1)]
    return level, rise
