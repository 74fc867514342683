"""Read the times of a file that numbers the intervals of each hour or day, without timestamps."""

from __future__ import annotations

from datetime import tzinfo

import numpy as np
import pandas as pd

from ...._types import Floats, Seconds
from ..dates import STEP_OF_DAY
from ..settings import Source
from ..table.cells import Table
from .clocks import DAY, offsets_in


def integers(table: Table, column: int, source: Source) -> Seconds:
    digits = table.cells[column].str.replace(r"^[A-Za-z ]+|\.0+$", "", regex=True)
    if not (is_integer := digits.str.fullmatch("[0-9]{1,4}").to_numpy(bool)).all():
        cause = f"under {table.header[column]!r} is not a whole number. Check {source.key('time')}."
        raise table.cell_error(column, int(np.argmin(is_integer)), cause, source)
    return np.array(digits.astype(int), np.int64)


def interval_starts(
    midnights: Seconds, in_hour: bool, table: Table, column: int, source: Source
) -> tuple[Seconds, Seconds]:
    """Convert a column of interval numbers to each interval's start and length, in seconds.

    A start is counted from the beginning of its hour if `in_hour` is true, and otherwise from
    midnight.
    """
    numbers = integers(table, column, source)
    numbers = numbers + (numbers.min() == 0)
    if source.step:
        steps = pd.Series(source.step, range(len(numbers)))
    elif in_hour:
        step = {2: 1800, 4: 900, 6: 600, 12: 300}.get(numbers.max(), np.nan)
        steps = pd.Series(step, range(len(numbers)))
    else:
        # A market may go over to shorter intervals. A day with fewer than before is cut short.
        by_day = pd.Series(numbers).groupby(midnights).max().map(STEP_OF_DAY)
        steps = by_day.cummin().ffill().bfill()[midnights]
    period = "hour" if in_hour else "day"
    if steps.isna().any() or (in_hour and (numbers * steps).max() > 3600):
        raise source.error(
            f"{table.header[column]!r} counts to {numbers.max()}, which does not show how it "
            f"divides the {period}. Set {source.key('step')}, as in 30min.",
            table.header_line,
        )
    minutes = " and then ".join(f"{step / 60:g}" for step in sorted(steps.unique(), reverse=True))
    table.notes.append(
        f"{table.header[column]!r} read as numbering the {period}'s intervals of {minutes} min "
        f"({source.key('step')})"
    )
    lengths = np.array(steps, np.int64)
    return (numbers - 1) * lengths, lengths


def offsets_of_counted_days(
    stated: Floats,
    midnights: Seconds,
    ends: Seconds,
    lengths: Seconds,
    zones: tuple[tzinfo, ...],
    table: Table,
    source: Source,
) -> Floats:
    """Return the rows' UTC offsets, corrected for numbered intervals on daylight-saving days.

    Some files number such a day's intervals straight through, to 23 or 25 hours. The numbers then
    measure the time since midnight, so the day's rows get the offset that held at midnight.

    Other files follow the clock, and skip or repeat a number. Their rows keep the offsets in
    `stated`.
    """
    offsets, day = np.full(len(ends), np.nan), np.full(len(ends), float(DAY))
    for zone in [zone for zone in zones if zone.utcoffset(None) is None][:1]:
        offsets, after = (offsets_in(zone, midnights + later - 1) for later in (0, DAY))
        day += np.nan_to_num(offsets - after)
    if (beyond := ends > np.maximum(day, DAY) + 3600 * ~np.isnan(stated)).any():
        cure = f"If the clocks went back then, set {source.key('timezone')} to their zone."
        raise source.error(f"this row lies past the end of its day. {cure}", table.lines[beyond][0])
    days = pd.DataFrame({"end": ends, "length": lengths}).groupby(midnights)
    last, covered = days["end"].transform("max"), days["length"].transform("sum")
    is_complete = (last == day) & (lengths < 3600)
    runs_on = (day != DAY) & (last != DAY) & ((last > DAY) | (covered == last) | is_complete)
    early = (ends < DAY / 2) & runs_on.to_numpy()
    if (inserted := (ends[1:-1] > DAY) & early[:-2] & early[2:]).any():
        cause = "the 25th hour stands among the night's. Give it the number of the hour it repeats."
        raise source.error(cause, table.lines[1:-1][inserted][0])
    if runs_on.any():
        table.notes.append("where the clocks change, intervals are counted on from midnight")
    return np.where(runs_on & np.isnan(stated), offsets, stated)
