"""The class `Table`, which holds a file's header and cells as text, and filters for its rows."""

from __future__ import annotations

import re
from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ...._types import Floats
from ....checks import nearest, plain
from ....errors import InputError
from ... import units
from .. import decimals
from ..dates import is_date
from ..names import listed
from ..settings import Source

UNNAMED = "column {}"  # the header of a numbered column in a table that has none


@dataclass(frozen=True)
class Table:
    """A table found in a file, with all its cells still as text.

    The columns of `cells` are numbered from 0, and its index holds the file's line numbers.
    """

    form: str
    implies_point: bool
    title: list[str]  # the lines above the header
    header: list[str]
    header_line: int
    cells: pd.DataFrame
    notes: list[str]

    @property
    def columns(self) -> range:
        return range(len(self.header))

    @property
    def has_header(self) -> bool:
        return self.header_line > 0 or self.header[0] != UNNAMED.format(1)

    @property
    def lines(self) -> NDArray[np.int64]:
        return self.cells.index.to_numpy()

    @property
    def labelled(self) -> Iterator[tuple[str, str]]:
        """Yield the (label, value) pairs found in the title lines above the table's header.

        Pairs are found where a line of comma-separated labels stands above a line with as many
        values.
        """
        for labels, values in pairwise(line.split(", ") for line in self.title):
            if len(labels) == len(values) > 2:
                yield from zip(labels, values, strict=True)

    def find(self, name: str) -> list[int]:
        """Return the indices of the columns called `name`.

        The name `#3` means the third column. An exact match is preferred. Failing that, letter case
        and spacing are ignored, and then also a unit in the header.
        """
        for names in (self.header, [f"#{column + 1}" for column in self.columns]):
            if name in names:
                return [column for column, other in enumerate(names) if other == name]
        for names in (self.header, [units.split_header(other)[0] for other in self.header]):
            if found := [c for c, other in enumerate(names) if plain(other) == plain(name)]:
                return found
        return []

    def column(self, name: str, source: Source, key: str) -> int:
        found = self.find(name)
        if not found:
            raise source.error(
                f"there is no column {name!r}; the nearest is {nearest(name, self.header)!r}. "
                f"Set {source.key(key)} to one of {listed(self.header)}.",
                self.header_line,
            )
        if not all(self.cells[column].equals(self.cells[found[0]]) for column in found):
            raise source.error(
                f"several columns are called {name!r}. Set {source.key(key)} to one of "
                f"{listed(f'#{column + 1}' for column in found)}.",
                self.header_line,
            )
        return found[0]

    def sample(self, column: int) -> list[str]:
        """Return the first 50 non-blank cells of a column."""
        for cells in (self.cells[column].iloc[:200], self.cells[column]):
            if len(found := cells[~cells.str.lower().isin(decimals.MISSING)]) >= 50:
                break
        return found.iloc[:50].tolist()

    def holds_numbers(self, column: int) -> bool:
        cells = self.sample(column)
        return 2 * sum(map(decimals.is_number, cells)) > len(cells)

    def cell_error(self, column: int, row: int, cause: str, source: Source) -> InputError:
        cell = self.cells[column].iloc[row]
        return source.error(
            f"{listed([cell]) if cell else 'a blank time'} {cause}", self.lines[row]
        )

    def blank_error(self, column: int, source: Source) -> InputError:
        cause = f"{self.header[column]!r} is blank, or has only codes for no reading."
        return source.error(f"{cause} Set {source.key('column')}.", self.header_line)

    def numbers(self, column: int, source: Source) -> Floats:
        """Return a column's cells as numbers, with NaN for each blank cell."""
        codes, cells = pd.factorize(self.cells[column])
        texts = cells.tolist()
        decimal = source.decimal or self._decimal(column, texts, source)
        values = np.array([decimals.number(text, decimal) for text in texts], dtype=float)
        for code in np.flatnonzero(~np.isfinite(values)):
            if (text := texts[code]).lower() not in decimals.MISSING:
                cure = "Correct the cell, or clear it to have it filled as a gap"
                if decimals.is_number(text) and np.isnan(values[code]):
                    cure = f"The decimal mark was taken to be a {decimal} ({source.key('decimal')})"
                elif (unit := re.fullmatch(r"[-+\d.,]+ ?(\D+)", text)) and units.measure(unit[1]):
                    cure = "Take the unit out of the cells, and write it in the header"
                cause = f"{listed([text])} under {self.header[column]!r} is not a finite number."
                raise source.error(f"{cause} {cure}.", self.line_of(column, text))
        return values[codes]

    def line_of(self, column: int, text: str) -> int:
        return self.lines[np.argmax(self.cells[column] == text)]

    def _decimal(self, column: int, texts: list[str], source: Source) -> str:
        """Return the decimal mark of a column: "point" or "comma".

        The column's own cells decide if they can. Otherwise the file's format decides, and then the
        other columns. Raise InputError if the mark is still ambiguous.
        """
        marked = [text for text in texts if "," in text or "." in text]
        if not marked:
            return "point"
        others = (cell for other in self.columns for cell in self.sample(other))
        if decimal := decimals.proven_decimal(marked):
            return decimal
        open_cells = [t for t in marked if decimals.is_number(t)]
        if not open_cells or (self.implies_point and not any("," in t for t in open_cells)):
            return "point"
        if self.form.startswith("Excel"):  # numeric cells say nothing about numbers typed as text
            source = replace(source, has_own_file=True)
        elif decimal := decimals.proven_decimal(others):
            return decimal
        raise source.error(
            f"the mark in {open_cells[0]!r} may set off decimals or thousands. "
            f"Set {source.key('decimal')} to point or comma, whichever marks decimals.",
            self.line_of(column, open_cells[0]),
        )


