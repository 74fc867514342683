"""A user's file of issued forecasts, in the model's units and on the data's clock."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from ..checks import whole_number
from ..errors import InputError
from ..forecast.archive import ISSUED, MEMBER, VALID, lengths
from . import units
from .dataset import Dataset
from .layout import read_table
from .missing_codes import readings_of
from .names import listed, words
from .reader import converted, unit_notes
from .resample import Seconds
from .settings import SERIES_KEYS, SHARED_KEYS, Source, checked, source_of
from .stamps import Stamps, stamps_in
from .stated import stated_unit
from .table import Table, filtered
from .time_columns import time_columns
from .zones import utc_offsets

GROUP = "forecast.table"
FILE_KEYS = [key for key in SHARED_KEYS if key not in ("time", "layout", "start", "max_gap_hours")]
HEADER_WORDS = {
    ISSUED: {"issue", "issued", "published", "created", "reference", "init", "run", "origin"},
    VALID: {"valid", "target", "delivery"},
    MEMBER: {"member"},
}


def load_forecasts(
    settings: Mapping[str, Any],
    wanted: Mapping[str, str],
    dataset: Dataset,
    minutes: int | None = None,
) -> tuple[pd.DataFrame, list[str]]:
    """The table that `forecast.Issued` takes for `dataset`, and notes on how it was read.

    `settings` are the keys under `forecast.table`, as in `{"path": "forecasts.csv"}`. The file
    may lack some of the series `wanted`. `minutes` is as for `Issued`.
    """
    settings = checked(settings, [*FILE_KEYS, *HEADER_WORDS, "series"], GROUP)
    minutes = None if minutes is None else whole_number("minutes", minutes)
    own = checked(settings.get("series"), wanted, f"{GROUP}.series")
    for name in own:
        checked(own[name], ["column", "unit"], f"{GROUP}.series.{name}")
    sources = [source_of(name, settings, GROUP) for name in wanted]
    if (file := sources[0]).path == Path():
        raise InputError(f"No file has the forecasts: set {GROUP}.path.")
    table, rows, at_end = _times(filtered(read_table(file), file), file, settings, dataset)
    notes, parts = list(dict.fromkeys(table.notes)), {}
    for source in sources:
        if source.name in own or table.find(source.name):
            unit = wanted[source.name]
            parts[source.name] = _series(table, rows, source, unit, at_end, minutes, notes)
    if not parts:
        raise file.error(
            f"no column is called {listed(wanted)}. Set {GROUP}.series.<name>.column to one of "
            f"{listed(table.header)}.",
            table.header_line,
        )
    if lacking := [name for name in wanted if name not in parts]:
        notes.append(f"no column for {', '.join(lacking)}, which the fallback forecasts")
    frame = pd.concat(parts.values(), ignore_index=True)
    for key in (ISSUED, VALID):
        frame[key] = (frame[key].to_numpy() + file.shift).astype("datetime64[s]")
    first, stages = dataset.series.start, len(dataset.series)
    last = first + np.timedelta64((stages - 1) * dataset.series.step_minutes, "m")
    if frame[VALID].max() < first or frame[ISSUED].min() > last:
        raise file.error(
            f"it forecasts {frame[VALID].min()} to {frame[VALID].max()}, but the data runs from "
            f"{first} to {last}. To lay it over the data, set {file.key('shift')}, as in -365d."
        )
    return frame, [f"Forecasts in {file.path.name}: {note}." for note in notes]


def _times(
    table: Table, file: Source, settings: Mapping[str, Any], dataset: Dataset
) -> tuple[Table, pd.DataFrame, bool]:
    """The dated rows; their times and members; and whether a valid time is an interval's end."""
    issue, valid = (
        replace(file, time=_columns(table, file, settings, key), time_key=key)
        for key in (ISSUED, VALID)
    )
    issue = replace(issue, stamp=None)  # the key concerns the valid time
    valids = _stamps(_stamps(table, issue).table, valid)
    issues, table = _stamps(valids.table, issue), valids.table
    rows = pd.DataFrame({ISSUED: issues.wall, VALID: valids.wall}, table.lines)
    for name in _columns(table, file, settings, MEMBER):
        labels = table.cells[table.column(name, replace(file, time_key=MEMBER), "time")]
        rows[MEMBER] = labels.mask(labels == "")
    # In the hour that autumn repeats, an issue counts as the later, so that it is never early.
    second_passes = np.ones(len(rows), bool), rows.duplicated().to_numpy()
    for key, stamps, second in zip((ISSUED, VALID), (issues, valids), second_passes, strict=True):
        offsets = utc_offsets(stamps, np.zeros(len(rows)), file, table.notes, second)
        if offsets is None and dataset.utc_offset is not None:
            raise file.error(
                f"its {key} times have no zone, but the data's have. "
                f"Set {file.key('timezone')}, as in America/Chicago or UTC."
            )
        if offsets is not None:
            if dataset.utc_offset is None:
                raise file.error(
                    f"its {key} times have a zone, but the data's have none. Set data.timezone."
                )
            rows[key] += dataset.utc_offset - offsets.astype(np.int64)
    return table, rows, valids.at_end


