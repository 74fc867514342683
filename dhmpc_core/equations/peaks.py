"""A demand charge: a price on the highest meter reading of each billing period."""

from math import inf
from typing import NamedTuple

import numpy as np

from ..problem.layout import Label
from .billing import Billing, Flags
from .expression import Expression, Number
from .memory import finite, value_range
from .system import HELPER, System, Variable


class Peak(NamedTuple):
    level: Expression  # the state: the peak of the period's finished intervals
    rise: Expression  # how far the present interval, as it stands, lies above that
    advance: Expression  # the last stage's rise, if that left its interval unfinished


def peak(
    system: System,
    amount: Expression,
    rate: Number,
    billing: Billing,
    start: float,
    maximum: float,
    name: str,
) -> Expression:
    """Add a demand charge of `rate` on the peak of `amount`, and return the peak's state.

    Each rise of the peak is paid for at the stage where it happens. A rise within an unfinished
    metering interval is provisional, and is refunded a stage later. So a horizon or a run that ends
    within an interval pays for the mean of the stages that it covers.
    """
    system.check_convex(amount, "<=", f"The charge on {name}")
    carried, closes, unit = billing.carried(), billing.closes, system.unit(amount)
    if np.ndim(rate) and np.diff(rate)[carried[:-1]].any():
        system.refuse(
            f"The rate of {name} changes within a {billing.period}: give one for each bill."
        )
    start = finite(f"The start of {name}", start)
    if np.ndim(maximum) or maximum != inf:
        maximum = finite(f"The most of {name}", maximum)
    lowest, highest = value_range(system, amount) if maximum < inf else (0.0, 0.0)
    reading = meter_reading(system, amount, closes, name)
    if np.any(highest > maximum):  # the state's bound misses each period's last stage
        excess = reading - maximum if closes is None else (reading - maximum) * closes
        system.inequality(system.unused(f"{name} limit"), unit, excess, "<=")
    state = Variable(Label(name, unit), True, 0.0, maximum, start=start, is_maximum=True)
    max_rise = maximum if closes is None else inf
    level, rise, advance = running_peak(
        system, state, reading, carried, closes, max_rise, max_rise if np.all(lowest >= 0) else inf
    )
    system.cost += (rise - advance) * rate
    if not np.all(rate):
        system.unpriced.update(rise.terms)
    return level


def meter_reading(
    system: System, amount: Expression, closes: Flags | None, name: str
) -> Expression:
    """Return an expression for the mean of `amount` over the metering interval so far.

    `closes` is true at the stages that end an interval. If it is None, every stage is an interval
    and `amount` itself is returned. In an interval's k-th stage,

        k * reading = (k - 1) * last reading + amount

    A running mean, unlike a sum, stays correct when a coarse block averages these coefficients.
    Here k counts from the first stage of the data. `problem.meters` corrects it if the initial
    state includes earlier stages of the interval.
    """
    if closes is None:
        return amount
    unit, stages = system.unit(amount), np.arange(system.N)
    earlier = stages - np.maximum.accumulate(stages * np.append(True, closes[:-1]))
    first = len(system.variables)
    reading = system.helper(f"{name} reading", unit)
    last, count = (
        system.helper(f"{name} {word}", own, True)
        for word, own in (("last reading", unit), ("stages read", ""))
    )
    system.steps |= {first + 1: reading, first + 2: (count + 1) * ~closes}
    system.row(
        row := system.unused(f"{name} meter"),
        unit,
        reading * (earlier + 1) - last * earlier - amount,
    )
    system.meters.append((row, first, first + 1, first + 2))
    return reading


def running_peak(
    system: System,
    state: Variable,
    amount: Expression,
    carried: Flags,
    closes: Flags | None,
    max_rise: Number = inf,
    max_headroom: float = inf,
    put_off: bool = False,
) -> Peak:
    """Add the variables and constraints that track the peak of `amount` in each billing period.

    `state` holds the peak so far. With two non-negative controls, rise and headroom:

        amount + headroom = peak + rise
        next peak = peak + rise

    A rise enters the next peak only where `closes` marks the end of a metering interval, or at
    every stage if `closes` is None. The peak is reset to 0 after each stage where `carried` is
    false, which is the last of its period.
    """
    (name, unit), j, level = state.label, len(system.variables), system.add(state)
    rise = system.add(
        Variable(Label(f"{name}_raise", unit), False, 0.0, max_rise, HELPER, put_off=float(put_off))
    )
    headroom = system.add(
        Variable(Label(f"{name}_headroom", unit), False, 0.0, max_headroom, HELPER)
    )
    system.steps[j] = (level + (rise if closes is None else rise * closes)) * carried
    system.row(name, unit, amount + headroom - level - rise)
    # A block averages A and B, which would blur the reset: a bill's last stage stands alone.
    system.edges += [int(last) + after for last in np.flatnonzero(~carried) for after in (0, 1)]
    if closes is None:
        return Peak(level, rise, system.expression(0.0))
    advance = system.helper(f"{name} advance", unit, True)
    system.steps[len(system.variables) - 1] = rise * ~closes
    return Peak(level, rise, advance)
