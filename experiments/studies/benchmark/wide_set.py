"""Time the exact controller against PIQP on plants with many states (the wide set).

The workloads are a cold solve, steps on windows of one long problem, and steps with a new forecast
each.
"""

from __future__ import annotations

import logging
from time import perf_counter
from typing import Any

import numpy as np

import dhmpc_core as dh

from .contest import Contest, Row, cold_entrants, our_row
from .live import LiveController, WindowController, revised
from .long_runs import in_fresh_process
from .peers import require_package
from .race import Replay
from .settings import WIDE_MINUTES, Benchmark
from .wide_plants import LARGE, WIDE_MODELS

log = logging.getLogger(__name__)
PEER = "piqp"
WARM_UP_STAGES = 4


def run_wide(benchmark: Benchmark) -> tuple[list[Row], list[Row]]:
    """Time our exact steps and PIQP's solves on each plant with many states.

    Return two lists of rows. The first has a row for each of our steps and each PIQP solve. The
    second has the memory use of each plant's process.
    """
    solves, processes = [], []
    entrants, _ = cold_entrants([PEER])
    for plant in benchmark.wide_plants:
        log.info("Fresh process: the wide plant %s", plant)
        model, data = WIDE_MODELS[plant]
        steps, samples = benchmark.wide_steps, benchmark.wide_samples
        if plant in LARGE:
            steps, samples = benchmark.large_steps, benchmark.large_samples
        series, N = benchmark.builtin(data, model, WIDE_MINUTES, steps)
        process = in_fresh_process(
            closed_loops, model, series, N, samples, benchmark.revision, benchmark.seed
        )
        contest = Contest(entrants, benchmark.patience, benchmark.solve_seconds)
        for own in process.pop("steps"):
            label = {"work": own["work"], "plant": plant, "step": own["step"]}
            if problem := own.pop("problem", None):
                solves += [label | row for row in contest.run(problem, own["objective"])]
            solves.append(label | own | our_row(own["seconds"]))
        processes.append({"work": "wide", "plant": plant, "stages": N, **process})
    return solves, processes


def closed_loops(
    model: dh.Model, series: dh.Series, N: int, samples: int, revision: float, seed: int
) -> dict[str, Any]:
    """Time two exact closed loops: one on windows of one problem, and one with new forecasts.

    Return a row for each step, under the key "steps". The row of the cold step, and `samples` rows
    of each loop, also hold the step's problem, so that PIQP can solve it later.
    """
    require_package(PEER)  # we load it on first use, which is no part of a solve
    dh.solve(model.problem(series.window(0, min(WARM_UP_STAGES, N))))
    began = perf_counter()
    problem = model.problem(series)
    building = perf_counter() - began
    replay, steps = Replay("wide", problem, N, None, problem.state[None]), len(series) - N
    sampled = np.linspace(steps, 0, min(samples, steps), endpoint=False).round()
    forecasts = revised(series, N, list(model.series), revision, seed)
    racers = [
        WindowController("wide_window", replay, model, series),
        LiveController("wide_fresh", replay, model, forecasts),
    ]
    rows: list[Row] = []
    while racers:
        racer = racers.pop(0)  # so that its memory is free for the next
        first: Row = racer.measure(0)
        if not rows:
            cold = {"work": "wide_cold", "step": 0, "seconds": building + first["seconds"]}
            rows.append(first | cold | {"problem": racer.last_problem()})
        for step in range(1, steps + 1):
            rows.append({"work": racer.replay.name, "step": step, **racer.measure(step)})
            if step in sampled:
                rows[-1]["problem"] = racer.last_problem()
    return {"steps": rows}
