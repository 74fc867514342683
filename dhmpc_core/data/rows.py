"""The rows of one series: a value for each time, from one column or as the sum of several."""

from __future__ import annotations

import re
from collections.abc import Iterator
from dataclasses import replace
from datetime import tzinfo

import numpy as np
import pandas as pd

from .clocks import DAY, offsets_in
from .missing_codes import readings_of
from .names import listed
from .numbering import STEP_OF_DAY
from .settings import Source
from .stamps import Stamps
from .table import registers
from .zones import utc_offsets


def numeric_columns(stamps: Stamps) -> list[int]:
    table = stamps.table
    return [c for c in table.columns if c not in stamps.columns and table.holds_numbers(c)]


def value_columns(stamps: Stamps, source: Source, notes: list[str]) -> list[int]:
    table = stamps.table
    unnamed = (
        (source.has_own_file or not table.has_header)
        and not source.column
        and not table.find(source.name)
    )
    if unnamed and len(numeric := numeric_columns(stamps)) == 1:
        notes.append(f"read from {table.header[numeric[0]]!r}, the only column of numbers")
        return numeric
    columns = [table.column(name, source, "column") for name in source.column or [source.name]]
    if len(set(columns)) < len(columns):
        raise source.error(f"{source.key('column')} names a column twice.")
    return columns


def complement(stamps: Stamps, columns: list[int], source: Source) -> str:
    """A hint, if another column has values just where this series has none."""
    cells = stamps.table.cells
    blank = (cells[columns] == "").all(axis=1)
    for other in numeric_columns(stamps) if blank.any() else ():
        if ((cells[other] != "") == blank).all():
            both = ",".join(f"'#{column + 1}'" for column in (*columns, other))
            return (
                f"{stamps.table.header[other]!r} has values just where it has none: to add them "
                f'up, set "{source.key("column")}=[{both}]"'
            )
    return ""


def parts(
    stamps: Stamps, columns: list[int], is_price: bool, source: Source, notes: list[str]
) -> Iterator[tuple[int, pd.DataFrame]]:
    """For each column and each register of the filter, its rows in order and indexed by time."""
    for chosen in registers(stamps.table, source):
        part = stamps if chosen.all() else _rows_of(stamps, chosen)
        table = part.table
        for column in columns:
            values = readings_of(table, column, is_price, source, notes)
            offsets = utc_offsets(part, values, source, notes)
            rows = pd.DataFrame({"value": values, "wall": part.wall, "length": part.lengths})
            rows["offset"], rows["line"] = np.nan if offsets is None else offsets, table.lines
            rows = rows[~np.isnan(values)]
            rows["time"] = rows["wall"] - rows["offset"].fillna(0).astype(np.int64)
            yield column, _one_row_a_time(rows, part, source, notes)


def _rows_of(stamps: Stamps, chosen: np.ndarray) -> Stamps:
    table = replace(stamps.table, cells=stamps.table.cells[chosen])
    arrays = {name: getattr(stamps, name)[chosen] for name in ("wall", "offsets", "lengths")}
    return replace(stamps, table=table, **arrays)


def added_up(parts: list[pd.DataFrame]) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The sum of values an interval, and that of running totals.

    Parts that take turns, as day and night registers do, count as nothing while they are blank.
    A time with fewer parts than usual is a gap.
    """
    if len(parts) == 1:
        return parts[0], parts[0]
    values = pd.concat([part.set_index("time")["value"] for part in parts], axis=1).sort_index()
    rows = pd.concat(parts).groupby("time", as_index=False).first()
    count = values.count(axis=1)
    is_whole = (count >= count.quantile(0.9, "lower")).to_numpy()
    sums = (filled.sum(axis=1).to_numpy() for filled in (values, values.ffill().bfill()))
    return rows.assign(value=next(sums))[is_whole], rows.assign(value=next(sums))[is_whole]


def _one_row_a_time(
    rows: pd.DataFrame, stamps: Stamps, source: Source, notes: list[str]
) -> pd.DataFrame:
    if (np.diff(rows["time"]) > 0).all():
        return rows
    repeated = rows.duplicated("time")
    if not repeated.any():
        return rows.sort_values("time")
    by_time = rows.groupby("time", as_index=False)
    clashes = rows[rows["value"] != by_time["value"].transform("first")]
    if len(clashes) and not source.repeats:
        first = rows.index[rows["time"] == clashes["time"].iloc[0]][0]
        cause = _clash(stamps, source, first, clashes.index[0])
        raise source.error(cause, clashes["line"].iloc[0])
    kept = f"keeping the {source.repeats}" if len(clashes) else "which agree"
    notes.append(f"merged {repeated.sum():,} repeated rows, {kept}")
    merge = source.repeats if source.repeats and len(clashes) else "first"
    return by_time.agg(dict.fromkeys(rows.columns.drop("time"), "first") | {"value": merge})


def _clash(stamps: Stamps, source: Source, first: int, second: int) -> str:
    table = stamps.table
    when = " ".join(table.cells[column].iloc[second] for column in stamps.columns)
    cause = f"{when!r} has another value on line {table.lines[first]}."
    numeric, key = numeric_columns(stamps), source.key
    differing = [
        (column, name, table.cells[column].unique())
        for column, name in enumerate(table.header)
        if column not in stamps.columns and "flag" not in name.lower()
        if table.cells[column].iloc[first] != table.cells[column].iloc[second]
    ]
    for column, name, cells in differing if not (stamps.wall % DAY).any() else ():
        if _may_divide_the_day(cells.tolist(), column in numeric):
            both = ",".join(f"'#{c + 1}'" for c in (*stamps.columns, column))
            return (
                f"{cause} The rows differ in {name!r}. If that gives the time of day, set "
                f'"{key("time")}=[{both}]", with cells such as 17:00 or 17. If it tells series '
                f"apart, pick one with {key('filter')}."
            )
    for column, name, cells in differing:
        if column not in numeric:
            return (
                f"{cause} The rows differ in {name!r}: set {key('filter')} to one of "
                f"{listed(cells)}, or to a list such as [a,b] to add up several."
            )
    autumn = f"If the clocks went back then, set {key('timezone')}."
    if stamps.zones:
        autumn = "If the clocks went back then, put the rows in order or write their offsets."
    if not stamps.side and any(_ends_repeated_hour(z, stamps.wall[second]) for z in stamps.zones):
        autumn = f"If the stamps are the ends of their intervals, set {key('stamp')}=end."
    return (
        f"{cause} {autumn} Otherwise pick rows with {key('filter')}, "
        f"or set {key('repeats')} to first, last or mean."
    )


def _may_divide_the_day(cells: list[str], are_numbers: bool) -> bool:
    """Whether a column's distinct cells look like times of day, or count a day's intervals."""
    numbers = [re.findall(r"\d+", cell) for cell in cells]
    if not all(numbers):
        return False
    if not are_numbers and all(len(found) > 1 and int(found[0]) <= 24 for found in numbers):
        return True
    counted = {int(found[0]) for found in numbers}
    return len(counted) == len(cells) in STEP_OF_DAY and max(counted) <= len(cells)


def _ends_repeated_hour(zone: tzinfo, wall: int) -> bool:
    just_before = np.array([wall - 1])
    return bool(offsets_in(zone, just_before)[0] > offsets_in(zone, just_before, True)[0])
