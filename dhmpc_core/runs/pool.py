"""Run tasks in this process, in joblib's pool of processes, or on a Dask cluster."""

import logging
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import partial
from importlib.util import find_spec

from joblib import Parallel, delayed, effective_n_jobs, parallel_config
from joblib.externals.loky.process_executor import TerminatedWorkerError
from omegaconf import DictConfig

from ..errors import Error, InputError
from .console import shielded_workers
from .worker import Outcome, compute

DIED = "Its worker process died. Too little memory is the usual cause: try a lower n_jobs."
Pack = Callable[[str], bytes]


@dataclass(frozen=True)
class Pool:
    """A set of workers that runs tasks, and that recovers if a worker process dies.

    `map` runs the tasks with the given cache keys, and yields their outcomes. `crash` is the type
    of exception that `map` raises when a worker dies.
    """

    map: Callable[[list[str], Pack], Iterator[Outcome]]
    workers: int
    crash: type[Exception] = TerminatedWorkerError
    in_process: bool = False

    def run(self, keys: list[str], pack: Pack) -> Iterator[Outcome]:
        """Run the tasks with these cache keys, and yield their outcomes as they finish.

        `pack(key)` must return the pickled task for a key.
        """
        waiting = dict.fromkeys(keys)
        while waiting:
            try:
                for outcome in self.map(list(waiting), pack):
                    del waiting[outcome.key]
                    yield outcome
            except self.crash:
                # A crash ends every task under way. Run those alone, to find the one at fault.
                for key in list(waiting)[: 2 * self.workers]:
                    del waiting[key]
                    yield self._alone(key, pack)

    def _alone(self, key: str, pack: Pack) -> Outcome:
        try:
            (outcome,) = self.map([key], pack)
        except self.crash:
            return Outcome(key, failure=DIED)
        return outcome


def _map_here(keys: list[str], pack: Pack) -> Iterator[Outcome]:
    return (compute(key, pack(key)) for key in keys)


def _map_on_cores(workers: int, keys: list[str], pack: Pack) -> Iterator[Outcome]:
    with parallel_config("loky", inner_max_num_threads=1), shielded_workers():
        parallel = Parallel(workers, return_as="generator_unordered", batch_size=1)
        return parallel(delayed(compute)(key, pack(key)) for key in keys)


@contextmanager
def open_pool(cfg: DictConfig) -> Iterator[Pool]:
    workers = effective_n_jobs(cfg.n_jobs)
    if cfg.parallel.backend == "dask":
        if find_spec("distributed") is None:
            raise Error("parallel=dask needs the `cluster` extra: pip install '.[cluster]'")
        level = logging.getLogger("distributed").level
        from distributed import KilledWorker

        from .cluster import connect, map_on_cluster

        logging.getLogger("distributed").setLevel(level)  # the import set INFO over the config's
        with connect(cfg.parallel, workers) as client:
            threads = max(1, sum(client.nthreads().values()))
            yield Pool(partial(map_on_cluster, client, 2 * threads), threads, KilledWorker)
    elif cfg.parallel.backend == "local":
        if workers == 1:
            yield Pool(_map_here, workers, in_process=True)
        else:
            yield Pool(partial(_map_on_cores, workers), workers)
    else:
        raise InputError(f"parallel.backend is {cfg.parallel.backend!r}: choose local or dask.")
