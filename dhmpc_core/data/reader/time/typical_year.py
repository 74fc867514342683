"""Handle a typical meteorological year, whose months each come from a different real year."""

from __future__ import annotations

import numpy as np
import pandas as pd

from ...._types import Seconds
from ..settings import Source
from ..table.cells import Table
from . import clocks
from .clocks import DAY


def in_one_year(
    midnights: Seconds, seconds: Seconds, table: Table, column: int, source: Source
) -> Seconds:
    """Return the rows' dates, moved into one year if the file is a typical meteorological year.

    The setting `year` gives that year. Such a file is recognised because its year jumps between
    rows, while the month, day and time go on at their usual step. The dates of any other file are
    returned unchanged.
    """
    steps = np.diff(midnights + seconds)
    jumps = np.abs(steps) > 300 * DAY
    if not 0 < jumps.sum() <= 12 or not len(others := steps[~jumps & (steps > 0)]):
        return midnights
    days = pd.DatetimeIndex(midnights.astype("datetime64[s]"))
    # Counted as in a common year, whose 1 March follows 28 February.
    number = days.day_of_year.to_numpy() - (days.is_leap_year & (days.month > 2))
    onward = np.diff(number * DAY + seconds) % (365 * DAY)
    onward += DAY * ((days.month == 2) & (days.day == 29))[:-1]
    if not ((onward > 0) & (onward % (365 * DAY) <= np.median(others)))[jumps].all():
        return midnights
    if not source.year:
        cause = (
            "is of another year than the row before, as in a typical year. Set "
            f"{source.key('year')} to the year that all rows should be laid over."
        )
        raise table.cell_error(column, int(np.argmax(jumps)) + 1, cause, source)
    table.notes.append(f"its months are of different years, and were laid over {source.year}")
    return clocks.midnights(pd.Series(days.strftime("%m/%d")), table, {"day": column}, source)
