"""Parse numbers written with a decimal point or comma, thousands separators or a currency sign."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Iterable

MISSING = {"", "nan", "na", "n/a", "#n/a", "<na>", "null", "none", "-", "--", "\u2013", "\u2014"}
MISSING |= {"unavailable", "unknown", "undefined", "missing", "no data", "n/e", "---", "?"}
MISSING |= {"#div/0!", "#value!", "#ref!", "#num!"}  # a workbook's error cells, saved as text


def _pattern(decimal: str, group: str) -> re.Pattern[str]:
    integer_part = (
        rf"(?:\d+|[1-9]\d{{0,2}}(?:[{group}]\d{{3}})+|[1-9]\d?(?:[{group}]\d\d)+[{group}]\d{{3}})"
    )
    return re.compile(
        rf"[+-]?(?:{integer_part}(?:[{decimal}]\d*)?|[{decimal}]\d+)(?:[eE][+-]?\d+)?"
    )


_GROUPS = "' \u00a0\u202f\u2009\u2019"
_PATTERNS = {"point": _pattern(".", "," + _GROUPS), "comma": _pattern(",", "." + _GROUPS)}
_TO_PYTHON = {
    "point": str.maketrans("", "", "," + _GROUPS),
    "comma": str.maketrans(",", ".", "." + _GROUPS),
}
_CURRENCY = re.compile(r"\s*[$€£]\s*")
_NEGATIVE = re.compile(r"\((.+)\)|(.+)-|[\u2212\u2013](.+)")


def number(cell: str, decimal: str) -> float | None:
    """Return the number in a cell, or None if the cell is not a number.

    `decimal` names the decimal mark, and is "point" or "comma".
    """
    if decimal == "point" and cell.replace(".", "", 1).isdecimal():  # nearly every cell
        return float(cell)
    if not _PATTERNS[decimal].fullmatch(cell):
        cell = _CURRENCY.sub("", unicodedata.normalize("NFKC", cell))
        if negative := _NEGATIVE.fullmatch(cell):
            cell = "-" + "".join(negative.groups("")).strip()
        if not _PATTERNS[decimal].fullmatch(cell):
            return None
    return float(cell.translate(_TO_PYTHON[decimal]))


def is_number(cell: str) -> bool:
    return any(number(cell, decimal) is not None for decimal in _PATTERNS)


def proven_decimal(cells: Iterable[str]) -> str | None:
    """Return the decimal mark that the cells use, "point" or "comma", or None if none shows it.

    A cell votes if it is a valid number under only one of the two marks. The majority of the first
    101 votes decides.
    """
    votes = []
    for cell in cells:
        marks = [decimal for decimal in _PATTERNS if number(cell, decimal) is not None]
        if len(marks) == 1:
            votes += marks
            if len(votes) == 101:
                break
    return max(votes, key=votes.count, default=None)
