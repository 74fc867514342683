"""What one benchmark run measures, in which order, and the tables that it leaves."""

from __future__ import annotations

import logging
from functools import cache
from typing import Any

import numpy as np
import pandas as pd

from .beyond_lp import run_quadratic, run_switches
from .contest import Row, cold_entrants
from .hard_set import run_cold, run_horizons, run_warm
from .live import PRICE, run_live, run_noise
from .long_runs import closed_loop, compile_seconds, exact_solve, in_fresh_process
from .peers import QP_PEERS, Unavailable, make_peer, version
from .profiling import profile_cold, profile_steps
from .race import (
    COUNTS,
    Direct,
    Replay,
    TimedController,
    TimedPeer,
    race,
    race_direct,
    statistics,
)
from .settings import BY_HAND, HORIZON_FACTOR, Benchmark
from .tables import COLUMNS, OURS, summarize
from .wide_set import run_wide

log = logging.getLogger(__name__)


def measure(benchmark: Benchmark, time_compile: bool) -> dict[str, pd.DataFrame]:
    """Every table, by its file's name. A part that does not run leaves no rows."""
    study, parts = benchmark.study, benchmark.parts
    scenario = next(iter(study.starts))
    peers, skipped = cold_entrants(benchmark.cold_peers)
    races, profile, loop_times = [], pd.DataFrame(), pd.DataFrame()
    solves: list[Row] = []
    runs: list[Row] = []

    @cache
    def direct() -> Direct:
        log.info("Scenario %d: the direct LP, cold", scenario)
        length = study.horizon + max(benchmark.direct_steps, benchmark.noise_steps) + 1
        return Direct(study.model, benchmark.windows(study.series, length)[scenario], study.horizon)

    if "coarse" in parts:
        timed, profile, absent = run_races(benchmark)
        races.append(timed)
        skipped |= absent
    if "direct" in parts:
        races.append(race_direct(direct(), benchmark.direct_steps).assign(scenario=scenario))
    if "cold" in parts:
        solves += run_cold(benchmark, peers)
    if "warm" in parts and benchmark.plants:
        timed, checks = run_warm(benchmark, peers)
        races.append(timed)
        solves += checks
    if "live" in parts:
        races.append(run_live(benchmark))
        if PRICE in study.model.series:
            solves += [{"scenario": scenario} | r for r in run_noise(benchmark, peers, direct())]
    if "horizon" in parts:
        runs += run_horizons(benchmark)
    if "wide" in parts:
        wide_solves, processes = run_wide(benchmark)
        solves += wide_solves
        runs += processes
    if "quadratic" in parts:
        timed, absent = run_quadratic(benchmark)
        races.append(timed.assign(scenario=scenario))
        skipped |= absent
    if "switches" in parts:
        races.append(run_switches(benchmark).assign(scenario=scenario))
    if "long" in parts:
        processes, loop_times = run_long(benchmark)
        runs += processes
        if time_compile:
            log.info("Fresh process: compiling the kernels")
            runs.append({"work": "compile", "kernel_seconds": compile_seconds()})

    steps = pd.concat(races, ignore_index=True) if races else pd.DataFrame()
    qp_peers = list(QP_PEERS) if "quadratic" in parts else []
    found = {
        "times": pd.concat([step_times(steps), loop_times] if races else [loop_times]),
        "counts": step_counts(steps) if "pivots" in steps else pd.DataFrame(),
        "profile": profile,
        "processes": pd.DataFrame(runs),
        "solves": pd.DataFrame(solves),
        "peers": pd.DataFrame(
            {"peer": name, "version": version(name), "skipped": skipped.get(name)}
            for name in [*benchmark.peers, *benchmark.cold_peers, *qp_peers]
        ),
        "left_out": pd.DataFrame(benchmark.left_out.items(), columns=COLUMNS["left_out"]),
    }
    tables = {name: table.reindex(columns=COLUMNS[name]) for name, table in found.items()}
    tables["summary"] = summarize(tables["times"], tables["processes"], tables["solves"])
    return {"raw/steps.parquet": steps} | {f"{name}.csv": table for name, table in tables.items()}


def run_races(benchmark: Benchmark) -> tuple[pd.DataFrame, pd.DataFrame, dict[str, str]]:
    """Every timed step, our controller's profile, and the reason for each skipped peer."""
    study, N = benchmark.study, benchmark.study.horizon
    steps = benchmark.steps + 1  # the first is cold
    tables, profiles = [], list[pd.DataFrame]()
    skipped: dict[str, str] = {}
    for scenario, series in benchmark.windows(
        study.series, HORIZON_FACTOR * N + steps, steps - 1
    ).items():
        log.info("Scenario %d: coarse steps", scenario)
        coarse, longer, exact = (
            Replay.record(name, study.model, series, horizon, grid, steps).in_paper_form()
            for name, horizon, grid in [
                ("coarse", N, benchmark.grid(N)),
                ("coarse_x10", HORIZON_FACTOR * N, benchmark.grid(HORIZON_FACTOR * N)),
                ("exact", N, None),
            ]
        )
        racers: list[TimedController | TimedPeer] = [
            TimedController(coarse),
            TimedController(longer),
            TimedController(exact),
        ]
        for replay, name in [(longer, BY_HAND), *((coarse, name) for name in benchmark.peers)]:
            assert replay.grid is not None
            try:
                racers.append(TimedPeer(replay, name, make_peer(name, replay.problem, replay.grid)))
            except Unavailable as reason:
                skipped[name] = str(reason)
        timed = race(racers, steps, benchmark.burst)
        tables.append(timed[timed.step > 0].assign(scenario=scenario))
        profiles = profiles or [profile_steps(coarse), profile_steps(exact), profile_cold(exact)]
    return pd.concat(tables, ignore_index=True), pd.concat(profiles), skipped


def run_long(benchmark: Benchmark) -> tuple[list[Row], pd.DataFrame]:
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
    return rows, pd.DataFrame(times)


def step_times(steps: pd.DataFrame) -> pd.DataFrame:
    """A row for each work and solver of the races."""
    return pd.DataFrame(
        {"work": work, "solver": solver, **statistics(part.seconds), "gap": part.gap.max()}
        for (work, solver), part in steps.groupby(["work", "solver"], sort=False)
    )


def step_counts(steps: pd.DataFrame) -> pd.DataFrame:
    """Our mean counts a warm step, and the shares of steps with no pivot or with a HiGHS call."""
    ours = steps.dropna(subset="pivots")
    shares = {"without_pivots": ours.pivots == 0, "with_highs": ours.highs_calls > 0}
    table = ours.assign(**shares).groupby("work", sort=False)[[*COUNTS, *shares]]
    return table.mean().reset_index()
