"""The time of each row of a table, as written: a clock reading, and a zone where it has one."""

from __future__ import annotations

import re
from dataclasses import dataclass, replace
from datetime import datetime, timedelta

import numpy as np
import pandas as pd

from . import dates
from .names import listed, words
from .resample import Floats, Seconds
from .settings import Source
from .table import TIME_WORDS, Table, filtered, read_table

_END_WORDS = {"end", "ending", "ended", "he", "to", "until", "endtime", "hourending"}
_START_WORDS = {"start", "starting", "begin", "beginning", "from"}
_HOUR_WORDS = {"hour", "hr", "he", "hourending", "time"}
_PREVAILING = {"et", "ct", "mt", "pt", "ept", "cpt", "mpt", "ppt"}  # winter and summer alike


@dataclass(frozen=True)
class Stamps:
    table: Table  # its rows match the arrays
    columns: list[int]
    wall: Seconds  # the clock's reading, counted from 1970
    offsets: Floats  # seconds ahead of UTC, NaN where the file does not say
    at_end: bool


def read_stamps(source: Source) -> Stamps:
    return stamps_in(filtered(read_table(source), source), source)


def stamps_in(table: Table, source: Source) -> Stamps:
    columns = [table.column(name, source, "time") for name in source.time]
    columns = columns or _time_columns(table, source)
    table = _without_footer(table, columns[0], source)
    texts = table.cells[columns[0]].str.lower().tolist()
    if not dates.is_date(texts[0]):
        texts = [_from_count(text) for text in texts]
    days, clocks = map(list, zip(*map(dates.split, texts), strict=True))
    if len(columns) == 2:
        hours = table.cells[columns[1]].str.lower()
        clocks = [re.sub(r"^(\d\d?:\d\d)-\d\d?:\d\d$", r"\1", hour) or "?" for hour in hours]
    midnights = _midnights(days, table, columns[0], source)
    seconds, offsets = _clocks(clocks, int(midnights[0]), table, columns[-1], source)

    heading = words(" ".join(table.header[column] for column in columns))
    stated = re.search(r"(utc|gmt)\s?[+-][\d:]+", table.header[columns[-1]].lower())
    if heading & {"utc", "gmt"}:
        offsets[np.isnan(offsets)] = dates.offset_seconds(stated[0] if stated else "utc")
    ends_at_24 = seconds.max() == 86_400 and seconds.min() > 0
    at_end = source.stamp == "end" if source.stamp else bool(heading & _END_WORDS or ends_at_24)
    if at_end and not source.stamp:
        table.notes.append(f"stamps read as the ends of their intervals ({source.key('stamp')})")
    return Stamps(table, columns, midnights + seconds, offsets, at_end)


def _time_columns(table: Table, source: Source) -> list[int]:
    """The column of dates, and the column of hours if the dates have none."""
    samples = {column: table.sample(column) for column in table.columns}
    names = [words(name) for name in table.header]
    found = [c for c, cells in samples.items() if 2 * sum(map(dates.is_date, cells)) > len(cells)]
    found = found or [c for c, cells in samples.items() if cells and names[c] & TIME_WORDS]
    # A file may give its time twice: as start and end, or as local time and UTC.
    found = [c for c in found if len(set(samples[c])) > 1 or table.cells[c].nunique() > 1] or found
    for preferred in ({"utc", "gmt"}, _START_WORDS):
        found = [column for column in found if names[column] & preferred] or found
    if len(found) == 1 and all(_is_bare_day(cell) for cell in table.cells[found[0]].unique()):
        hours = [
            column
            for column, cells in samples.items()
            if cells
            and column not in found
            and (names[column] & _HOUR_WORDS or ":" in cells[0])
            and re.match(r"(he?\s*)?\d{1,4}([:*x]|\s*[ap]m|\.\d\d$|$)", cells[0].lower())
        ]
        hours = [column for column in hours if names[column] & _START_WORDS] or hours
        if len(hours) < 2:
            return found + hours
    elif len(found) == 1:
        return found
    raise source.error(
        f"it is not clear which of {listed(table.header)} gives the time. Set {source.key('time')} "
        "to a column of stamps such as 2024-01-31 17:00, or to two as in [date,hour].",
        table.header_line,
    )


