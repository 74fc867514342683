"""A fee in tiers on a period's peak, or on the mean of its largest daily peaks."""

from __future__ import annotations

from math import inf
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._types import Floats
from ..checks import as_floats, whole_number
from ..errors import InputError
from ..problem.layout import Label
from .expression import Expression, Number
from .memory import continued, periods, running_peak
from .system import CHOSEN, HELPER, System, Variable

MIN_DAYS = {"day": 1, "week": 7, "month": 28, "year": 365}
MIN_SHARE = 1e-3  # a higher tier is never free, not even as the clock goes back


def tiered_peak(
    system: System,
    amount: Expression,
    tiers: Any,
    times: NDArray[np.datetime64],
    period: str,
    days: int,
    name: str,
) -> None:
    """Each stage picks one tier, and `excess` is how far the peak then lies above its limit.

    That may not be positive after a period's last stage, or the horizon's. At all other stages the
    lowest tier is free and so is picked, which leaves the search one choice for each period.
    A horizon that sees a part of what a higher tier gains must see only that part of its fee.
    """
    system.check_convex(amount, "<=", f"The fee on {name}")
    limits, fees = _checked(tiers, name)
    carried, unit = continued(times, period), system.unit(amount)
    days = whole_number(f"The days of {name}", days, 1, MIN_DAYS[period])
    advance = (fees[-1] - fees[0]) / limits[-1] / days

    def highest(
        word: str, of: Expression, kept: NDArray[np.bool_], maximum: float, max_raise: Number = inf
    ) -> tuple[Expression, Expression]:
        """Before and after this stage. A raise is paid for and later refunded, so that the plant
        makes none that it does not need."""
        role = CHOSEN if word == name else HELPER
        state = Variable(Label(word, unit), True, 0.0, maximum, role)
        level, rise = running_peak(system, state, of, kept, max_raise)
        system.variables[-2].put_off = 1.0
        system.cost += (rise - (level + rise) * ~kept) * advance
        system.final_cost -= level * advance
        return level, level + rise

    if days > 1:
        # The largest sum of k days' peaks is what it was, or today's on top of that of k - 1.
        same_day = continued(times, "day")
        amount = today = highest(f"{name} today", amount, same_day, inf)[1]
        for k in range(1, days):
            at_midnight = amount * ~same_day, carried, inf, np.where(same_day, 0.0, inf)
            amount = highest(f"{name} sum of {k}", *at_midnight)[0] + today
    peak = highest(name, amount / days, carried, limits[-1])[1]

    picks = [
        system.helper(f"{name} tier {number}", "", lower=0.0, upper=1.0, is_integer=True)
        for number in range(1, len(limits) + 1)
    ]
    system.row(system.unused(f"{name} tier"), "", sum(picks, system.expression(-1.0)))
    share, base = np.where(carried, _elapsed(times, period), 1.0), fees[0] * ~carried
    for pick, limit, fee in zip(picks, limits, fees, strict=True):
        system.cost += pick * (base + (fee - fees[0]) * share)
        peak = peak - pick * limit
    settled = np.append(False, ~carried[:-1])
    excess = system.helper(f"{name} excess", unit, True, upper=np.where(settled, 0.0, inf))
    system.steps[len(system.variables) - 1] = peak
    system.final_limits.append((excess <= 0.0, excess.text(), None))
    system.edges += (np.flatnonzero(settled) + 1).tolist()  # a longer block would drop the bound


def _elapsed(times: NDArray[np.datetime64], period: str) -> Floats:
    """The share of its period that has passed at each stage's end."""
    numbers = periods(times[:-1], period)
    every = np.arange(numbers.min(), numbers.max() + 2).view(f"datetime64[{period[0].upper()}]")
    starts = every.astype("datetime64[m]") - np.timedelta64(3 * (period == "week"), "D")  # Monday
    own = numbers - numbers.min()
    return np.maximum((times[1:] - starts[own]) / np.diff(starts)[own], MIN_SHARE)


def _checked(tiers: Any, name: str) -> tuple[Floats, Floats]:
    table = as_floats(f"The tiers of {name}", tiers)
    if table.shape[1:] != (2,) or len(table) < 2:
        raise InputError(
            f"The tiers of {name} must be two or more pairs (limit, fee): [(2, 83), (5, 147)]."
        )
    if not np.isfinite(table).all():
        raise InputError(
            f"The tiers of {name} have a number that is NaN or infinite. For an open top tier, "
            "give the most that the connection can carry."
        )
    if (table[0] < 0).any() or (np.diff(table, axis=0) <= 0).any():
        raise InputError(
            f"The tiers of {name} are {table.tolist()}: give limits and fees that both rise, from "
            "0 or more."
        )
    return table[:, 0], table[:, 1]
