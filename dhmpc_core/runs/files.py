"""Atomic writes, and JSON records that carry the version of their format."""

import json
import os
import secrets
from contextlib import suppress
from pathlib import Path
from typing import Any

from ..errors import Error

FORMAT = 1


class DamagedError(Error):
    """A stored file is unreadable, or no longer has the content that was written to it."""


def write_atomically(path: Path, content: bytes) -> None:
    """Replace `path` in one step: even if the writer dies, readers see the old or the new file."""
    draft = path.with_name(f".{path.name}.{secrets.token_hex(4)}.tmp")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        with draft.open("wb") as file:
            file.write(content)
            file.flush()
            os.fsync(file.fileno())
        draft.replace(path)
    except OSError as error:
        raise Error(
            f"Cannot write {path}: {error.strerror or error}. Free some space or choose another "
            "folder, then repeat the command: finished work is kept."
        ) from error
    finally:
        with suppress(OSError):
            draft.unlink()


def write_record(path: Path, record: dict[str, Any]) -> None:
    text = json.dumps({"format": FORMAT, **record}, indent=2, default=str)
    write_atomically(path, f"{text}\n".encode())


def read_record(path: Path) -> dict[str, Any]:
    try:
        record = json.loads(path.read_bytes())
        newer = record["format"] > FORMAT
    except (OSError, ValueError, KeyError, TypeError) as error:
        raise DamagedError(f"{path} is damaged ({error}).") from error
    if newer:
        raise Error(
            f"{path} has format {record['format']}, newer than the format {FORMAT} that this "
            "dhmpc knows. Upgrade dhmpc, or use another folder."
        )
    return record
