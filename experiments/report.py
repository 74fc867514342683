"""Every figure of the study, and REPORT.md, from stored results alone."""

from __future__ import annotations

import logging
import os
from pathlib import Path
from typing import Any
from urllib.parse import quote

import pandas as pd
from omegaconf import DictConfig
from plots import claims, closed_loop, markdown, sensitivity, theory, trajectory
from plots.stored import run_record, write_file

import dhmpc_core as dh
from dhmpc_core.runs import experiment

log = logging.getLogger(__name__)

# In the report's order: who draws and describes an experiment, and its figures' names.
SECTIONS = {
    "closed_loop": (closed_loop, ["closed_loop_*"]),
    "trajectory": (trajectory, ["trajectory", "data", "plant", "grids", "coarsening"]),
    "sensitivity": (sensitivity, ["sensitivity_*", "perturbation"]),
    "theory": (theory, ["theory_*"]),
}
SHARED_KEYS = ("scale_name", "plant", "data")


@experiment("report")
def run(cfg: DictConfig) -> None:
    results = find_results(Path(cfg.results_dir), str(cfg.data.name))
    figures = Path(cfg.figures_dir) / results.name
    records = {name: run_record(results / name) for name in SECTIONS}
    complete = [name for name, record in records.items() if record["status"] == "complete"]
    if cfg.draw:
        for name in complete:
            draw(name, results, figures)
    parts = [
        f"# The case study on the data set {markdown.escape(results.name)}",
        'Shin and Zavala, "Diffusing-Horizon Model Predictive Control", run with dhmpc. '
        "`dhmpc report` generates this page from the tables beside it.",
        gaps(records),
        claims.report(results, complete),
        *(section(name, results, figures) for name in complete),
        origins({name: records[name] for name in complete}),
    ]
    page = "\n\n".join(filter(None, parts)) + "\n"
    write_file(results / "REPORT.md", page.encode())
    log.info("The report is %s, and the figures are in %s", results / "REPORT.md", figures)
    if warning := gaps(records):
        log.warning(warning.replace("*", ""))


def find_results(results_dir: Path, data_name: str) -> Path:
    """The data set's folder. Its name is `data_name` made safe for a path, so ask the runs."""
    found = set()
    for name in SECTIONS:
        for path in sorted(results_dir.glob(f"*/{name}/run.json")):
            folder, config = path.parents[1], run_record(path.parent).get("config", {})
            if data_name in (folder.name, str(config.get("data", {}).get("name"))):
                return folder
            found.add(folder.name)
    cure = (
        f"It has {', '.join(sorted(found))}: choose one with data.name=."
        if found
        else "Give the results_dir that the experiments wrote to, or run `dhmpc reproduce`."
    )
    raise dh.InputError(f"{results_dir} has no results for the data {data_name!r}. {cure}")


def draw(name: str, results: Path, figures: Path) -> None:
    try:
        SECTIONS[name][0].draw(results, figures)
    except dh.Error as error:
        raw = results / name / "raw"
        if raw.exists() or str(raw) not in str(error):
            raise
        # As in a fresh clone: only the summaries are under version control.
        log.warning("%s has no raw/ tables: the figures that need them stay as they are.", name)


def gaps(records: dict[str, dict[str, Any]]) -> str:
    absent = [
        f"{name} is {record['status']}"
        for name, record in records.items()
        if record["status"] != "complete"
    ]
    if not absent:
        return ""
    return (
        f"**This report is partial:** {markdown.escape(', '.join(absent))}. Nothing of that is "
        "shown. `dhmpc reproduce` with the same keys goes on from the finished work."
    )


def section(name: str, results: Path, figures: Path) -> str:
    plots, patterns = SECTIONS[name]
    paths = [path for pattern in patterns for path in sorted(figures.glob(f"{pattern}.png"))]
    links = [
        f"![{markdown.escape(path.stem)}]({quote(Path(os.path.relpath(path, results)).as_posix())})"
        for path in paths
    ]
    return "\n\n".join([plots.report(results).strip(), *links])


def origins(records: dict[str, dict[str, Any]]) -> str:
    """A row for each command that computed a part of an experiment, from the store or anew."""
    rows = [
        {
            "experiment": name,
            "scale": record["config"]["scale_name"],
            "plant": record["config"]["plant"]["_target_"].rpartition(".")[2],
            "command": origin["run_id"],
            "commit": _short(origin["commit"]),
            "machine": origin["machine"],
            "versions": ", ".join(f"{tool} {v}" for tool, v in origin["versions"].items()),
        }
        for name, record in records.items()
        for origin in record["computed_by"]
    ]
    if not rows:
        return ""
    table = pd.DataFrame(rows)
    setups = {str([record["config"][key] for key in SHARED_KEYS]) for record in records.values()}
    parts = [
        "## Versions and machines",
        "**These experiments differ in their scale, plant or data.**" * (len(setups) > 1),
        "Each experiment's `run.json` has its whole config.",
        markdown.table(table),
    ]
    return "\n\n".join(filter(None, parts))


def _short(commit: str | None) -> str | None:
    return commit and commit[:10] + commit[40:]  # what follows the hash marks uncommitted edits


if __name__ == "__main__":
    run()
