"""Parse the dates and times of day in a table's cells, and look up time zones' UTC offsets."""

from __future__ import annotations

import re
from datetime import tzinfo

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ...._types import Floats, Seconds
from .. import dates
from ..settings import Source
from ..table.cells import Table
from ..table.time_columns import Columns

DAY = 86_400

_TO = re.compile(r"\s+(?:-|to|until|bis)\s+|\s*[\u2013\u2014~]\s*|/(?=\d{4}-|\d\d:)")
_DECIMAL = re.compile(r"\d\d?([.,]\d+)?")
_HYPHENED = re.compile(r"(\d\d?(?::\d\d)*(?: ?[ap]m)?)-(\d\d?(?::\d\d)*(?: ?[ap]m)?)")


def days_and_clocks(table: Table, columns: Columns) -> tuple[pd.Series, pd.Series]:
    """Return each row's date and each row's time of day, as two series of lower-case text."""
    cells = {role: table.cells[column].str.lower() for role, column in columns.items()}
    if "date" in cells:
        days, clocks = split_stamps(cells["date"])
    else:
        days = cells["month"] + "/" + cells["day"]
        days = (cells["year"] + "/" + days if "year" in cells else days).str.replace(".0", "")
        clocks = days.str[:0]
    if "hour" not in cells:
        return days, clocks
    hours = cells["hour"].str.replace(r"^(\d+)\.0$", r"\1", regex=True)
    if hours.str.fullmatch(r"\d{1,4}").all() and (hours.str.len() > 2).any():
        hours = hours.str.zfill(4)  # 30 between 0 and 100 is half past midnight
    elif _are_decimal(hours.unique().tolist()):
        minutes = (60 * hours.str.replace(",", ".").astype(float)).astype(int)
        hours = minutes.map(lambda m: f"{m // 60}:{m % 60:02}").astype(hours.dtype)
    if "half" in cells:
        hours = hours + cells["half"]
    zones = clocks.str.replace(r"^[0:.]*(12[0:]* ?am)?", "", regex=True)
    zones = zones.where(zones.str.match(r" ?[-+a-z]") & hours.str.fullmatch(r"[\d:]+"), "")
    return days, hours.mask(hours == "", "?") + zones


def _are_decimal(hours: list[str]) -> bool:
    """Whether the times of day are decimal hours, in which `7.50` means half past seven.

    They are if every fraction is .00, .25, .50 or .75, and both whole and half hours occur.
    """
    parts = {re.sub(r"^\d\d?[.,]?", "", hour).rstrip("0") for hour in hours}
    return {"", "5"} <= parts <= {"", "25", "5", "75"} and all(map(_DECIMAL.fullmatch, hours))


def split_stamps(cells: pd.Series) -> tuple[pd.Series, pd.Series]:
    first = cells.iloc[0]
    day, clock = dates.split(first)
    if day and clock:  # a fast path for dates that are all as wide as the first
        heads = cells.str[: len(first) - len(clock)]
        start, end = first.index(day), first.index(day) + len(day)
        if all(dates.split(head + clock) == (head[start:end], clock) for head in heads.unique()):
            return cells.str[start:end], cells.str[len(first) - len(clock) :].str.strip()
    texts = cells.tolist() if dates.is_date(first) else map(dates.from_count, cells.tolist())
    days, clocks = zip(*map(dates.split, texts), strict=True)
    return pd.Series(days, cells.index, cells.dtype), pd.Series(clocks, cells.index, cells.dtype)


def split_ranges(clocks: pd.Series) -> tuple[pd.Series, pd.Series | None]:
    """Split time ranges such as `17:00 - 18:00` into their starts and their ends.

    If the cells are not ranges, return them unchanged, with None for the ends.
    """
    codes, spelt = pd.factorize(clocks)
    if _are_hyphened_ranges(spelt[:2000].tolist()):
        pairs = [clock.split("-", 1) for clock in spelt.tolist()]
    elif any(map(_TO.search, spelt[:2000].tolist())):
        pairs = [_TO.split(clock, 1) for clock in spelt.tolist()]
    else:
        return clocks, None
    starts, ends = (pd.Series([p[side] for p in pairs], dtype=clocks.dtype) for side in (0, -1))
    # In `1:00 - 2:00 pm`, the start alone would be read as in the night.
    starts = starts.mask(ends.str.contains(r"[\d ][ap]m") & ~starts.str.contains("[ap]m"), "?")
    return starts.iloc[codes], ends.iloc[codes]


def _are_hyphened_ranges(spelt: list[str]) -> bool:
    """Whether texts such as `07:00-08:00` are time ranges, and not times with a UTC offset.

    The part after the hyphen tells the two apart. The end of a range varies from row to row, while
    an offset takes at most two values.
    """
    pairs = [m.groups() for m in map(_HYPHENED.fullmatch, spelt) if m]
    pairs = [(start, end) for start, end in pairs if start.count(":") == end.count(":")]
    ends = {end for _, end in pairs}
    if len(ends) < 2 or 2 * len(ends) <= len(spelt):
        return False
    return len(ends) > 2 or pairs[0][1] == pairs[1][0]


def midnights(days: pd.Series, table: Table, columns: Columns, source: Source) -> Seconds:
    """Return the start of each row's date, in seconds since 1970 in the file's local time."""
    column = columns.get("date", columns.get("day", 0))
    orders = [source.date_order] if source.date_order else ["dmy", "mdy"]
    if "date" not in columns:
        orders = ["ymd" if "year" in columns else "mdy"]
    if dates.lacks_year(days.iloc[0]):
        if not source.year:
            cause = f"has no year. Set {source.key('year')} to that of the first row."
            raise table.cell_error(column, 0, cause, source)
        orders = [order.replace("y", "") + "y" for order in orders]
        # A new year begins where the date falls by over 300 days. 2000 has a 29 February.
        turns = np.diff(_read_days(days + "/2000", orders, table, column, source)) / (300 * DAY)
        years = source.year - np.append(0, np.trunc(turns).cumsum()).astype(int)
        found = _read_days(days + "/" + years.astype(str), orders, table, column, source)
        _check_leap_day(found, table, source)
        return found
    return _read_days(days, orders, table, column, source)


