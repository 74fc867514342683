"""Read a user's file of issued forecasts, converted to the model's units and the data's clock."""

from __future__ import annotations

import re
from collections.abc import Mapping
from dataclasses import replace
from itertools import islice
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from .._types import Seconds
from ..checks import plain, whole_number
from ..errors import InputError
from ..forecast.archive import ISSUED, MEMBER, VALID, lengths
from . import units
from .dataset import Dataset
from .reader.names import listed, words
from .reader.parsing.files import read_file
from .reader.settings import SERIES_KEYS, SHARED_KEYS, Source, checked, source_of
from .reader.table.cells import Table
from .reader.table.layout import find_table
from .reader.table.time_columns import time_columns
from .reader.time.offsets import utc_offsets
from .reader.time.stamps import Stamps, stamps_in
from .reader.values.conversion import converted, unit_of
from .reader.values.missing_codes import readings_of
from .reader.values.repeats import merge_repeats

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
    """Read a file of issued forecasts into the table that `forecast.Issued` takes.

    Args:
        settings: The keys under `forecast.table`, as in `{"path": "forecasts.csv"}`.
        wanted: The unit of each series, as in `model.series`. The file may lack some of them.
        dataset: The data that the forecasts are for.
        minutes: The length of the interval that each value covers. By default, a value holds until
            the next row of the same forecast.

    Returns:
        The table, and notes for the user. The table has the columns `issued`, `valid`, perhaps
        `member`, and one for each series. `valid` is the start of the interval that is forecast.
        The times have no zone, and are `dataset.utc_offset` seconds ahead of UTC all year.

    Raises:
        InputError: If a key is wrong, the file cannot be read or is ambiguous, only one of the file
            and the data set has a time zone, or the two do not overlap in time.
    """
    settings = checked(settings, [*FILE_KEYS, *HEADER_WORDS, "series"], GROUP)
    minutes = None if minutes is None else whole_number("minutes", minutes)
    own = checked(settings.get("series"), wanted, f"{GROUP}.series")
    for name in own:
        checked(own[name], ["column", "unit"], f"{GROUP}.series.{name}")
    sources = [source_of(name, settings, GROUP) for name in wanted]
    if (file := sources[0]).path == Path():
        raise InputError(f"No file has the forecasts: set {GROUP}.path.")
    table, rows, at_end = _times(find_table(read_file(file), file), file, settings, dataset)
    notes, parts = list(table.notes), {}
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
    return frame, [f"Forecasts in {file.path.name}: {note}." for note in dict.fromkeys(notes)]


def _times(
    table: Table, file: Source, settings: Mapping[str, Any], dataset: Dataset
) -> tuple[Table, pd.DataFrame, bool]:
    """Read when each row's forecast was issued, and the time that it is for (its valid time).

    Return three things. The first is the table without its undated rows. The second is a frame of
    each row's issue time, valid time and, if the file has one, ensemble member. The third is
    whether the valid times mark the ends of their intervals.
    """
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
        rows[MEMBER] = _one_spelling(labels.mask(labels == ""), rows, table.notes)
    # An issue time in autumn's repeated hour is taken as the second pass, so that the controller
    # never gets a forecast before it was issued.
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


def _one_spelling(labels: pd.Series, times: pd.DataFrame, notes: list[str]) -> pd.Series:
    """Return the labels of the ensemble members, with variant spellings merged into one.

    For example, `Low` and `low` become one member, and so do `1` and `01`. The labels stay as they
    are if merging would give a member two forecasts with the same issue time and valid time.
    """
    first: dict[str, str] = {}
    spelling = {
        label: first.setdefault(re.sub(r"(?<!\d)0+(?=\d)|\.0+$", "", plain(label)), label)
        for label in labels.dropna().unique()
    }
    merged = labels.map(spelling).astype(labels.dtype)
    repeats = [times.assign(member=each).duplicated().sum() for each in (labels, merged)]
    if len(first) == len(spelling) or repeats[1] > repeats[0]:
        return labels
    respelt = (f"{label!r} as {same!r}" for label, same in spelling.items() if label != same)
    notes.append(f"read the member {', '.join(islice(respelt, 5))}")
    return merged


def _stamps(table: Table, source: Source) -> Stamps:
    return stamps_in(table, time_columns(table, source), source)


def _columns(table: Table, file: Source, settings: Mapping[str, Any], key: str) -> tuple[str, ...]:
    """Return the names of the columns that hold the issue time, valid time or ensemble member.

    `key` says which of the three is wanted. The user's setting of that name is used if there is
    one. Otherwise the column is recognised by the words in its header.
    """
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
    """Return the forecasts of one series, converted to `unit`.

    Rows without a value are dropped, and each valid time is moved to the start of its interval.
    """
    name, *others = source.column or [source.name]
    if others:
        raise InputError(f"{source.key('column')} takes one column: forecasts are not added up.")
    column, keys = table.column(name, source, "column"), list(map(str, rows))
    values = readings_of(table, column, units.is_price(unit), source, notes)
    rows = rows.assign(value=values, line=table.lines).reset_index(drop=True).dropna(subset="value")
    if rows.empty:
        raise table.blank_error(column, source)
    clash = (
        f"an earlier row has another {source.name} for these times. Name the column that tells "
        f"them apart in {GROUP}.{MEMBER}, pick rows with {source.key('filter')}, or set "
        f"{source.key('repeats')} to first, last or mean."
    )
    rows = merge_repeats(rows, keys, source, notes, lambda *_: clash)
    seconds, file_unit = (
        _lengths(rows, at_end, minutes, source),
        unit_of(table, column, source, unit),
    )
    values, unit_notes = converted(
        rows["value"].to_numpy(), seconds / 3600, file_unit, unit, table, column, source
    )
    notes += unit_notes
    if unit and not file_unit:
        notes.append(f"{source.name} has no unit, so {unit} is assumed ({source.key('unit')})")
    return rows[keys].assign(valid=rows[VALID] - at_end * seconds).assign(**{source.name: values})


def _lengths(rows: pd.DataFrame, at_end: bool, minutes: int | None, source: Source) -> Seconds:
    """Return the length, in seconds, of the interval that each row's forecast covers."""
    times = rows[[ISSUED, VALID]].assign(valid=rows[VALID] * (-1 if at_end else 1))
    groups = times.groupby([ISSUED, VALID])
    issued, valid = groups.size().reset_index()[[ISSUED, VALID]].to_numpy().T
    try:
        return lengths(issued, valid, minutes)[groups.ngroup()]
    except InputError as error:
        raise source.error(str(error)) from None
