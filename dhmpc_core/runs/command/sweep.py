"""Manage a sweep (a Hydra multirun), in which each job writes to a folder of its own.

At the end, the jobs' results are joined into one table and one figure, or their failures are
reported.
"""

import os
import re
import secrets
import textwrap
from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import pandas as pd
from hydra.core.hydra_config import HydraConfig
from omegaconf import DictConfig, OmegaConf

from ...errors import Error
from ..files import read_record, write_record
from ..provenance import COMMAND, portable, warn_if_mixed
from ..results import differing_keys, join_jobs, read_table, write_table
from .config import Config
from .overrides import parse, quoted

DrawSweep = Callable[[pd.DataFrame, list[str], Path], None]
FOLLOWS_THE_JOB = re.compile(r"\$\{(hydra:(runtime\.output_dir|job\.(num|id))|results_dir)\}")
SLASH_OUTSIDE_BRACES = re.compile(r"[/\\](?![^{]*\})" if os.name == "nt" else r"/(?![^{]*\})")


@dataclass(frozen=True)
class Sweep:
    folder: Path
    launcher: str
    shared_folders: tuple[str, ...]  # the keys that name one folder for all jobs
    run_id: str
    sweep_id: str = field(default_factory=lambda: secrets.token_hex(8))

    def separate_folders(self, cfg: DictConfig) -> None:
        """Give the present job its own results and figures folders."""
        job = HydraConfig.get()
        if "results_dir" in self.shared_folders:
            cfg.results_dir = job.runtime.output_dir
        if "figures_dir" in self.shared_folders:
            cfg.figures_dir = f"{cfg.figures_dir}/{job.job.num}"

    def record_job(self, failure: str | None) -> None:
        """Write the current job's overrides, result folders and any failure to its `job.json`.

        `finish` later collects these files. A file is needed because `finish` may run on another
        cluster node.
        """
        job = HydraConfig.get()
        here = Path(job.runtime.output_dir).resolve()
        record = {
            "sweep_id": self.sweep_id,
            "number": job.job.num,
            "overrides": portable(COMMAND.overrides),
            "runs": [_path_from(here, folder) for folder in COMMAND.open_folders],
            "failure": failure,
        }
        write_record(here / "job.json", record)

    def require_success(self) -> None:
        jobs = self._jobs()
        if failed := [job for job in jobs if job["failure"]]:
            lines = [f"{len(failed)} of {len(jobs)} jobs failed, so the sweep has no table."]
            for job in failed:
                keys = " ".join(f"{key}={value}" for key, value in job["overrides"].items())
                lines += [f"Job {job['number']} ({keys}):", textwrap.indent(job["failure"], "    ")]
            raise Error("\n".join(lines))

    def finish(self, draw: DrawSweep | None) -> None:
        """Join the jobs' summaries into `sweep.csv`, draw it, and mark the sweep as complete."""
        self.require_success()
        if not self._jobs():
            raise Error(
                f"No job wrote into {self.folder}, so the sweep has no table. Keep "
                "hydra.sweep.subdir within hydra.sweep.dir, on a disk that every node sees."
            )
        runs = {
            job["folder"] / run: job["overrides"] for job in self._jobs() for run in job["runs"]
        }
        settings = list(runs.values())
        if runs:
            table = join_jobs([read_table(run / "summary.csv") for run in runs], settings)
            write_table(table, self.folder / "sweep.csv")
            print(f"The sweep's table is {self.folder / 'sweep.csv'}")
            records = [read_record(run / "run.json") for run in runs]
            warn_if_mixed([origin for record in records for origin in record["computed_by"]])
            if draw:
                draw(table, differing_keys(settings) or ["job"], self.folder / "sweep")
        names = [_path_from(self.folder, run) for run in runs]
        record = {"status": "complete", "run_id": self.run_id, "runs": names}
        write_record(self.folder / "sweep.json", record)

    def _jobs(self) -> list[dict[str, Any]]:
        paths = self.folder.rglob("job.json")
        found = [read_record(path) | {"folder": path.parent} for path in paths]
        ours = [job for job in found if job["sweep_id"] == self.sweep_id]
        return sorted(ours, key=lambda job: job["number"])


