"""Files in the worker's folder steer this task, so that a test can upset it under the same key."""

import os
import time
from pathlib import Path

import pandas as pd
from hydra.utils import instantiate
from threadpoolctl import threadpool_info

from dhmpc_core import InputError


def power(number, exponent, offset, rule=None):
    with Path("started").open("a") as log:
        log.write(f"{number} {os.getpid()}\n")
    if Path(f"fail{number}").exists():
        raise InputError(f"{number} is unlucky")
    deadline = time.monotonic() + 120
    while Path(f"hold{number}").exists() and time.monotonic() < deadline:
        time.sleep(0.02)
    if Path(f"crash{number}").exists():
        os._exit(1)
    value = number**exponent + offset[0]
    row = {
        "value": instantiate(rule, value) if rule else value,
        "threads": max(pool["num_threads"] for pool in threadpool_info()),
        "pid": os.getpid(),
        "parent": os.getppid(),
    }
    return {"powers": pd.DataFrame([row])}
