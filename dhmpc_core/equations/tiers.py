"""A tiered demand charge, on a billing period's peak or the mean of its largest daily peaks."""

from __future__ import annotations

from math import inf
from typing import Any

import numpy as np

from .._types import Floats
from ..checks import as_floats, whole_number
from ..errors import InputError
from ..problem.layout import Label
from .billing import Billing, Flags
from .expression import Expression, Number
from .peaks import meter_reading, running_peak
from .system import HELPER, System, Variable

MIN_DAYS = {"day": 1, "week": 7, "month": 28, "year": 365}
MIN_SHARE = 1e-3  # a higher tier is never free, not even as the clock goes back


def tiered_peak(
    system: System,
    amount: Expression,
    tiers: Any,
    billing: Billing,
    days: int,
    start: Any,
    name: str,
) -> None:
    """Add a tiered demand charge on `amount`, with binary variables that choose the tier.

    Each stage chooses one tier, and the state `excess` is the peak minus that tier's limit. The
    excess must be at most 0 after the last stage of a billing period or of the horizon. At all
    other stages the lowest tier is chosen, because it costs nothing. So branch and bound has only
    one real choice for each period.

    A horizon that ends within a period sees only part of a higher tier's benefit, so it pays the
    extra fee pro rata.
    """
    system.check_convex(amount, "<=", f"The fee on {name}")
    limits, fees = _checked(tiers, name)
    carried, closes, unit = billing.carried(), billing.closes, system.unit(amount)
    days = whole_number(f"The days of {name}", days, 1, MIN_DAYS[billing.period])
    sums = _largest_sums(start, days, billing.period, limits[-1], name)
    deposit = (fees[-1] - fees[0]) / limits[-1] / days

    def highest(
        state: Variable, of: Expression, kept: Flags, closes: Flags | None, max_rise: Number = inf
    ) -> tuple[Expression, Expression]:
        """Track the running peak of `of`, and return its values before and after this stage.

        Each rise of the peak pays a deposit, which is refunded later. The deposit keeps the
        simulated plant from raising the peak needlessly.
        """
        level, rise, advance = running_peak(system, state, of, kept, closes, max_rise, put_off=True)
        system.cost += (rise - advance - (level + rise) * ~kept) * deposit
        system.final_cost -= (level + advance) * deposit
        return level, level + rise

    def helper(word: str, start: float) -> Variable:
        return Variable(Label(f"{name} {word}", unit), True, 0.0, inf, HELPER, start)

    amount = meter_reading(system, amount, closes, name)
    if days > 1:
        # The largest sum of k days' peaks is what it was, or today's on top of that of k - 1.
        same_day = billing.carried("day")
        amount = today = highest(helper("today", 0.0), amount, same_day, closes)[1]
        for k in range(1, days):
            at_midnight = amount * ~same_day, carried, None, np.where(same_day, 0.0, inf)
            amount = highest(helper(f"sum of {k}", sums[k - 1]), *at_midnight)[0] + today
    state = Variable(Label(name, unit), True, 0.0, limits[-1], start=sums[-1] / days)
    peak = highest(state, amount / days, carried, closes)[1]
    if sums[-1]:  # the first stage pays the deposit on the peaks that it starts with
        unpaid = system.helper(f"{name} unpaid", unit, True, start=sum(sums[:-1]) + sums[-1] / days)
        system.steps[len(system.variables) - 1] = system.expression(0.0)
        system.cost += unpaid * deposit

    picks = [
        system.helper(f"{name} tier {number}", "", lower=0.0, upper=1.0, is_integer=True)
        for number in range(1, len(limits) + 1)
    ]
    system.row(system.unused(f"{name} tier"), "", sum(picks, system.expression(-1.0)))
    share, base = (
        np.where(carried, np.maximum(billing.elapsed(), MIN_SHARE), 1.0),
        fees[0] * ~carried,
    )
    for pick, limit, fee in zip(picks, limits, fees, strict=True):
        system.cost += pick * (base + (fee - fees[0]) * share)
        peak = peak - pick * limit
    settled = np.append(False, ~carried[:-1])
    excess = system.helper(f"{name} excess", unit, True, upper=np.where(settled, 0.0, inf))
    system.steps[len(system.variables) - 1] = peak
    system.final_limits.append((excess <= 0.0, excess.text(), None))
    system.edges += (np.flatnonzero(settled) + 1).tolist()  # a longer block would drop the bound


def _largest_sums(start: Any, days: int, period: str, limit: float, name: str) -> list[float]:
    """Return the sums of the k largest daily peaks in `start`, for k from 1 to `days`.

    `start` lists the peaks of the billing period's finished days. Missing days count as 0.
    """
    peaks = as_floats(f"The start of {name}", start).ravel()
    if not (np.abs(peaks) < inf).all() or (period == "day" and len(peaks)):
        raise InputError(
            f"The start of {name} is {start!r}: list the peaks of this {period}'s finished days."
        )
    sums = np.cumsum(np.sort(np.append(peaks, np.zeros(days)))[::-1][:days]).tolist()
    if sums[-1] / days > limit:
        raise InputError(
            f"The start of {name} gives a peak of {sums[-1] / days:g}, above the top tier's "
            f"limit of {limit:g}. Correct it, or add a tier."
        )
    return sums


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
