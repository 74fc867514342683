"""Run tasks on Dask, through the user's scheduler or on a cluster started on this machine."""

import logging
import warnings
from collections.abc import Callable, Iterator
from concurrent.futures import CancelledError
from contextlib import ExitStack, contextmanager
from itertools import islice

from distributed import Client, Future, Nanny, Scheduler, SpecCluster, as_completed
from omegaconf import DictConfig

from ..errors import Error
from .console import shielded_workers
from .sources import code_digests
from .worker import Outcome, compute

# Whoever reaches a Dask port can run code. Even with no dashboard each process serves HTTP, and
# some versions do so on every interface unless they are given an address.
LOOPBACK = {"host": "127.0.0.1", "dashboard": False, "dashboard_address": "127.0.0.1:0"}


@contextmanager
def connect(settings: DictConfig, workers: int) -> Iterator[Client]:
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
        yield client


def map_on_cluster(
    client: Client, at_once: int, keys: list[str], pack: Callable[[str], bytes]
) -> Iterator[Outcome]:
    """Run the tasks with these `keys` on a Dask cluster, and yield their outcomes as they finish.

    At most `at_once` tasks are submitted at a time, because the scheduler keeps the data of every
    submitted task in memory.
    """

    def submit(key: str) -> Future:
        # A task carries its data: scattered data would be lost with the worker that holds it.
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Sending large graph")
            return client.submit(compute, key, pack(key), pure=False)

    waiting = iter(keys)
    try:
        running = as_completed([submit(key) for key in islice(waiting, at_once)], loop=client.loop)
        for future in running:
            yield future.result()
            running.update([submit(key) for key in islice(waiting, 1)])
    except Exception as error:
        if client.status == "running" and not isinstance(error, CancelledError):
            raise
        raise Error(
            f"The Dask scheduler was lost ({error}). Repeat the command: finished work is kept."
        ) from error


@contextmanager
def _local_cluster(workers: int) -> Iterator[SpecCluster]:
    """Start a Dask cluster on this machine that listens only on the loopback interface.

    Dask's `LocalCluster` is not used, because it applies the given address to a worker's HTTP port
    only if that worker has a dashboard.
    """
    worker = {"nthreads": 1, "memory_limit": None, "silence_logs": logging.ERROR, **LOOPBACK}
    with shielded_workers():  # the cluster's thread starts here, and later starts the workers
        cluster = SpecCluster(
            scheduler={"cls": Scheduler, "options": {"port": 0, **LOOPBACK}},
            worker={"cls": Nanny, "options": worker},
            silence_logs=logging.ERROR,
        )
    with cluster:
        cluster.scale(workers)
        cluster.sync(_started, cluster)
        yield cluster


async def _started(cluster: SpecCluster) -> None:
    await cluster  # raises if a worker cannot start, where wait_for_workers would hang


def _require_same_solver(client: Client) -> None:
    """Raise Error if a Dask worker has a different version of dhmpc's code or of its libraries.

    That worker's results would otherwise be cached as if this process's code had computed them.
    """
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
