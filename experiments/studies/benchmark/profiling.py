"""Where our time goes, by cProfile. It runs apart from the races, because it slows every call."""

from __future__ import annotations

import cProfile
import pstats
from pathlib import Path

import pandas as pd

import dhmpc_core as dh

from .race import Course, OurLane

FUNCTIONS = 6  # how many of the costliest are kept


def profile_steps(course: Course) -> pd.DataFrame:
    lane = OurLane(course)
    lane.step(0)
    with cProfile.Profile() as profiler:
        for first in range(1, len(course.states)):
            lane.step(first)
    return _costliest(profiler, course.name, len(course.states) - 1)


def profile_cold(course: Course) -> pd.DataFrame:
    with cProfile.Profile() as profiler:
        dh.solve(course.problem.window(0, course.N))
    return _costliest(profiler, "exact_cold", 1)


def _costliest(profiler: cProfile.Profile, work: str, steps: int) -> pd.DataFrame:
    """By the time spent in a function itself, without what it calls."""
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
