"""The calendar of a bill: which stages end a metering interval, a day or a billing period."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._types import Floats
from ..checks import whole_number
from ..errors import InputError
from ..problem.clock import Clock
from .system import System

PERIODS = ("day", "week", "month", "year")
Times = NDArray[np.datetime64]
Flags = NDArray[np.bool_]


class Billing(NamedTuple):
    times: Times  # the stages' starts on the local clock, and then the last one's end
    period: str
    first_day: int
    closes: Flags | None  # whether a stage ends the meter's interval; None if every stage does

    def carried(self, period: str | None = None) -> Flags:
        """Return, for each stage, whether the next stage lies in the same billing period.

        If `period` is given, such as "day", it is used in place of the billing period.
        """
        numbers = periods(self.times, period or self.period, self.first_day)
        return numbers[1:] == numbers[:-1]

    def elapsed(self) -> Floats:
        """Return, for each stage, the share of the billing period that has passed at its end."""
        numbers = periods(self.times[:-1], self.period, self.first_day)
        every, own = np.arange(numbers.min(), numbers.max() + 2), numbers - numbers.min()
        starts = _first_days(every, self.period, self.first_day).astype("datetime64[m]")
        return (self.times[1:] - starts[own]) / np.diff(starts)[own]


def billing(
    system: System, clock: Clock, name: str, period: str, first_day: int, minutes: int | None
) -> Billing:
    """Check the calendar arguments of the demand charge `name`, and return its `Billing`.

    `minutes` is the length of the metering interval, or None for one stage.
    """
    if period not in PERIODS:
        raise InputError(f"The period is {period!r}: give one of {', '.join(PERIODS)}.")
    first_day = whole_number(f"The first_day of {name}", first_day, 1, 31)
    if first_day > 1 and period != "month":
        raise InputError(f"The first_day of {name} is a day of the month: give period='month'.")
    times, step = clock.times(system.N + 1), clock.step_minutes
    minutes = step if minutes is None else whole_number(f"The interval_minutes of {name}", minutes)
    if minutes == step:
        return Billing(times, period, first_day, None)
    if 1440 % minutes:
        raise InputError(
            f"The interval_minutes of {name} is {minutes}: give one that divides a day."
        )
    wall = times.view(np.int64)
    if minutes % step or (wall % step).any():
        system.refuse(
            f"Stages of {step} minutes from {times[0]} do not divide the meter's intervals of "
            f"{minutes} minutes in {name}. Give a step that does, and start on a multiple of it."
        )
    # The second test finds the boundary that a clock repeats when it goes back.
    closes = (wall[1:] // minutes != wall[:-1] // minutes) | (wall[1:] % minutes == 0)
    return Billing(times, period, first_day, closes)


def periods(times: Times, period: str, first_day: int = 1) -> NDArray[np.int64]:
    """Return the serial number of the day, week, month or year in which each time lies.

    Weeks begin on Monday, and months on their day `first_day`.
    """
    days = times.view(np.int64) // 1440
    if period in ("day", "week"):
        return days if period == "day" else (days + 3) // 7
    first = days.min()  # the calendar is slow, so it is asked once a day
    calendar = np.arange(first, days.max() + 1).view("datetime64[D]")
    numbers = calendar.astype(f"datetime64[{period[0].upper()}]").view(np.int64)
    if first_day > 1:
        numbers = numbers - (calendar < _first_days(numbers, period, first_day))
    return numbers[days - first]


def _first_days(numbers: NDArray[np.int64], period: str, first_day: int) -> Times:
    """Return the date on which each of the billing periods with these serial numbers begins.

    In a month with fewer than `first_day` days, the period begins on the month's last day.
    """
    if period == "week":
        return (7 * numbers - 3).view("datetime64[D]")
    this, following = (
        each.view(f"datetime64[{period[0].upper()}]").astype("datetime64[D]")
        for each in (numbers, numbers + 1)
    )
    day = np.timedelta64(1, "D")
    return np.minimum(this + (first_day - 1) * day, following - day)
