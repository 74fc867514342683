"""The script that `workbook.py` runs to open a workbook in a process of its own.

It reads the file's bytes, the sheets to open and two limits from standard input, as one pickle.
It writes the list of all sheet names, and then the numbered rows of each sheet that it opens, as a
pickle each. It imports nothing of dhmpc, so that it starts quickly.
"""

from __future__ import annotations

import io
import pickle
import sys
from contextlib import suppress
from typing import Any

from python_calamine import CalamineSheet, CalamineWorkbook

MAX_EMPTY_COLUMNS = 20  # side by side; a wider gap is narrowed to this


def main() -> None:
    data, asked, max_cells, max_bytes = pickle.load(sys.stdin.buffer)
    _limit_memory(max_bytes)
    book = CalamineWorkbook.from_filelike(io.BytesIO(data))
    _send(book.sheet_names)
    for name in book.sheet_names if asked is None else asked:
        sheet = book.get_sheet_by_name(name)
        last_row, last_column = sheet.end or (0, 0)
        if (last_row + 1) * (last_column + 1) > max_cells:
            raise MemoryError
        _send(_rows(sheet))


def _limit_memory(size: int) -> None:
    """Windows has no such limit, and a lower one that is already set stays."""
    if sys.platform != "win32":
        import resource

        resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
        with suppress(ValueError, OSError):
            resource.setrlimit(resource.RLIMIT_AS, (size, size))


def _send(value: object) -> None:
    pickle.dump(value, sys.stdout.buffer)
    sys.stdout.buffer.flush()


def _rows(sheet: CalamineSheet) -> list[tuple[int, list[Any]]]:
    """Without the empty rows and columns that lie between a table and a stray cell."""
    rows = sheet.to_python(skip_empty_area=False)
    numbered = [(line, row) for line, row in enumerate(rows, 1) if row.count("") < len(row)]
    kept, last_used = [], 0
    for column, cells in enumerate(zip(*(row for _, row in numbered), strict=True)):
        last_used = column if cells.count("") < len(cells) else last_used
        kept += [column] * (column - last_used <= MAX_EMPTY_COLUMNS)
    return [(line, [row[column] for column in kept]) for line, row in numbered]


if __name__ == "__main__":
    main()
