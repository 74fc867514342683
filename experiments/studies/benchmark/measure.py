"""Run the parts of the benchmark, and collect their measurements in tables."""

from __future__ import annotations

import logging
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from .contest import Row, cold_entrants
from .hard_set import run_cold, run_horizons, run_warm
from .kept_models import run_qps, run_wide_grids
from .live import PRICE, run_live, run_noise
from .long_runs import closed_loop, compile_seconds, exact_solve, in_fresh_process
from .peers import Unavailable, make_peer, version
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
from .switches import run_switches
from .tables import COLUMNS, OURS, summarize
from .wide_set import run_wide

log = logging.getLogger(__name__)


@dataclass
class Measured:
    """The measurements of one benchmark run. Each call of `add` runs one more part of it."""

    benchmark: Benchmark
    time_compile: bool
    races: list[pd.DataFrame] = field(default_factory=list)
    solves: list[Row] = field(default_factory=list)
    runs: list[Row] = field(default_factory=list)
    kept: list[Row] = field(default_factory=list)
    profile: pd.DataFrame = field(default_factory=pd.DataFrame)
    loop_times: pd.DataFrame = field(default_factory=pd.DataFrame)

    def __post_init__(self) -> None:
        self._scenario = next(iter(self.benchmark.study.starts))
        self._peers, self._skipped = cold_entrants(self.benchmark.cold_peers)

    @cached_property
    def _direct(self) -> Direct:
        benchmark, study = self.benchmark, self.benchmark.study
        log.info("Scenario %d: the direct LP, cold", self._scenario)
        length = study.horizon + max(benchmark.direct_steps, benchmark.noise_steps) + 1
        series = benchmark.windows(study.series, length)[self._scenario]
        return Direct(study.model, series, study.horizon)

    def add(self, part: str) -> None:
        benchmark, peers, first = self.benchmark, self._peers, {"scenario": self._scenario}
        match part:
            case "coarse":
                timed, self.profile, absent = run_races(benchmark)
                self.races.append(timed)
                self._skipped |= absent
            case "direct":
                self.races.append(race_direct(self._direct, benchmark.direct_steps).assign(**first))
            case "cold":
                self.solves += run_cold(benchmark, peers)
            case "warm" if benchmark.plants:
                timed, checks = run_warm(benchmark, peers)
                self.races.append(timed)
                self.solves += checks
            case "live":
                self.races.append(run_live(benchmark))
                if PRICE in benchmark.study.model.series:
                    self.solves += [first | r for r in run_noise(benchmark, peers, self._direct)]
            case "horizon":
                self.runs += run_horizons(benchmark)
            case "wide":
                solves, processes = run_wide(benchmark)
                self.solves += solves
                self.runs += processes
            case "wide_grids":
                self.kept += run_wide_grids(benchmark)
            case "quadratic":
                self.kept += run_qps(benchmark)
            case "switches":
                self.races.append(run_switches(benchmark).assign(**first))
            case "long":
                processes, self.loop_times = run_long(benchmark)
                self.runs += processes
                if self.time_compile:
                    log.info("Fresh process: compiling the kernels")
                    self.runs.append({"work": "compile", "kernel_seconds": compile_seconds()})

    def tables(self) -> dict[str, pd.DataFrame]:
        """Return every table, keyed by its file name. Parts that have not run add no rows."""
        benchmark, races = self.benchmark, self.races
        steps = pd.concat(races, ignore_index=True) if races else pd.DataFrame()
        found = {
            "times": pd.concat(
                [step_times(steps), self.loop_times] if races else [self.loop_times]
            ),
            "counts": step_counts(steps) if "pivots" in steps else pd.DataFrame(),
            "profile": self.profile,
            "processes": pd.DataFrame(self.runs),
            "solves": pd.DataFrame(self.solves),
            "kept": pd.DataFrame(self.kept),
            "peers": pd.DataFrame(
                {"peer": name, "version": version(name), "skipped": self._skipped.get(name)}
                for name in [*benchmark.peers, *benchmark.cold_peers]
            ),
            "left_out": pd.DataFrame(benchmark.left_out.items(), columns=COLUMNS["left_out"]),
        }
        tables = {name: table.reindex(columns=COLUMNS[name]) for name, table in found.items()}
        tables["summary"] = summarize(
            *(tables[name] for name in ("times", "processes", "solves", "kept"))
        )
        return {"raw/steps.parquet": steps} | {f"{name}.csv": rows for name, rows in tables.items()}


def run_races(benchmark: Benchmark) -> tuple[pd.DataFrame, pd.DataFrame, dict[str, str]]:
    """Time our coarse and exact steps, and the other solvers' coarse steps, in each scenario.

    Return the table of timed steps, our controller's cProfile table, and the reason why each
    skipped solver could not run.
    """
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
    """Run closed loops and long exact solves, each in a fresh process.

    Return a row of time and memory for each process, and statistics of the closed loops' step
    times.
    """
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
    """Return statistics of the step times, with a row for each workload and solver."""
    return pd.DataFrame(
        {"work": work, "solver": solver, **statistics(part.seconds), "gap": part.gap.max()}
        for (work, solver), part in steps.groupby(["work", "solver"], sort=False)
    )


def step_counts(steps: pd.DataFrame) -> pd.DataFrame:
    """Return our solver's mean counts per warm step, such as pivots, for each workload.

    Two more columns give the share of steps that needed no pivot, and the share that called HiGHS.
    """
    ours = steps.dropna(subset="pivots")
    shares = {"without_pivots": ours.pivots == 0, "with_highs": ours.highs_calls > 0}
    table = ours.assign(**shares).groupby("work", sort=False)[[*COUNTS, *shares]]
    return table.mean().reset_index()
