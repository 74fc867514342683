"""Read the timestamp of each row of a table: its local time, and its time zone if one is given."""

from __future__ import annotations

import re
from dataclasses import dataclass, replace
from datetime import UTC, datetime, tzinfo

import numpy as np
import pandas as pd

from ...._types import Floats, Seconds
from ....errors import InputError
from .. import dates
from ..names import END_WORDS, START_WORDS, listed, time_words
from ..parsing.parquet import UNREADABLE
from ..settings import Source
from ..table.cells import Table
from ..table.reshape import an_interval_a_row
from ..table.time_columns import Columns, end_columns
from . import clocks, numbering
from .clocks import DAY, offsets_in
from .elapsed import elapsed_seconds
from .stated_zones import stated_zones
from .typical_year import in_one_year

_TITLE_SIDE = re.compile(
    r"(?:hour|interval|period|stamp)s?[- ](end|begin|start)(?:n?ing|s)?\b"
    r"|\b(end|begin|start)(?:ning)? of (?:the |each )?(?:\S+ ){0,2}(?:interval|hour|period)"
)


@dataclass(frozen=True)
class Stamps:
    """A table together with each row's timestamp, in the file's local time."""

    table: Table  # its rows match the arrays
    columns: list[int]
    wall: Seconds  # the clock's reading, counted from 1970
    offsets: Floats  # seconds ahead of UTC, NaN where the row does not settle that
    zones: tuple[tzinfo, ...]  # candidates for the rows without an offset, the likeliest first
    side: str | None  # "start" or "end" of the interval, if the file or a key says
    lengths: Floats  # of the intervals, NaN where the file does not say

    @property
    def at_end(self) -> bool:
        return self.side == "end"

    @property
    def numeric_columns(self) -> list[int]:
        """The indices of the columns that hold numbers, other than the time columns."""
        others = (column for column in self.table.columns if column not in self.columns)
        return list(filter(self.table.holds_numbers, others))


def read_stamps(table: Table, source: Source) -> Stamps:
    """Return the table with a timestamp for each row.

    The timestamps come from the table's time columns, or else from the settings `start` and `step`.
    """
    whole, (table, columns) = table, an_interval_a_row(table, source)
    is_dated = table.cells is not whole.cells or len(columns) > 1
    is_dated |= any(map(dates.is_date, table.sample(columns["date"]) if "date" in columns else ()))
    if not is_dated and (elapsed := elapsed_seconds(table, source)):
        return _from_start(table, *elapsed, source)
    if not columns:
        return _from_keys(table, source)
    stamps = stamps_in(table, columns, source)
    if source.start and abs(stamps.wall[0] - _seconds(source.start)) > DAY:
        table.notes.append(f"it has its own times, so {source.key('start')} does not apply")
    return stamps


def stamps_in(table: Table, columns: Columns, source: Source) -> Stamps:
    """Parse the table's time columns `columns`, and return the table with each row's timestamp."""
    table = _dated_rows(table, columns, source)
    days, texts = clocks.days_and_clocks(table, columns)
    midnights = clocks.midnights(days, table, columns, source)
    texts, end_texts = clocks.split_ranges(texts)
    seconds, written = clocks.times_of_day(texts, table, columns, source)
    if "minute" in columns:
        minutes = numbering.integers(table, columns["minute"], source)
        numbers_ends = minutes.max() == 60 and seconds.min() > 0  # hour 1, minute 60 is 01:00
        seconds = seconds + 60 * minutes - 3600 * numbers_ends
    seconds = clocks.with_day_ends(midnights, seconds, table)
    side = _side(table, columns, seconds, end_texts is not None, source)

    lengths = np.full(len(seconds), np.nan)
    if side != "end" and (stated := _ends(table, columns, days, end_texts, source)):
        starts, (ends, end_zones) = midnights + seconds, stated
        if 2 * len(pd.unique(ends)) > len(
            pd.unique(starts)
        ):  # a billing period's end hardly varies
            side, lengths = "start", (ends - starts + DAY * (ends < starts)).astype(float)
        if end_texts is not None and (written == "").all():
            written = end_zones  # as in `00:00 - 01:00 UTC`
    midnights = in_one_year(midnights, seconds, table, min(columns.values()), source)
    offsets, zones = stated_zones(written, table, columns, int(midnights[0]), source)

    if "interval" in columns:
        hours = _hour_starts(seconds, side, table, source) if "hour" in columns else 0
        column = columns["interval"]
        into, steps = numbering.interval_starts(midnights, "hour" in columns, table, column, source)
        seconds, side, lengths = hours + into, "start", steps.astype(float)
        offsets = numbering.offsets_of_counted_days(
            offsets, midnights, seconds + steps, steps, zones, table, source
        )
    elif seconds.max() > DAY or ("hour" in columns and side == "end" and not any(seconds % 3600)):
        steps = np.full(len(seconds), 3600)
        offsets = numbering.offsets_of_counted_days(
            offsets, midnights, seconds, steps, zones, table, source
        )
    return Stamps(table, [*columns.values()], midnights + seconds, offsets, zones, side, lengths)


