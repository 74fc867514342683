"""Record which command, code and machine produced a result.

No host name or absolute path is recorded.
"""

import json
import logging
import os
import platform
import re
import secrets
import subprocess
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from datetime import UTC, datetime
from functools import cache
from importlib import metadata
from pathlib import Path, PureWindowsPath
from typing import Any

from omegaconf import DictConfig, OmegaConf

log = logging.getLogger(__name__)
PACKAGES = ("dhmpc", "highspy", "numpy", "scipy", "numba", "pandas")
LEAVES_THE_FOLDER = re.compile(r"/|~/|\\\\|\.\.[/\\]|[A-Za-z]:[/\\]")


@dataclass
class Command:
    """The state of the command that this process is running, as recorded with its results."""

    run_id: str = field(
        default_factory=lambda: f"{datetime.now(UTC):%Y%m%dT%H%M%SZ}-{secrets.token_hex(3)}"
    )
    overrides: dict[str, Any] = field(default_factory=dict)
    open_folders: list[Path] = field(default_factory=list)
    computed_by: list[dict[str, Any]] = field(default_factory=list)


COMMAND = Command()


def provenance(cfg: DictConfig | None = None) -> dict[str, Any]:
    """Return a record that identifies the running command, to be stored beside its results.

    Args:
        cfg: The experiment's config, if it is to be recorded too.

    Returns:
        A dict with `run_id`, `commit`, `machine` and `versions`. If `cfg` is given, the dict also
            has `seed` and `config`. In `config`, paths outside the current folder are cut to their
            last part, and addresses are hidden.
    """
    record = {"run_id": COMMAND.run_id, "commit": _commit(), **environment()}
    if cfg is None:
        return record
    config = portable(OmegaConf.to_container(cfg, resolve=True))
    return {**record, "seed": config.get("seed"), "config": config}


def warn_if_mixed(origins: list[dict[str, Any]]) -> None:
    if (count := len({(origin["run_id"], origin["machine"]) for origin in origins})) > 1:
        log.warning(
            "These results come from %d different commands or machines (see the columns run_id "
            "and machine), so their times may not be comparable. Costs and regrets are not "
            "affected. To measure all times side by side, give force=true.",
            count,
        )


@cache
def environment() -> dict[str, Any]:
    versions = {name: version(name) for name in PACKAGES}
    return {
        "machine": f"{_cpu()}, {os.cpu_count()} cores, {platform.system()}",
        "versions": {"python": platform.python_version(), **versions},
    }


@cache
def version(package: str) -> str | None:
    try:
        return metadata.version(package)
    except metadata.PackageNotFoundError:
        return None


def portable(value: Any, key: str = "") -> Any:
    """Return a copy of a config value with private details removed, so that it can be published.

    A path that is absolute or leads out of the current folder is cut to its last part. The value of
    any key called `address` is hidden.
    """
    if isinstance(value, Mapping):
        return {name: portable(item, str(name)) for name, item in value.items()}
    if isinstance(value, list):
        return [portable(item) for item in value]
    if value and key.rpartition(".")[2] == "address":
        return "..."
    if isinstance(value, str) and LEAVES_THE_FOLDER.match(value):
        return f".../{PureWindowsPath(value).name}"  # splits at both kinds of slash
    return value


def _cpu() -> str:
    with suppress(OSError):
        if found := re.search(r"model name\s*: (.+)", Path("/proc/cpuinfo").read_text()):
            return found[1]
    return platform.processor() or platform.machine()


@cache
def _commit() -> str | None:
    """Return the git commit of dhmpc's code, or None if it is unknown, as for a wheel.

    The commit is that of the checkout, or of the git URL that pip installed from.
    """
    root = Path(__file__).parents[2]
    with suppress(OSError, subprocess.CalledProcessError):
        if (root / ".git").exists():
            edited = _git(root, "status", "--porcelain", "dhmpc_core", "experiments", "conf")
            return _git(root, "rev-parse", "HEAD") + ("+edits" if edited else "")
    with suppress(metadata.PackageNotFoundError):
        origin = json.loads(metadata.distribution("dhmpc").read_text("direct_url.json") or "{}")
        return origin.get("vcs_info", {}).get("commit_id")
    return None


def _git(root: Path, *arguments: str) -> str:
    command = ["git", "--no-optional-locks", *arguments]
    return subprocess.check_output(command, cwd=root, text=True, stderr=subprocess.DEVNULL).strip()
