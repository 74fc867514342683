"""Where tasks run: in this process, in joblib's pool, or on a Dask cluster."""

from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from typing import Any

from joblib import Parallel, delayed, effective_n_jobs, parallel_config
from joblib.externals.loky.process_executor import TerminatedWorkerError
from omegaconf import DictConfig

from ..errors import Error, InputError
from .sources import code_digests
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
        with _dask_client(cfg.parallel, workers) as client, parallel_config("dask"):
            from distributed import KilledWorker

            # With one job, joblib would compute here and not on the cluster.
            yield Pool(max(2, sum(client.nthreads().values())), KilledWorker)
    elif cfg.parallel.backend == "local":
        with parallel_config("loky", inner_max_num_threads=1):
            yield Pool(workers, in_process=workers == 1)
    else:
        raise InputError(f"parallel.backend is {cfg.parallel.backend!r}: choose local or dask.")


@contextmanager
def _dask_client(settings: DictConfig, workers: int) -> Iterator[Any]:
    try:
        from distributed import Client, LocalCluster
    except ImportError as error:
        raise Error("parallel=dask needs the `cluster` extra: pip install '.[cluster]'") from error
    with ExitStack() as stack:
        cluster = settings.address or stack.enter_context(
            LocalCluster(
                n_workers=workers,
                threads_per_worker=1,
                memory_limit=None,
                host="127.0.0.1",
                dashboard_address=None,
                scheduler_kwargs={"dashboard": False, "dashboard_address": "127.0.0.1:0"},
            )
        )
        try:
            client = stack.enter_context(Client(cluster, timeout=settings.wait_seconds))
            client.wait_for_workers(1, timeout=settings.wait_seconds)
        except (OSError, ValueError) as error:
            raise Error(
                f"No Dask worker was reached at {cluster}: {error}. Check parallel.address, or "
                "raise parallel.wait_seconds."
            ) from error
        if settings.address:
            _require_same_solver(client)
        yield client


def _require_same_solver(client: Any) -> None:
    """Else a worker's results would be stored under the key of other code."""
    ours = code_digests([])
    try:
        workers = client.run(code_digests, [])
    except Exception as error:
        raise Error(f"Install this dhmpc on every Dask worker. One failed: {error!r}") from error
    for address, theirs in workers.items():
        if other := sorted(name for name in ours if ours[name] != theirs.get(name)):
            raise Error(
                f"The Dask worker {address} has another version of {', '.join(other)}. "
                "Install the same versions there, and restart it."
            )