def _seconds(moment: datetime) -> int:
    return int(moment.replace(tzinfo=UTC).timestamp())


def _from_keys(table: Table, source: Source) -> Stamps:
    """Return timestamps for a table without time columns, from the settings `start` and `step`.

    The rows are evenly spaced in real time, even across a daylight-saving change.
    """
    if not source.start or not source.step:
        for name, cell in zip(table.header, table.cells.iloc[0], strict=True):
            if cell.startswith(f"{UNREADABLE} timestamp"):
                raise source.error(f"{name!r} is an {cell}. Save it again, in UTC or a known zone.")
        raise source.error(
            f"it has no time column among {listed(table.header)}. Set {source.key('start')} and "
            f"{source.key('step')}, as in 2024-01-01T00:00 and 1h, or name it in "
            f"{source.key('time')}.",
            table.header_line,
        )
    apart = np.diff(table.lines)
    if not source.filter and len(uneven := np.flatnonzero(apart != apart[:1])):
        raise source.error(
            "a line without data lies next to this row, and without times it may or may not "
            "stand for an interval. Delete it, or write nan in it.",
            table.lines[uneven[0] + 1],
        )
    table.notes.append(f"rows timed by {source.key('start')} and {source.key('step')}")
    return _after(source.start, source.step * np.arange(len(table.cells)), table, [], source)


def _from_start(table: Table, column: int, seconds: Seconds, source: Source) -> Stamps:
    counted = f"{table.header[column]!r} counts the time since"
    if not source.start:
        raise source.error(
            f"{counted} some start. Set {source.key('start')} to the time at which it is 0, as in "
            "2024-01-01T00:00.",
            table.header_line,
        )
    table.notes.append(
        f"{counted} {source.key('start')}, from {seconds[0]:,} to {seconds[-1]:,} seconds"
    )
    stamps = _after(source.start, seconds, table, [column], source)
    if stamps.at_end:
        return stamps
    # A simulator adds rows at events, so the usual step is among the longer ones.
    spacing = np.diff(seconds)
    usual = max(source.step or 0, np.quantile(spacing[spacing > 0], 0.75, method="higher"))
    return replace(stamps, lengths=np.append(spacing.clip(max=usual), usual).astype(float))


def _after(
    start: datetime, seconds: Seconds, table: Table, columns: list[int], source: Source
) -> Stamps:
    wall, rows = _seconds(start), len(seconds)
    zone = start.tzinfo or source.stamp_timezone or source.timezone
    offsets = np.full(rows, offsets_in(zone, np.array([wall]))[0] if zone else np.nan)
    zones = (zone,) if zone else ()
    return Stamps(
        table, columns, wall + seconds, offsets, zones, source.stamp, np.full(rows, np.nan)
    )


