"""The type `Rows`, which every file parser returns, and the limits on the size of a table."""

from __future__ import annotations

from collections.abc import Iterator

from ..settings import Source

Rows = Iterator[tuple[int, list[str]]]  # each with its line number

MAX_ROWS = 6_000_000
MAX_CELLS = 50_000_000
HEAD_ROWS = 200  # the header is looked for in this many rows


def check_size(source: Source, rows: int, width: int) -> None:
    if rows > MAX_ROWS or rows * width > MAX_CELLS:
        raise source.error(
            f"it has over {MAX_ROWS:,} rows or over {MAX_CELLS:,} cells. "
            "Keep the rows and columns you need."
        )
