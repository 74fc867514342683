"""Convert the values of a file's column to the unit that the model needs."""

from __future__ import annotations

from contextlib import suppress

import numpy as np

from ...._types import Floats
from ....checks import plain
from ....errors import InputError
from ... import units
from ..settings import Source
from ..table.cells import Table
from .stated_units import stated_unit


def unit_of(table: Table, column: int, source: Source, needed: str | None) -> str:
    """Return a column's unit: the setting `unit`, or else the unit that the file states, or ""."""
    return source.unit or stated_unit(table, column, source, needed)


def converted(
    values: Floats,
    hours: Floats,
    file_unit: str,
    needed: str | None,
    table: Table,
    column: int,
    source: Source,
) -> tuple[Floats, list[str]]:
    """Return the values converted from `file_unit` to `needed`, and notes for the user.

    To become a power, an energy is divided by `hours`, the length of each value's interval. If
    either unit is not given, the values stay as they are.
    """
    if needed and file_unit:
        values = _in_unit(values, hours, file_unit, needed, table, source)
    return values, _notes(hours, file_unit, needed, table, column, source)


def _in_unit(
    values: Floats, hours: Floats, file_unit: str, needed: str, table: Table, source: Source
) -> Floats:
    old, new = units.temperature_scale(file_unit), units.temperature_scale(needed)
    # A model that asks for kelvins may mean a difference, which has no zero to move.
    if old and new and old != new and new != units.temperature_scale("K"):
        return (values * old[0] + old[1] - new[1]) / new[0]
    if (factor := _factor(file_unit, needed, hours)) is None:
        cure = f"{needed}, if that is what it means"
        cure = f"one of {units.KNOWN}" if units.kind(needed) else cure
        raise source.error(
            f"{source.name} is needed in {needed}, and {file_unit!r} cannot be converted to that. "
            f"Set {source.key('unit')} to {cure}.",
            None if source.unit else table.header_line,
        )
    if source.resample == "changes" and units.kind(file_unit) != units.kind(needed):
        raise source.error(f"changes have no interval to spread {file_unit} over: give a power.")
    return values * factor


def _factor(file_unit: str, needed: str, hours: Floats) -> Floats | float | None:
    old, new = units.measure(file_unit), units.measure(needed)
    if old and new and (old[0], new[0]) == ("energy", "power"):
        return old[1] / new[1] / hours
    return units.factor(file_unit, needed)


def _notes(
    hours: Floats, file_unit: str, needed: str | None, table: Table, column: int, source: Source
) -> list[str]:
    """Return notes for the user about the unit of a column.

    They say if the values were converted, if the setting `unit` overrode the file's unit, and if
    prices stay in a currency other than the model's.
    """
    notes, what = [], "" if source.group == "data" else f" {source.name}"
    if source.unit:
        with suppress(InputError):  # the key settles a file that states several units
            stated = stated_unit(table, column, source, needed)
            factors = (_factor(unit, needed or file_unit, hours) for unit in (stated, file_unit))
            if stated and np.any(next(factors) != next(factors)):
                key = source.key("unit")
                notes.append(
                    f"read{what} in {file_unit}, as {key} says, though the file states {stated!r}"
                )
    elif needed and file_unit and plain(file_unit) != plain(needed):
        notes.append(f"converted{what} from {file_unit!r}, which the file states")
    if needed and (money := units.currency(file_unit)) not in ("", own := units.currency(needed)):
        notes.append(f"kept{what} in {money}, which results write as {own or needed}")
    return notes
