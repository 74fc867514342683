"""Redraw each study's figures and rewrite its report.

The paper's four experiments share the page REPORT.md, and each other study has its own page.
"""

from __future__ import annotations

import logging
from importlib import import_module
from pathlib import Path
from types import ModuleType
from typing import Any

import pandas as pd

import dhmpc_core as dh
from dhmpc_core.runs import read_table

from ...common import markdown
from ...common.paper import HVAC
from ...common.stored import run_record, short, write_page
from ...common.study import NONLINEAR
from ..registry import PAPER, STUDIES, Study
from . import claims

log = logging.getLogger(__name__)

SECTIONS = sorted(PAPER, key=lambda study: study.name != "closed_loop")  # the main result first
SHARED_KEYS = ("scale_name", "plant", "data")


def find_results(results_dir: Path, data_name: str | None) -> list[Path]:
    """Return the results folder of `data_name` in a list, or all such folders if it is None."""
    runs = [
        path.parent
        for study in STUDIES
        for path in sorted(results_dir.glob(f"*/{study.name}/run.json"))
    ]
    found = sorted({run.parent.name for run in runs})
    if found and data_name is None:
        return [results_dir / name for name in found]
    for run in runs:  # a folder has the data's name made safe for a path; run.json has it as given
        config = run_record(run).get("config", {})
        if data_name in (run.parent.name, str(config.get("data", {}).get("name"))):
            return [run.parent]
    cure = (
        f"It has {', '.join(found)}: choose one with data.name=."
        if found
        else "Give the results_dir that the experiments wrote to, or run `dhmpc reproduce`."
    )
    which = "" if data_name is None else f" for the data {data_name!r}"
    raise dh.InputError(f"{results_dir} has no results{which}. {cure}")


def report_study(results: Path, figures: Path, redraw: bool) -> None:
    """Write REPORT.md, if any of the paper's experiments was run on this data."""
    records = {study.name: run_record(results / study.name) for study in SECTIONS}
    if all(record["status"] == "missing" for record in records.values()):
        return
    complete = [name for name, record in records.items() if record["status"] == "complete"]
    notes = results / "closed_loop" / "notes.csv"
    if complete == ["closed_loop"] and NONLINEAR in read_table(notes)["note"].tolist():
        records = {"closed_loop": records["closed_loop"]}  # the others need a linear plant
    if redraw:
        for name in complete:
            draw(name, results, figures)
    plants = {
        record["config"]["plant"]["_target_"] for record in records.values() if "config" in record
    }
    is_papers = plants <= {HVAC}  # the paper makes no claim about another plant
    subject = "The case study" if is_papers else f"The plant {', '.join(sorted(plants))}"
    parts = [
        f"# {markdown.escape(subject)} on the data set {markdown.escape(results.name)}",
        'Shin and Zavala, "Diffusing-Horizon Model Predictive Control", run with dhmpc. '
        * is_papers
        + "`dhmpc report` generates this page from the tables beside it.",
        gaps(records),
        claims.section(results, complete) if HVAC in plants or is_papers else "",
        *(section(study, results, figures) for study in SECTIONS if study.name in complete),
        origins({name: records[name] for name in complete}),
    ]
    write_page(results / "REPORT.md", parts)
    if warning := gaps(records):
        log.warning(warning.replace("*", ""))


def report_own_page(name: str, results: Path, figures: Path, redraw: bool) -> None:
    status = run_record(results / name)["status"]
    if status == "complete":
        if redraw:
            _module(name, "figures").draw(results, figures)
        _module(name, "report").write_report(results, figures)
    elif status != "missing":
        log.warning(
            "%s is %s, and was left out. Run `dhmpc %s` again.", results / name, status, name
        )


def draw(name: str, results: Path, figures: Path) -> None:
    try:
        _module(name, "figures").draw(results, figures)
    except dh.Error as error:
        raw = results / name / "raw"
        if raw.exists() or str(raw) not in str(error):
            raise
        # As in a fresh clone: only the summaries are under version control.
        log.warning("%s has no raw/ tables: the figures that need them stay as they are.", name)


def _module(study: str, name: str) -> ModuleType:
    return import_module(f"..{study}.{name}", __package__)


def gaps(records: dict[str, dict[str, Any]]) -> str:
    """Return a warning that names the incomplete experiments, or "" if all are complete."""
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


def section(study: Study, results: Path, figures: Path) -> str:
    paths = [path for pattern in study.figures for path in sorted(figures.glob(f"{pattern}.png"))]
    links = [markdown.image(path.stem, path, results) for path in paths]
    return "\n\n".join([_module(study.name, "report").section(results).strip(), *links])


def origins(records: dict[str, dict[str, Any]]) -> str:
    """Return a Markdown table of the commands, machines and versions that made the results."""
    rows = [
        {
            "experiment": name,
            "scale": record["config"]["scale_name"],
            "plant": record["config"]["plant"]["_target_"].rpartition(".")[2],
            "run id": origin["run_id"],
            "commit": short(origin["commit"]),
            "machine": origin["machine"],
            "versions": ", ".join(f"{tool} {v}" for tool, v in origin["versions"].items()),
        }
        for name, record in records.items()
        for origin in record["computed_by"]
    ]
    if not rows:
        return ""
    table = pd.DataFrame(rows)
    setups = {
        str([_set_keys(record["config"][key]) for key in SHARED_KEYS])
        for record in records.values()
    }
    parts = [
        "## Versions and machines",
        "**These experiments differ in their scale, plant or data.**" * (len(setups) > 1),
        "Each experiment's `run.json` has its whole config.",
        markdown.table(table),
    ]
    return "\n\n".join(filter(None, parts))


def _set_keys(value: Any) -> Any:
    """Return a config without its null, zero and false entries, which older runs may lack."""
    if not isinstance(value, dict):
        return value
    return {key: _set_keys(item) for key, item in sorted(value.items()) if item}
