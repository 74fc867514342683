"""Where tasks run: in this process, in joblib's pool, or on a Dask cluster."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from importlib.util import find_spec

from joblib import Parallel, delayed, effective_n_jobs, parallel_config
from joblib.externals.loky.process_executor import TerminatedWorkerError
from omegaconf import DictConfig

from ..errors import Error, InputError
from .worker import Outcome, compute

DIED = "Its worker process died. Too little memory is the usual cause: try a lower n_jobs."


@dataclass(frozen=True)
class Pool:
    workers: int
    crash: type[Exception] = TerminatedWorkerError
    in_process: bool = False

    def run(self, keys: list[str], pack: Callable[[str], bytes]) -> Iterator[Outcome]:
        """Each task's outcome, as it ends."""
        waiting = dict.fromkeys(keys)
        while waiting:
            try:
                for outcome in self._map(list(waiting), pack):
                    del waiting[outcome.key]
                    yield outcome
            except self.crash:
                # A crash ends every task under way. Run those alone, to find the one at fault.
                for key in list(waiting)[: 2 * self.workers]:
                    del waiting[key]
                    yield self._alone(key, pack)

    def _alone(self, key: str, pack: Callable[[str], bytes]) -> Outcome:
        try:
            (outcome,) = self._map([key], pack)
        except self.crash:
            return Outcome(key, failure=DIED)
        return outcome

    def _map(self, keys: list[str], pack: Callable[[str], bytes]) -> Iterator[Outcome]:
        if self.in_process:
            return (compute(key, pack(key)) for key in keys)
        # Plain bytes: joblib would scatter larger objects, and lose them with a Dask worker.
        parallel = Parallel(self.workers, return_as="generator_unordered", batch_size=1)
        return parallel(delayed(compute)(key, pack(key)) for key in keys)


@contextmanager
def open_pool(cfg: DictConfig) -> Iterator[Pool]:
    workers = effective_n_jobs(cfg.n_jobs)
    if cfg.parallel.backend == "dask":
        if find_spec("distributed") is None:
            raise Error("parallel=dask needs the `cluster` extra: pip install '.[cluster]'")
        from distributed import KilledWorker

        from .cluster import dask_backend

        with dask_backend(cfg.parallel, workers):
            yield Pool(effective_n_jobs(), KilledWorker)
    elif cfg.parallel.backend == "local":
        with parallel_config("loky", inner_max_num_threads=1):
            yield Pool(workers, in_process=workers == 1)
    else:
        raise InputError(f"parallel.backend is {cfg.parallel.backend!r}: choose local or dask.")
