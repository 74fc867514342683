"""The zone that a file states: in its stamps, their header, a column of zones, or a title line."""

from __future__ import annotations

import re
from collections.abc import Iterator
from datetime import datetime, timedelta, timezone, tzinfo
from functools import cache
from zoneinfo import ZoneInfo, available_timezones

import numpy as np
import pandas as pd

from . import dates
from .names import listed, time_words
from .resample import Floats
from .settings import Source
from .table import Table
from .time_columns import Columns

Zones = tuple[tzinfo, ...]

_REGIONS = {
    name: region
    for region, names in {
        "America/New_York": "et ept est edt", "America/Chicago": "ct cpt cst cdt",
        "America/Denver": "mt mpt mst mdt", "America/Los_Angeles": "pt ppt pst pdt",
        "America/Halifax": "ast adt", "America/Anchorage": "akst akdt", "Europe/London": "gmt bst",
        "Europe/Lisbon": "wet west", "Europe/Berlin": "cet cest mez mesz",
        "Europe/Helsinki": "eet eest", "Australia/Sydney": "aet aest aedt",
        "Australia/Adelaide": "acst acdt", "Pacific/Auckland": "nzt nzst nzdt",
    }.items()
    for name in names.split()
}  # fmt: skip
# `Central` is a zone before `time`, or where nothing else can be meant.
_SPELT_OUT = re.compile(
    r"(^|\(|times? (?:are )?(?:in )?)?\b((?:(?:central|eastern|western) european"
    r"|(?:australian )?(?:eastern|central)|mountain|pacific|greenwich mean|british|india|japan"
    r"|new zealand)(?: (?:standard|daylight|summer|prevailing))?)(?= time\b|(?(1)(?:\)|$)|(?!)))"
)
_LABEL = r"(?:time[ _-]?zone|tz|zeitzone|(?:utc|gmt|tz|time[ _-]?zone)[ _-]?offset)"
_LABELLED = re.compile(rf"(?i)(?:^\W*{_LABEL}[:=,\s]|\b{_LABEL}\s*[:=])[\s,:=]*([^,;]+)")


def stated_zones(
    written: pd.Series, table: Table, columns: Columns, midnight: int, source: Source
) -> tuple[Floats, Zones]:
    """Each row's offset, NaN unless it has one of its own, and the zones that the rest may be in.

    `written` is the zone in each row's stamp, and `midnight` a day of the data.
    """
    column = columns.get("hour", min(columns.values()))
    offsets, zones = _of_rows(written, table, column, midnight, source)
    if zones or not np.isnan(offsets).any():
        return offsets, zones
    if source.stamp_timezone:
        return offsets, (source.stamp_timezone,)
    local = (source.timezone,) if source.timezone else ()
    for place, text, at in _statements(table, columns):
        zones = _zones_named(text, midnight, source)
        if zones and at is not None and table.cells[at].nunique() > 1:
            of_column, zones = _of_rows(table.cells[at], table, at, midnight, source)
            table.notes.append(f"each stamp's zone read from {place}")
            return np.where(np.isnan(offsets), of_column, offsets), zones or local
        if zones:
            key = source.key("stamp_timezone")
            table.notes.append(f"stamps read in {zones[0]}, as {place} states ({key})")
            return offsets, zones
        if source.timezone and _is_unknown_zone(text, place):
            raise source.error(
                f"{place} gives the zone as {listed([text])}, which is unclear. "
                f"Set {source.key('stamp_timezone')} to the zone of the stamps."
            )
    return offsets, local


def _statements(table: Table, columns: Columns) -> Iterator[tuple[str, str, int | None]]:
    """Where a zone may be stated, the text there, and its column if it has one."""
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


def _is_unknown_zone(text: str, place: str) -> bool:
    """Whether a text that names no known zone means one, and not the local or a tariff's."""
    if re.search(r"(?i)local|peak|night|\b(l[sd]?t|dst)\b", text):
        return False
    is_free_text = place in ("the header", "a title line")
    return not is_free_text or bool(re.search(r"[(\[][A-Z]{2,3}T[)\]]|(UTC|GMT) ?[-+]", text))


