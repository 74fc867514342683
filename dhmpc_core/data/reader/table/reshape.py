"""Reshape a wide table, with one day per row or per column, to one time interval per row."""

from __future__ import annotations

import re
from dataclasses import replace

import numpy as np
import pandas as pd

from ... import units
from .. import dates
from ..dates import STEP_OF_DAY
from ..decimals import MISSING
from ..names import END_WORDS, HOUR_WORDS, INTERVAL_WORDS, listed, time_words
from ..parsing.limits import check_size
from ..settings import Source
from .cells import Table
from .time_columns import Columns, are_bare_days, time_columns

Slots = dict[int, str]  # by column, the time of day or the number that its header gives

_TIME = r"(?:\d\d?[:h]\d\d(?::\d\d)?(?:\s?[ap]m)?|\d\d?\s?[ap]m|[012]\d[0-5][05])"
_TO = r"\s*(?:-|\u2013|to)\s*"
_CLOCK = re.compile(rf"(?i)(?<!\d)({_TIME}(?:{_TO}{_TIME})?|\d\d?{_TO}\d\d?)(?!\d)\*?")
_NUMBER = re.compile(r"(?i)(\d+)(?:[*abx](?![a-z]))?")
_SLOT_WORDS = HOUR_WORDS | INTERVAL_WORDS | {"h", "hb"}
_NEUTRAL_WORDS = {"value", "val", "v", "t", "p", "q", "usage", "reading", "price", "load"}


def an_interval_a_row(table: Table, source: Source) -> tuple[Table, Columns]:
    """Reshape a table to one row per time interval, and return it with its time columns."""
    if source.layout != "interval_a_row" and (turned := _from_day_columns(table, source)):
        return turned
    if source.layout != "interval_a_row" and (groups := _slots(table, source)):
        used = {column for slots in groups.values() for column in slots}
        others = replace(table, header=[n * (c not in used) for c, n in enumerate(table.header)])
        if not (found := time_columns(others, source)):
            table, found = _with_dates(table, source), {"date": len(table.header)}
            if not source.start:  # so the columns cannot be series: they would have no times
                source = replace(source, layout="day_a_row")
        days = {role: c for role, c in found.items() if role in ("date", "year", "month", "day")}
        is_daily = days and (days == found or not table.cells.duplicated([*days.values()]).any())
        if is_daily and are_bare_days(table, days):
            return _from_day_rows(table, days, groups, source)
    if source.layout == "day_a_row":
        raise source.error(
            f"{source.key('layout')} needs a column of dates, and columns that are headed by times "
            "of day or numbered through the day.",
            table.header_line,
        )
    return table, time_columns(table, source)


def _slots(table: Table, source: Source) -> dict[str, Slots]:
    """Find the columns that may stand for the intervals of a day, such as `HE 1` to `HE 24`.

    Each such header has a label, which is a time of day or a number. The result groups the columns
    by the header's remaining text (`HE`), and maps each column's index to its label.
    """
    for pattern in (_CLOCK, _NUMBER):
        groups: dict[str, Slots] = {}
        for column, name in enumerate(table.header):
            if found := pattern.search(name):
                rest = name[: found.start()] + name[found.end() :]
                groups.setdefault(rest.strip(" _-"), {})[column] = found[1].lower()
        groups = {
            rest: slots
            for rest, slots in groups.items()
            if len(slots) >= 6
            and _may_divide_a_day(rest, [*slots.values()], source)
            and any(map(table.holds_numbers, slots))
        }
        if groups:
            widest = [*max(groups.values(), key=len).values()]
            return {rest: slots for rest, slots in groups.items() if [*slots.values()] == widest}
    return {}


def _may_divide_a_day(rest: str, labels: list[str], source: Source) -> bool:
    """Whether the column labels may stand for the intervals of a day.

    `rest` is the text that the headers share apart from their labels. Headers `HE 1` to `HE 24`
    pass, but numbered meters and years do not.
    """
    if re.search("[:hm]", labels[0]):
        return True
    if _CLOCK.fullmatch(labels[0]):
        fits = labels[0].startswith("0")
    else:
        numbers = set(map(int, labels))
        fits = len(numbers) in STEP_OF_DAY and max(numbers) <= len(numbers)
    said = time_words(units.split_header(rest)[0])
    said -= {word for word in said if units.measure(word)}
    return fits and bool(source.layout or said & _SLOT_WORDS or said <= _NEUTRAL_WORDS)


