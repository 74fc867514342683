"""A CSV, Excel or Parquet file as numbered rows of text."""

from __future__ import annotations

import codecs
import csv
import io
import re
from collections import Counter
from datetime import date, timedelta
from itertools import islice

import charset_normalizer
import pyarrow as pa
import pyarrow.parquet as pq
from python_calamine import CalamineError, CalamineSheet, CalamineWorkbook

from ..checks import plain
from .archives import unpacked
from .dates import is_date
from .decimals import is_number
from .names import listed
from .nem12 import nem12_rows
from .settings import Source
from .table import UNREADABLE, Rows

MAX_ROWS = 6_000_000
MAX_CELLS = 50_000_000
HEAD_ROWS = 200  # the header is looked for in this many rows

_MARKS = {  # UTF-32's marks begin with UTF-16's, so they come first
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8-sig",
}
_NEM12 = re.compile(r"(?i)100,NEM12\b|200,\w{10},(.*,){5}\w*Wh,\d+\b")
_CODE_PAGES = ["cp1252", "cp1250", "cp1251", "cp932", "gb18030", "cp949"]


def read_rows(source: Source, notes: list[str]) -> tuple[str, bool, Rows]:
    """The file's form in words, whether that form implies decimal points, and its rows."""
    data = unpacked(source, notes)
    if data.startswith(b"PAR1"):
        return "Parquet", True, _parquet_rows(source, data)
    if data.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        sheet = _sheet(source, data)
        return f"Excel, sheet {sheet.name!r}", False, _sheet_rows(sheet)
    encoding = source.encoding or _encoding(source, data, notes)
    try:
        if data.decode(encoding).rstrip("\0")[:200].count("\0") > 2:
            raise source.error("this is not a CSV, Excel or Parquet file. Export it as one.")
    except UnicodeDecodeError as error:
        line = data[: error.start].decode(encoding, "replace").count("\n") + 1
        cause = f"this is not {encoding} text. Set {source.key('encoding')}, as in cp1252."
        raise source.error(cause, line) from None
    check_size(source, data.count(b"\n"), 1)
    if _NEM12.match(_lines(data, encoding).readline(200)):
        return "NEM12", True, nem12_rows(_text_rows(source, _lines(data, encoding), ","), source)
    delimiter = _delimiter(data, encoding)
    form = f"{encoding} text, separated by {delimiter!r}"
    return form, delimiter == ",", _text_rows(source, _lines(data, encoding), delimiter)


def check_size(source: Source, rows: int, width: int) -> None:
    if rows > MAX_ROWS or rows * width > MAX_CELLS:
        raise source.error(
            f"it has over {MAX_ROWS:,} rows or over {MAX_CELLS:,} cells. "
            "Keep the rows and columns you need."
        )


def _encoding(source: Source, data: bytes, notes: list[str]) -> str:
    for mark, encoding in _MARKS.items():
        if data.startswith(mark):
            return encoding
    even, odd = data[0:400:2].count(0), data[1:400:2].count(0)
    if abs(even - odd) > len(data[:400]) / 4:
        return "utf-16-be" if even > odd else "utf-16-le"
    try:
        data.decode()
    except UnicodeDecodeError:
        # Digits are the same in all of these, so a wrong guess can garble only names.
        sample = b"\n".join(islice((row for row in io.BytesIO(data) if not row.isascii()), 50))
        matches = charset_normalizer.from_bytes(sample, cp_isolation=_CODE_PAGES)
        fitting = [page for match in matches for page in match.could_be_from_charset]
        page = "cp1252" if "cp1252" in fitting or not fitting else fitting[0]
        notes.append(f"not UTF-8, so read as {page}; {source.key('encoding')} sets another")
        return page
    return "utf-8"


def _lines(data: bytes, encoding: str) -> io.TextIOWrapper:
    return io.TextIOWrapper(io.BytesIO(data), encoding, newline="")


