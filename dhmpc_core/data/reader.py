"""One series of a user's file, as values over intervals of time."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import pandas as pd

from ..checks import plain
from . import decimals, units
from .names import listed
from .resample import Floats, Seconds
from .settings import Source
from .stamps import Stamps
from .stated import stated_unit
from .zones import utc_offsets

FOREVER = 2**40


@dataclass(frozen=True)
class Readings:
    """`values[i]`, from line `lines[i]`, covers the seconds from `starts[i]` to `ends[i]`.

    Seconds count from 1970 in UTC, or on the file's own clock where `offsets` is None.
    """

    source: Source
    header: str
    file_unit: str  # empty if neither file nor key states one
    resample: str
    starts: Seconds
    ends: Seconds
    values: Floats
    lines: Seconds
    offsets: Floats | None
    notes: list[str]


def read_series(stamps: Stamps, source: Source, unit: str | None) -> Readings:
    """The series in `unit`, or as the file has it if that is None."""
    table, notes = stamps.table, list(stamps.table.notes)
    column = _column(stamps, source, notes)
    header = table.header[column]
    values = table.numbers(column, source)
    if np.isnan(values).all():
        raise source.error(f"{header!r} is blank. Set {source.key('column')}.", table.header_line)
    if np.isnan(values[[0, -1]]).any() and source.resample != "changes":
        notes.append("left out the blank cells before its first value or after its last")
    offsets = utc_offsets(stamps, values, source)
    rows = pd.DataFrame({"value": values, "offset": 0.0 if offsets is None else offsets})
    rows["time"], rows["line"] = stamps.wall - rows["offset"], table.lines
    rows = _one_row_a_time(rows.dropna(), stamps, source, notes)
    times, lines = rows["time"].to_numpy(np.int64), rows["line"].to_numpy(np.int64)

    file_unit = source.unit or stated_unit(table, column, source, unit)
    resample = source.resample or ("hold" if units.is_price(unit or file_unit) else "linear")
    starts, ends = _intervals(times, lines, stamps.at_end, resample, source)
    values = rows["value"].to_numpy()
    if len(markers := lines[np.isin(values, (-999, -9999, -99999))]):
        notes.append(f"line {markers[0]} looks like a code for no reading; clear it if it is one")
    if len(values) >= 24 and (np.diff(values) > 0).all():
        notes.append(
            "it only ever rises, like a meter's running total; if so, give the differences"
        )
    if unit and file_unit and plain(file_unit) != plain(unit):
        values = values * unit_factor(
            file_unit, unit, (ends - starts) / 3600, source, table.header_line
        )
        if not source.unit:
            notes.append(f"converted from {file_unit!r}, which the file states")
    if not stamps.at_end and not source.stamp and stamps.wall.min() % 86_400 == ends[0] - starts[0]:
        notes.append(
            "stamps read as the starts of their intervals, though the first is one step past "
            f"midnight; if they are ends, set {source.key('stamp')}=end"
        )
    starts, ends = starts + source.shift, ends + source.shift
    offsets = None if offsets is None else rows["offset"].to_numpy()
    return Readings(
        source, header, file_unit, resample, starts, ends, values, lines, offsets, notes
    )


def numeric_columns(stamps: Stamps) -> list[int]:
    table = stamps.table
    samples = {c: table.sample(c) for c in table.columns if c not in stamps.columns}
    return [
        c for c, cells in samples.items() if 2 * sum(map(decimals.is_number, cells)) > len(cells)
    ]


def _column(stamps: Stamps, source: Source, notes: list[str]) -> int:
    table = stamps.table
    unnamed = source.has_own_file and not source.column and not table.find(source.name)
    if unnamed and len(numeric := numeric_columns(stamps)) == 1:
        notes.append(f"read from {table.header[numeric[0]]!r}, the only column of numbers")
        return numeric[0]
    return table.column(source.column or source.name, source, "column")


def _one_row_a_time(
    rows: pd.DataFrame, stamps: Stamps, source: Source, notes: list[str]
) -> pd.DataFrame:
    repeated = rows.duplicated("time")
    if not repeated.any():
        return rows.sort_values("time")
    by_time = rows.groupby("time", as_index=False)
    clashes = rows[rows["value"] != by_time["value"].transform("first")]
    if len(clashes) and not source.repeats:
        pair = (
            rows["line"][rows["time"] == clashes["time"].iloc[0]].iloc[0],
            clashes["line"].iloc[0],
        )
        raise source.error(_clash(stamps, source, *pair), pair[1])
    kept = f"keeping the {source.repeats}" if len(clashes) else "which agree"
    notes.append(f"merged {repeated.sum():,} repeated rows, {kept}")
    merge = source.repeats if len(clashes) else "first"
    return by_time.agg({"value": merge or "first", "offset": "first", "line": "first"})


def _clash(stamps: Stamps, source: Source, first: int, second: int) -> str:
    cells = stamps.table.cells
    when = " ".join(cells[column][second] for column in stamps.columns)
    cause = f"{when!r} has another value on line {first}."
    numeric = numeric_columns(stamps)
    for column, name in enumerate(stamps.table.header):
        labels = cells[column][first], cells[column][second]
        is_label = column not in numeric + stamps.columns and "flag" not in name.lower()
        if is_label and labels[0] != labels[1]:
            return (
                f"{cause} The rows differ in {name!r}: set {source.key('filter')} to one of "
                f"{listed(cells[column].unique())}."
            )
    if source.timezone:
        autumn = "If the clocks went back then, put the rows in order or write their offsets."
    else:
        autumn = f"If the clocks went back then, set {source.key('timezone')}."
    return (
        f"{cause} {autumn} Otherwise pick rows with {source.key('filter')}, "
        f"or set {source.key('repeats')} to first, last or mean."
    )


def _intervals(
    times: Seconds, lines: Seconds, at_end: bool, resample: str, source: Source
) -> tuple[Seconds, Seconds]:
    """A row reaches to the next, unless that is over 1.5 usual steps away: then a gap follows."""
    if resample == "changes":
        if at_end:
            raise source.error(
                f"a list of changes gives their starts: set {source.key('stamp')}=start."
            )
        return times, np.append(times[1:], FOREVER)
    changes = f"If values are given only where they change, set {source.key('resample')}=changes"
    if len(times) < 2:
        raise source.error(f"{source.name} has only this value. {changes}.", lines[0])
    spacing = np.diff(times)
    # The usual step is a local one, since a meter may change its rate part-way through a file.
    around = pd.Series(spacing).rolling(25, center=True, min_periods=1)
    usual = around.quantile(0.5, interpolation="lower").to_numpy(np.int64)
    lengths = np.where(spacing > 1.5 * usual, usual, spacing)
    erratic = np.sum(np.abs(np.diff(spacing)) > 0.1 * spacing[1:]) > len(spacing) / 2
    if resample == "hold" and not source.resample and erratic and (lengths < spacing).any():
        cause = f"{source.name} has no regular step. {changes}; if rows are missing, to hold."
        raise source.error(cause, lines[np.argmax(lengths < spacing) + 1])
    if at_end:
        return times - np.append(usual[0], lengths), times
    return times, times + np.append(lengths, usual[-1])


def unit_factor(
    file_unit: str, unit: str, hours: Floats, source: Source, line: int
) -> Floats | float:
    given, needed = units.measure(file_unit), units.measure(unit)
    if given and needed and given[0] == needed[0]:
        return given[1] / needed[1]
    if given and needed and (given[0], needed[0]) == ("energy", "power"):
        if source.resample == "changes":
            raise source.error(
                f"changes have no interval to spread {file_unit} over: give a power."
            )
        return given[1] / needed[1] / hours
    cure = f"one of {units.KNOWN}" if needed else f"{unit}, if that is what it means"
    raise source.error(
        f"{source.name} is needed in {unit}, and {file_unit!r} cannot be converted to that. "
        f"Set {source.key('unit')} to {cure}.",
        None if source.unit else line,
    )