def _dated_rows(table: Table, columns: Columns, source: Source) -> Table:
    """Return the table with a date in every row, and without undated remarks at its end.

    Where a date is written only in the first row of its day, it is copied to that day's other rows.
    """
    column = columns["date"] if "date" in columns else columns["day"]
    cells = table.cells[column]
    if (within := columns.get("hour", columns.get("interval"))) is not None and (cells == "").any():
        implied = (cells == "") & table.cells[within].str.contains(r"\d")
        cells = cells.mask(implied.to_numpy(bool)).ffill().fillna("")
        filled = table.cells.copy()
        filled[column] = cells.array
        table = replace(table, cells=filled)
    rows = len(cells)
    while rows and not _may_be_date(cells.iloc[rows - 1]):
        rows -= 1
    if not rows:
        raise table.cell_error(column, 0, f"is not a date. Set {source.key('time')}.", source)
    if rows < len(cells):
        table.notes.append(f"left out the undated rows from line {cells.index[rows]} on")
    return replace(table, cells=table.cells.iloc[:rows])


def _may_be_date(cell: str) -> bool:
    return cell[:1].isdigit() or dates.is_date(cell) or dates.is_date(f"{cell} 0:00")


def _side(
    table: Table, columns: Columns, seconds: Seconds, are_ranges: bool, source: Source
) -> str | None:
    """Return "start" or "end", whichever end of its interval each timestamp marks.

    Return None if neither the file nor the setting `stamp` says which.
    """
    column = columns.get("hour", columns.get("date", columns.get("day", 0)))
    stated = "start" if are_ranges else _side_named(table.header[column])
    if (seconds.max() >= DAY and seconds.min() > 0) or table.cells[column].iloc[0][:2] == "HE":
        if stated == "start" and not source.stamp:
            raise source.error(
                f"{table.header[column]!r} is said to give starts, but its days end at 24:00. "
                f"Set {source.key('stamp')} to start or end.",
                table.header_line,
            )
        stated = "end"
    stated = stated or _side_named(table.header[min(columns.values())]) or _side_in(table.title)
    if source.stamp and stated and source.stamp != stated:
        table.notes.append(
            f"stamps read as {source.stamp}s, as {source.key('stamp')} says, though the file "
            f"gives {stated}s"
        )
    elif stated == "end" and not source.stamp:
        read = "stamps read as the ends of their intervals"
        read = "hours read as numbered by their ends" if "interval" in columns else read
        table.notes.append(f"{read} ({source.key('stamp')})")
    return source.stamp or stated


def _side_named(header: str) -> str | None:
    said = time_words(re.sub(r"(?i)\bto (utc|gmt|local)", "", header))
    return "start" if said & START_WORDS else "end" if said & END_WORDS else None


def _side_in(title: list[str]) -> str | None:
    """Return "start" or "end" if the title lines say which end of an interval a timestamp marks.

    Otherwise return None. A phrase such as "period ending" is ignored next to a number, because it
    then gives the dates of the whole report.
    """
    sides = set()
    for line in title:
        line = re.sub(r"\d+[- ]?(min|hour)|(utc|gmt)\S+", "", line.lower())
        clauses = re.split(r"[,;|]| / ", line)
        for clause, after in zip(clauses, [*clauses[1:], ""], strict=True):
            if match := _TITLE_SIDE.search(clause):
                is_value = ":" in clause[: match.start()]  # as in `Averaging: end of period`
                if not re.search(r"\d", clause if is_value else clause + after):
                    sides.add("end" if "end" in match.groups() else "start")
    return sides.pop() if len(sides) == 1 else None


def _ends(
    table: Table, columns: Columns, days: pd.Series, texts: pd.Series | None, source: Source
) -> tuple[Seconds, pd.Series] | None:
    """Return the local time at which each interval ends, and the text of that time's zone.

    Return None unless the file gives a readable end time for every row.
    """
    if texts is None:
        if not (columns := end_columns(table, columns)):
            return None
        days, texts = clocks.days_and_clocks(table, columns)
    elif dates.is_date(texts.iloc[0]):
        days, texts = clocks.split_stamps(texts)
    try:
        seconds, zones = clocks.times_of_day(texts, table, columns, source)
        return clocks.midnights(days, table, columns, source) + seconds, zones
    except InputError:  # the next row's start then serves
        return None


def _hour_starts(seconds: Seconds, side: str | None, table: Table, source: Source) -> Seconds:
    if side is None and seconds.min() > 0:
        raise source.error(
            f"its hours may be numbered by their starts or their ends. Set {source.key('stamp')}.",
            table.header_line,
        )
    return seconds - 3600 * (side == "end")
