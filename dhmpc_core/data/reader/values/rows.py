"""Extract one series from a table, either from one column or as the sum of several."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd

from ..settings import Source
from ..table.cells import registers
from ..time.offsets import utc_offsets
from ..time.stamps import Stamps
from .missing_codes import readings_of
from .repeats import explain_clash, merge_repeats


def value_columns(stamps: Stamps, source: Source, notes: list[str]) -> list[int]:
    """Return the indices of the columns whose sum is the series.

    These are the columns in the setting `column`, or else the column named after the series.
    Failing both, the only numeric column is used, if the file has no header or was given for this
    series alone.
    """
    table = stamps.table
    unnamed = (
        (source.has_own_file or not table.has_header)
        and not source.column
        and not table.find(source.name)
    )
    if unnamed and len(numeric := stamps.numeric_columns) == 1:
        notes.append(f"read from {table.header[numeric[0]]!r}, the only column of numbers")
        return numeric
    columns = [table.column(name, source, "column") for name in source.column or [source.name]]
    if len(set(columns)) < len(columns):
        raise source.error(f"{source.key('column')} names a column twice.")
    return columns


def complement_hint(stamps: Stamps, columns: list[int], source: Source) -> str:
    """Return a hint for the user if another column has values exactly where this series is blank.

    The hint suggests adding the columns up. Return an empty string if there is no such column.
    """
    cells = stamps.table.cells
    blank = (cells[columns] == "").all(axis=1)
    for other in stamps.numeric_columns if blank.any() else ():
        if ((cells[other] != "") == blank).all():
            both = ",".join(f"'#{column + 1}'" for column in (*columns, other))
            return (
                f"{stamps.table.header[other]!r} has values just where it has none: to add them "
                f'up, set "{source.key("column")}=[{both}]"'
            )
    return ""


def parts(
    stamps: Stamps, columns: list[int], is_price: bool, source: Source, notes: list[str]
) -> Iterator[tuple[int, pd.DataFrame]]:
    """Yield each part that is added up to form a series, as its column's index and its rows.

    There is a part for each column and each value that the setting `filter` lists, such as a
    meter's day and night registers. A part's rows are sorted by time, with one row per time.
    """
    for chosen in registers(stamps.table, source):
        part = stamps if chosen.all() else _rows_of(stamps, chosen)
        table = part.table
        for column in columns:
            values = readings_of(table, column, is_price, source, notes)
            offsets = utc_offsets(part, values, source, notes)
            rows = pd.DataFrame({"value": values, "wall": part.wall, "length": part.lengths})
            rows["offset"], rows["line"] = np.nan if offsets is None else offsets, table.lines
            rows = rows[~np.isnan(values)]
            rows["time"] = rows["wall"] - rows["offset"].fillna(0).astype(np.int64)
            if not (np.diff(rows["time"]) > 0).all():
                explain = partial(explain_clash, part, source)
                rows = merge_repeats(rows, ["time"], source, notes, explain).sort_values("time")
            yield column, rows


def _rows_of(stamps: Stamps, chosen: np.ndarray) -> Stamps:
    table = replace(stamps.table, cells=stamps.table.cells[chosen])
    arrays = {name: getattr(stamps, name)[chosen] for name in ("wall", "offsets", "lengths")}
    return replace(stamps, table=table, **arrays)


def added_up(parts: list[pd.DataFrame]) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Add up the parts of a series at each time, and return two versions of the sum.

    The versions differ where a part is blank, as a meter's night register is by day. The first
    version is for values per interval, and counts a blank as zero. The second is for running
    totals, and carries the part's last reading forward. A time with fewer parts than usual is left
    out, and so becomes a gap.
    """
    if len(parts) == 1:
        return parts[0], parts[0]
    values = pd.concat([part.set_index("time")["value"] for part in parts], axis=1).sort_index()
    rows = pd.concat(parts).groupby("time", as_index=False).first()
    count = values.count(axis=1)
    is_complete = (count >= count.quantile(0.9, "lower")).to_numpy()
    sums = (filled.sum(axis=1).to_numpy() for filled in (values, values.ffill().bfill()))
    return rows.assign(value=next(sums))[is_complete], rows.assign(value=next(sums))[is_complete]
