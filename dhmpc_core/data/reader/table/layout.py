"""Find a table among the rows of a file: its title lines, its header, and its rows of data."""

from __future__ import annotations

import re
from collections import Counter
from dataclasses import dataclass
from itertools import chain, islice
from statistics import median_low

import numpy as np
import pandas as pd

from ... import units
from ..dates import is_date
from ..decimals import MISSING, is_number
from ..names import TIME_WORDS, listed, time_words
from ..parsing.files import File
from ..parsing.limits import HEAD_ROWS, Rows, check_size
from ..settings import Source
from .cells import UNNAMED, Table, filtered

Numbered = list[tuple[int, list[str]]]

_SPACES = dict.fromkeys([0xA0, *range(0x2000, 0x200B), 0x202F, 0x205F, 0x3000], " ")
_SPACES |= dict.fromkeys([0x200B, 0x200E, 0x200F, 0x2060, 0xFEFF], "")  # these have no width
_NOT_FINITE = MISSING | {"inf", "-inf"}
_TOTAL = re.compile(
    r"(?i)(grand |sub-?|daily |monthly )?(totals?|sum|summe|max|min|average|mean)\b"
)


@dataclass
class _Block:
    """The header and the title lines of one of the tables in a file.

    The header may be repeated, as on each page of a report. `pages` counts its occurrences, and
    `title` collects the lines above all of them.
    """

    line: int
    names: list[str]  # as written
    header: list[str]  # with the units of the row below
    title: list[str]
    pages: int = 1


def find_table(file: File, source: Source) -> Table:
    """Find the table in a file's rows, and return it with the setting `filter` applied.

    If the file holds several tables, the setting `block` chooses one.
    """
    form, implies_point, raw, notes = file
    rows = ((line, row) for line, cells in raw if any(row := [*map(_trimmed, cells)]))
    head = list(islice(rows, HEAD_ROWS))
    if len(head) < 2:
        raise source.error("it has no table: a header and rows of data are needed.")
    if not (has_header := not _is_only_numbers([row for _, row in head])):
        if source.group != "data":  # only data has the keys start and step
            raise source.error("it has no header. Add a first line that names the columns.")
        if not source.start or not source.step:
            raise source.error(
                f"it has no header and no times. Set {source.key('start')} and "
                f"{source.key('step')}, as in 2024-01-01T00:00 and 1h, or add a first line that "
                "names the columns."
            )
        if head[0][0] > 1 and not form.startswith("Excel"):
            raise source.error(
                "without a header or times, this blank line may or may not stand for an interval. "
                "Delete it, or write nan in it.",
                1,
            )
        head.insert(0, (0, [UNNAMED.format(number) for number in range(1, len(head[0][1]) + 1)]))
    first, column = _first_data([row for _, row in head])
    at = _header_position(head[:first], head[first][1], column) if has_header else 0
    if at is None:
        raise source.error("it has no header. Add a first line that names the columns.")
    block, below = _block(head, at)
    if is_date(head[first][1][column]):
        below = _without_levels(block, below, column, notes)
    blocks, wanted = [block], (source.block or 1) - 1
    body = _body(chain(below, rows), blocks, wanted, column, notes)
    top = list(islice(body, 1))
    cells = _frame(chain(top, body), blocks[wanted].names, source) if top else None
    if wanted >= len(blocks) or (len(blocks) > 1 and not source.block):
        tables = (f"{n} for {listed(b.header, 3)}" for n, b in enumerate(blocks[:9], 1))
        cause = "a second table begins here" if len(blocks) > 1 else "this is the only table"
        raise source.error(
            f"{cause}. Set {source.key('block')} to {', or '.join(tables)}.", blocks[:2][-1].line
        )
    if cells is None:
        raise source.error("it has no rows under its header.")
    if (block := blocks[wanted]).pages > 1:
        notes.append(f"joined {block.pages:,} parts that have the same header")
    table = Table(form, implies_point, block.title, block.header, block.line, cells, notes)
    return filtered(table, source)


def _trimmed(cell: str) -> str:
    """Strip a cell, turn its no-break and thin spaces into plain ones, and drop zero-width ones."""
    return (cell if cell.isascii() else cell.translate(_SPACES)).strip()


