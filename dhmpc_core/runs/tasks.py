"""Run an experiment's tasks in parallel, and cache their results on disk for later runs."""

import io
import logging
import pickle
import textwrap
from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import cloudpickle
import pandas as pd
from omegaconf import DictConfig

from ..errors import Error
from .keys import Keys
from .pool import open_pool
from .progress import progress
from .provenance import COMMAND, provenance, warn_if_mixed
from .results import with_labels
from .sources import local_sources
from .store import Entry, Store

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Task:
    """One cached unit of work: the call `function(**arguments)`.

    The cache key depends on the arguments' content and the function's code, but not on `label`.

    Args:
        label: Columns to put in front of the task's rows, such as `{"scenario": 3}`.
        function: Returns a dict of DataFrames, by table name.
        arguments: The function's keyword arguments. They must be picklable.
    """

    label: Mapping[str, Any]
    function: Callable[..., dict[str, pd.DataFrame]]
    arguments: Mapping[str, Any]


def run_tasks(
    tasks: Iterable[Task], cfg: DictConfig, *, keep_going: bool = False
) -> dict[str, pd.DataFrame]:
    """Run the tasks in parallel, and return their result tables.

    A result that is already in the cache on disk (the store) is reused, and each new result is
    added to it.

    Args:
        tasks: The tasks. Those with the same function and arguments are computed once.
        cfg: The experiment's config, with the keys `cache_dir`, `force`, `n_jobs` and `parallel`.
        keep_going: Whether failures are logged, and not raised. The table `failures` then has each
            failed task's labels, and its `error` without the traceback.

    Returns:
        A dict of tables by name. Each table joins the rows of all tasks, in the tasks' order. Its
            columns are the labels, the function's own columns, `run_id` and `machine`.

    Raises:
        InputError: If an argument cannot be pickled, or `parallel.backend` is unknown.
        Error: If tasks fail. The others are finished and stored first, and the message lists each
            failure. Also if the store cannot be written or has a newer format, or Dask is lost.
    """
    store, keys = Store(Path(str(cfg.cache_dir)).expanduser()), Keys()
    keyed = [(keys.key(task.function, task.arguments), task) for task in tasks]
    distinct = dict(keyed)
    stored = {key: store.read(key) for key in distinct}  # even if forced: to refuse a newer format
    entries = {key: entry for key, entry in stored.items() if entry and not cfg.force}
    missing = {key: task for key, task in distinct.items() if key not in entries}
    log.info("%d tasks: %d stored, %d to compute", len(distinct), len(entries), len(missing))
    computed, failures = _compute(missing, keys, store, cfg) if missing else ({}, {})
    if failures:
        if not keep_going:
            raise Error(_failure_list(failures, missing))
        log.warning(_failure_list(failures, missing))
    entries |= computed
    _note_origins(entries.values())
    tables = _join([(task, entries[key]) for key, task in keyed if key in entries])
    if keep_going:
        failed = [(task.label, failures[key]) for key, task in keyed if key in failures]
        rows = [{**label, "error": _summary(reason)} for label, reason in failed]
        labels = dict.fromkeys(name for _, task in keyed for name in task.label)
        tables["failures"] = pd.DataFrame(rows, columns=[*labels, "error"])
    return tables


def _compute(
    tasks: dict[str, Task], keys: Keys, store: Store, cfg: DictConfig
) -> tuple[dict[str, Entry], dict[str, str]]:
    """Run the tasks, and store the result of each task that succeeds.

    Return two dicts by cache key: the entries of the successful tasks, and the error messages of
    the failed tasks.
    """
    origin = provenance(cfg)
    entries, failures = {}, {}
    with open_pool(cfg) as pool:
        shipped = ({}, {}) if pool.in_process else (local_sources(keys.modules), keys.globals)

        def pack(key: str) -> bytes:
            # Pickled even without workers, so that no task can change another's arguments.
            call = cloudpickle.dumps((tasks[key].function, tasks[key].arguments))
            return pickle.dumps((*shipped, call))

        for outcome in progress(pool.run(list(tasks), pack), len(tasks), "Computing"):
            label = dict(tasks[outcome.key].label)
            if outcome.failure is not None:
                failures[outcome.key] = outcome.failure or "It failed without a message."
                continue
            entry = Entry(outcome.tables, {"label": label, **origin, **outcome.environment})
            store.write(outcome.key, entry)
            entries[outcome.key] = entry
    return entries, failures


def _failure_list(failures: Mapping[str, str], tasks: Mapping[str, Task]) -> str:
    by_reason = defaultdict(list)
    for key, reason in failures.items():
        by_reason[reason].append(tasks[key].label)
    lines = [
        f"{len(failures)} of {len(tasks)} tasks failed. The others are stored for the next attempt."
    ]
    for reason, labels in by_reason.items():
        lines += [
            "- " + ", ".join(f"{name}={value}" for name, value in label.items()) for label in labels
        ]
        lines.append(textwrap.indent(reason, "    "))
    return "\n".join(lines)


def _summary(reason: str) -> str:
    """Return a task's error message on one line, without the stack frames of its traceback."""
    lines = reason.splitlines()
    frames = [at for at, line in enumerate(lines) if line.startswith('  File "')]
    return " ".join(line for line in lines[max(frames, default=0) :] if not line.startswith("  "))


def _note_origins(entries: Iterable[Entry]) -> None:
    """Record which commands computed these cached results, for the run's `run.json`.

    Warn if there are several commands or machines, because their timings may not be comparable.
    """
    before = len(COMMAND.computed_by)
    for entry in entries:
        fields = ("run_id", "machine", "commit", "versions")
        origin = {name: entry.provenance.get(name) for name in fields}
        if origin not in COMMAND.computed_by:
            COMMAND.computed_by.append(origin)
    if len(COMMAND.computed_by) > before:
        warn_if_mixed(COMMAND.computed_by)


def _join(results: list[tuple[Task, Entry]]) -> dict[str, pd.DataFrame]:
    parts = defaultdict(list)
    for task, entry in results:
        origin = {name: entry.provenance[name] for name in ("run_id", "machine")}
        for name, content in entry.tables.items():
            frame = pd.read_parquet(io.BytesIO(content))
            parts[name].append(with_labels(frame, dict(task.label)).assign(**origin))
    return {name: pd.concat(frames, ignore_index=True) for name, frames in parts.items()}