def _check_leap_day(days: Seconds, table: Table, source: Source) -> None:
    """Raise InputError if the setting `year` names a leap year but the data lacks 29 February.

    The missing day would otherwise be reported as a gap in the file, although the setting is its
    cause.
    """
    if source.max_gap_hours >= 24 or source.group != "data":  # a forecast may have gaps
        return
    for row in np.flatnonzero(np.diff(days) == 2 * DAY):
        if str(np.datetime64(int(days[row]) + DAY, "s"))[5:10] == "02-29":
            raise source.error(
                f"it has no 29 February. Set {source.key('year')} to a year without one, or "
                f"{source.key('max_gap_hours')}=24 to fill that day.",
                table.lines[row + 1],
            )


def _read_days(
    days: pd.Series, orders: list[str], table: Table, column: int, source: Source
) -> Seconds:
    codes, spelt = pd.factorize(days)
    readings = [[dates.day_seconds(day, order) for day in spelt] for order in orders]
    best = min(readings, key=lambda reading: reading.count(None))
    if None in best:
        code = best.index(None)
        cause = (
            f"is not a date, or not in the order of the others ({source.key('date_order')}). "
            "Write it as in 2024-01-31 17:00."
        )
    elif readings[0] != readings[-1] and not any(None in reading for reading in readings):
        code = int(np.argmax(np.not_equal(readings[0], readings[1])))  # type: ignore[arg-type]
        cause = (
            f"may have its day or its month first. Set {source.key('date_order')} to dmy or mdy."
        )
    else:
        return np.array(best, dtype=np.int64)[codes]
    raise table.cell_error(column, int(np.argmax(codes == code)), cause, source)


def times_of_day(
    clocks: pd.Series, table: Table, columns: Columns, source: Source
) -> tuple[Seconds, pd.Series]:
    """Return each row's time of day in seconds since midnight, and the text of its time zone."""
    codes, spelt = pd.factorize(clocks)
    latest = DAY + 3600 * ("hour" in columns)  # a long day has a 25th hour
    readings = []
    for code, clock in enumerate(spelt.tolist()):
        if not (reading := dates.clock_seconds(clock)) or reading[0] > latest:
            column = columns.get("hour", columns.get("date", 0))
            cause = "has no time of day from 00:00 to 24:00. Write it as in 17:00."
            raise table.cell_error(column, int(np.argmax(codes == code)), cause, source)
        readings.append(reading)
    seconds = np.array([reading[0] for reading in readings], np.int64)[codes]
    zones = pd.Series([reading[1] for reading in readings], dtype="category").iloc[codes]
    return seconds, zones


def with_day_ends(days: Seconds, seconds: Seconds, table: Table) -> Seconds:
    """Return the times of day, with 23:59 or 00:00 changed to 24:00 where it means the day's end.

    Some files write the end of a day's last interval in one of those two ways, under that day's
    date.
    """
    short = -seconds % 900  # of the next quarter-hour
    if seconds.min() > 0 and DAY > seconds.max() >= DAY - 60:
        is_last = seconds == seconds.max()
        if np.ptp(short) == 0 or not (seconds[~is_last] % 300).any():
            table.notes.append("stamps such as 23:59 read as the ends of whole intervals")
            return seconds + np.where(short <= 60, short, 0)
    moved = np.where(seconds == 0, DAY, seconds)
    if seconds.min() > 0 or DAY - seconds.max() > moved.min():
        return seconds
    # In a file that is in order, such a midnight stands beside its date's last time, not its first.
    beside = (np.diff(days) == 0) & (seconds[1:] * seconds[:-1] == 0)
    neighbours, steps = (seconds[1:] + seconds[:-1])[beside], np.diff(days + moved)
    is_ordered = 4 * min((steps < 0).sum(), (steps > 0).sum()) < np.count_nonzero(steps)
    if not is_ordered or (neighbours == seconds.max()).sum() <= (neighbours == moved.min()).sum():
        return seconds
    table.notes.append("00:00 read as the end of its date, since it follows that date's last hour")
    return moved


def offsets_at(zone: tzinfo, instants: Seconds) -> Seconds:
    """Return the zone's UTC offset in seconds at each of `instants`, which are Unix times."""
    utc = pd.DatetimeIndex(instants.astype("datetime64[s]"))
    local = utc.tz_localize("UTC").tz_convert(zone).tz_localize(None)
    return (local - utc).total_seconds().to_numpy().astype(np.int64)


def offsets_in(
    zone: tzinfo, wall: Seconds, second_pass: NDArray[np.bool_] | bool = False
) -> Floats:
    """Return the zone's UTC offset in seconds at each of the local times `wall`.

    The offset is NaN in the hour that the clocks skip in spring. In the hour that occurs twice in
    autumn, the first occurrence is meant, except where `second_pass` is true.
    """
    clock = pd.DatetimeIndex(wall.astype("datetime64[s]"))
    one, other = (
        (clock - clock.tz_localize(zone, np.full(len(wall), summer), "NaT").tz_convert(None))
        .total_seconds()
        .to_numpy()
        for summer in (True, False)
    )
    return np.where(second_pass, np.minimum(one, other), np.maximum(one, other))