def _stamps(table: Table, source: Source) -> Stamps:
    return stamps_in(table, time_columns(table, source), source)


def _columns(table: Table, file: Source, settings: Mapping[str, Any], key: str) -> tuple[str, ...]:
    if key in settings:
        try:
            return SERIES_KEYS["time"]([settings[key]] if key == MEMBER else settings[key])
        except ValueError as error:
            raise InputError(f"{GROUP}.{key} is {settings[key]!r}: {error}.") from None
    found = tuple(name for name in table.header if words(name) & HEADER_WORDS[key])
    if len(found) > 1 or (not found and key != MEMBER):
        raise file.error(
            f"it is not clear which of {listed(table.header)} is {key!r}. Set {GROUP}.{key}.",
            table.header_line,
        )
    return found


def _series(
    table: Table,
    rows: pd.DataFrame,
    source: Source,
    unit: str,
    at_end: bool,
    minutes: int | None,
    notes: list[str],
) -> pd.DataFrame:
    """The rows that have a value for one series, with the starts of their intervals."""
    name, *others = source.column or [source.name]
    if others:
        raise InputError(f"{source.key('column')} takes one column: forecasts are not added up.")
    column, keys = table.column(name, source, "column"), list(rows)
    values = readings_of(table, column, units.is_price(unit), source, notes)
    rows = rows.assign(value=values).dropna(subset="value")
    if rows.empty:
        cause = f"{table.header[column]!r} is blank. Set {source.key('column')}."
        raise source.error(cause, table.header_line)
    distinct = rows.drop_duplicates().copy()
    if (clashes := distinct.duplicated(keys)).any():
        if not source.repeats:
            raise source.error(
                f"an earlier row has another {source.name} for these times. Name the column that "
                f"tells them apart in {GROUP}.{MEMBER}, pick rows with {source.key('filter')}, "
                f"or set {source.key('repeats')} to first, last or mean.",
                distinct.index[clashes][0],
            )
        notes.append(f"merged repeated rows of {source.name}, keeping the {source.repeats}")
        distinct = rows.groupby(keys, as_index=False, dropna=False).agg(source.repeats)
    seconds = _lengths(distinct, at_end, minutes, source)
    values = distinct.pop("value").to_numpy()
    file_unit = source.unit or stated_unit(table, column, source, unit)
    values = converted(values, file_unit, unit, seconds / 3600, source, table)
    notes += unit_notes(table, column, file_unit, unit, seconds / 3600, source, f" {source.name}")
    if unit and not file_unit:
        notes.append(f"{source.name} has no unit, so {unit} is assumed ({source.key('unit')})")
    distinct[VALID], distinct[source.name] = distinct[VALID] - at_end * seconds, values
    return distinct


def _lengths(rows: pd.DataFrame, at_end: bool, minutes: int | None, source: Source) -> Seconds:
    times = rows[[ISSUED, VALID]].assign(valid=rows[VALID] * (-1 if at_end else 1))
    groups = times.groupby([ISSUED, VALID])
    issued, valid = groups.size().reset_index()[[ISSUED, VALID]].to_numpy().T
    try:
        return lengths(issued, valid, minutes)[groups.ngroup()]
    except InputError as error:
        raise source.error(str(error)) from None
