"""The table in a file: its header, its cells, and the rows that pass the filter."""

from __future__ import annotations

from collections import Counter
from dataclasses import dataclass, replace
from itertools import chain, islice

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ..checks import nearest, plain
from . import decimals, units
from .dates import is_date
from .files import HEAD_ROWS, Rows, check_size, read_rows
from .names import listed, words
from .resample import Floats
from .settings import Source

TIME_WORDS = {"time", "date", "datetime", "timestamp", "ts", "epoch", "unix"}


@dataclass(frozen=True)
class Table:
    """`cells` is text, with columns numbered from 0 and the file's line numbers as its index."""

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
    def lines(self) -> NDArray[np.int64]:
        return self.cells.index.to_numpy()

    def find(self, name: str) -> list[int]:
        """The columns that go by this name, taking the most literal match. `#3` is the third."""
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
        """The first cells that are not blank."""
        cells = self.cells[column]
        return list(cells[~cells.str.lower().isin(decimals.MISSING)].iloc[:50])

    def numbers(self, column: int, source: Source) -> Floats:
        """The column's values, NaN where blank."""
        codes, cells = pd.factorize(self.cells[column])
        texts = cells.tolist()
        decimal = source.decimal or self._decimal(column, texts, source)
        values = np.array([decimals.number(text, decimal) for text in texts], dtype=float)
        for code in np.flatnonzero(~np.isfinite(values)):
            if (text := texts[code]).lower() not in decimals.MISSING:
                cure = "Correct the cell, or clear it to have it filled as a gap"
                if decimals.is_number(text) and np.isnan(values[code]):
                    cure = f"The decimal mark was taken to be a {decimal} ({source.key('decimal')})"
                cause = f"{listed([text])} under {self.header[column]!r} is not a finite number."
                raise source.error(f"{cause} {cure}.", self.line_of(column, text))
        return values[codes]

    def line_of(self, column: int, text: str) -> int:
        return self.lines[np.argmax(self.cells[column] == text)]

    def _decimal(self, column: int, texts: list[str], source: Source) -> str:
        marked = [text for text in texts if "," in text or "." in text]
        if not marked:
            return "point"
        others = (cell for other in self.columns for cell in self.sample(other))
        if decimal := decimals.proven_decimal(marked):
            return decimal
        open_cells = [t for t in marked if decimals.is_number(t)]
        if not open_cells or (self.implies_point and not any("," in t for t in open_cells)):
            return "point"
        if self.form.startswith("Excel"):  # its true numbers say nothing of those typed as text
            source = replace(source, has_own_file=True)
        elif decimal := decimals.proven_decimal(others):
            return decimal
        raise source.error(
            f"the mark in {open_cells[0]!r} may set off decimals or thousands. "
            f"Set {source.key('decimal')} to point or comma, whichever marks decimals.",
            self.line_of(column, open_cells[0]),
        )


def read_table(source: Source) -> Table:
    notes: list[str] = []
    form, implies_point, raw = read_rows(source, notes)
    stripped = ((line, [cell.strip() for cell in row]) for line, row in raw)
    rows = ((line, row) for line, row in stripped if any(row))
    head = list(islice(rows, HEAD_ROWS))
    if len(head) < 2:
        raise source.error("it has no table: a header and rows of data are needed.")
    at = _header_position([row for _, row in head], source)
    (header_line, names), body = head[at], head[at + 1 :]
    header = [" ".join(name.split()) for name in names]
    if body and _is_units_row(body[0][1]):
        stated = [unit.strip("()[]-") for unit in body.pop(0)[1]] + [""] * len(header)
        header = [f"{n} ({unit})" if unit else n for n, unit in zip(header, stated, strict=False)]
    cells = _frame(chain(body, rows), names, source)
    title = [", ".join(filter(None, row)) for _, row in head[:at]]
    return Table(form, implies_point, title, header, header_line, cells, notes)


def filtered(table: Table, source: Source) -> Table:
    """The rows that hold each value of the filter, in the column named or else in any."""
    for name, value in source.filter:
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
        table = replace(table, cells=table.cells[matches[0]])
    return table


def _same(cell: str, value: str) -> bool:
    return " ".join(cell.split()).casefold() == " ".join(value.split()).casefold()


def _is_units_row(row: list[str]) -> bool:
    cells = [cell for cell in row if cell]
    if any(decimals.is_number(cell) or is_date(cell) for cell in cells):
        return False
    return any(cell[0] in "([$%°" or units.measure(cell) for cell in cells)


def _header_position(rows: list[list[str]], source: Source) -> int:
    """The most header-like row above the first that has a date where most rows have theirs."""
    dates = [{column for column, cell in enumerate(row) if is_date(cell)} for row in rows]
    filled = [sum(map(bool, row)) for row in rows]
    if not any(dates[-2:]) and sum(map(bool, dates)) < len(rows) / 2:
        return filled.index(max(filled))  # times may be plain numbers
    column = Counter(chain(*dates)).most_common(1)[0][0]
    dated = [at for at in range(len(rows)) if column in dates[at]]
    first = next((at for at in dated if any(map(decimals.is_number, rows[at]))), dated[0])
    if first == 0:
        raise source.error("it has no header. Add a first line that names the columns.")

    def likeness(at: int) -> tuple[bool, ...]:
        row = rows[at]
        names_time = any(words(cell) & TIME_WORDS for cell in row[column : column + 1])
        is_wide = filled[at] >= max(2, filled[first] - 1)
        is_data = bool(dates[at]) or (any(map(decimals.is_number, row)) and not names_time)
        return not is_data, is_wide, names_time or not _is_units_row(row)

    return max(reversed(range(first)), key=likeness)


def _frame(rows: Rows, names: list[str], source: Source) -> pd.DataFrame:
    """Built in parts, since a Python string a cell takes several times the memory of Arrow's."""
    width, parts, count = len(names), [], 0
    rows = (item for item in rows if item[1] != names)  # files joined end to end repeat the header
    while part := dict(islice(rows, 1 + 200_000 // width)):
        check_size(source, count := count + len(part), width)
        for line, row in part.items():
            if len(row) != width:
                if any(row[width:]):
                    raise source.error(
                        f"this row has {len(row)} cells, and the header {width}. "
                        "Put quotation marks round cells that hold the separator.",
                        line,
                    )
                part[line] = (row + [""] * width)[:width]
        parts.append(pd.DataFrame(list(part.values()), list(part), dtype="string[pyarrow]"))
    if not parts:
        raise source.error("it has no rows under its header.")
    return pd.concat(parts)
