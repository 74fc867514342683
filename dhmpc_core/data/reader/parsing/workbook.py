"""Read an Excel or OpenDocument workbook as rows of text.

The library Calamine allocates the whole rectangle that a sheet's cells span, and aborts the process
if it cannot. One stray cell in the last row and column makes it ask for 550 GB. Workbooks are
therefore opened in a child process with limited memory. If the child dies, the user gets an error
message.
"""

from __future__ import annotations

import io
import os
import pickle
import re
import subprocess
import sys
from contextlib import suppress
from datetime import date, timedelta
from pathlib import Path
from typing import Any

from ....checks import plain
from ..dates import is_date
from ..names import listed
from ..settings import Source
from . import limits
from .limits import HEAD_ROWS, Rows

Sheet = list[tuple[int, list[Any]]]  # the rows that are not empty, each with its number

_SCRIPT = Path(__file__).with_name("workbook_process.py")


def workbook_rows(source: Source, data: bytes) -> tuple[str, Rows]:
    """Return the name and the rows of the workbook's sheet that holds the data.

    The setting `sheet` chooses the sheet. Without that setting, a workbook of several sheets must
    have exactly one that contains dates.
    """
    asked = None
    if source.sheet:
        asked = [n for n in _open(source, data, [])[0] if plain(n) == plain(source.sheet)]
    names, sheets = _open(source, data, asked)
    if len(sheets) > 1:
        sheets = {name: sheet for name, sheet in sheets.items() if _has_dates(sheet)}
    if len(sheets) != 1:
        raise source.error(f"set {source.key('sheet')} to one of {listed(names)}.")
    name, sheet = sheets.popitem()
    return name, _as_rows(sheet)


def _open(
    source: Source, data: bytes, asked: list[str] | None
) -> tuple[list[str], dict[str, Sheet]]:
    """Open a workbook in a child process, and return all sheet names and some sheets' rows.

    `asked` lists the sheets whose rows are read. If it is None, all sheets are read.
    """
    memory = 2_000_000_000 + 100 * len(data)  # a real cell unpacks to about 60 times its size
    child = subprocess.run(
        [sys.executable, "-P", _SCRIPT],
        input=pickle.dumps((data, asked, limits.MAX_CELLS, memory)),
        capture_output=True,
        env={**os.environ, "PYTHONPATH": os.pathsep.join(filter(None, sys.path))},
        check=False,
    )
    output, answers = io.BytesIO(child.stdout), []
    with suppress(EOFError, pickle.UnpicklingError):  # the end, or where the child died
        while True:
            answers.append(pickle.load(output))
    names, *sheets = answers or [[]]
    opened = names if asked is None else asked
    if not child.returncode:
        return names, dict(zip(opened, sheets, strict=True))

    complaint = child.stderr.decode(errors="replace").strip()
    # Calamine refuses an OpenDocument sheet that is too large as if its format were unknown.
    is_open_document = b"opendocument.spreadsheet" in data[:200] and "detect" in complaint
    if complaint and not is_open_document and not re.search(r"(?i)memory|exceed", complaint):
        cause = complaint.splitlines()[-1].split(": ", 1)[-1]
        raise source.error(f"this is not a readable workbook ({cause}). Save it again.")
    culprit = opened[len(sheets) : len(sheets) + 1]
    other = f", or set {source.key('sheet')} to another" if len(opened) > 1 else ""
    raise source.error(
        f"{f'the sheet {listed(culprit)}' if culprit else 'a sheet'} spans too many cells, perhaps "
        f"through a stray one far from the table (Ctrl+End leads to it). Delete that cell{other}, "
        "or save the table as CSV."
    )


def _has_dates(sheet: Sheet) -> bool:
    return sum(any(map(is_date, row)) for _, row in _as_rows(sheet[:HEAD_ROWS])) > 2


def _as_rows(sheet: Sheet) -> Rows:
    return ((line, [_as_text(cell) for cell in row]) for line, row in sheet)


def _as_text(cell: object) -> str:
    if isinstance(cell, timedelta):  # how a spreadsheet keeps 24:00
        minutes = round(cell.total_seconds() / 60)
        return f"{minutes // 60}:{minutes % 60:02}"
    if type(cell) is date and cell <= date(1900, 1, 1):  # 24:00 in a cell formatted as a time
        return "24:00"
    if isinstance(cell, float):  # 1.2340 keeps the number apart from the ambiguous text 1.234
        return re.sub(r"\.\d{3}$", r"\g<0>0", str(cell).removesuffix(".0"))
    return str(cell)
