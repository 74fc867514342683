"""Read a time column that holds the time elapsed since a start, as simulation programs write it."""

from __future__ import annotations

import numpy as np

from ...._types import Floats, Seconds
from .. import dates
from ..names import words
from ..settings import Source
from ..table.cells import Table

_NAMES = {"time", "t", "elapsed", "zeit", "simtime", "seconds"}
_QUALIFIERS = {"sim", "simulation", "simulated", "run", "since", "start", "in"}
_UNITS = dict.fromkeys(["s", "sec", "secs", "second", "seconds"], 1.0) | {"ms": 0.001}
_UNITS |= dict.fromkeys(["min", "minutes"], 60.0) | dict.fromkeys(["h", "hr", "hours"], 3600.0)
_UNITS |= dict.fromkeys(["d", "days"], 86_400.0)
_UNIX = 1e8  # from here on, a count of seconds is a date
MIN_SECONDS = 10  # between rows, from which a bare count is taken to be in seconds


def elapsed_seconds(table: Table, source: Source) -> tuple[int, Seconds] | None:
    """Find the table's column of elapsed time, and return its index and its values in seconds.

    Return None if the table has no such column.
    """
    for column in table.columns:
        said = words(table.header[column])
        is_named = said & _NAMES and said <= _NAMES | _QUALIFIERS | _UNITS.keys()
        is_given = len(source.time) == 1 and table.find(source.time[0]) == [column]
        if not (is_given if source.time else is_named) or not _are_numbers(table, column):
            continue
        counts = table.numbers(column, source)
        steps = np.diff(counts)
        if not (steps >= 0).all() or not steps.any() or counts[-1] >= _UNIX:
            continue
        stated = next((_UNITS[word] for word in said if word in _UNITS), None)
        is_serial = dates.is_date(dates.from_count(table.cells[column].iloc[0]))
        if is_serial and not stated and _are_days(steps, said):
            return None
        if not is_serial and source.step and np.allclose(steps, steps[0]):
            return None  # the keys start and step say the same, or overrule it
        if unit := stated or _implied_unit(counts, source):
            return column, np.round(unit * counts).astype(np.int64)
    return None


def _are_numbers(table: Table, column: int) -> bool:
    is_number = table.cells[column].str.fullmatch(r"[-+]?\d+([.,]\d*)?([eE][-+]?\d+)?").all()
    return bool(is_number) and not dates.is_date(table.cells[column].iloc[0])


def _are_days(steps: Floats, said: set[str]) -> bool:
    """Whether a column's numbers are a spreadsheet's serial dates, and not elapsed seconds.

    `steps` are the differences between rows, and `said` holds the header's words. The numbers are
    dates if the header says "date", or the steps are too small for seconds, or the steps are the
    lengths of months.
    """
    is_monthly = ((steps >= 28) & (steps <= 31)).all() and np.ptp(steps) > 0
    return bool("date" in said or np.median(steps[steps > 0]) < MIN_SECONDS or is_monthly)


def _implied_unit(counts: Floats, source: Source) -> float | None:
    """Guess the unit of a column of elapsed time, and return its length in seconds.

    The unit is the second, minute or hour, whichever puts some rows as far apart as the setting
    `step` says. Failing that, it is the second if the rows are far enough apart. Return None if no
    unit fits.
    """
    steps = np.diff(counts)
    if counts[-1] <= 2400 and (counts % 100 < 60).all() and (counts % 100 == 0).sum() > 1:
        return None  # 0, 30 and 100 are times of day
    if not source.step:
        return 1.0 if np.median(steps[steps > 0]) >= MIN_SECONDS else None
    units = (unit for unit in (1.0, 60.0, 3600.0) if np.isclose(unit * steps, source.step).any())
    return next(units, 1.0 if np.median(steps[steps > 0]) >= 60 else None)