def _with_dates(table: Table, source: Source) -> Table:
    """Add a column of dates to a table whose rows are days but have no dates.

    The dates are consecutive days from the setting `start`. Without that setting, every row gets
    the date in the table's title.
    """
    parts = (part for line in table.title for part in (line, *line.split(", ")))
    titled = {dates.split(part.lower())[0] for part in parts if dates.is_date(part)}
    if source.start:
        days = pd.date_range(source.start.date(), periods=len(table.cells)).astype(str).tolist()
    elif len(titled) != 1:
        cause = f"its rows are days, but have no dates. Set {source.key('start')} to the first."
        raise source.error(cause, table.header_line)
    elif len(table.cells.drop_duplicates()) > 1 and not (source.filter or source.repeats):
        raise source.error(
            f"no row has a date, so each is taken as the title's day, {min(titled)}. Set "
            f"{source.key('filter')} to one of {listed(table.cells[0].unique())}, or "
            f"{source.key('start')} if the rows are days that follow one another.",
            table.header_line,
        )
    else:
        days = [*titled] * len(table.cells)
    cells = table.cells.copy()
    cells[len(table.header)] = pd.array(days, "string[pyarrow]")
    return replace(table, header=[*table.header, "date"], cells=cells)


def _from_day_rows(
    table: Table, days: Columns, groups: dict[str, Slots], source: Source
) -> tuple[Table, Columns]:
    rest, slots = next(iter(groups.items()))
    labels, said = list(slots.values()), time_words(rest)
    span = f"the columns from {table.header[min(slots)]!r} to {table.header[max(slots)]!r}"
    are_numbers = not _CLOCK.fullmatch(labels[0])
    if are_numbers and not source.layout and not said & _SLOT_WORDS:
        raise source.error(
            f"{span} may be the intervals of a day, or different series. "
            f"Set {source.key('layout')} to day_a_row or interval_a_row.",
            table.header_line,
        )
    table.notes.append(
        f"each row read as a day, and {span} as its intervals ({source.key('layout')})"
    )
    # A day's total is no series. Labels stay, since they tell units and rows apart.
    used = {column for group in groups.values() for column in group}
    kept = [
        c for c in table.columns if c in days.values() or not (c in used or table.holds_numbers(c))
    ]
    role = "interval" if are_numbers and len(set(labels)) > 25 else "hour"
    header = [table.header[column] for column in kept]
    header.append(role + " end" * bool(said & END_WORDS))
    for name in groups:
        unit = units.split_header(name)[1]
        header.append(name if len(groups) > 1 else f"value ({unit})" if unit else "value")

    check_size(source, len(table.cells) * len(labels), len(header))
    columns = [table.cells[column].to_numpy().repeat(len(labels)) for column in kept]
    columns.append(np.tile(labels, len(table.cells)))
    values = [table.cells[list(group)].to_numpy().ravel() for group in groups.values()]
    table = _long(table, header, columns, values, table.lines.repeat(len(labels)), source)
    return table, {part: kept.index(column) for part, column in days.items()} | {role: len(kept)}


def _from_day_columns(table: Table, source: Source) -> tuple[Table, Columns] | None:
    days = [column for column, name in enumerate(table.header) if dates.is_date(name)]
    if len(days) < 2 or days[0] == 0 or any(map(dates.is_date, table.sample(0))):
        return None
    if not time_words(table.header[0]) & _SLOT_WORDS and ":" not in table.cells[0].iloc[0]:
        return None
    table.notes.append(f"each column read as a day ({source.key('layout')})")
    columns = [
        np.repeat([table.header[column] for column in days], len(table.cells)),
        np.tile(table.cells[0].to_numpy(), len(days)),
    ]
    values = [table.cells[days].to_numpy().ravel("F")]
    header = ["date", table.header[0] or "time", "value"]
    table = _long(table, header, columns, values, np.tile(table.lines, len(days)), source)
    return table, time_columns(table, replace(source, time=("#1", "#2")))


def _long(
    table: Table,
    header: list[str],
    columns: list[np.ndarray],
    values: list[np.ndarray],
    lines: np.ndarray,
    source: Source,
) -> Table:
    """Build the reshaped table, with one row per interval, from its time and value columns.

    Rows whose values are all blank are dropped, such as the missing hour of a 23-hour day.
    """
    cells = pd.DataFrame(dict(enumerate([*columns, *values])), lines, dtype="string[pyarrow]")
    cells = cells[~cells.iloc[:, len(columns) :].map(str.lower).isin(MISSING).all(axis=1)]
    if cells.empty:
        raise source.error("its days are all blank.", table.header_line)
    return replace(table, header=header, cells=cells)
