"""Time the exact solver on the hard plants, such as those with leaks, ramps or a demand charge.

The solver is timed cold, warm in closed loop, and at ten times the horizon.
"""

from __future__ import annotations

import logging
from collections.abc import Callable
from statistics import median
from time import perf_counter
from typing import Any

import numpy as np
import pandas as pd

import dhmpc_core as dh

from ...common.paper import has_final_terms
from .contest import Contest, Entrant, Row, our_row
from .long_runs import exact_solve, in_fresh_process
from .race import Replay, TimedController, race, with_gaps
from .settings import HORIZON_FACTOR, Benchmark
from .tables import MATRICES, OURS, PAPER

log = logging.getLogger(__name__)
FIELDS = ("A", "B", "E", "F", "q", "r", "v", "w", "x_lower", "x_upper", "u_lower", "u_upper")
FINAL = ("final_lower", "final_upper", "final_cost")
REPEATS = 3  # our cold solves are short enough for a pause to distort, so we take a median


def run_cold(benchmark: Benchmark, peers: dict[str, Entrant]) -> list[Row]:
    """Time cold exact solves, and return a row for each plant, scenario and solver."""
    rows = []
    for plant, (model, data) in benchmark.plants.items():
        log.info("Cold solves: %s", plant)
        contest = Contest(peers, benchmark.patience, benchmark.solve_seconds)
        for scenario, series in benchmark.windows(data, benchmark.study.horizon).items():
            found = _cold(plant, model, series, contest)
            rows += [{"work": "cold", "plant": plant, "scenario": scenario, **row} for row in found]
    return rows


def run_warm(benchmark: Benchmark, peers: dict[str, Entrant]) -> tuple[pd.DataFrame, list[Row]]:
    """Time our warm exact steps in closed loop, for each plant and scenario.

    Return the table of timed steps, and the rows of the solves with which other solvers checked
    each loop's last step.
    """
    N, steps = benchmark.study.horizon, benchmark.hard_steps + 1
    tables, checks = [], []
    for scenario in benchmark.study.starts:
        log.info("Scenario %d: warm steps of the hard set", scenario)
        replays = {}
        for plant, (model, data) in benchmark.plants.items():
            series = benchmark.windows(data, N + steps, benchmark.hard_steps)[scenario]
            replays[plant] = Replay.record(f"warm_{plant}", model, series, N, None, steps)
        timed = race(
            [TimedController(replay) for replay in replays.values()], steps, benchmark.burst
        )
        tables.append(timed[timed.step > 0].assign(scenario=scenario))
        for plant, replay in replays.items():
            if plant == PAPER:  # the cold part and the direct LP check this one
                continue
            last = replay.problem.window(steps - 1, N, replay.states[-1])
            optimum = timed.objective[timed.work == replay.name].iloc[-1]
            contest = Contest(peers, benchmark.patience, benchmark.solve_seconds)
            label = {"work": "last_step", "plant": plant, "scenario": scenario}
            checks += [label | row for row in contest.run(last, optimum, just_check=True)]
    return pd.concat(tables, ignore_index=True), checks


def run_horizons(benchmark: Benchmark) -> list[Row]:
    """Solve each plant over one horizon and over ten, each solve in a fresh process."""
    rows, study = [], benchmark.study
    for plant, (model, data) in benchmark.plants.items():
        if plant == PAPER:
            continue
        log.info("Fresh processes: %s at one and at %d horizons", plant, HORIZON_FACTOR)
        series = next(iter(benchmark.windows(data, HORIZON_FACTOR * study.horizon).values()))
        for stages in (study.horizon, HORIZON_FACTOR * study.horizon):
            part = series.window(0, stages)
            result = in_fresh_process(exact_solve, model, part, benchmark.solve_seconds)
            days = stages / study.stages_per_day
            rows.append({"work": "horizon", "plant": plant, "days": days, **result})
    return rows


def plain_fields(problem: dh.Problem) -> dict[str, Any]:
    """Return the arguments with which `dh.Problem` builds the same LP from plain arrays."""
    fields = {name: np.array(getattr(problem, name)) for name in FIELDS}
    fields["v"][0] = fields["v"][min(1, problem.N - 1)]  # the state is given apart
    arrays = {name: each[0] if (each == each[0]).all() else each for name, each in fields.items()}
    if has_final_terms(problem):
        arrays |= {name: getattr(problem, name) for name in FINAL}
    return {**arrays, "state": problem.state, "N": problem.N}


def _cold(plant: str, model: dh.Model, series: dh.Series, contest: Contest) -> list[Row]:
    problem = model.problem(series)
    fields = plain_fields(problem)
    builders: dict[str, Callable[[], dh.Problem]] = {
        OURS: lambda: model.problem(series),
        MATRICES: lambda: dh.Problem(**fields),
    }
    seconds: dict[str, list[float]] = {name: [] for name in builders}
    optima = {}
    for name, build in [*builders.items()] * REPEATS:
        began = perf_counter()
        optima[name] = dh.solve(build()).objective
        seconds[name].append(perf_counter() - began)
    both = {"work": plant, "step": 0, "solver": list(optima), "objective": list(optima.values())}
    gaps = with_gaps(pd.DataFrame(both)).set_index("solver").gap
    ours = [our_row(median(seconds[name]), name) | {"gap": gaps[name]} for name in builders]
    return ours + contest.run(problem, optima[OURS])