def _of_rows(
    written: pd.Series, table: Table, column: int, midnight: int, source: Source
) -> tuple[Floats, Zones]:
    codes, spelt = pd.factorize(written)
    offsets, regions = np.full(len(spelt), np.nan), set()
    for code, text in enumerate(spelt):
        zones = _zones_named(text.upper(), midnight, source) if text else ()
        if fixed := [zone for zone in zones if isinstance(zone, timezone)]:
            offsets[code] = fixed[0].utcoffset(None).total_seconds()
            if text in dates.ZONE_SECONDS and not _in_local_zone(text, midnight, source):
                table.notes.append(f"{text.upper()} read as UTC{offsets[code] / 3600:+g}")
        else:
            regions |= set(zones[:1])
        if (text and not zones) or len(regions) > 1 or code > 6:
            cause = f"has an unclear zone. Set {source.key('timezone')}, or write it as in +01:00."
            raise table.cell_error(column, int(np.argmax(codes == code)), cause, source)
    return offsets[codes], tuple(regions)


def _zones_named(text: str, midnight: int, source: Source) -> Zones:
    """The likeliest first: `EST` is a fixed offset, but people also write it for New York's."""
    lower = text.lower().replace("\u2212", "-").replace("coordinated universal time", "utc")
    for name in re.findall(r"[a-z]+(?:/[a-z_]+(?:[-+]\w+)*)+", lower):
        if name in _region_names():
            return (ZoneInfo(_region_names()[name]),)
    names = {_initials(name) for _, name in _SPELT_OUT.findall(lower)}
    names |= {word for word in time_words(text) if _may_be_zone(word, lower)}
    known = {
        name: offset
        for name in sorted(names)
        if (offset := _in_local_zone(name, midnight, source) or _fixed(name)) is not None
    }
    regions = {_REGIONS[name] for name in names & _REGIONS.keys()}
    if prevailing := (names & _REGIONS.keys()) - known.keys():
        return (ZoneInfo(_REGIONS[min(prevailing)]),)
    written = re.findall(r"(?:utc|gmt)\s?[+-]\s?[\d:.]+|^\(?[+-][\d:.]+\)?$|^[z0]$", lower)
    offsets = {_fixed(name) for name in written} or set(known.values())
    if len(offsets) == 2 and len(regions) == 1:
        return (ZoneInfo(regions.pop()),)
    if len(offsets) != 1 or (offset := offsets.pop()) is None:
        return ()
    loose: list[tzinfo] = [ZoneInfo(region) for region in regions - {"Europe/London"}]
    if source.timezone and offset.utcoffset(None):
        is_local = offset in _year_of(source.timezone, midnight).values()
        loose = [source.timezone] if is_local else loose
    # These name a zone as well as its winter time, and Windows names every zone so.
    is_windows = re.fullmatch(r"\w+ standard time|\((utc|gmt)[-+\d:]+\) \w.*", lower)
    if loose and (is_windows or (not written and known.keys() & {"cet", "eet", "wet", "mez"})):
        return loose[0], offset
    return offset, *loose[:1]


def _may_be_zone(word: str, text: str) -> bool:
    """Not so in `Date et heure`, or in `Hours of the west wing`."""
    if word in ("west", "wet"):
        return bool(re.search(rf"(?:^|[(/]){word}(?:$|[)/])", text))
    return len(word) > 2 or bool(re.search(rf"(?<![a-z]){word}\W*$", text))


def _initials(name: str) -> str:
    return "".join(word[0] for word in name.split()) + "t"


def _fixed(name: str) -> tzinfo | None:
    name = re.sub(r"[()\s]|\.0*$", "", name).replace(".5", ":30")
    seconds = dates.ZONE_SECONDS.get(name, dates.offset_seconds("z" if name == "0" else name))
    return None if seconds is None else timezone(timedelta(seconds=seconds))


def _in_local_zone(name: str, midnight: int, source: Source) -> tzinfo | None:
    """An abbreviation means what it does in the user's time zone, since several are shared."""
    local = source.stamp_timezone or source.timezone
    return _year_of(local, midnight).get(name) if local else None


@cache
def _year_of(zone: tzinfo, midnight: int) -> dict[str, tzinfo]:
    moments = (datetime.fromtimestamp(midnight, zone) + timedelta(30 * m) for m in range(12))
    return {str(at.tzname()).lower(): timezone(at.utcoffset() or timedelta()) for at in moments}


@cache
def _region_names() -> dict[str, str]:
    return {name.lower(): name for name in available_timezones()}