def _is_bare_day(cell: str) -> bool:
    return not dates.split(cell.lower())[1].strip("0:.")


def _without_footer(table: Table, column: int, source: Source) -> Table:
    """Totals and remarks under the last dated row are no data."""
    cells = table.cells[column]
    rows = len(cells)
    while rows and not (cells.iloc[rows - 1][:1].isdigit() or dates.is_date(cells.iloc[rows - 1])):
        rows -= 1
    if not rows:
        cause = f"{table.header[column]!r} holds no dates. Set {source.key('time')}."
        raise source.error(cause, table.header_line)
    if rows < len(cells):
        table.notes.append(f"left out the undated rows from line {cells.index[rows]} on")
    return replace(table, cells=table.cells.iloc[:rows])


def _from_count(text: str) -> str:
    """A stamp for a spreadsheet's count of days, or for Unix time in seconds or milliseconds."""
    if re.fullmatch(r"[2-7]\d{4}([.,]\d+)?", text):
        return str(datetime(1899, 12, 30) + timedelta(days=float(text.replace(",", "."))))
    if match := re.fullmatch(r"(\d{9,10})(\d{3}|\.\d+)?", text):
        return f"{datetime(1970, 1, 1) + timedelta(seconds=int(match[1]))}z"
    return text


def _midnights(days: list[str], table: Table, column: int, source: Source) -> Seconds:
    codes, spelt = pd.factorize(pd.Series(days))
    orders = [source.date_order] if source.date_order else ["dmy", "mdy"]
    readings = [[dates.day_seconds(day, order) for day in spelt] for order in orders]
    best = min(readings, key=lambda reading: reading.count(None))

    def refuse(code: int, cause: str) -> Exception:
        line = table.lines[np.argmax(codes == code)]
        cell = table.cells[column][line]
        return source.error(f"{listed([cell]) if cell else 'a blank time'} {cause}", line)

    if None in best:
        raise refuse(
            best.index(None),
            f"is not a date, or not in the order of the others ({source.key('date_order')}). "
            "Write it as in 2024-01-31 17:00.",
        )
    if readings[0] != readings[-1] and not any(None in reading for reading in readings):
        raise refuse(
            int(np.argmax(np.not_equal(readings[0], readings[1]))),  # type: ignore[arg-type]
            f"may have its day or its month first. Set {source.key('date_order')} to dmy or mdy.",
        )
    return np.array(best, dtype=np.int64)[codes]


def _clocks(
    clocks: list[str], midnight: int, table: Table, column: int, source: Source
) -> tuple[Seconds, Floats]:
    codes, spelt = pd.factorize(pd.Series(clocks))
    seconds, offsets = np.zeros(len(spelt), np.int64), np.zeros(len(spelt))
    zones: dict[str, float | None] = {"": np.nan}
    for code, clock in enumerate(spelt):
        if reading := dates.clock_seconds(clock):
            seconds[code], zone = reading
            if zone not in zones:
                zones[zone] = _zone_offset(zone, midnight, table, source)
            # With many offsets, 07:00-08:00 is an interval and no time in the Pacific.
            if zones[zone] is not None and len(zones) <= 6:
                offsets[code] = zones[zone]
                continue
        line = table.lines[np.argmax(codes == code)]
        cause = "has no time of day from 00:00 to 24:00. Write it as in 17:00."
        if reading:
            cause = f"has an unclear zone. Set {source.key('timezone')}, or write it as in +01:00."
        raise source.error(f"{listed([table.cells[column][line]])} {cause}", line)
    return seconds[codes], offsets[codes]


def _zone_offset(zone: str, midnight: int, table: Table, source: Source) -> float | None:
    """An abbreviation means what it does in the user's time zone, since several are shared."""
    if (offset := dates.offset_seconds(zone)) is not None:
        return offset
    if source.timezone:
        for month in range(12):
            moment = datetime.fromtimestamp(midnight, source.timezone) + timedelta(30 * month)
            if str(moment.tzname()).lower() == zone:
                return (moment.utcoffset() or timedelta()).total_seconds()
        if zone in _PREVAILING:
            return np.nan
    if zone in dates.ZONE_SECONDS:
        table.notes.append(f"{zone.upper()} read as UTC{dates.ZONE_SECONDS[zone] / 3600:+g}")
    return dates.ZONE_SECONDS.get(zone)
