"""Regenerate all results in a draft folder, and then replace the committed results with it."""

from __future__ import annotations

import hashlib
import json
import os
import shutil
import subprocess
import sys
from collections.abc import Sequence
from datetime import UTC, datetime
from pathlib import Path
from time import monotonic
from typing import Any

import pandas as pd

import dhmpc_core as dh
from dhmpc_core.runs import provenance, read_table, write_table

from ...common.stored import commits, run_record, short
from ..report.reference import figures_of
from .index import write_index
from .steps import Step

PUBLISHED = ("results", "figures")


def remake(root: Path, steps: Sequence[Step]) -> None:
    """Run `steps` in a draft folder, and then replace results/ and figures/ with their output.

    Steps that were already finished at this commit on this machine are not run again.
    """
    origin = provenance()
    if not origin["commit"] or origin["commit"].endswith("+edits"):
        raise dh.InputError(
            "Results must come from a commit, and this is no git checkout, or has uncommitted "
            "edits in dhmpc_core/, experiments/ or conf/. Commit them, and start again."
        )
    setup = json.dumps([origin["machine"], origin["versions"]]).encode()
    draft = root / "cache/results" / f"{short(origin['commit'])}-{_digest(setup)}"
    done = []
    for number, step in enumerate(steps, 1):
        receipt = draft / "done" / f"{step.name}.csv"
        print(f"==== {number} of {len(steps)}: dhmpc {step.command}", flush=True)
        if receipt.exists():
            print("Finished earlier.", flush=True)
        else:
            write_table(pd.DataFrame([_run(step, draft, origin)]), receipt)
        done.append(read_table(receipt))

    results = draft / "results"
    studies = [results / step.data for step in steps if step.command.startswith("reproduce")]
    write_table(pd.concat(map(figures_of, studies)), results / "reference.csv")
    write_table(pd.concat(done), results / "commands.csv")
    write_index(results)
    _publish(draft, root, root / "cache/replaced" / origin["run_id"])


def _digest(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()[:6]


def _run(step: Step, draft: Path, origin: dict[str, Any]) -> dict[str, Any]:
    """Run one command, and return its row of commands.csv."""
    # A store for each step, so that the times in one report are measured side by side.
    store = Path("cache", step.name)
    resumed = (draft / store).exists()
    folders = [f"{name}_dir={name}" for name in PUBLISHED] + [f"cache_dir={store.as_posix()}"]
    dhmpc = [sys.executable, "-m", "dhmpc_core.cli"]
    commands = [[*dhmpc, *step.command.split(), *folders]]
    if step.command.startswith("closed_loop"):  # which leaves its page to `report`
        commands.append([*dhmpc, "report", f"data.name={step.data}", "draw=false", *folders[:2]])
    environment = dict(os.environ)
    if outside := environment.get("DHMPC_DATA"):
        environment["DHMPC_DATA"] = str(Path(outside).expanduser().resolve())
    draft.mkdir(parents=True, exist_ok=True)
    started, began = datetime.now(UTC), monotonic()
    if any(subprocess.run(each, cwd=draft, env=environment).returncode for each in commands):
        raise dh.Error(
            f"`dhmpc {step.command}` failed: see above. results/ and figures/ are as they were, "
            "and `make results` goes on from the finished work."
        )
    minutes = (monotonic() - began) / 60
    record = run_record(draft / "results" / step.data / step.last_experiment)
    if commits(record) != [origin["commit"]]:
        shutil.rmtree(draft / store, ignore_errors=True)
        raise dh.Error(
            f"The checkout changed while the results were being made. Go back to commit "
            f"{short(origin['commit'])} to go on; on another commit, `make results` starts anew."
        )
    return {
        **step._asdict(),
        "data": step.data,
        "commit": origin["commit"],
        "machine": record["machine"],
        "run_id": record["run_id"],
        "started": f"{started:%Y-%m-%d %H:%M}",
        "minutes": round(minutes, 2),
        "resumed": resumed,
    }


def _publish(draft: Path, root: Path, kept: Path) -> None:
    """Replace results/ and figures/ under `root` with those in `draft`.

    The old folders are moved to `kept`, as they may hold a user's own runs.
    """
    try:
        kept.mkdir(parents=True, exist_ok=True)
        for name in PUBLISHED:
            if (root / name).exists():
                shutil.move(root / name, kept / name)
            shutil.copytree(draft / name, root / name)
    except OSError as error:
        raise dh.Error(
            f"Cannot replace results/ and figures/ ({error}). Free some space, and repeat "
            "`make results`: nothing is computed again."
        ) from error
    shutil.rmtree(draft)
    print(f"results/ and figures/ are new. The former ones are in {kept.relative_to(root)}.")
