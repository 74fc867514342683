"""Profile our solver with cProfile. This is separate from the timed runs, as it slows each call."""

from __future__ import annotations

import cProfile
import pstats
from pathlib import Path

import pandas as pd

import dhmpc_core as dh

from .race import Replay, TimedController

FUNCTIONS = 6  # how many of the costliest are kept


def profile_steps(replay: Replay) -> pd.DataFrame:
    racer = TimedController(replay)
    racer.step(0)
    with cProfile.Profile() as profiler:
        for first in range(1, len(replay.states)):
            racer.step(first)
    return _costliest(profiler, replay.name, len(replay.states) - 1)


def profile_cold(replay: Replay) -> pd.DataFrame:
    with cProfile.Profile() as profiler:
        dh.solve(replay.problem.window(0, replay.N))
    return _costliest(profiler, "exact_cold", 1)


def _costliest(profiler: cProfile.Profile, work: str, steps: int) -> pd.DataFrame:
    """Return a table of the functions that take the most time, not counting their callees."""
    entries = pstats.Stats(profiler).stats  # type: ignore[attr-defined]
    table = pd.DataFrame(
        {
            "work": work,
            "function": name if file == "~" else f"{Path(file).name}: {name}",
            "calls_a_step": calls / steps,
            "share": own,
        }
        for (file, _, name), (_, calls, own, *_) in entries.items()
        if "_lsprof" not in name
    )
    return table.assign(share=table.share / table.share.sum()).nlargest(FUNCTIONS, "share")
