"""The yardsticks' stored tables."""

from __future__ import annotations

from pathlib import Path

import pandas as pd

from dhmpc_core.runs import read_table


def read(results: Path, name: str) -> pd.DataFrame:
    return read_table(results / "yardsticks" / f"{name}.csv").astype({"policy": str})
