"""Find a published data file on disk, or download it once. dhmpc does not ship these files."""

from __future__ import annotations

import os
from pathlib import Path

import pooch

from ...errors import InputError


def locate(file: str, url: str, sha256: str, other_cure: str = "") -> Path:
    """Return the local path of a published data file, after checking its SHA-256.

    The file is looked for in the folder that the environment variable `DHMPC_DATA` names. Otherwise
    it comes from the user's cache, into which it is downloaded on first use.
    """
    folder = os.environ.get("DHMPC_DATA")
    if folder and (path := Path(folder).expanduser() / file).is_file():
        if pooch.file_hash(str(path)) != sha256:
            raise InputError(
                f"{path} is not the published file: its SHA-256 differs. Replace it with "
                f"{url}{other_cure}."
            )
        return path
    try:
        return Path(pooch.retrieve(url, sha256, Path(file).name, pooch.os_cache("dhmpc")))
    except (OSError, ValueError) as error:  # ValueError is pooch's for a wrong hash
        raise InputError(
            f"{file} could not be downloaded ({error}). Save {url} as {file} in a folder, and "
            "name that folder in the environment variable DHMPC_DATA."
        ) from error
