"""Find the columns of a table that give the time, and the role of each: date, hour and so on."""

from __future__ import annotations

import re

from ....checks import plain
from ... import units
from .. import dates
from ..names import (
    END_WORDS,
    HOUR_WORDS,
    INTERVAL_WORDS,
    STAMP_WORDS,
    START_WORDS,
    TIME_WORDS,
    listed,
    time_words,
)
from ..settings import Source
from .cells import Table

# By role: date, or year, month and day; then hour, half (AM or PM), minute and interval.
Columns = dict[str, int]

_PARTS = {
    "year": {"year", "yr", "yy", "yyyy", "jahr"},
    "month": {"month", "mon", "mo", "mm", "monat"},
    "day": {"day", "dy", "dd", "dayofmonth", "tag"},
    "minute": {"minute", "min", "mn", "mi"},
}
_UTC = {"utc", "gmt"}
_RECORD_WORDS = {"updated", "modified", "created", "published", "loaded", "ingested", "exported"}
_CLOCK = re.compile(r"(he?\s*)?\d{1,4}([:*x]|\s*[ap]m|[.,h]\d\d?$|\s*[-\u2013\u2014]\s*\d\d?$|$)")
_AS_UNIT = re.compile(r"(?i)[(\[]\s*(hr|hour)s?\s*[)\]]|(/\s*|per[ _])(hr|hour)\b")
_OF_CLOCK = _UTC | {"local", "delivery", "trading", "settlement", "clock"}
_HOURS = r"[0-2]\d ?[-\u2013\u2014] ?[0-2]\d"  # as in 00 - 01


def time_columns(table: Table, source: Source) -> Columns:
    """Return the index of each column that gives the time, by its role, such as "date" or "hour".

    The result is empty if the table has no time columns.
    """
    if source.time:
        return _named([table.column(name, source, "time") for name in source.time], table)
    found = _date_columns(table)
    parts = {part: c for c in table.columns if (part := _part(table.header[c])) and table.sample(c)}
    if len(found) == 1:
        columns = {"date": found[0]}
    elif not found and parts.keys() >= {"month", "day"}:
        columns = {part: parts[part] for part in ("year", "month", "day") if part in parts}
    elif not found:
        return {}
    else:
        raise _unclear(table, source)
    if not are_bare_days(table, columns):
        return columns
    hours = [column for column in _clock_columns(table) if column not in columns.values()]
    hours = _preferred(hours, table, bool(time_words(table.header[min(columns.values())]) & _UTC))
    if len(hours) > 1:
        raise _unclear(table, source)
    if hours:
        columns["hour"] = hours[0]
        halves = (c for c in table.columns if {*map(plain, table.sample(c) or "?")} <= {"am", "pm"})
        columns |= dict(zip(["half"], halves, strict=False))
        if not _are_whole_hours(table, hours[0]):
            return columns
        if "minute" in parts and _is_minute(table, parts["minute"], columns):
            return columns | {"minute": parts["minute"]}
    intervals = [c for c in table.columns if c not in columns.values() and _counts(table, c)]
    if len(intervals) == 1 and table.cells.duplicated(list(columns.values())).any():
        columns["interval"] = intervals[0]
    return columns


def end_columns(table: Table, columns: Columns) -> Columns:
    """Return the columns that give each interval's end time, or an empty dict if there are none.

    `columns` are the columns that give the start time.
    """
    ends = [
        c
        for c in table.columns
        if c not in columns.values() and time_words(table.header[c]) & END_WORDS
    ]
    days = [column for column in ends if _holds_dates(table, column)]
    hours = [column for column in _clock_columns(table) if column in ends]
    if "date" not in columns or len(days) > 1 or len(hours) > 1:
        return {}
    if days and not are_bare_days(table, {"date": days[0]}):
        return {"date": days[0]}
    return {"date": (days or [columns["date"]])[0], "hour": hours[0]} if hours else {}


def are_bare_days(table: Table, columns: Columns) -> bool:
    """Whether the date column holds only dates, with no time of day other than midnight."""
    if "date" not in columns:
        return True
    stamps = (dates.split(cell.lower())[1] for cell in table.cells[columns["date"]].unique())
    return all((dates.clock_seconds(clock) or (1,))[0] == 0 for clock in stamps)


def _unclear(table: Table, source: Source) -> Exception:
    return source.error(
        f"it is not clear which of {listed(table.header)} gives the time. Set {source.key('time')} "
        "to a column of stamps such as 2024-01-31 17:00, or to several as in [date,hour].",
        table.header_line,
    )


def _part(name: str) -> str | None:
    return next((part for part, names in _PARTS.items() if plain(name).lstrip("#") in names), None)


