"""The script behind `make results`, which regenerates everything in results/ and figures/.

All of it then comes from one commit on one machine.
"""

from __future__ import annotations

__package__ = "dhmpc_core.experiments"  # so that a script can import relatively

from pathlib import Path

from .common.internals import as_command
from .studies.remake.draft import remake
from .studies.remake.steps import STEPS

if __name__ == "__main__":
    with as_command():
        remake(Path(__file__).resolve().parents[1], STEPS)
