"""The cache of finished tasks on disk.

Each task's entry is a folder with Parquet tables and an `entry.json` that lists them. A table's
file is named by the hash of its content, and `entry.json` is written last. An entry therefore
appears atomically. Two writers of the same entry need no lock, because the later writer replaces
the whole entry.
"""

import hashlib
import logging
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from .files import DamagedError, read_record, write_atomically, write_record

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Entry:
    tables: dict[str, bytes]  # Parquet
    provenance: dict[str, Any]


@dataclass(frozen=True)
class Store:
    root: Path

    def read(self, key: str) -> Entry | None:
        """Return the cached entry for `key`, or None if it is absent or damaged.

        Raise Error if the entry has a newer format than this version of dhmpc knows.
        """
        folder = self._folder(key)
        if not (folder / "entry.json").exists():
            return None
        try:
            record = read_record(folder / "entry.json")
            tables = {name: _read_checked(folder, file) for name, file in record["tables"].items()}
            origin = record["provenance"]
            if record["key"] != key or not {"run_id", "machine"} <= origin.keys():
                raise DamagedError("entry.json belongs to another entry or lacks its provenance")
        except (DamagedError, OSError, KeyError, TypeError, AttributeError) as error:
            log.warning("The stored entry %s is damaged and is computed again: %s", folder, error)
            return None
        return Entry(tables, origin)

    def write(self, key: str, entry: Entry) -> None:
        folder = self._folder(key)
        files = {name: _file_name(content) for name, content in entry.tables.items()}
        superseded = self._listed_files(key) - set(files.values())
        for name, content in entry.tables.items():
            write_atomically(folder / files[name], content)
        record = {"key": key, "tables": files, "provenance": entry.provenance}
        write_record(folder / "entry.json", record)
        for path in folder.glob("*.parquet"):
            if path.name in superseded:
                path.unlink(missing_ok=True)

    def _folder(self, key: str) -> Path:
        return self.root / key[:2] / key

    def _listed_files(self, key: str) -> set[str]:
        with suppress(DamagedError, KeyError, TypeError, AttributeError):
            return set(read_record(self._folder(key) / "entry.json")["tables"].values())
        return set()


def _file_name(content: bytes) -> str:
    return f"{hashlib.sha256(content).hexdigest()[:32]}.parquet"


def _read_checked(folder: Path, file: str) -> bytes:
    content = (folder / Path(file).name).read_bytes()
    if _file_name(content) != file:
        raise DamagedError(f"{file} does not match its checksum")
    return content