def _named(given: list[int], table: Table) -> Columns:
    """Assign a role, such as "date" or "hour", to each column that the setting `time` lists.

    The headers decide where they can. Otherwise the columns are taken to be in order, from the date
    or year down to the minute.
    """
    parts = {_part(table.header[column]) or "": column for column in given[:3]}
    columns: Columns
    if parts.keys() >= {"month", "day"}:
        columns = {part: parts[part] for part in ("year", "month", "day") if part in parts}
    elif len(given) < 3 or _holds_dates(table, given[0]):
        columns = {"date": given[0]}
    else:
        columns = dict(zip(("year", "month", "day"), given, strict=False))
    for column in (column for column in given if column not in list(columns.values())):
        is_long_count = _are_counts(table, column, beyond=25)
        if _counts(table, column) or is_long_count:
            columns["interval"] = column
        else:
            columns["minute" if "hour" in columns else "hour"] = column
    return columns


def _holds_dates(table: Table, column: int) -> bool:
    cells = table.sample(column)
    return 2 * sum(map(dates.is_date, cells)) > len(cells)


def _date_columns(table: Table) -> list[int]:
    found = [column for column in table.columns if _holds_dates(table, column)]
    found = found or [
        column
        for column, name in enumerate(table.header)
        if time_words(name) & STAMP_WORDS
        and any(dates.split(dates.from_count(cell.lower()))[0] for cell in table.sample(column)[:1])
    ]
    if len(found) > 1:
        # A date that never changes is the report's, unless it starts the rows of a single day.
        varied = [c for c in found if table.cells[c].nunique() > 1]
        is_one_day = all(_is_next_day(table, column) for column in varied)
        found = found if is_one_day else varied
        found = [c for c in found if not time_words(table.header[c]) & _RECORD_WORDS] or found
    return _preferred(found, table, in_utc=True)


def _is_next_day(table: Table, column: int) -> bool:
    is_end = bool(time_words(table.header[column]) & END_WORDS)
    return is_end and table.cells[column].nunique() == 2 < len(table.cells)


def _preferred(found: list[int], table: Table, in_utc: bool) -> list[int]:
    """Narrow down several columns that give the same time in different ways.

    Columns in UTC are preferred if `in_utc` is true, and the others if it is false. Among those,
    columns of start times are preferred.
    """
    said = {column: time_words(table.header[column]) for column in found}
    found = [column for column in found if bool(said[column] & _UTC) == in_utc] or found
    return [column for column in found if said[column] & START_WORDS] or found


def _clock_columns(table: Table) -> list[int]:
    return [
        column
        for column, name in enumerate(table.header)
        for cell in table.sample(column)[:1]
        if (time_words(name) & HOUR_WORDS or re.search(rf":|^{_HOURS}$", cell))
        and _CLOCK.match(cell.lower())
        and not time_words(name) & {"zone", "offset", "duration"}
        and not units.kind(units.split_header(name)[1] or "")
        and not _counts(table, column)
        and not _is_in_hours(name)
    ]


def _is_in_hours(name: str) -> bool:
    """Whether a header mentions hours only as a unit, as in `Sunshine (hr)` or `rain mm/hr`."""
    rest, count = _AS_UNIT.subn("", name)
    about_time = TIME_WORDS | HOUR_WORDS | INTERVAL_WORDS | START_WORDS | END_WORDS | _OF_CLOCK
    return bool(count and (said := time_words(rest)) and not said & about_time)


def _are_whole_hours(table: Table, column: int) -> bool:
    return bool(table.cells[column].str.fullmatch(r"(?i)\D*\d\d?(:00)*\D*|\D*").all())


def _is_minute(table: Table, column: int, hours: Columns) -> bool:
    """Whether a column with a header such as `Minute` or `Min` really gives the minute.

    `Min` may also mean a minimum, so it counts only if some hour has several rows.
    """
    return plain(table.header[column]) != "min" or any(table.cells.duplicated([*hours.values()]))


def _are_counts(table: Table, column: int, beyond: int = 1) -> bool:
    """Whether a column holds consecutive whole numbers that go higher than `beyond`."""
    cells = [re.fullmatch(r"[A-Za-z ]*(\d{1,4})", cell) for cell in table.cells[column].unique()]
    numbers = {int(cell[1]) for cell in cells if cell}
    return any(number > beyond and {number - 1, number - 2} <= {0, *numbers} for number in numbers)


def _counts(table: Table, column: int) -> bool:
    """Whether a column numbers the intervals of an hour or of a day."""
    said = time_words(table.header[column])
    is_named = said & INTERVAL_WORDS and not said & (START_WORDS | END_WORDS)
    return bool(is_named) and _are_counts(table, column)
