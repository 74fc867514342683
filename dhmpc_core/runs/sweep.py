"""The end of a Hydra multirun: one table and one figure over its jobs, or a list of failures."""

import os
import textwrap
from collections.abc import Callable
from pathlib import Path

import pandas as pd
from hydra.core.hydra_config import HydraConfig
from omegaconf import DictConfig, OmegaConf

from ..errors import Error
from .files import read_record, write_record
from .overrides import Config, parse
from .provenance import COMMAND, portable, warn_if_mixed
from .results import differing_keys, join_jobs, read_table, write_table

DrawSweep = Callable[[pd.DataFrame, list[str], Path], None]


def start_sweep(config: Config, lines: list[str]) -> tuple[Path, list[str]]:
    """The sweep's folder, and `lines` changed so that no two jobs write to the same place."""
    given = parse(lines)
    overrides = {item.key_or_group: item for item in given}
    fixed = {key: item for key, item in overrides.items() if not item.is_sweep_override()}
    if "results_dir" in fixed:
        folder = Path(str(fixed["results_dir"].value())).expanduser()
        lines = [str(item.input_line) for item in given if item.key_or_group != "results_dir"]
    else:
        hydra_lines = [str(item.input_line) for item in fixed.values() if item.is_hydra_override()]
        folder = Path(config.compose(hydra_lines).hydra.sweep.dir)
    if "figures_dir" in fixed:
        figures = quoted(f"{fixed['figures_dir'].value()}/${{hydra:job.num}}")
        lines = [*lines, f"++figures_dir={figures}"]
    write_record(folder / "sweep.json", {"status": "incomplete", "run_id": COMMAND.run_id})
    for name in ("sweep.csv", "sweep.png", "sweep.pdf"):  # an earlier sweep's would pass for ours
        (folder / name).unlink(missing_ok=True)
    return folder, [*lines, f"hydra.sweep.dir={quoted(folder)}"]


def quoted(path: object) -> str:
    """A path as the value of an override, whatever characters it has."""
    return "'" + str(path).replace("'", "\\'") + "'"


def share_cores(cfg: DictConfig) -> None:
    """A launcher that runs jobs side by side is the pool, so its jobs start no pool inside it."""
    launcher: DictConfig = HydraConfig.get().launcher
    if launcher._target_.endswith("BasicLauncher") or cfg.parallel.get("address"):
        return
    cfg.n_jobs = OmegaConf.select(launcher, "cpus_per_task") or 1
    cfg.parallel.backend = "local"


def record_job(sweep_id: str, failure: str | None) -> None:
    """Leave word for `finish_sweep`, which may run on another node."""
    job = HydraConfig.get()
    here = Path(job.runtime.output_dir).resolve()
    record = {
        "sweep_id": sweep_id,
        "number": job.job.num,
        "overrides": portable(COMMAND.overrides),
        "runs": [os.path.relpath(folder, here) for folder in COMMAND.open_folders],
        "failure": failure,
    }
    write_record(here / "job.json", record)


def finish_sweep(folder: Path, sweep_id: str, draw: DrawSweep | None) -> None:
    found = [read_record(path) | {"folder": path.parent} for path in folder.rglob("job.json")]
    jobs = sorted((job for job in found if job["sweep_id"] == sweep_id), key=lambda j: j["number"])
    if failed := [job for job in jobs if job["failure"]]:
        lines = [f"{len(failed)} of {len(jobs)} jobs failed, so the sweep has no table."]
        for job in failed:
            keys = " ".join(f"{key}={value}" for key, value in job["overrides"].items())
            lines += [f"Job {job['number']} ({keys}):", textwrap.indent(job["failure"], "    ")]
        raise Error("\n".join(lines))
    runs = {job["folder"] / run: job["overrides"] for job in jobs for run in job["runs"]}
    settings = list(runs.values())
    if runs:
        table = join_jobs([read_table(run / "summary.csv") for run in runs], settings)
        write_table(table, folder / "sweep.csv")
        print(f"The sweep's table is {folder / 'sweep.csv'}")
        origins = [item for run in runs for item in read_record(run / "run.json")["computed_by"]]
        warn_if_mixed(origins)
        if draw:
            draw(table, differing_keys(settings) or ["job"], folder / "sweep")
    names = [Path(os.path.relpath(run, folder)).as_posix() for run in runs]
    record = {"status": "complete", "run_id": COMMAND.run_id, "runs": names}
    write_record(folder / "sweep.json", record)