def _is_only_numbers(rows: list[list[str]]) -> bool:
    """Whether the rows hold only numbers and blanks, so that the table has no header.

    A first row that numbers the columns 1, 2, 3, ... counts as a header, and the answer is then
    False.
    """
    words = (cell for row in rows for cell in row if not is_number(cell) or is_date(cell))
    return all(word.lower() in _NOT_FINITE for word in words) and not _numbers_columns(rows[0])


def _numbers_columns(row: list[str]) -> bool:
    """Whether a row numbers at least 23 columns consecutively, starting from 0 or 1.

    Such a row is a header that numbers the intervals of a day, and is not data.
    """
    numbers = [cell for cell in row if is_number(cell)]
    first = int(numbers[:1] == ["1"])
    return len(numbers) >= 23 and numbers == [*map(str, range(first, first + len(numbers)))]


def _first_data(rows: list[list[str]]) -> tuple[int, int]:
    """Return the index of the first row of data, and the index of the column of dates.

    If the table has no dates, the column returned is the first that holds a number.
    """
    dates = [{column for column, cell in enumerate(row) if is_date(cell)} for row in rows]
    if any(dates[-2:]) or sum(map(bool, dates)) >= len(rows) / 2:
        column = Counter(chain(*dates)).most_common(1)[0][0]
        dated = [at for at in range(len(rows)) if column in dates[at]]
        return next((at for at in dated if any(map(is_number, rows[at]))), dated[0]), column
    numbers = [[c for c, cell in enumerate(row) if is_number(cell)] for row in rows]
    usual = median_low([len(found) for found in numbers if found] or [1])
    full = [len(found) >= usual for found in numbers]
    if any(full[:-1]):
        top = full.index(True)
        full[top] = not _numbers_columns(rows[top])
    first = next((at for at in range(1, len(rows)) if all(full[at : at + 2])), 1)
    return first, min(numbers[first], default=0)


def _is_units_row(row: list[str]) -> bool:
    cells = [cell for cell in row if cell]
    if any(is_number(cell) or is_date(cell) for cell in cells):
        return False
    return any(cell[0] in "([$%°" or units.measure(cell) for cell in cells)


def _likeness(row: list[str], data: list[str], column: int) -> tuple[bool, bool, bool]:
    """Return three tests of whether `row` is the header above the row `data`.

    The tests are that `row` holds names and not data, that it is about as wide as `data`, and that
    it is not just a row of units. `column` is the index of the time column.
    """
    is_dated = is_date(data[column])
    names = [cell for cell in row if cell.lower() not in MISSING]
    over_time = row[column : column + 1] if is_dated else row
    names_time = any(time_words(cell) & TIME_WORDS for cell in over_time)
    is_data = (is_dated and any(map(is_date, row))) or (any(map(is_number, row)) and not names_time)
    is_data = is_data and (any(map(is_date, row)) or not _numbers_columns(row))
    width = sum(map(bool, data))
    is_wide = sum(map(bool, row)) >= (width - 1 if width > 2 else 2 if is_dated else width)
    return bool(names) and not is_data, is_wide, names_time or not _is_units_row(row)


def _header_position(above: Numbered, data: list[str], column: int) -> int | None:
    """Return the index of the row in `above` that looks most like a header, or else None."""
    scores = [_likeness(row, data, column) for _, row in above]
    at = max(reversed(range(len(above))), key=scores.__getitem__, default=None)
    return at if at is not None and (scores[at][0] or is_date(data[column])) else None


def _block(rows: Numbered, at: int) -> tuple[_Block, Numbered]:
    """Build the `_Block` for the table whose header is `rows[at]`.

    Return it with the rows that follow the header. A row of units directly under the header is
    merged into the header.
    """
    (line, names), below = rows[at], rows[at + 1 :]
    header = [" ".join(name.split()) for name in names]
    if below and _is_units_row(below[0][1]):
        stated = [unit.strip("()[]-") for unit in below.pop(0)[1]] + [""] * len(header)
        header = list(map(_with_unit, header, stated))
    title = [", ".join(filter(None, row)) for _, row in rows[:at]]
    return _Block(line, names, header, title), below


