"""Measure what binary variables (switches) add to a step's time when they never bind.

A battery with a switch between charging and discharging is timed against the same battery without
one.
"""

from __future__ import annotations

import logging
from dataclasses import replace

import numpy as np
import pandas as pd

from dhmpc_core.models import Battery

from .race import Replay, TimedController, race
from .settings import Benchmark
from .tables import WITHOUT_SWITCHES

log = logging.getLogger(__name__)
LOWEST_PRICE = 0.001  # $/kWh; at a positive price, charging and discharging at once never pays


class WithoutSwitches(TimedController):
    """Times our controller on the plant without binary switches, as the baseline.

    Its optimum must equal that of the plant with switches, which shows that no switch was needed.
    """

    solver = WITHOUT_SWITCHES

    def measure(self, first: int) -> dict[str, float]:
        row = super().measure(first)
        return {name: row[name] for name in ("seconds", "objective")}


def run_switches(benchmark: Benchmark) -> pd.DataFrame:
    """Time a battery's steps with and without binaries that forbid charging while discharging.

    Both the exact and the coarse controller are timed. Return a row for each warm step.
    """
    log.info("Steps with switches that are not needed")
    model, steps = Battery(), benchmark.steps + 1
    series, N = benchmark.builtin("synthetic", model, benchmark.study.series.step_minutes, steps)
    price = np.maximum(series["price"], LOWEST_PRICE)
    series = replace(series, values={**series.values, "price": price})
    exclusive, racers = Battery(exclusive=True).problem(series), []
    for name, grid in {"switches_exact": None, "switches_coarse": benchmark.grid(N)}.items():
        replay = Replay.record(name, model, series, N, grid, steps)
        racers += [TimedController(replace(replay, problem=exclusive)), WithoutSwitches(replay)]
    timed = race(racers, steps, benchmark.burst)
    return timed[timed.step > 0]
