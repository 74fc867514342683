"""Convert NEM12, the format of Australian electricity meter data, to a plain table."""

from __future__ import annotations

import re
from collections.abc import Iterator

from ..settings import Source
from .limits import Rows

FORM = "NEM12"
FIRST_LINE = re.compile(
    r'(?i)(?:sep=.)?\s*(?:"?100"?([,;\t]) ?"?NEM12\b|200,\w{10},(?:.*,){5}\w*Wh,\d+\b)'
)
# By a channel's first letter, which way its energy flows as the customer sees it.
_FLOWS = dict.fromkeys("DEF", "import") | dict.fromkeys("ABC", "export")


def nem12_rows(records: Rows, source: Source) -> Rows:
    """Yield a header, and then one row for each interval reading of a NEM12 file.

    In NEM12, a record of type 200 starts a meter channel, and each record of type 300 after it
    holds one day of that channel's readings. Times are in the market's time, UTC+10.
    """
    yield 1, ["start (UTC+10)", "meter", "channel", "electric", "unit", "flow"]
    day: list[tuple[int, list[str]]] = []
    channel: list[str] = []
    for line, record in records:
        try:
            if record[:1] == ["400"] and record[3] == "N":  # a range of intervals without readings
                for _, row in day[int(record[1]) - 1 : int(record[2])]:
                    row[3] = ""
            elif record[:1] == ["200"]:
                channel = record
            elif record[:1] == ["300"]:
                yield from day
                day = [(line, row) for row in _day(record, channel)]
        except (IndexError, ValueError):
            cause = "this NEM12 record is incomplete, or does not fit the 200 record above it."
            raise source.error(cause, line) from None
    if not day:
        raise source.error("this NEM12 file has no 300 record, which would hold a day's readings.")
    yield from day


def _day(record: list[str], channel: list[str]) -> Iterator[list[str]]:
    meter, name, unit, starts = channel[1], channel[4], channel[7], range(0, 1440, int(channel[8]))
    quality = record[2 + len(starts)]
    if not quality[:1].isalpha():
        raise ValueError
    flow = _FLOWS.get(name[:1].upper(), "import" if unit.lower().endswith("wh") else "other")
    for start, value in zip(starts, record[2:], strict=False):
        stamp = f"{record[1]} {start // 60:02}:{start % 60:02}"
        yield [stamp, meter, name, "" if quality == "N" else value, unit, flow]
