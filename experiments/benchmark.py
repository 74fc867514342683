"""Speed and memory against the peers, all measured in this one run."""

from __future__ import annotations

import logging
from pathlib import Path

from omegaconf import DictConfig
from plots.benchmark import draw, draw_sweep
from plots.benchmark_report import write_report
from work.benchmark import measure
from work.benchmark_setup import load_benchmark
from work.config import flag

import dhmpc_core as dh
from dhmpc_core.runs import experiment, output_folder, write_table

log = logging.getLogger(__name__)


@experiment("benchmark", draw_sweep=draw_sweep)
def run(cfg: DictConfig) -> None:
    time_compile = flag(cfg, "time_compile")
    benchmark = load_benchmark(cfg)
    data = benchmark.study.data_name
    folder = output_folder(cfg, data, "benchmark")
    dh.compile_kernels()

    for plant, reason in benchmark.left_out.items():
        log.warning("Left out %s. %s", plant, reason)
    tables = measure(benchmark, time_compile)
    for name, table in tables.items():
        write_table(table, folder / name)
    for peer in tables["peers.csv"].dropna(subset="skipped").itertuples():
        log.warning("Skipped %s. %s", peer.peer, peer.skipped)
    summary = tables["summary.csv"]
    print(summary.to_string(index=False, float_format="{:.3g}".format, na_rep=""))

    figures = Path(cfg.figures_dir) / data
    if cfg.draw:
        draw(folder.parent, figures)
    write_report(folder.parent, figures if cfg.draw else None)


if __name__ == "__main__":
    run()
