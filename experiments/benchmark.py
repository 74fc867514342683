"""Measure dhmpc's speed and memory, and time other solvers (the peers) in the same run."""

from __future__ import annotations

__package__ = "dhmpc_core.experiments"  # so that a script can import relatively

import logging

from omegaconf import DictConfig

import dhmpc_core as dh
from dhmpc_core.runs import experiment, output_folder, write_table

from .common.internals import describe
from .common.settings import flag
from .common.style import figures_folder
from .studies.benchmark.figures import draw, draw_sweep
from .studies.benchmark.measure import Measured
from .studies.benchmark.report import write_report
from .studies.benchmark.settings import load_benchmark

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
    measured, failed = Measured(benchmark, time_compile), []
    for part in benchmark.parts:
        try:
            measured.add(part)
        except Exception as error:  # the other parts took minutes, and are still worth having
            failed.append(f"The part {part} failed: {describe(error)}")
            log.warning(failed[-1])
        for name, table in (tables := measured.tables()).items():
            write_table(table, folder / name)
    for peer in tables["peers.csv"].dropna(subset="skipped").itertuples():
        log.warning("Skipped %s. %s", peer.peer, peer.skipped)
    summary = tables["summary.csv"]
    print(summary.to_string(index=False, float_format="{:.3g}".format, na_rep=""))

    figures = figures_folder(cfg, data)
    if cfg.draw:
        draw(folder.parent, figures)
    write_report(folder.parent, figures if cfg.draw else None)
    if failed:
        raise dh.Error("\n".join([*failed, f"The other parts' tables are in {folder}."]))


if __name__ == "__main__":
    run()
