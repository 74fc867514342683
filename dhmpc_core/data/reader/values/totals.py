"""Decide whether a column is a meter's running total, or a load with a value per interval.

A running total is replaced by its differences, which changes every value. So the evidence must be
of a kind that no ordinary load would give. A load returns to its earlier values. A running total
never does, unless it is reset at midnight or the meter is replaced.
"""

from __future__ import annotations

import re

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ...._types import Floats, Seconds
from ..settings import Source
from ..time.clocks import DAY
from .counters import clock_readings, dropouts, spans_midnight

_SAYS_TOTAL = re.compile(
    r"(?i)cumul|kumul|running.?(total|sum)|counter|lifetime|(z.e?hler|meter|tellers?)stand"
)
_SAYS_DAILY = re.compile(
    r"(?i)today|heute|so.?far|since.?midnight|to.?date|(daily|day|tages).?(total|sum|yield|ertrag)"
)
_HINTS_AT_TOTAL = re.compile(r"(?i)total|reading|register|index|today")

MIN_RISES = 8
RISES_A_FALL = 5  # the least for a total; a load rises about as often as it falls
MAX_CYCLE_DAYS = 10  # a load's longest cycle is a week


def is_running_total(
    rows: pd.DataFrame, header: str, is_energy: bool, source: Source, notes: list[str]
) -> bool:
    """Whether a series is a meter's running total, judged by its header and its values.

    The series has a unit of energy if `is_energy` is true, and otherwise no unit. Raise InputError
    if the evidence is unclear, so that the user sets `running_total`.
    """
    steps = np.diff(rows["value"])
    rises, falls = (steps > 0).sum(), (steps < 0).sum()
    climbs = rises >= max(2, RISES_A_FALL * falls)
    if _SAYS_TOTAL.search(header):
        is_total, may_be = climbs or (is_energy and not falls), is_energy
    elif climbs:
        is_total, may_be = _by_its_values(rows, header, is_energy, source)
    else:
        return False
    key = source.key("running_total")
    if may_be and not is_total:
        raise source.error(
            f"{header!r} may be a meter's running total, or a value for each interval. "
            f"Set {key} to true or false."
        )
    if not is_total and climbs and (rises >= MIN_RISES or (not falls and len(steps) > 24)):
        notes.append(f"it hardly ever falls; if it is a meter's running total, set {key}=true")
    return bool(is_total)


def _by_its_values(
    rows: pd.DataFrame, header: str, is_energy: bool, source: Source
) -> tuple[bool, bool]:
    """Judge from its values whether a series that mostly rises is a meter's running total.

    Return two flags: whether it certainly is one, and whether it may be one.
    """
    times = rows["time"].to_numpy()
    days = (times[-1] - 2 * times[0] + times[1]) / DAY
    if is_energy and days >= 1 and _restarts_daily(rows, header, days, source):
        return True, True

    kept = rows[~dropouts(rows["value"].to_numpy())]
    values, steps = kept["value"].to_numpy(), np.diff(kept["value"])
    rises = steps[steps > 0]
    if len(rises) < 2 or 2 * len(kept) < len(rows):
        return False, False
    if not _falls_as_a_counter(values, kept["time"].to_numpy(), days):
        # A part of one day may be a daily total or a load, if it falls to about zero.
        from_zero = (values[1:][steps < 0] <= rises.max()).all()
        return False, bool(days < 1 and is_energy and from_zero and len(rises) >= MIN_RISES)
    if days >= 2 and np.ptp(kept["time"].to_numpy()[1:][steps > 0]) <= DAY:
        return False, False  # a schedule that steps up once, as on the morning after a weekend

    height = np.median(values) / np.median(rises)  # how many usual steps it has added up
    is_ramp = np.ptp(steps[steps >= 0]) < 1e-6 * rises.mean()  # nothing measured is so even
    is_long = len(rises) >= MIN_RISES
    is_hinted = len(rises) > 2 and bool(_HINTS_AT_TOTAL.search(header))
    for_days = is_long and days >= 2 and not is_ramp
    if is_energy:
        is_high = is_long and days >= 1 and height > (200 if is_ramp else 100)
        return for_days or is_high, height > 500 or (days < 2 and (is_long or is_hinted))
    # With no unit of energy the values are never changed, but a counter must not pass as a load.
    is_high = is_long and height > (5000 if is_ramp else 500)
    return False, for_days or is_high or (is_hinted and height > 100)


def _falls_as_a_counter(values: Floats, times: Seconds, days: float) -> bool:
    """Whether the drops in a rising series look like meter replacements, and not like a load.

    Each drop must be at least the series' average rise over `MAX_CYCLE_DAYS`, which is longer than
    any load's cycle. A single large drop to about zero also passes, unless the series is a regular
    sawtooth.
    """
    steps = np.diff(values)
    drops, climb = -steps[steps < 0], steps.clip(0).cumsum()
    if (drops >= MAX_CYCLE_DAYS * climb[-1] / days).all():
        return True
    # A part of a sawtooth also falls by more than it climbs, but it climbs along a straight line.
    line = np.interp(times[1:], times[[0, -1]], [0, climb[-1]])
    is_straight = np.ptp(climb - line) <= 2.5 * steps.max()
    to_zero = values[1:][steps < 0] <= steps.max()
    return bool(len(drops) == 1 and to_zero[0] and drops[0] > 1.2 * climb[-1] and not is_straight)


def _restarts_daily(rows: pd.DataFrame, header: str, days: float, source: Source) -> bool:
    """Whether the series is a daily running total, which restarts from about zero each midnight.

    The restart may be at any hour if the header has words such as "today" or "daily total".
    """
    values = rows["value"].to_numpy()
    steps = np.diff(values)
    falls = np.flatnonzero(steps < 0) + 1
    if not len(falls) or (steps > 0).sum() < MIN_RISES:
        return False
    if np.median(values[falls]) > 1.5 * steps.max():  # more than one interval's energy
        return False
    if _SAYS_DAILY.search(header):
        return True
    for clock in clock_readings(rows, source):
        at_midnight = spans_midnight(clock, falls)
        midnights = ((np.diff(clock // DAY) > 0) & (values[:-1] > 0))[:-1].sum()
        # A sawtooth may meet one midnight by chance. A week's total restarts at one in seven.
        is_regular = at_midnight.sum() >= 0.8 * midnights or days >= 7
        if at_midnight.mean() >= 0.8 and is_regular and _counts_up(values, falls, clock):
            return True
    return False


def _counts_up(values: Floats, falls: NDArray[np.intp], clock: Seconds) -> bool:
    """Whether a series that drops each midnight really accumulates through the day.

    The alternative is a scheduled load, which steps up to a level and holds that level until
    midnight.
    """
    rising = np.diff(values) > 0
    if rising.mean() >= 0.7:
        # If midnight's reading still closes the old day, the next one holds an interval's energy.
        return bool(np.mean((clock[falls - 1] % DAY == 0) & (values[falls] == 0)) < 0.5)
    after = values[np.minimum(falls + 1, len(values) - 1)]
    if np.mean((values[falls] > 0) & (after == values[falls])) > 0.5:  # a base load
        return False
    hours_a_day = 24 * np.diff(clock)[rising].sum() / np.ptp(clock)
    daily_totals = np.append(values[falls - 1], values[-1])
    days_differ = len(np.unique(daily_totals)) > max(2, len(daily_totals) / 2)
    return bool(hours_a_day >= 8 or days_differ)
