"""Steps with switches that are not needed, beside those of the same plant without them."""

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
    """Our controller as a peer. That its optimum is the same shows that no switch was needed."""

    solver = WITHOUT_SWITCHES

    def measure(self, first: int) -> dict[str, float]:
        row = super().measure(first)
        return {name: row[name] for name in ("seconds", "objective")}


def run_switches(benchmark: Benchmark) -> pd.DataFrame:
    """Every timed step of the battery with and without `exclusive`, exact and on the grid."""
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
