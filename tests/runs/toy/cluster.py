"""A user's Dask cluster: two workers on loopback, of which a killed one is not replaced."""

import subprocess
import sys
import time
from pathlib import Path

from distributed import LocalCluster

WORKER = """
import asyncio, sys
from distributed import Worker

async def work():
    async with Worker(sys.argv[1], nthreads=1, host="127.0.0.1", dashboard=False,
                      dashboard_address="127.0.0.1:0", local_directory=".") as worker:
        await worker.finished()

asyncio.run(work())
"""

with LocalCluster(
    n_workers=0,
    host="127.0.0.1",
    dashboard_address=None,
    scheduler_kwargs={"dashboard": False, "dashboard_address": "127.0.0.1:0"},
) as cluster:
    command = [sys.executable, "-c", WORKER, cluster.scheduler_address]
    workers = [subprocess.Popen(command) for _ in range(2)]
    deadline = time.monotonic() + 120
    while len(cluster.scheduler.workers) < 2 and time.monotonic() < deadline:
        time.sleep(0.05)
    Path("draft").write_text(cluster.scheduler_address)
    Path("draft").replace("address")
    time.sleep(300)
    for worker in workers:
        worker.kill()
