"""Read one series from a table with timestamps, as values that each cover an interval of time."""

from __future__ import annotations

from dataclasses import dataclass
from datetime import tzinfo

import numpy as np
import pandas as pd

from ...._types import Floats, Seconds
from ... import units
from ..settings import Source
from ..time.clocks import DAY
from ..time.intervals import intervals
from ..time.offsets import clock_zone
from ..time.stamps import Stamps
from . import counters, totals
from .channels import accumulation, check_channels
from .conversion import converted, unit_of
from .rows import added_up, complement_hint, parts, value_columns


@dataclass(frozen=True)
class Readings:
    """One series as read from a file, with the time interval that each value covers.

    `values[i]` covers the time from `starts[i]` to `ends[i]`, and comes from the file's line
    `lines[i]`. Times are seconds since 1970 in UTC, or in the file's local time if `offsets` is
    None.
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
    zone: tzinfo | None  # if the file or a key names the zone whose clock the stamps follow
    notes: list[str]
    gap_hint: str


def read_values(stamps: Stamps, source: Source, unit: str | None) -> Readings:
    """Read the series `source` from a table, in `unit`, or in the file's unit if `unit` is None."""
    table, notes = stamps.table, list(stamps.table.notes)
    check_channels(table, source)
    columns = value_columns(stamps, source, notes)
    header = " + ".join(table.header[column] for column in columns)
    rows, as_total, file_unit = _summed(stamps, columns, source, unit, notes)
    resample = source.resample or ("hold" if units.is_price(unit or file_unit) else "linear")

    kept = accumulation(table)
    said = f"{header} ({kept})" if kept == "cumulative" else header
    if (kept != "interval" or source.running_total) and _is_total(
        as_total, said, file_unit, unit, source, notes
    ):
        rows = counters.differences(_readings(as_total, stamps, source), source, notes)
        if not file_unit and units.kind(unit or "") == "power":
            file_unit = "kWh"
            notes.append(f"no unit is stated, so the total is taken as kWh ({source.key('unit')})")
    else:
        starts, ends = intervals(rows, stamps.at_end, resample, source, notes)
        rows = rows.assign(start=starts, end=ends)
        if not stamps.side and stamps.columns and stamps.wall.min() % DAY == ends[0] - starts[0]:
            notes.append(
                "stamps read as the starts of their intervals, though the first is one step past "
                f"midnight; if they are ends, set {source.key('stamp')}=end"
            )
    starts, ends, lines = (rows[name].to_numpy(np.int64) for name in ("start", "end", "line"))
    hours = (ends - starts) / 3600
    values, unit_notes = converted(
        rows["value"].to_numpy(), hours, file_unit, unit, table, columns[0], source
    )
    notes += unit_notes
    offsets = None if rows["offset"].isna().all() else rows["offset"].to_numpy()
    zone = clock_zone(stamps, rows)
    starts, ends, notes = starts + source.shift, ends + source.shift, list(dict.fromkeys(notes))
    hint = complement_hint(stamps, columns, source)
    return Readings(
        source, header, file_unit, resample, starts, ends, values, lines, offsets, zone, notes, hint
    )


def _summed(
    stamps: Stamps, columns: list[int], source: Source, unit: str | None, notes: list[str]
) -> tuple[pd.DataFrame, pd.DataFrame, str]:
    """Add up the columns that make up one series, in the unit of the first column.

    Return the sum read as values per interval, the sum read as a running total, and the unit.
    `added_up` explains how the two sums differ.
    """
    table, found = stamps.table, []
    stated = {column: unit_of(table, column, source, unit) for column in columns}
    file_unit = stated[columns[0]]
    is_price = units.is_price(unit or file_unit, "" if unit else table.header[columns[0]])
    for column, rows in parts(stamps, columns, is_price, source, notes):
        if (factor := units.factor(stated[column], file_unit)) is None:
            raise source.error(
                f"{table.header[columns[0]]!r} and {table.header[column]!r} are not in units of "
                f"one kind, so they cannot be added. If they are, set {source.key('unit')}.",
                table.header_line,
            )
        found += [rows.assign(value=rows["value"] * factor)] if len(rows) else []
    if not found:
        raise table.blank_error(columns[0], source)
    if len(found) > 1:
        notes.append(f"added up from {len(found)} columns or registers")
    rows, as_total = added_up(found)
    is_cut = rows["wall"].min() > stamps.wall.min() or rows["wall"].max() < stamps.wall.max()
    if is_cut and source.resample != "changes":
        notes.append("left out the blank cells before its first value or after its last")
    return rows, as_total, file_unit


def _is_total(
    rows: pd.DataFrame,
    header: str,
    file_unit: str,
    unit: str | None,
    source: Source,
    notes: list[str],
) -> bool:
    kind = units.kind(file_unit)
    if source.running_total and (kind in ("power", "price") or len(rows) < 2):
        raise source.error(
            f"a running total needs two readings, in a unit of energy. Check {source.key('unit')} "
            f"and {source.key('running_total')}."
        )
    if source.running_total is not None:
        return source.running_total
    if source.resample == "changes" or units.is_price(unit or file_unit, "" if unit else header):
        return False
    if (kind == "energy" or not file_unit) and (not unit or units.kind(unit) == "power"):
        return totals.is_running_total(rows, header, kind == "energy", source, notes)
    if (
        len(rows) >= 24
        and not units.temperature_scale(file_unit)
        and (np.diff(rows["value"]) > 0).all()
    ):
        key = source.key("running_total")
        notes.append(f"it only ever rises; if it is a meter's running total, set {key}=true")
    return False


def _readings(rows: pd.DataFrame, stamps: Stamps, source: Source) -> pd.DataFrame:
    """Return the rows of a meter's running total with an added column, `end`.

    That column holds the time up to which each reading has counted the energy.
    """
    is_daily = not stamps.side and counters.counts_own_interval(rows, source)
    if stamps.side != "start" and not is_daily:
        return rows.assign(end=rows["time"])
    starts, ends = intervals(rows, False, "linear", source, [])
    rows = rows.assign(end=ends)
    at_midnight = any(clock[0] % DAY == 0 for clock in counters.clock_readings(rows, source))
    if counters.counts_own_interval(rows, source) and at_midnight:
        return pd.concat([rows.iloc[:1].assign(end=starts[0], value=0.0), rows], ignore_index=True)
    return rows
