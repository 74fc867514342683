"""Read a delimited text file as rows, after detecting its encoding and its delimiter."""

from __future__ import annotations

import codecs
import csv
import io
import re
from collections import Counter
from itertools import islice

import charset_normalizer

from ..dates import is_date
from ..decimals import is_number
from ..settings import Source
from .limits import HEAD_ROWS, Rows

_MARKS = {  # UTF-32's marks begin with UTF-16's, so they come first
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8-sig",
}
_CODE_PAGES = ["cp1252", "cp1250", "cp1251", "cp932", "gb18030", "cp949"]


def detect_encoding(source: Source, data: bytes, notes: list[str]) -> str:
    """Return the name of the text encoding of `data`.

    A byte-order mark decides first, and then the pattern of zero bytes that UTF-16 has. Otherwise
    the encoding is UTF-8 if the data is valid UTF-8, and a guessed code page if it is not.
    """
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


def lines_of(data: bytes, encoding: str) -> io.TextIOWrapper:
    return io.TextIOWrapper(io.BytesIO(data), encoding, newline="")


def detect_delimiter(data: bytes, encoding: str) -> str:
    """Return the delimiter of a text table: a tab, semicolon, vertical bar or comma.

    The best delimiter gives the most rows that have a date in a cell of its own. A tie goes to the
    delimiter that gives the most rows of equal width.
    """
    lines = [line[:10_000] for line in islice(lines_of(data, encoding), HEAD_ROWS)]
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


def delimited_rows(source: Source, lines: io.TextIOWrapper, delimiter: str) -> Rows:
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