def start_sweep(config: Config, lines: list[str]) -> tuple[Sweep, list[str]]:
    """Create a sweep's folder, and return the `Sweep` and the overrides to pass to Hydra.

    The overrides are `lines`, changed so that every job's folder lies inside the sweep's folder.
    """
    first, last, swept = _first_and_last_job(config, lines)
    written: Any = OmegaConf.to_container(first)
    shared = tuple(
        key
        for key in ("results_dir", "figures_dir")
        if key not in swept and written[key] and not FOLLOWS_THE_JOB.search(str(written[key]))
    )
    place = written["hydra"]["sweep"]
    if "results_dir" in shared:
        place["dir"] = written["results_dir"]
        lines = [
            str(item.input_line) for item in parse(lines) if item.key_or_group != "results_dir"
        ]
    # The sweep's folder is the path up to the first part that depends on a swept key.
    parts, common = SLASH_OUTSIDE_BRACES.split(str(place["dir"])), []
    while parts:
        part = _resolve(parts[0], first)
        OmegaConf.copy_cache(first, last)  # so that ${now:} is the same in both jobs
        if part != _resolve(parts[0], last):
            break
        common.append(part)
        del parts[0]
    folder = Path("".join(f"{part}/" for part in common)).expanduser()
    subdir = "/".join([*parts, str(place["subdir"])])

    write_record(folder / "sweep.json", {"status": "incomplete", "run_id": COMMAND.run_id})
    for name in ("sweep.csv", "sweep.png", "sweep.pdf"):  # left by an earlier sweep
        (folder / name).unlink(missing_ok=True)
    sweep = Sweep(folder, first.hydra.launcher["_target_"], shared, COMMAND.run_id)
    return sweep, [
        *lines,
        f"hydra.sweep.dir={quoted(folder)}",
        f"hydra.sweep.subdir={quoted(subdir)}",
    ]


def _first_and_last_job(
    config: Config, lines: list[str]
) -> tuple[DictConfig, DictConfig, set[str]]:
    """Return the configs of a sweep's first and last jobs, and the set of keys that are swept."""
    given = {item.get_key_element(): item for item in parse(lines)}
    first = config.compose([config.expand(item)[0] for item in given.values()])
    params = first.hydra.sweeper.get("params") or {}
    in_file = parse([f"{key}={value}" for key, value in params.items()])
    overrides = ({item.get_key_element(): item for item in in_file} | given).values()
    if in_file:
        first = config.compose([config.expand(item)[0] for item in overrides])
    last = config.compose([config.expand(item)[-1] for item in overrides])
    return first, last, {item.key_or_group for item in overrides if item.is_sweep_override()}


def _resolve(text: str, job: DictConfig) -> str:
    job.hydra.sweep.dir = text
    HydraConfig.instance().set_config(job)  # for ${hydra:...}
    try:
        return str(job.hydra.sweep.dir)
    finally:
        HydraConfig.instance().cfg = None
        OmegaConf.set_readonly(job.hydra, False)


def _path_from(start: Path, path: Path) -> str:
    try:
        return Path(os.path.relpath(path, start)).as_posix()
    except ValueError:  # on another Windows drive
        return path.resolve().as_posix()


def share_cores(cfg: DictConfig) -> None:
    """Limit `cfg.n_jobs` to this job's cores, if the Hydra launcher runs jobs in parallel."""
    launcher: DictConfig = HydraConfig.get().launcher
    if launcher["_target_"].endswith("BasicLauncher") or cfg.parallel.get("address"):
        return
    cfg.n_jobs = OmegaConf.select(launcher, "cpus_per_task") or 1
    cfg.parallel.backend = "local"
