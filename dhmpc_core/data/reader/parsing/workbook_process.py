"""The script that `workbook.py` runs to open a workbook in a separate process.

It reads one pickle from standard input, which holds the file's bytes, the sheets to open, and the
limits on cells and memory. To standard output it writes a pickled list of all sheet names, and then
one pickle of numbered rows for each opened sheet. It imports nothing from dhmpc, so that it starts
quickly.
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
    """Limit this process's memory to `size` bytes, and turn off core dumps.

    Nothing is done on Windows, which has no such limit. A lower hard limit that is already set
    stays in force.
    """
    if sys.platform != "win32":
        import resource

        resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
        with suppress(ValueError, OSError):
            resource.setrlimit(resource.RLIMIT_AS, (size, size))


def _send(value: object) -> None:
    pickle.dump(value, sys.stdout.buffer)
    sys.stdout.buffer.flush()


def _rows(sheet: CalamineSheet) -> list[tuple[int, list[Any]]]:
    """Return a sheet's non-empty rows, each with its row number.

    A long run of empty columns, as between a table and a stray cell, is cut to `MAX_EMPTY_COLUMNS`.
    """
    rows = sheet.to_python(skip_empty_area=False)
    numbered = [(line, row) for line, row in enumerate(rows, 1) if row.count("") < len(row)]
    kept, last_used = [], 0
    for column, cells in enumerate(zip(*(row for _, row in numbered), strict=True)):
        last_used = column if cells.count("") < len(cells) else last_used
        kept += [column] * (column - last_used <= MAX_EMPTY_COLUMNS)
    return [(line, [row[column] for column in kept]) for line, row in numbered]


if __name__ == "__main__":
    main()
