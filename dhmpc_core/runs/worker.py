"""Run one task on a worker. The worker reads and writes no files, so it needs no shared disk."""

import pickle
import sys
import threading
import traceback
from dataclasses import dataclass, field
from importlib import import_module
from importlib.abc import Loader, MetaPathFinder
from importlib.machinery import ModuleSpec
from types import ModuleType
from typing import Any

import pandas as pd
from threadpoolctl import threadpool_limits

from ..errors import Error
from .provenance import environment
from .sources import Source


@dataclass(frozen=True)
class Outcome:
    key: str
    tables: dict[str, bytes] = field(default_factory=dict)  # Parquet
    environment: dict[str, Any] = field(default_factory=dict)
    failure: str | None = None


class ShippedModules(MetaPathFinder, Loader):
    """An import hook that loads modules from the source text that was sent with a task.

    A worker imports the experiment's and the user's modules in this way. Pickling their functions
    by value would not be enough, because a Hydra `_target_` is only a name, which the worker must
    import.
    """

    def __init__(self) -> None:
        self.sources: dict[str, Source] = {}
        self.lock = threading.Lock()

    def install(self, sources: dict[str, Source]) -> None:
        with self.lock:
            if sources.items() <= self.sources.items():
                return
            for name in self.sources | sources:
                sys.modules.pop(name, None)
            self.sources = sources
            if self not in sys.meta_path:
                sys.meta_path.insert(0, self)

    def find_spec(self, name: str, path: Any, target: Any = None) -> ModuleSpec | None:
        if name not in self.sources:
            return None
        source = self.sources[name]
        spec = ModuleSpec(name, self, origin=source.path or None)
        spec.has_location = bool(source.path)
        spec.submodule_search_locations = None if source.folders is None else list(source.folders)
        return spec

    def exec_module(self, module: ModuleType) -> None:
        source = self.sources[module.__name__]
        exec(compile(source.text, source.path, "exec"), vars(module))


SHIPPED = ShippedModules()


def compute(key: str, payload: bytes) -> Outcome:
    """Run one pickled task, and return its outcome.

    A failure is returned in the outcome and not raised, so that the other tasks go on.
    """
    try:
        sources, values, call = pickle.loads(payload)
        SHIPPED.install(sources)
        for (module, name), value in values.items():  # a factory may have set them since import
            if module in sources:
                setattr(import_module(module), name, value)
        function, arguments = pickle.loads(call)
        with threadpool_limits(1):  # so that neither results nor timings depend on n_jobs
            frames = function(**arguments)
        return Outcome(key, _as_parquet(frames), environment())
    except Exception as error:  # not SystemExit, by which submitit leaves a job to requeue it
        return Outcome(key, failure=describe(error))


def describe(error: BaseException) -> str:
    """Return the text to show for an error: its message if dhmpc or Hydra raised it.

    For any other error, return the whole traceback.
    """
    from_hydra = type(error).__module__.startswith(("hydra.", "omegaconf."))
    if from_hydra and isinstance(error.__cause__, Error):
        return str(error.__cause__)
    if from_hydra or isinstance(error, Error):
        return str(error)
    return "".join(traceback.format_exception(error)).rstrip()


def _as_parquet(frames: Any) -> dict[str, bytes]:
    if not isinstance(frames, dict) or not all(
        isinstance(frame, pd.DataFrame) for frame in frames.values()
    ):
        raise Error("A task's function must return a dict of DataFrames, by table name.")
    return {name: frame.to_parquet(index=False) for name, frame in frames.items()}
