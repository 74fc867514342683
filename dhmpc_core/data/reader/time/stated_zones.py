"""Find the time zone that a file states for its timestamps.

The zone may stand in the timestamps themselves, in their header, in a column of its own, or in a
title line.
"""

from __future__ import annotations

import re
from collections.abc import Iterator
from datetime import timedelta, timezone

import numpy as np
import pandas as pd

from ...._types import Floats
from .. import dates
from ..names import listed
from ..settings import Source
from ..table.cells import Table
from ..table.time_columns import Columns
from .zone_names import Zones, abbreviations, zones_named

_LABEL = r"(?:time[ _-]?zone|tz|zeitzone|(?:utc|gmt|tz|time[ _-]?zone)[ _-]?offset)"
_LABELLED = re.compile(rf"(?i)(?:^\W*{_LABEL}[:=,\s]|\b{_LABEL}\s*[:=])[\s,:=]*([^,;]+)")
_SECONDS = re.compile(
    r"(?i)(?:utc|gmt|tz|zone)[ _-]?offset[ _(\[-]*(?:in[ _])?s(?:ec(?:ond)?s?)?[)\]]?"
    r"[\s,:=]+([-+]?\d+)"
)


def stated_zones(
    written: pd.Series, table: Table, columns: Columns, midnight: int, source: Source
) -> tuple[Floats, Zones]:
    """Return each row's UTC offset, and the candidate time zones for rows without an offset.

    An offset is NaN unless the row itself states it. `written` holds the zone text of each row's
    timestamp. `midnight` is any day of the data, in seconds since 1970, and selects the year whose
    zone rules apply.
    """
    column = columns.get("hour", min(columns.values()))
    offsets, zones = _of_rows(written, table, column, midnight, source)
    if zones or not np.isnan(offsets).any():
        return offsets, zones
    if source.stamp_timezone:
        return offsets, (source.stamp_timezone,)
    local, key = (source.timezone,) if source.timezone else (), source.key("stamp_timezone")
    unknown = []
    if fixed := _offset_in_seconds(table):
        table.notes.append(f"stamps read in {fixed}, the offset that the title states ({key})")
        named = (_named(text, midnight, source) for _, text, _ in _statements(table, columns))
        return offsets, (fixed, *next(filter(None, named), ()))
    for place, text, at in _statements(table, columns):
        if at is not None and table.cells[at].nunique() > 1:
            if _holds_zones(table.cells[at], midnight, source):
                of_column, zones = _of_rows(table.cells[at], table, at, midnight, source)
                table.notes.append(f"each stamp's zone read from {place}")
                return np.where(np.isnan(offsets), of_column, offsets), zones or local
        elif zones := _named(text, midnight, source):
            table.notes.append(f"stamps read in {zones[0]}, as {place} states ({key})")
            return offsets, zones
        if _is_meant_as_zone(text, place):
            unknown.append(f"{place} gives the zone as {listed([text])}, which is not known")
    if unknown and local:
        table.notes.append(f"{unknown[0]}, so stamps are read in {local[0]} ({key})")
    return offsets, local


def _offset_in_seconds(table: Table) -> timezone | None:
    """Return the UTC offset that a title field such as `utc_offset_seconds` gives, or else None.

    The timestamps of such a file keep that offset all year, even if the file also names a zone.
    """
    for line in [*table.title, *(f"{label}: {value}" for label, value in table.labelled)]:
        if (match := _SECONDS.search(line)) and abs(int(match[1])) < 86_400:
            return timezone(timedelta(seconds=int(match[1])))
    return None


def _statements(table: Table, columns: Columns) -> Iterator[tuple[str, str, int | None]]:
    """Yield each text in the table that may state a time zone.

    Each item holds a description of where the text stands (for messages), the text, and its
    column's index if it comes from a column of zones.
    """
    for column in columns.values():
        yield "the header", table.header[column], None
    for column, name in enumerate(table.header):
        if re.fullmatch(rf"(?i){_LABEL}(?:[ _]?(?:name|id|code|\(.*\)))?", name):
            yield from ((f"the column {name!r}", cell, column) for cell in table.sample(column)[:1])
    for label, value in table.labelled:
        if re.fullmatch(f"(?i){_LABEL}", label):
            yield "a title line", value, None
    for line in table.title:
        if match := _LABELLED.search(line):
            yield "the title", match[1], None
        # The zone in `Exported at 12:00 UTC` is not that of the stamps.
        elif re.search(r"(?i)\b(times?|time ?stamps?|time ?zone|hours|dates)\b", line):
            if not re.search(r"(?<![-+\d])\d+:\d\d", line):
                yield "a title line", line, None
        elif pair := re.search(r"\b[A-Z]{3,4}/[A-Z]{3,4}\b", line):
            yield "a title line", pair[0], None


def _holds_zones(cells: pd.Series, midnight: int, source: Source) -> bool:
    """Whether the cells of a column with a header such as `TZ` really are time zones.

    The column may hold tariff zones instead, whose codes, such as `MT` or `0`, can look like time
    zones.
    """
    known = {cell: bool(_named(cell, midnight, source)) for cell in cells.unique()[:8] if cell}
    if all(known.values()):
        return not all(re.fullmatch("[A-Za-z]{2}", cell) for cell in known) or len(known) == 1
    return any(len(cell) > 2 and is_known for cell, is_known in known.items())


def _is_meant_as_zone(text: str, place: str) -> bool:
    """Whether an unrecognised text was probably meant as a time zone.

    Words such as "local", or a tariff's "peak", are not.
    """
    if re.search(r"(?i)local|peak|night|\b(l[sd]?t|dst)\b", text):
        return False
    is_free_text = place in ("the header", "a title line")
    return not is_free_text or bool(re.search(r"[(\[][A-Z]{2,3}T[)\]]|(UTC|GMT) ?[-+]", text))


def _of_rows(
    written: pd.Series, table: Table, column: int, midnight: int, source: Source
) -> tuple[Floats, Zones]:
    """Interpret the time zone text that each row has in `written`.

    Return each row's UTC offset, which is NaN unless its text means a fixed offset. Also return the
    regional zone that the other rows name, as a tuple of at most one zone.
    """
    codes, spelt = pd.factorize(written)
    offsets, regions = np.full(len(spelt), np.nan), set()
    local = source.stamp_timezone or source.timezone
    for code, text in enumerate(spelt):
        zones = _named(text.upper(), midnight, source) if text else ()
        if text and not zones and local:
            table.notes.append(
                f"the zone {listed([text.upper()])} is not known, so read as {local}"
            )
            regions.add(local)
        elif fixed := [zone for zone in zones if isinstance(zone, timezone)]:
            offsets[code] = fixed[0].utcoffset(None).total_seconds()
            if text in dates.ZONE_SECONDS and text not in abbreviations(local, midnight):
                table.notes.append(f"{text.upper()} read as UTC{offsets[code] / 3600:+g}")
        else:
            regions |= set(zones[:1])
        if (text and not (zones or local)) or len(regions) > 1 or code > 6:
            cure = "Write it" if local else f"Set {source.key('timezone')}, or write it"
            cause = f"has an unclear zone. {cure} as in +01:00."
            raise table.cell_error(column, int(np.argmax(codes == code)), cause, source)
    return offsets[codes], tuple(regions)


def _named(text: str, midnight: int, source: Source) -> Zones:
    return zones_named(text, source.stamp_timezone or source.timezone, midnight)
