"""What one benchmark run measures, in which order, and the tables that it leaves."""

from __future__ import annotations

import logging
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from omegaconf import DictConfig
from peers import PEERS, Unavailable, make_peer
from work.benchmark_long import closed_loop, exact_solve, in_fresh_process
from work.benchmark_profile import profile_cold, profile_steps
from work.benchmark_race import (
    COUNTS,
    OURS,
    Course,
    OurLane,
    PeerLane,
    race,
    race_direct,
    statistics,
)
from work.setup import Study, load_study, plain

import dhmpc_core as dh
from dhmpc_core.checks import whole_number
from dhmpc_core.forecast import Perfect

log = logging.getLogger(__name__)
BY_HAND = "highspy"
FURTHER = 10  # times the horizon


@dataclass(frozen=True)
class Benchmark:
    """A checked config. Every length counts stages, and all of them fit into the data."""

    study: Study
    K: int
    peers: list[str]
    steps: int
    burst: int
    direct_steps: int
    long_steps: int
    solve_stages: list[int]

    def grid(self, N: int) -> dh.Grid:
        return dh.diffusing_grid(N, self.K, head=1)  # the paper's


def load_benchmark(cfg: DictConfig) -> Benchmark:
    """Refuse now what would otherwise fail minutes into the run."""
    study = load_study(cfg)
    if not isinstance(study.forecast, Perfect):
        raise dh.InputError("The peers read windows of one long problem: use forecast=perfect.")
    stages, day = len(study.series), study.stages_per_day
    steps, burst, direct_steps, long_days = (
        whole_number(key, cfg[key]) for key in ("steps", "burst", "direct_steps", "long_days")
    )
    needed = FURTHER * study.horizon + max(steps, direct_steps) + 1
    if stages < needed:
        raise dh.InputError(
            f"The benchmark also looks {FURTHER} horizons ahead, which needs {needed / day:.4g} "
            f"days of data, and there are {stages / day:.4g}. Lower horizon_days or steps."
        )
    long_steps = min(long_days * day, stages - study.horizon)
    if not 1 < study.steps < long_steps:
        raise dh.InputError(
            f"The short loops have {study.steps:,} steps and the long one {long_steps:,}. Choose "
            "days of two steps or more, below long_days and the length of the data."
        )
    solve_days = [whole_number("solve_days", days) for days in _as_list(cfg.solve_days)]
    solve_stages = sorted({min(days * day, stages) for days in solve_days})
    if len(solve_stages) < 2:
        raise dh.InputError("solve_days needs two different lengths within the data, like [7,30].")
    peers = list(dict.fromkeys([BY_HAND, *map(str, _as_list(cfg.peers))]))
    if unknown := [name for name in peers if name not in PEERS]:
        raise dh.InputError(f"There is no peer {unknown[0]!r}: choose from {', '.join(PEERS)}.")
    K = whole_number("K", cfg.K)
    benchmark = Benchmark(study, K, peers, steps, burst, direct_steps, long_steps, solve_stages)
    whole = study.model.problem(study.series)
    # This refuses a K that is too large, and a plant whose matrices or bounds ever change.
    make_peer(BY_HAND, whole, benchmark.grid(study.horizon))
    if whole.edges:
        raise dh.InputError("The peers keep one grid: choose a plant that sets no block edges.")
    return benchmark


def run_races(benchmark: Benchmark) -> tuple[pd.DataFrame, pd.DataFrame, dict[str, str]]:
    """Every timed step, the profile of ours, and the reason for each peer that was skipped."""
    study, N = benchmark.study, benchmark.study.horizon
    steps = benchmark.steps + 1  # the first is cold
    needed = FURTHER * N + max(steps, benchmark.direct_steps + 1)
    tables, profiles = [], []
    skipped: dict[str, str] = {}
    for number, (scenario, start) in enumerate(study.starts.items()):
        log.info("Scenario %d: the peers, then the direct LP", scenario)
        # Each race takes up the time of day where the last one ended.
        first = start + number * benchmark.steps % study.stages_per_day
        series = study.series.window(min(first, len(study.series) - needed), needed)
        coarse, further, exact = (
            Course.drive(name, study.model, series, horizon, grid, steps)
            for name, horizon, grid in [
                ("coarse", N, benchmark.grid(N)),
                ("coarse_x10", FURTHER * N, benchmark.grid(FURTHER * N)),
                ("exact", N, None),
            ]
        )
        lanes: list[OurLane | PeerLane] = [OurLane(coarse), OurLane(further), OurLane(exact)]
        for course, name in [(further, BY_HAND), *((coarse, name) for name in benchmark.peers)]:
            assert course.grid is not None
            try:
                lanes.append(PeerLane(course, name, make_peer(name, course.problem, course.grid)))
            except Unavailable as reason:
                skipped[name] = str(reason)
        timed = race(lanes, steps, benchmark.burst)
        direct = race_direct(study.model, series, N, benchmark.direct_steps)
        tables.append(pd.concat([timed[timed.step > 0], direct]).assign(scenario=scenario))
        if number == 0:
            profiles = [profile_steps(coarse), profile_steps(exact), profile_cold(exact)]
    return pd.concat(tables, ignore_index=True), pd.concat(profiles), skipped


def run_long(benchmark: Benchmark) -> tuple[pd.DataFrame, pd.DataFrame]:
    """A row for each fresh process, and the times of the closed loops' steps."""
    study, N = benchmark.study, benchmark.study.horizon
    series, grid = study.series, benchmark.grid(N)
    short = [series.window(start, study.steps + N) for start in study.starts.values()]
    # Short loops run before and after the long one, so that the machine's drift favours neither.
    jobs: list[tuple[Any, ...]] = [
        ("short_loop", closed_loop, short[0], N, grid),
        ("long_loop", closed_loop, series.window(0, benchmark.long_steps + N), N, grid),
        *(("short_loop", closed_loop, part, N, grid) for part in short[1:]),
        ("exact_loop", closed_loop, short[0], N, None),
        *(("exact_solve", exact_solve, series.window(0, n)) for n in benchmark.solve_stages),
    ]
    rows = []
    seconds: dict[str, list[np.ndarray]] = {}
    for number, (work, function, *arguments) in enumerate(jobs, 1):
        log.info("Fresh process %d of %d: %s", number, len(jobs), work)
        result = in_fresh_process(function, study.model, *arguments)
        if "step_seconds" in result:
            seconds.setdefault(work, []).append(result.pop("step_seconds"))
        rows.append({"work": work, "days": result["stages"] / study.stages_per_day, **result})
    times = [
        {"work": work, "solver": OURS, **statistics(np.concatenate(parts))}
        for work, parts in seconds.items()
    ]
    return pd.DataFrame(rows), pd.DataFrame(times)


def step_times(steps: pd.DataFrame) -> pd.DataFrame:
    """A row for each work and solver of the races."""
    return pd.DataFrame(
        {"work": work, "solver": solver, **statistics(part.seconds), "gap": part.gap.max()}
        for (work, solver), part in steps.groupby(["work", "solver"], sort=False)
    )


def step_counts(steps: pd.DataFrame) -> pd.DataFrame:
    """What our warm steps did: each count's mean, and the shares without pivots and with HiGHS."""
    ours = steps.dropna(subset="pivots")
    shares = {"without_pivots": ours.pivots == 0, "with_highs": ours.highs_calls > 0}
    table = ours.assign(**shares).groupby("work", sort=False)[[*COUNTS, *shares]]
    return table.mean().reset_index()


def _as_list(value: Any) -> list[Any]:
    value = plain(value)
    return value if isinstance(value, list) else [value]
