"""Run the file reader's stages in order, to turn the user's files into one value per minute."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from ...errors import InputError
from .align import Aligned, on_one_clock
from .parsing.files import read_file
from .settings import Source, source_of
from .table.cells import UNNAMED
from .table.layout import find_table
from .time.stamps import Stamps, read_stamps
from .values.readings import Readings, read_values


def read_files(
    settings: Mapping[str, Any], wanted: Mapping[str, str], step_minutes: int
) -> Aligned:
    """Read the series in `wanted` from the user's files, over the period that they all cover.

    `wanted` maps each series' name to the unit that it is converted to.
    """
    sources = [source_of(name, settings) for name in wanted]
    dated: dict[Source, Stamps] = {}  # series that share a table share its first three stages
    readings = []
    for source in _in_files(sources, wanted):
        if source not in dated:
            file = read_file(source)  # parsing/: bytes to rows of text
            table = find_table(file, source)  # table/: the header, and the rows under it
            dated[source] = read_stamps(table, source)  # time/: each row's clock reading and zone
        unit = wanted[source.name]
        readings.append(read_values(dated[source], source, unit))  # values/: numbers in that unit
    _check_columns_differ(readings)
    aligned = on_one_clock(readings, step_minutes)  # gaps filled, and a value a minute

    constants = [source for source in sources if source.constant is not None]
    aligned.values.update({s.name: np.full(aligned.minutes, s.constant) for s in constants})
    aligned.notes.extend(_assumed_units(readings, wanted))
    return aligned


def _in_files(sources: Sequence[Source], wanted: Mapping[str, str]) -> list[Source]:
    """Return the sources of the series that are read from files, leaving out the constants."""
    for source in sources:
        if source.constant is not None and source.unit:
            unit = wanted[source.name]
            raise InputError(f"{source.key('constant')} is in {unit}: drop its unit.")
        if source.constant is None and source.path == Path():
            raise InputError(
                f"No file has {source.name}: set data.path or data.series.{source.name}.path."
            )
    if not (in_files := [source for source in sources if source.constant is None]):
        raise InputError("Every series is constant: one must come from a file, to give the dates.")
    return in_files


def _check_columns_differ(readings: Sequence[Readings]) -> None:
    """Raise InputError if two series would both be read from one column that has no header.

    This can happen because the only column of a file without a header matches any series' name.
    """
    unnamed = [r.source for r in readings if r.header == UNNAMED.format(1) and not r.source.column]
    for source in unnamed[1:]:
        if source.path == unnamed[0].path:
            raise source.error(
                f"its one column cannot be both {unnamed[0].name} and {source.name}. Give the "
                "other series a file or a value: data.series.<name>.path or .constant."
            )


def _assumed_units(readings: Sequence[Readings], wanted: Mapping[str, str]) -> list[str]:
    if not (bare := [r.source for r in readings if not r.file_unit and wanted[r.source.name]]):
        return []
    assumed = ", ".join(f"{source.name} in {wanted[source.name]}" for source in bare)
    key = bare[0].key("unit") if len(bare) == 1 else "data.series.<name>.unit"
    return [f"No unit is stated, so assumed: {assumed}. Set {key} if that is wrong."]
