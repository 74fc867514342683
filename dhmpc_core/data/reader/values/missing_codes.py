"""Detect codes such as -9999, which loggers write in place of a missing reading."""

from __future__ import annotations

import numpy as np

from ...._types import Floats
from ..settings import Source
from ..table.cells import Table

# Beyond all other values of a series, these are always codes.
_CERTAIN = [-9999, -9999.9, -9999.99, -99999, -99999.9, -999999, -9999999]
# These may be measured too, so they count only if they lie far from the other values. A price can
# spike to its market's cap or floor, so it has few of them.
_PRICE_CODES = [-999, 99999, 999999]
_CODES = [*_PRICE_CODES, -999.9, -999.99, -6999, -7777, -7999, -8888, -32767, -32768]
_CODES += [999, 999.9, 999.99, 9999, 9999.9, 9999.99, 99999.9, 32767, 65535, 2**31 - 1, 2**32 - 1]
_SMALL_CODES = [-99, -99.9, -99.99]
_FILL_VALUE = 1e20  # NetCDF and single precision mark a gap with a number at least this large


def readings_of(
    table: Table, column: int, is_price: bool, source: Source, notes: list[str]
) -> Floats:
    """Return a column's numbers, with NaN for blanks and for missing-value codes such as -9999."""
    values, key = table.numbers(column, source), source.key("missing")
    codes = _detected(values, is_price) if source.missing is None else source.missing
    is_code = np.isin(values, codes)
    for code in np.unique(values[is_code]):
        lines = table.lines[values == code]
        notes.append(
            f"{code:.10g} read as a code for no reading in {len(lines):,} rows, "
            f"from line {lines[0]} ({key})"
        )
    if source.missing is None:
        for line in table.lines[np.isin(values, [-999, *_CERTAIN]) & ~is_code][:1]:
            notes.append(f"line {line} may be a code for no reading; if it is, list it in {key}")
    return np.where(is_code, np.nan, values)


def _detected(values: Floats, is_price: bool) -> list[float]:
    candidates = [*_CERTAIN, *(_PRICE_CODES if is_price else _CODES + _SMALL_CODES)]
    is_candidate = np.isin(values, candidates) | (np.abs(values) >= _FILL_VALUE)
    others = values[~is_candidate & ~np.isnan(values)]
    low, high = others.min(initial=0), others.max(initial=0)

    def is_code(value: float) -> bool:
        if value in _CERTAIN or abs(value) >= _FILL_VALUE:
            return not low < value < high
        if value in _SMALL_CODES:
            return 0 < 2 * max(high, -low) < -value
        # A unit that is either off or at 999 kW has no other size to compare with.
        return bool(len(others)) and value < 2 * low if value < 0 else 0 < 10 * high < value

    return list(filter(is_code, np.unique(values[is_candidate])))
