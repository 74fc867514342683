"""Back up the results of an earlier run before a run with other settings overwrites them."""

import hashlib
import shutil
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from ..errors import Error
from .files import DamagedError, read_record

# The keys that say where and how a run works, and change none of its results.
INCIDENTAL: tuple[str, ...] = (
    "n_jobs",
    "parallel",
    "results_dir",
    "figures_dir",
    "cache_dir",
    "force",
    "draw",
)
INCIDENTAL += ("figure_style",)
MAX_NAMED = 3


def keep_replaced(folder: Path, config: dict[str, Any], cache: Path) -> str | None:
    """Back up the finished run in `folder` to `cache`, if its settings differ from `config`.

    Return a warning for the user if a copy was made, and otherwise None.
    """
    try:
        record = read_record(folder / "run.json")
    except DamagedError:
        return None
    before, now = dict(_settings(record.get("config", {}))), dict(_settings(config))
    # A key that only one side has may just be newer than the stored run.
    changes = [f"{key}={value}" for key, value in before.items() if now.get(key, value) != value]
    if record.get("status") != "complete" or not changes:
        return None
    digest = hashlib.sha256((folder / "run.json").read_bytes()).hexdigest()[:10]
    copy = cache / "replaced" / digest / folder.parent.name / folder.name
    try:
        shutil.copytree(folder, copy, ignore=shutil.ignore_patterns("raw"), dirs_exist_ok=True)
    except OSError as error:
        raise Error(
            f"Cannot copy the run in {folder} to {copy} before replacing it ({error}). "
            "Free some space, or choose another results_dir."
        ) from error
    named = ", ".join(changes[:MAX_NAMED] + ["..."] * (len(changes) > MAX_NAMED))
    return (
        f"This run replaces the one in {folder}, which had other settings: {named}. "
        f"Its tables, but for raw/, are kept in {copy}. Another results_dir replaces nothing."
    )


def _settings(node: dict[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    for name, value in node.items():
        if (key := f"{prefix}{name}") in INCIDENTAL:
            continue
        if isinstance(value, dict):
            yield from _settings(value, f"{key}.")
        else:
            yield key, value
