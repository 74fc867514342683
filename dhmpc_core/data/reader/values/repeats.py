"""Merge rows that give a value for the same time, or explain why they conflict."""

from __future__ import annotations

import re
from collections.abc import Callable
from datetime import tzinfo

import numpy as np
import pandas as pd

from ..dates import STEP_OF_DAY
from ..names import listed
from ..settings import Source
from ..time.clocks import DAY, offsets_in
from ..time.stamps import Stamps


def merge_repeats(
    rows: pd.DataFrame,
    keys: list[str],
    source: Source,
    notes: list[str],
    explain: Callable[[int, int], str],
) -> pd.DataFrame:
    """Merge the rows that agree in the columns `keys`, and return the result.

    `rows` must also have the columns `value` and `line`. Where repeated rows differ in value, the
    setting `repeats` says whether to keep the first, the last or the mean. Without that setting an
    InputError is raised. Its text comes from `explain`, which gets the indices of the first two
    conflicting rows.
    """
    repeated = rows.duplicated(keys)
    if not repeated.any():
        return rows
    groups = rows.groupby(keys, as_index=False, dropna=False)
    clashes = rows.index[rows["value"] != groups["value"].transform("first")]
    if len(clashes) and not source.repeats:
        group = groups.ngroup()
        first = rows.index[group == group[clashes[0]]][0]
        raise source.error(explain(first, clashes[0]), rows["line"][clashes[0]])
    kept = f"keeping the {source.repeats}" if len(clashes) else "which agree"
    notes.append(f"merged {repeated.sum():,} repeated rows, {kept}")
    if not len(clashes):
        return rows[~repeated]
    methods = dict.fromkeys(rows.columns.drop(keys), "first")
    return groups.agg(methods | {"value": str(source.repeats)})


def explain_clash(stamps: Stamps, source: Source, first: int, second: int) -> str:
    """Return the error message for two rows that have the same time but different values.

    The message gives the likely cause, and the setting that would tell the rows apart.
    """
    table = stamps.table
    when = " ".join(table.cells[column].iloc[second] for column in stamps.columns)
    cause = f"{when!r} has another value on line {table.lines[first]}."
    numeric, key = stamps.numeric_columns, source.key
    differing = [
        (column, name, table.cells[column].unique())
        for column, name in enumerate(table.header)
        if column not in stamps.columns and "flag" not in name.lower()
        if table.cells[column].iloc[first] != table.cells[column].iloc[second]
    ]
    for column, name, cells in differing if not (stamps.wall % DAY).any() else ():
        if _may_divide_the_day(cells.tolist(), column in numeric):
            both = ",".join(f"'#{c + 1}'" for c in (*stamps.columns, column))
            return (
                f"{cause} The rows differ in {name!r}. If that gives the time of day, set "
                f'"{key("time")}=[{both}]", with cells such as 17:00 or 17. If it tells series '
                f"apart, pick one with {key('filter')}."
            )
    for column, name, cells in differing:
        if column not in numeric:
            return (
                f"{cause} The rows differ in {name!r}: set {key('filter')} to one of "
                f"{listed(cells)}, or to a list such as [a,b] to add up several."
            )
    autumn = f"If the clocks went back then, set {key('timezone')}."
    if stamps.zones:
        autumn = "If the clocks went back then, put the rows in order or write their offsets."
    if not stamps.side and any(_ends_repeated_hour(z, stamps.wall[second]) for z in stamps.zones):
        autumn = f"If the stamps are the ends of their intervals, set {key('stamp')}=end."
    return (
        f"{cause} {autumn} Otherwise pick rows with {key('filter')}, "
        f"or set {key('repeats')} to first, last or mean."
    )


def _may_divide_the_day(cells: list[str], are_numbers: bool) -> bool:
    """Whether a column's distinct cells look like times of day, or number a day's intervals."""
    numbers = [re.findall(r"\d+", cell) for cell in cells]
    if not all(numbers):
        return False
    if not are_numbers and all(len(found) > 1 and int(found[0]) <= 24 for found in numbers):
        return True
    counted = {int(found[0]) for found in numbers}
    return len(counted) == len(cells) in STEP_OF_DAY and max(counted) <= len(cells)


def _ends_repeated_hour(zone: tzinfo, wall: int) -> bool:
    just_before = np.array([wall - 1])
    return bool(offsets_in(zone, just_before)[0] > offsets_in(zone, just_before, True)[0])
