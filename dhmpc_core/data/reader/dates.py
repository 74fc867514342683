"""Parse dates, times of day and UTC offsets in their many formats. Text must be in lower case."""

from __future__ import annotations

import re
import sys
from datetime import date, datetime, timedelta
from functools import lru_cache

MONTHS = "january february march april may june july august september october november december"
_MONTH_NUMBER = {
    month[:length]: number
    for number, month in enumerate(MONTHS.split(), 1)
    for length in (3, 4, len(month))
}
_ZONES_BY_HOURS = {
    -10: "hst", -9: "akst", -8: "pst akdt", -7: "mst pdt", -6: "cst mdt", -5: "est cdt",
    -4: "ast edt", -3: "adt", 0: "wet", 1: "cet west bst mez", 2: "cest eet mesz", 3: "eest",
    8: "awst sgt hkt", 9: "jst kst", 9.5: "acst", 10: "aest", 10.5: "acdt", 11: "aedt",
    12: "nzst", 13: "nzdt",
}  # fmt: skip
ZONE_SECONDS = {
    zone: int(3600 * hours) for hours, zones in _ZONES_BY_HOURS.items() for zone in zones.split()
}

# By the number of intervals in a day of 23, 24 or 25 hours, their length in seconds.
STEP_OF_DAY = {
    hours * 3600 // step: step for step in (3600, 1800, 900, 600, 300, 60) for hours in (23, 24, 25)
}

_DAY, _YEAR = r"\d{1,2}(?:st|nd|rd|th)?", r"(?:\d{4}|\d\d)"
_NO_YEAR = rf"""(?: {_DAY} [-\s.]+ [a-z]{{3,9}} | [a-z]{{3,9}} [-\s.]+ {_DAY} | \d\d?/\d\d? )
    (?=$|,?\s+\d\d?:) | \d\d? [-.] \d\d? (?=\.?\s+\d\d?:|\.$)"""
_STAMP = re.compile(
    rf"""(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*[.,]*\s+)?
    (?P<day> \d{{4}} [-/.\u5e74]\s? \d{{1,2}} [-/.\u6708]\s? \d{{1,2}}
           | {_NO_YEAR}
           | \d{{1,2}} [-/.]\s? \d{{1,2}} [-/.]\s? {_YEAR}
           | \d{{4}} [-/.\s]+ [a-z]{{3,9}} [-/.\s]+ \d{{1,2}}
           | {_DAY} [-/.\s]* [a-z]{{3,9}} [-/.,\s]* {_YEAR}
           | [a-z]{{3,9}} [-/.\s]+ {_DAY} [-/,\s]+ {_YEAR}
           | (?:19|20)\d{{6}} (?!\.\d) )
    [.\u65e5]? (?:[t\s,_:]+ (?:at\s|-\s)? | $ | (?<=\d{{8}})) (?P<clock>.*)""",
    re.VERBOSE,
)
_CLOCK = re.compile(
    r"""(?:he?\s*)? (\d{1,2}) (?:[:.h]?([0-5]\d))? (?:[:.]?([0-5]\d(?:[.,]\d+)?))? [*x]?
    \s* (?:([ap])\.?\s?m\b\.?)? \s* (?:uhr|dst|h\b)? \s*
    \(? (?P<zone>[a-z]{1,5} | [a-z]+/[a-z_/]+ | (?:utc|gmt)?\s?[+-][\d:]{1,5})? \)?
    (?:\[[\w/]+\] | (?<=\d{4})\s[a-z]{3,4})?""",
    re.VERBOSE,
)
_PARTS = re.compile(r"\d+|[a-z]{3,}")
_EPOCH = date(1970, 1, 1)


def split(stamp: str) -> tuple[str, str]:
    """Split a timestamp into its date and its time of day, both as text.

    Return two empty strings if the text is not a timestamp.
    """
    match = _STAMP.fullmatch(stamp)
    # Interned, since a long file has few different days and times of day.
    return (sys.intern(match["day"]), sys.intern(match["clock"])) if match else ("", "")


def from_count(text: str) -> str:
    """Convert a spreadsheet's serial date, or a Unix time, to a timestamp in ISO format.

    A Unix time may be in seconds, milliseconds, microseconds or nanoseconds. Any other text is
    returned unchanged.
    """
    if re.fullmatch(r"[2-7]\d{4}([.,]\d+)?", text):
        return str(datetime(1899, 12, 30) + timedelta(days=float(text.replace(",", "."))))
    if not split(text)[0] and (match := re.fullmatch(r"(\d{9,10})((\d{3}){1,3}|\.\d+)?", text)):
        return f"{datetime(1970, 1, 1) + timedelta(seconds=int(match[1]))}z"
    return text


def is_date(cell: str) -> bool:
    """Whether a cell begins with a date.

    A date without a year, such as `1/2`, counts only if a time of day follows it.
    """
    day, clock = split(cell.strip().lower())
    return bool(day) and _is_day(day, bool(clock))


@lru_cache(4096)
def _is_day(day: str, has_clock: bool) -> bool:
    day += "/2000" if has_clock and lacks_year(day) else ""
    return any(day_seconds(day, order) is not None for order in ("dmy", "mdy", "ymd"))


def lacks_year(day: str) -> bool:
    return len(_PARTS.findall(day)) == 2


def day_seconds(day: str, order: str) -> int | None:
    """Return the seconds from 1970 to the start of the date `day`, or None if it is invalid.

    `order`, such as "dmy", gives the order of day, month and year where the text is ambiguous.
    """
    parts = _PARTS.findall(day)
    if len(parts) == 1:
        parts = [day[:4], day[4:6], day[6:]]
    if len(parts) != 3:
        return None
    if parts[0].isalpha():
        order = "mdy"
    elif len(parts[0]) == 4:
        order = "ymd"
    elif parts[1].isalpha() and (order != "ymd" or len(parts[2]) == 4):
        order = "dmy"
    y, m, d = (parts[order.index(letter)] for letter in "ymd")
    try:
        year = int(y) if len(y) == 4 else 1970 + (int(y) - 70) % 100
        midnight = date(year, _MONTH_NUMBER.get(m) or int(m), int(d))
    except ValueError:
        return None
    return 86_400 * (midnight - _EPOCH).days if len(y) in (2, 4) and 1900 <= year < 2200 else None


def clock_seconds(clock: str) -> tuple[int, str] | None:
    """Parse a time of day into seconds since midnight and the text of its time zone, if any.

    The time 24:00 means the following midnight. Return None if the text is not a time of day.
    """
    match = _CLOCK.fullmatch(clock or "0")
    if not match or (match[4] and int(match[1]) > 12):
        return None
    hour = int(match[1]) % 12 + 12 * (match[4] == "p") if match[4] else int(match[1])
    seconds = 3600 * hour + 60 * int(match[2] or 0) + float((match[3] or "0").replace(",", "."))
    return (round(seconds), match["zone"] or "")


def offset_seconds(zone: str) -> int | None:
    """Return the UTC offset in seconds of a text such as `z`, `-05:00` or `gmt+1`, or else None."""
    if zone in ("z", "utc", "gmt"):
        return 0
    match = re.fullmatch(r"(?:utc|gmt)?\s?([+-])(0?\d|1[0-4]):?([0-5]\d)?", zone)
    return int(f"{match[1]}1") * (3600 * int(match[2]) + 60 * int(match[3] or 0)) if match else None
