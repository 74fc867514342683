"""Speed and memory against the peers, all measured in this one run."""

from __future__ import annotations

import logging
from pathlib import Path

import pandas as pd
from omegaconf import DictConfig
from peers import version
from plots.benchmark import draw, draw_sweep
from plots.benchmark_report import write_report
from plots.benchmark_tables import summarize
from work.benchmark import load_benchmark, run_long, run_races, step_counts, step_times
from work.benchmark_long import compile_seconds

import dhmpc_core as dh
from dhmpc_core.runs import experiment, output_folder, write_table

log = logging.getLogger(__name__)


@experiment("benchmark", draw_sweep=draw_sweep)
def run(cfg: DictConfig) -> None:
    if not isinstance(cfg.time_compile, bool):
        raise dh.InputError(f"time_compile is {cfg.time_compile!r}: give true or false.")
    benchmark = load_benchmark(cfg)
    data = benchmark.study.data_name
    folder = output_folder(cfg, data, "benchmark")
    dh.compile_kernels()

    steps, profile, skipped = run_races(benchmark)
    for name, reason in skipped.items():
        log.warning("Skipped %s. %s", name, reason)
    runs, loop_times = run_long(benchmark)
    if cfg.time_compile:
        log.info("Fresh process: compiling the kernels")
        compiled = pd.DataFrame({"work": ["compile"], "kernel_seconds": compile_seconds()})
        runs = pd.concat([runs, compiled], ignore_index=True)
    times = pd.concat([step_times(steps), loop_times], ignore_index=True)
    summary = summarize(times, runs)
    peers = pd.DataFrame(
        {"peer": name, "version": version(name), "skipped": skipped.get(name)}
        for name in benchmark.peers
    )
    tables = {
        "raw/steps.parquet": steps,
        "times.csv": times,
        "counts.csv": step_counts(steps),
        "profile.csv": profile,
        "processes.csv": runs,
        "peers.csv": peers,
        "summary.csv": summary,
    }
    for name, table in tables.items():
        write_table(table, folder / name)
    print(summary.to_string(index=False, float_format="{:.3g}".format, na_rep=""))

    figures = Path(cfg.figures_dir) / data
    if cfg.draw:
        draw(folder.parent, figures)
    write_report(folder.parent, figures if cfg.draw else None)


if __name__ == "__main__":
    run()
