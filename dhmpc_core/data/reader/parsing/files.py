"""Detect a file's format from its content, and pass the file to the parser for that format."""

from __future__ import annotations

import re
from typing import NamedTuple

from ....errors import InputError
from ..settings import Source
from . import epw, green_button, json_records, nem12, spaces
from .archives import unpacked
from .limits import Rows, check_size
from .parquet import parquet_rows
from .text import delimited_rows, detect_delimiter, detect_encoding, lines_of
from .workbook import workbook_rows

SUPPORTED = "CSV, Excel, Parquet, JSON records, EPW, NEM12 or Green Button XML"

# Formats that are not read, by how their files begin.
_SIGNATURES = {
    "PDF": rb"%PDF-",
    "HDF5 or NetCDF": rb"\x89HDF\r\n|CDF[\x01\x02\x05]",
    "GRIB": rb"GRIB[\0-\x1f\xff]",
    "SQLite": rb"SQLite format 3\0",
    "Feather or Arrow": rb"ARROW1\0|FEA1\0",
    "Avro": rb"Obj\x01",
    "NumPy's format": rb"\x93NUMPY",
    "MATLAB's format": rb"MATLAB \d\.\d MAT-file",
    "R's binary format": rb"RD[AX][23]\n|X\n\0\0\0",
    "Pickle": rb"\x80[\x02-\x05][\x95c}\](]",
    "a Modelica table": rb"(\xef\xbb\xbf)?#1\s.*?\b(double|float)\s+\w+\s*\(\s*\d+\s*,",
    "an image": rb"\x89PNG|\xff\xd8\xff|GIF8[79]a",
    "a text document": rb"\{\\rtf|PK\x03\x04.*(word/document\.xml|opendocument\.text)",
    "an archive in 7z, RAR or Zstandard": rb"7z\xbc\xaf|Rar!\x1a|\x28\xb5\x2f\xfd",
}
_SUFFIXES = {".yaml": "YAML", ".yml": "YAML", ".toml": "TOML", ".sql": "SQL", ".idf": "IDF"}
_MARKUP = re.compile(r"\s*(<[?!]|<[\w:.-]+(\s[^<>]*)?>(?=.*</))", re.DOTALL)
_HTML = re.compile(r"(?i)<(!doctype html|html|table|body|head)\b")


class File(NamedTuple):
    form: str  # the format in words
    implies_point: bool  # whether the format rules out decimal commas
    rows: Rows
    notes: list[str]  # what was decided, for the user; the adapters add to it as rows are read


def read_file(source: Source) -> File:
    """Unpack a file, detect its format, and return its rows of text.

    Raise InputError if the format is not supported.
    """
    notes: list[str] = []
    data = unpacked(source, notes)
    for name, signature in _SIGNATURES.items():
        if re.match(signature, data[:20_000], re.DOTALL):
            raise _not_supported(name, source)
    if data.startswith(b"PAR1"):
        return File("Parquet", True, parquet_rows(source, data), notes)
    if data.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        sheet, rows = workbook_rows(source, data)
        return File(f"Excel, sheet {sheet!r}", False, rows, notes)
    return _text_file(source, data, notes)


def _text_file(source: Source, data: bytes, notes: list[str]) -> File:
    encoding = source.encoding or detect_encoding(source, data, notes)
    try:
        text = data.decode(encoding).rstrip("\0").lstrip("\ufeff")
    except UnicodeDecodeError as error:
        if _is_binary(data[:200].decode(encoding, "replace")) and not source.encoding:
            raise _not_supported("this binary format", source) from None
        line = data[: error.start].decode(encoding, "replace").count("\n") + 1
        cause = f"this is not {encoding} text. Set {source.key('encoding')}, as in cp1252."
        raise source.error(cause, line) from None
    head = text[:20_000]
    if _is_binary(head):
        raise _not_supported("this binary format", source)

    if json_records.is_json(head):
        if (rows := json_records.json_rows(text, source)) is None:
            raise _not_supported("JSON that holds no list of records", source)
        return File("JSON records", True, rows, notes)
    if _MARKUP.match(head):
        if "IntervalReading" not in text:
            other = "HTML" if _HTML.search(head) else "XML without Green Button's readings"
            raise _not_supported(other, source)
        return File(green_button.FORM, True, green_button.green_button_rows(text, source), notes)
    if name := _SUFFIXES.get(source.path.suffix.lower()):
        raise _not_supported(name, source)

    check_size(source, data.count(b"\n"), 1)
    if first := nem12.FIRST_LINE.match(head):
        records = delimited_rows(source, lines_of(data, encoding), delimiter := first[1] or ",")
        return File(nem12.FORM, delimiter == ",", nem12.nem12_rows(records, source), notes)
    if first := epw.FIRST_LINES.match(head):
        records = delimited_rows(source, lines_of(data, encoding), first[1])
        return File("EPW", True, epw.epw_rows(records, source, notes), notes)
    if layout := spaces.detect_layout(lines_of(data, encoding)):
        rows = spaces.spaced_rows(source, lines_of(data, encoding), layout)
        return File(f"{encoding} text, separated by spaces", False, rows, notes)
    delimiter = detect_delimiter(data, encoding)
    rows = delimited_rows(source, lines_of(data, encoding), delimiter)
    return File(f"{encoding} text, separated by {delimiter!r}", delimiter == ",", rows, notes)


def _is_binary(head: str) -> bool:
    return len(re.findall(r"[\0-\x08\x0e-\x19]", head[:200])) > 2


def _not_supported(name: str, source: Source) -> InputError:
    return source.error(f"{name} is not supported. Export the table as {SUPPORTED}.")
