"""Interpret the name of a time zone, such as `CET`, `UTC+1`, `Eastern Time` or a Windows name."""

from __future__ import annotations

import re
from datetime import UTC, datetime, timedelta, timezone, tzinfo
from functools import cache
from zoneinfo import ZoneInfo, available_timezones

from tzlocal.windows_tz import tz_win, win_tz

from .. import dates
from ..names import time_words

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
# After one of these words, `Eastern Time` is not North America's.
_ELSEWHERE = (
    r"\b(?:aus|australian?|(?:africa|asia|chile|indonesia|mexica|russia)\w*|mexico|brazil\w*"
    r"|europe|far|middle|sa|south america\w*) "
)
_WINDOWS = {name.lower(): zone for name, zone in win_tz.items() if not name.startswith("UTC")}
_OFFSET = r"(?:utc|gmt)\s?[+-]\s?[\d:.]+"
_DISPLAY_NAME = re.compile(
    rf"\(({_OFFSET}|utc|gmt)\)\s*([^\W\d].*)|(?:^|\()({_OFFSET})\s+([^\W\d].*)"
)


def zones_named(text: str, local: tzinfo | None, moment: int) -> Zones:
    """Return the time zones that `text` may mean, the likeliest first.

    The result is empty if the text names no known zone. A name can have several meanings: `EST` is
    a fixed offset, but people also write it for New York's time with daylight saving.

    `local` is the zone that the user has set, and a name that agrees with it is taken to mean it.
    `moment` is any time in the data, and selects the year whose zone rules apply.
    """
    lower = " ".join(text.lower().replace("\u2212", "-").split())
    lower = lower.replace("coordinated universal time", "utc")
    if region := iana_zone(lower):
        return (region,)
    return (
        _display_name(lower, local, moment)
        or _windows_name(lower, local, moment)
        or _abbreviation(text, lower, local, moment)
    )


def iana_zone(text: str) -> ZoneInfo | None:
    """Return the zone whose IANA name, such as `Europe/Oslo`, occurs in `text`, or else None."""
    names = re.findall(r"[a-z]+(?:/[a-z_]+(?:[-+]\w+)*)+", text.lower())
    return next((ZoneInfo(_iana_names()[name]) for name in names if name in _iana_names()), None)


def winter_offset(zone: tzinfo, moment: int) -> timezone:
    return _offsets(zone, moment)[0]


@cache
def abbreviations(zone: tzinfo | None, moment: int) -> dict[str, timezone]:
    """Return the UTC offset of each abbreviation that a zone uses, such as `cet` and `cest`.

    The abbreviations are in lower case, and cover the year that starts at the Unix time `moment`.
    """
    if zone is None:
        return {}
    months = (datetime.fromtimestamp(moment, zone) + timedelta(30 * month) for month in range(12))
    names = {str(at.tzname()).lower(): timezone(at.utcoffset() or timedelta()) for at in months}
    if str(zone).startswith("Australia/"):  # at home, AEST is also written EST
        names |= {name[1:]: offset for name, offset in names.items() if name[0] == "a"}
    if len(names) == 1 and str(zone) in tz_win and not min(names).isalpha():
        names[_initials(tz_win[str(zone)].lower())] = names[min(names)]  # AST in Arabia
    return names


def _offsets(zone: tzinfo, moment: int) -> list[timezone]:
    """Return the UTC offsets that a zone uses in the year from `moment`, with winter's first."""
    return sorted(set(abbreviations(zone, moment).values()), key=lambda z: z.utcoffset(None))


def _or_local(region: tzinfo, local: tzinfo | None, moment: int) -> tzinfo:
    """Return the user's zone `local` if it has the winter offset of `region`, and else `region`.

    The user's zone is preferred because one name, such as CET, covers many zones. It is not
    preferred if it is plain UTC.
    """
    if local is None or _offsets(local, moment) == [UTC]:
        return region
    return local if winter_offset(local, moment) == winter_offset(region, moment) else region


def _display_name(text: str, local: tzinfo | None, moment: int) -> Zones:
    """Return the zones that a name such as `(UTC+01:00) Amsterdam, Berlin` may mean.

    The likeliest meaning is the cities' local time with daylight saving, since such a name shows
    only the winter offset. The fixed offset comes second.
    """
    if not (match := _DISPLAY_NAME.search(text)):
        return ()
    written, places = filter(None, match.groups())
    if (offset := _fixed(written)) is None or re.search(r"utc|univers|weltzeit", places):
        return ()
    named = [*_abbreviation(places, places, None, moment)]
    named += [
        ZoneInfo(name)
        for place in re.split(r"\s*[,/()]\s*", places)
        for lower, name in _iana_names().items()
        if lower.endswith("/" + place.replace(" ", "_"))
    ]
    for region in named:
        if isinstance(region, ZoneInfo) and offset in _offsets(region, moment):
            return _or_local(region, local, moment), offset
    # Cities in another language are known only by their place, or by being a list.
    are_cities = text.startswith(f"({written})") or ", " in places
    are_cities = are_cities and written not in ("utc", "gmt")
    return (local, offset) if are_cities and local and offset in _offsets(local, moment) else ()


