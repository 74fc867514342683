"""Convert an EnergyPlus weather file (EPW) to a plain table."""

from __future__ import annotations

import re

from ..dates import MONTHS
from ..settings import Source
from .limits import Rows

FIRST_LINES = re.compile(r'(?is)(?:sep=.)?\s*"?LOCATION"?\s*?([,;\t]).*[\r\n]"?DATA PERIODS\b')

# By header: the field's position in a record, and the value from which it means "missing".
_FIELDS = {
    "outside (degC)": (6, 99.9),
    "dew point (degC)": (7, 99.9),
    "humidity (%)": (8, 999),
    "pressure (Pa)": (9, 999_999),
    "global horizontal (W/m2)": (13, 9999),
    "direct normal (W/m2)": (14, 9999),
    "diffuse horizontal (W/m2)": (15, 9999),
    "wind speed (m/s)": (21, 999),
}


def epw_rows(records: Rows, source: Source, notes: list[str]) -> Rows:
    """Yield a header, and then a row with the start time and the weather of each EPW record.

    EPW numbers a day's hours from 1 to 24 by their ends, in the standard time that the file's
    LOCATION line gives.

    If the user sets `year`, the records' own years are dropped, because a typical meteorological
    year mixes months from several years.
    """
    notes.append("'outside' is the dry bulb temperature")
    notes += [f"laid over {source.year} ({source.key('year')})"] if source.year else []
    zone, per_hour = "", 0
    for line, record in records:
        try:
            kind = "".join(record[:1]).strip().upper()
            if kind == "LOCATION":
                hours, minutes = divmod(round(60 * abs(offset := float(record[8]))), 60)
                zone = f"{'-' if offset < 0 else '+'}{hours:02}:{minutes:02}"
            elif kind == "DATA PERIODS":
                per_hour = int(record[2])
                yield line, ["start", *_FIELDS]
            elif per_hour and any(record):
                yield line, [_start(record, per_hour, source) + zone, *_values(record)]
        except (IndexError, ValueError, OverflowError):
            cause = "this EPW line is incomplete, or has text in place of a number."
            raise source.error(cause, line) from None


def _start(record: list[str], per_hour: int, source: Source) -> str:
    year, month, day, hour, minute = map(int, record[:5])
    minute = (minute or 60) - 60 // per_hour if per_hour > 1 else 0
    date = f"{day} {MONTHS.split()[month - 1]}" if source.year else f"{year}-{month:02}-{day:02}"
    return f"{date} {hour - 1:02}:{minute:02}"


def _values(record: list[str]) -> list[str]:
    cells = ((record[field].strip(), missing) for field, missing in _FIELDS.values())
    return [cell if cell and float(cell) < missing else "" for cell, missing in cells]