def _without_levels(block: _Block, rows: Numbered, column: int, notes: list[str]) -> Numbered:
    """Return `rows` without the extra header rows that pandas writes for multi-level columns.

    Such a row is recognised by a word in the column of dates. Where columns share a name, the row's
    labels are added to their names in `block.header`, to tell them apart.
    """
    while len(rows) > 1 and _is_level(rows[0][1], column):
        (line, levels), rows, names = rows[0], rows[1:], Counter(block.header)
        for c, level in enumerate(levels[: len(block.header)]):
            if level and names[name := block.header[c]] > 1:
                block.header[c] = f"{level} {name}"
        notes.append(f"line {line} read as a further row of the header")
    return rows


def _is_level(row: list[str], column: int) -> bool:
    word = row[column] if column < len(row) else ""
    is_word = word[:1].isalpha() and not re.search(r"\d{2}", word) and word.lower() not in MISSING
    return is_word and not _is_total(row) and not any(map(is_date, row))


def _with_unit(name: str, unit: str) -> str:
    """Return the column name as `name (unit)`, unless it already states that unit or currency."""
    said = units.split_header(name)[1] or ""
    is_its_money = units.currency(said) and units.is_price(unit) and not units.measure(unit)
    return name if unit in ("", said) or is_its_money else f"{name} ({unit})"


def _data_column(row: list[str], column: int) -> int | None:
    """Return the index of the column that holds this row's time, which is usually `column`.

    Return None if the row is not data, but a title, a header, a total or a remark.
    """
    cell = row[column] if column < len(row) else ""
    if is_date(cell) or is_number(cell):
        return column
    if _is_total(row) or not any(map(is_number, row)):
        return None
    is_blank = cell.lower() in MISSING
    return next((c for c, other in enumerate(row) if is_date(other)), column if is_blank else None)


def _is_total(row: list[str]) -> bool:
    return bool(_TOTAL.match(next(filter(None, row), "")))


def _body(rows: Rows, blocks: list[_Block], wanted: int, column: int, notes: list[str]) -> Rows:
    """Yield the data rows of table number `wanted` in a file that may hold several tables.

    Each new table whose header is met on the way is appended to `blocks`. Rows of totals are left
    out.
    """
    current, totals = 0, []
    pending: Numbered = []
    for item in chain(rows, [(0, [])]):
        row = item[1]
        if pending or column >= len(row) or not row[column][:1].isdigit():
            if (found := _data_column(row, column)) is None and row:
                pending.append(item)
                continue
            at = _header_position(pending, row, found) if found is not None and pending else None
            if found is not None and at is not None and _opens(pending[at][1], row, found, blocks):
                block, pending = _block(pending, at)
                current, column = _number_of(block, blocks), found
            if current == wanted:
                totals += [line for line, other in pending if _is_total(other)]
                yield from (other for other in pending if not _is_total(other[1]))
            pending = []
        if current == wanted and row:
            yield item
    if totals:
        notes.append(f"left out the totals on line {listed(totals, 5)}")


def _opens(row: list[str], data: list[str], column: int, blocks: list[_Block]) -> bool:
    """Whether a row among the data is a header, either of a new table or repeated from earlier."""
    return any(row == block.names for block in blocks) or all(_likeness(row, data, column))


def _number_of(block: _Block, blocks: list[_Block]) -> int:
    """Return the index of the table `block` in `blocks`, appending it if its header is new.

    If an earlier table has the same header, `block` counts as a further page of that table.
    """
    for number, known in enumerate(blocks):
        if block.header in (known.header, known.names):
            known.title += block.title
            known.pages += 1
            return number
    blocks.append(block)
    return len(blocks) - 1


def _frame(rows: Rows, names: list[str], source: Source) -> pd.DataFrame:
    """Return the rows as a DataFrame of Arrow strings, indexed by line number.

    The rows are converted in chunks, because Python strings take far more memory.
    """
    width, count = len(names), 0
    parts: list[pd.DataFrame] = []
    while True:
        lines, cells = [], []
        for line, row in islice(rows, 1 + 200_000 // width):
            if len(row) != width:
                if any(row[width:]):
                    raise source.error(
                        f"this row has {len(row)} cells, and the header {width}. "
                        "Put quotation marks round cells that hold the separator.",
                        line,
                    )
                row = (row + [""] * width)[:width]
            lines.append(line)
            cells += row
        if not lines:
            return pd.concat(parts)
        check_size(source, count := count + len(lines), width)
        columns = {c: pd.array(cells[c::width], "string[pyarrow]") for c in range(width)}
        parts.append(pd.DataFrame(columns, np.array(lines)))