def _windows_name(text: str, local: tzinfo | None, moment: int) -> Zones:
    """Return the zones that a Windows zone name in `text` may mean, the likeliest first.

    In Windows, `GMT Standard Time` means London's local time all year, including summer time.
    `GMT Daylight Time` is the summer name of the same zone.
    """
    standard = text.replace(" daylight time", " standard time")
    found = [name for name in _WINDOWS if name in standard]
    found = [name for name in found if re.search(rf"(?<!\w){re.escape(name)}(?!\w)", standard)]
    if not found or re.search(_OFFSET, text):
        return ()
    name = max(found, key=len)
    if re.search(_ELSEWHERE + re.escape(name), standard):
        return ()
    region: tzinfo = ZoneInfo(_WINDOWS[name])
    # People also write these for a fixed offset, or for another country's zone of that name.
    is_everyday = bool(re.fullmatch("(eastern|central|mountain|pacific) standard time", name))
    if local and is_everyday and _initials(name) in abbreviations(local, moment):
        region = local
    elif local and (is_everyday or _offsets(local, moment) == _offsets(region, moment)):
        region = _or_local(region, local, moment)
    offset = _offsets(region, moment)[0 if standard == text else -1]
    is_literal = is_everyday and standard.strip("()") != name and region != local
    return (offset, region) if is_literal else (region, offset)


def _abbreviation(text: str, lower: str, local: tzinfo | None, moment: int) -> Zones:
    """Return the zones that an abbreviation in `text` may mean, the likeliest first.

    The text may hold an abbreviation such as `CEST`, the same name spelt out, or an offset such as
    `UTC+2`.
    """
    spelt = re.sub(r"\baus(tralia)? (?=eastern|central)", "australian ", lower)
    spelt = re.sub(rf"(?!australian){_ELSEWHERE}(eastern|central|pacific|mountain)", "", spelt)
    names = {_initials(name) for _, name in _SPELT_OUT.findall(spelt)}
    names |= {word for word in time_words(text) if _may_be_zone(word, lower)}
    own = abbreviations(local, moment)
    known = {name: offset for name in sorted(names) if (offset := own.get(name) or _fixed(name))}
    regions = {_REGIONS[name] for name in names & _REGIONS.keys()}
    if prevailing := (names & _REGIONS.keys()) - known.keys():
        return (ZoneInfo(_REGIONS[min(prevailing)]),)
    written = re.findall(rf"{_OFFSET}|^\(?[+-][\d:.]+\)?$|^[z0]$", lower)
    offsets = {_fixed(name) for name in written} or set(known.values())
    if len(offsets) == 2 and local and offsets == set(own.values()):
        return (local,)
    if len(offsets) == 2 and len(regions) == 1:
        return (ZoneInfo(regions.pop()),)
    if len(offsets) != 1 or (offset := offsets.pop()) is None:
        return ()
    clocks: list[tzinfo] = [ZoneInfo(region) for region in regions - {"Europe/London"}]
    if local and offset != UTC and offset in own.values():
        clocks = [local]
    # The user's own zone goes by this name, or the name stands for a zone as well as its winter.
    agrees = (known.keys() - {"utc", "gmt"}) & own.keys()
    if local and agrees and not written:
        return local, offset
    if clocks and not written and known.keys() & {"cet", "eet", "wet", "mez"}:
        return clocks[0], offset
    return offset, *clocks[:1]


def _may_be_zone(word: str, text: str) -> bool:
    """Whether a word may be a zone, unlike `et` in `Date et heure` or `west` in `west wing`."""
    if word in ("west", "wet"):
        return bool(re.search(rf"(?:^|[(/]){word}(?:$|[)/])", text))
    return len(word) > 2 or bool(re.search(rf"(?<![a-z]){word}\W*$", text))


def _initials(name: str) -> str:
    return "".join(word[0] for word in name.removesuffix(" time").split()) + "t"


def _fixed(name: str) -> timezone | None:
    name = re.sub(r"[()\s]|\.0*$", "", name).replace(".5", ":30")
    seconds = dates.ZONE_SECONDS.get(name, dates.offset_seconds("z" if name == "0" else name))
    return None if seconds is None else timezone(timedelta(seconds=seconds))


@cache
def _iana_names() -> dict[str, str]:
    return {name.lower(): name for name in sorted(available_timezones())}
