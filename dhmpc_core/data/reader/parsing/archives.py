"""Read a file's bytes, and unpack them in memory if the file is compressed or in an archive."""

from __future__ import annotations

import bz2
import gzip
import io
import lzma
import tarfile
import zipfile
import zlib
from collections.abc import Callable
from functools import partial
from pathlib import PurePosixPath
from typing import Any

from ..names import listed
from ..settings import Source

MAX_BYTES = 500_000_000
MAX_LAYERS = 4  # markets put archives into archives

Opener = Callable[[], Any]

_STREAMS: dict[bytes, Callable[[io.BytesIO], Any]] = {
    b"\x1f\x8b": gzip.open,
    b"BZh": bz2.open,
    b"\xfd7zXZ": lzma.open,
}
_DAMAGE = (OSError, EOFError, RuntimeError, zlib.error, lzma.LZMAError, tarfile.TarError)
_TABLES = {".csv", ".tsv", ".xlsx", ".xls", ".ods", ".parquet", ".zip", ".gz"}
_OTHER_DATA = {".epw", ".json", ".jsonl", ".xml"}  # beside a table, these only describe it


def unpacked(source: Source, notes: list[str]) -> bytes:
    """Return the content of the file at `source.path`, decompressed if necessary.

    The path may name a file inside an archive, as in `prices.zip/july.csv`.
    """
    try:
        file = next((path for path in source.path.parents if path.is_file()), source.path)
        if file.is_dir():
            raise source.error(f"this is a folder. Name one file in {source.key('path')}.")
        _check_bytes(file.stat().st_size, source)
        data = file.read_bytes()
    except OSError as error:
        raise source.error(f"{error.strerror}. Check {source.key('path')}.") from None
    inside = "/".join(source.path.relative_to(file).parts)
    try:
        for _ in range(MAX_LAYERS):
            if marks := [mark for mark in _STREAMS if data.startswith(mark)]:
                opener: Opener = partial(_STREAMS[marks[0]], io.BytesIO(data))
            elif (members := _members(data)) is not None:
                name = _chosen(list(members), inside, source)
                opener, inside = members[name], inside.removeprefix(name).lstrip("/")
                notes.append(f"read {listed([name])} from the archive")
            else:
                break
            with opener() as packed:
                data = packed.read(MAX_BYTES + 1)  # the size that an archive declares may be false
            _check_bytes(len(data), source)
    except (*_DAMAGE, zipfile.BadZipFile) as error:
        cause = f"this archive cannot be unpacked ({error}). Fetch it again, or unpack it yourself."
        raise source.error(cause) from None
    if inside:
        raise source.error(f"{file.name} holds no {inside!r}. Check {source.key('path')}.")
    return data


def _check_bytes(size: int, source: Source) -> None:
    if size > MAX_BYTES:
        raise source.error(
            f"it is too large: it has at least {size / 1e6:,.0f} MB as unpacked, and the limit is "
            f"{MAX_BYTES / 1e6:,.0f} MB. Keep the rows and columns you need."
        )


def _members(data: bytes) -> dict[str, Opener] | None:
    """Return a function that opens each file of a zip or tar archive, by the file's name.

    Return None if `data` is not an archive. A workbook is a zip file too, but also gives None.
    """
    if data[257:263] in (b"ustar\0", b"ustar "):
        tar = tarfile.TarFile(fileobj=io.BytesIO(data))
        return {m.name.removeprefix("./"): partial(tar.extractfile, m) for m in tar if m.isfile()}
    if not data.startswith(b"PK") or not zipfile.is_zipfile(io.BytesIO(data)):
        return None
    archive = zipfile.ZipFile(io.BytesIO(data))
    if {"[Content_Types].xml", "mimetype"} & set(archive.namelist()):
        return None
    return {name: partial(archive.open, name) for name in archive.namelist() if name[-1:] != "/"}


def _chosen(names: list[str], inside: str, source: Source) -> str:
    if inside:
        found = [name for name in names if f"{inside}/".startswith(f"{name}/")]
    else:
        names = [name for name in names if not PurePosixPath(name).name.startswith(".")]
        tables, others = (
            [name for name in names if PurePosixPath(name).suffix.lower() in suffixes]
            for suffixes in (_TABLES, _OTHER_DATA)
        )
        found = tables or others or names
    if not names:
        raise source.error("this archive is empty.")
    if len(found) != 1:
        raise source.error(
            f"the archive holds {listed(names)}. Name one in {source.key('path')}, "
            "as in archive.zip/file.csv."
        )
    return found[0]