def _delimiter(data: bytes, encoding: str) -> str:
    """The one that sets most dates apart, and then gives most rows of one width."""
    lines = [line[:10_000] for line in islice(_lines(data, encoding), HEAD_ROWS)]
    texts = [
        line for line in lines if line.strip() and ("\t" in line or not is_number(line.strip()))
    ]
    if len(texts) < len(lines) / 2 and not any(re.search("[\t;|,]", text) for text in texts[-1:]):
        return ";" if re.search(r"\d,\d", "".join(lines)) else ","  # one column, as in 39,75

    def score(delimiter: str) -> tuple[int, int]:
        rows = [next(csv.reader([line], delimiter=delimiter), []) for line in lines]
        rows = [row for row in rows if len(row) > 1]
        dated = sum(any(is_date(cell) and ";" not in cell for cell in row) for row in rows)
        return dated, max(Counter(map(len, rows)).values(), default=0)

    return max("\t;|,", key=score)


def _text_rows(source: Source, lines: io.TextIOWrapper, delimiter: str) -> Rows:
    unpadded = (line.rstrip("\0") for line in lines)  # as a logger leaves it after a power cut
    reader = csv.reader(unpadded, delimiter=delimiter, skipinitialspace=True)
    line = 1
    try:
        for row in reader:
            # An open quote swallows the rows that follow, which would then be lost in silence.
            if reader.line_num > line and any(
                is_date(cell) for part in "".join(row).splitlines()[1:] for cell in
                part.split(delimiter)[:-1]
            ):  # fmt: skip
                raise csv.Error
            yield line, row
            line = reader.line_num + 1
    except csv.Error:
        raise source.error("a quotation mark opens here and is not closed.", line) from None


def _parquet_rows(source: Source, data: bytes) -> Rows:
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
    """What has no text stands as the name of its type, which matters only if the column is used."""
    try:
        if pa.types.is_timestamp(column.type) and column.type.tz:
            # Through Python's zone data, as Arrow has none of its own on Windows.
            stamps = column.to_pandas()
            return stamps.astype(str).where(stamps.notna(), "").tolist()
        return column.cast(pa.string()).fill_null("").to_pylist()
    except (pa.ArrowException, KeyError, ValueError, OverflowError, NotImplementedError):
        return [f"{UNREADABLE} {column.type}"] * len(column)


def _sheet(source: Source, data: bytes) -> CalamineSheet:
    """The sheet asked for, or else the only one with a column of dates."""
    try:
        book = CalamineWorkbook.from_filelike(io.BytesIO(data))
        asked = [n for n in book.sheet_names if plain(n) == plain(source.sheet or n)]
        sheets = [book.get_sheet_by_name(name) for name in asked]
    except CalamineError as error:
        cause = f"this is not a readable workbook ({error}). Save it again."
        raise source.error(cause) from None
    if len(sheets) > 1:
        sheets = [sheet for sheet in sheets if _has_dates(sheet)]
    if len(sheets) != 1:
        raise source.error(f"set {source.key('sheet')} to one of {listed(book.sheet_names)}.")
    return sheets[0]


def _has_dates(sheet: CalamineSheet) -> bool:
    return sum(any(map(is_date, row)) for _, row in _sheet_rows(sheet, HEAD_ROWS)) > 2


def _sheet_rows(sheet: CalamineSheet, most: int | None = None) -> Rows:
    for line, row in enumerate(sheet.to_python(skip_empty_area=False, nrows=most), 1):
        yield line, [_as_text(cell) for cell in row]


def _as_text(cell: object) -> str:
    if isinstance(cell, timedelta):  # how a spreadsheet keeps 24:00
        minutes = round(cell.total_seconds() / 60)
        return f"{minutes // 60}:{minutes % 60:02}"
    if type(cell) is date and cell <= date(1900, 1, 1):  # or so, if formatted as a time
        return "24:00"
    if isinstance(cell, float):  # 1.2340 keeps the number apart from the ambiguous text 1.234
        return re.sub(r"\.\d{3}$", r"\g<0>0", str(cell).removesuffix(".0"))
    return str(cell)
