"""joblib's Dask back end, on the user's scheduler or on a cluster started here."""

from collections.abc import Callable, Iterator
from concurrent.futures import CancelledError, Future
from contextlib import ExitStack, contextmanager
from typing import Any

from distributed import Client, LocalCluster
from joblib import parallel_config
from joblib._dask import DaskDistributedBackend
from omegaconf import DictConfig

from ..errors import Error
from .sources import code_digests


class Backend(DaskDistributedBackend):
    def effective_n_jobs(self, n_jobs: int) -> int:
        """Never 1: down to its last worker, joblib would leave the cluster and compute here."""
        return max(2, sum(self.client.nthreads().values()))

    def submit(self, func: Any, callback: Callable[[Any], None]) -> Future[Any]:
        """Pass on Dask's own errors: joblib would wait for ever for a task that Dask gave up."""

        def report(done: Future[Any]) -> None:
            if error := done.exception():
                callback(error)

        future = super().submit(func, callback)
        future.add_done_callback(report)
        return future


@contextmanager
def dask_backend(settings: DictConfig, workers: int) -> Iterator[None]:
    with ExitStack() as stack:
        cluster = settings.address or stack.enter_context(_local_cluster(workers))
        try:
            client = stack.enter_context(Client(cluster, timeout=settings.wait_seconds))
            client.wait_for_workers(1, timeout=settings.wait_seconds)
        except (OSError, ValueError, TypeError) as error:
            raise Error(
                f"No Dask worker was reached at {cluster}: {error}. Check parallel.address, or "
                "raise parallel.wait_seconds."
            ) from error
        if settings.address:
            _require_same_solver(client)
        try:
            with parallel_config(Backend(client=client)):
                yield
        except CancelledError as error:
            raise Error(
                f"The Dask scheduler was lost ({error}). Repeat the command: finished work is kept."
            ) from error


def _local_cluster(workers: int) -> LocalCluster:
    """Reachable from this machine alone: whoever reaches a Dask port can run code."""
    return LocalCluster(
        n_workers=workers,
        threads_per_worker=1,
        memory_limit=None,
        host="127.0.0.1",
        dashboard_address=None,
        scheduler_kwargs={"dashboard": False, "dashboard_address": "127.0.0.1:0"},
    )


def _require_same_solver(client: Client) -> None:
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
