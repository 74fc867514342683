"""Read a Parquet file as rows of text."""

from __future__ import annotations

import re

import pyarrow as pa
import pyarrow.parquet as pq

from ..settings import Source
from .limits import Rows, check_size

UNREADABLE = "unreadable"  # followed by its type, this stands for a cell that has no text


def parquet_rows(source: Source, data: bytes) -> Rows:
    try:
        file = pq.ParquetFile(pa.BufferReader(data))
        names = [c.name for c in file.schema_arrow if not pa.types.is_nested(c.type)]
        check_size(source, file.metadata.num_rows, len(names))
        yield 0, names
        rows = (
            row
            for batch in file.iter_batches(columns=names)
            for row in zip(*map(_column_text, batch), strict=True)
        )
        yield from enumerate(map(list, rows), 1)
    except (pa.ArrowException, OSError) as error:
        raise source.error(f"this Parquet file cannot be read ({error}). Save it again.") from None


def _column_text(column: pa.Array) -> list[str]:
    """Return the cells of a Parquet column as text.

    If the column cannot be converted, each cell gets a placeholder with the column's type. Such a
    column then causes an error only if it is used.
    """
    try:
        if pa.types.is_timestamp(column.type) and column.type.tz:
            # Through Python's zone data, as Arrow has none of its own on Windows.
            stamps = column.to_pandas()
            name = f"[{column.type.tz}]" if re.fullmatch(r"\w+(/\w+)+", column.type.tz) else ""
            return (stamps.astype(str) + name).where(stamps.notna(), "").tolist()
        return column.cast(pa.string()).fill_null("").to_pylist()
    except (pa.ArrowException, KeyError, ValueError, OverflowError, NotImplementedError):
        return [f"{UNREADABLE} {column.type}"] * len(column)
