"""Steps beyond the paper's LP: with a quadratic cost, and with switches that are not needed."""

from __future__ import annotations

import logging
from dataclasses import replace

import numpy as np
import pandas as pd

import dhmpc_core as dh
from dhmpc_core.models import Battery, Zones

from .peers import QP_PEERS, Unavailable, make_peer
from .race import Replay, TimedController, TimedPeer, race
from .settings import WIDE_MINUTES, Benchmark
from .tables import WITHOUT_SWITCHES

log = logging.getLogger(__name__)
QP_BLOCKS = 30
QP_TOLERANCE = 1e-6  # the optimum is a small difference of the squares' large terms
LOWEST_PRICE = 0.001  # $/kWh; at a positive price, charging and discharging at once never pays


def run_quadratic(benchmark: Benchmark) -> tuple[pd.DataFrame, dict[str, str]]:
    """Every timed step of five zones that track a setpoint, and why any peer was skipped."""
    log.info("Coarse steps of a QP")
    model, steps = Zones(5, tracking=True), benchmark.steps + 1
    series, N = benchmark.builtin("building", model, WIDE_MINUTES, steps)
    grid = dh.diffusing_grid(N, min(QP_BLOCKS, N), head=1)
    replay = Replay.record("coarse_qp", model, series, N, grid, steps)
    racers: list[TimedController | TimedPeer] = [TimedController(replay)]
    skipped = {}
    for name in QP_PEERS:
        try:
            racers.append(TimedPeer(replay, name, make_peer(name, replay.problem, grid)))
        except Unavailable as reason:
            skipped[name] = str(reason)
    timed = race(racers, steps, benchmark.burst, tolerance=QP_TOLERANCE)
    return timed[timed.step > 0], skipped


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
