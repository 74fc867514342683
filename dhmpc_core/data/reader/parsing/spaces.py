"""Read a text table whose cells are separated by spaces, such as R's output or aligned columns."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Iterable
from itertools import islice
from typing import NamedTuple

from ..dates import is_date
from ..decimals import MISSING, is_number
from ..names import TIME_WORDS, time_words
from ..settings import Source
from .limits import HEAD_ROWS, Rows

# A quoted cell, or a word with what belongs to it: a unit in brackets, or AM or PM.
_CELL = re.compile(r'"([^"]*)"|(\S+(?: +[(\[][^()\[\]]*[)\]]| [AaPp][Mm]\b)?)')


class Layout(NamedTuple):
    header_line: int  # 0 if there is no header
    width: int  # of a row of data, with date and time of day apart if they are not quoted
    has_row_names: bool  # R numbers the rows, in a first column without a header
    joins_stamps: bool  # whether one header stands over a date and its time of day


def detect_layout(lines: Iterable[str]) -> Layout | None:
    """Return the layout of a space-separated table, or None if the lines are not such a table.

    Most lines must split at spaces into dates and numbers, and contain no other delimiter.
    """
    head = {n: line for n, line in enumerate(islice(lines, HEAD_ROWS), 1) if line.strip()}
    rows = {n: _cells(line) for n, line in head.items()}
    data = [n for n, line in head.items() if _is_data(line, rows[n])]
    if not data or 2 * len(data) <= sum(n >= data[0] for n in head) or len(data) < len(head) / 5:
        return None
    header_line = max((n for n in head if n < data[0] and re.search(r"\w", head[n])), default=0)
    header, first = _cells(head.get(header_line, "").lstrip("# ")), rows[data[0]]
    if header_line and re.search(r"[\t;|,]", re.sub(r'"[^"]*"', "", head[header_line])):
        return None
    width = Counter(len(rows[n]) for n in data).most_common(1)[0][0]
    counts_rows = all(rows[n][0].isdigit() and not is_date(rows[n][0]) for n in data)
    has_row_names = (
        counts_rows
        and 0 < len(header) < width
        and (head[data[0]].lstrip().startswith('"') or bool(time_words(header[0]) & TIME_WORDS))
    )
    joins_stamps = len(header) + has_row_names < width and len(_joined(first)) < len(first)
    return Layout(header_line, width, has_row_names, joins_stamps)


def spaced_rows(source: Source, lines: Iterable[str], layout: Layout) -> Rows:
    for number, line in enumerate(lines, 1):
        row = _cells(line.rstrip("\0"))
        if number < layout.header_line:
            row = [line]
        elif number == layout.header_line:
            row = ["row"] * layout.has_row_names + _cells(line.lstrip("# "))
        elif not re.search(r"\w", line):  # a rule under the header
            continue
        elif _is_data(line, row) and len(row) != layout.width:
            raise source.error(
                f"this row has {len(row)} cells and the others {layout.width}, and spaces do not "
                "show which is which. Write NA in a blank cell, and quote text that has spaces.",
                number,
            )
        elif layout.joins_stamps:
            row = _joined(row)
        yield number, row


def _cells(line: str) -> list[str]:
    return [quoted or bare for quoted, bare in _CELL.findall(line)]


def _is_data(line: str, cells: list[str]) -> bool:
    """Whether a line is a row of data in a space-separated table.

    Its cells must be all numbers, or include a date and a number. A line does not count if it has
    another delimiter, such as a comma outside a number, or if it is a single number such as
    `1 234,5`.
    """
    if len(cells) < 2 or re.search(r'[\t;|]|,\s|,"', line) or is_number(line.strip()):
        return False
    if any("," in cell and not is_number(cell) and f'"{cell}"' not in line for cell in cells):
        return False
    values = sum(is_number(cell) or cell.lower() in MISSING for cell in cells)
    return values == len(cells) or (values > 0 and any(map(is_date, cells)))


def _joined(row: list[str]) -> list[str]:
    """Return the row with its first date and the following time of day joined into one cell."""
    for at in range(len(row) - 1):
        if is_date(row[at]) and re.match(r"\d\d?:\d\d", row[at + 1]):
            return [*row[:at], f"{row[at]} {row[at + 1]}", *row[at + 2 :]]
    return row