def filtered(table: Table, source: Source) -> Table:
    """Return the table with only the rows that meet every condition of the setting `filter`.

    A condition lists the accepted values of one column. If it names no column, the values are
    looked for in all columns.
    """
    for name, values in source.filter:
        matches = [_holding(table, name, value, source) for value in values]
        table = replace(table, cells=table.cells[np.any(matches, axis=0)])
    return table


def registers(table: Table, source: Source) -> list[NDArray[np.bool_]]:
    """Split the table's rows by the values that the setting `filter` lists.

    Return a boolean row mask for each value. For example, a filter that lists a meter's day
    register and night register gives two masks, whose readings are later added up.
    """
    groups = [np.ones(len(table.cells), bool)]
    for name, values in source.filter:
        if len(values) > 1:
            matches = [_holding(table, name, value, source) for value in values]
            groups = [rows & match for rows in groups for match in matches if (rows & match).any()]
    if np.sum(groups, axis=0).max() > 1:
        raise source.error(f"{source.key('filter')} lists some rows twice.")
    return groups


def _holding(table: Table, name: str | None, value: str, source: Source) -> NDArray[np.bool_]:
    columns = table.columns if name is None else [table.column(name, source, "filter")]
    found = {c: table.cells[c].unique().tolist() for c in columns}
    matches = [
        table.cells[column].isin(same)
        for column, cells in found.items()
        if (same := [c for c in cells if c == value] or [c for c in cells if _same(c, value)])
    ]
    if not matches:
        labels = [
            cell
            for cells in found.values()
            if name or not (is_date(cells[0]) or decimals.is_number(cells[0]))
            for cell in cells
        ]
        raise source.error(
            f"no row has {value!r}, which {source.key('filter')} asks for."
            + (f" There are {listed(labels)}." if labels else "")
        )
    if not all(match.equals(matches[0]) for match in matches):
        raise source.error(
            f"several columns hold {value!r}. "
            f"Name one, as in {source.key('filter')}={{column:value}}."
        )
    return matches[0].to_numpy(bool)


def _same(cell: str, value: str) -> bool:
    """Whether a cell matches a filter's value, ignoring letter case and extra spaces.

    The cell may also have a unit after the value, such as `(EUR/MWh)`.
    """
    cell, value = (" ".join(text.split()).casefold() for text in (cell, value))
    unit = cell.removeprefix(value).strip()
    return cell == value or (unit != cell and unit[:1] == "(" and bool(units.measure(unit[1:-1])))
