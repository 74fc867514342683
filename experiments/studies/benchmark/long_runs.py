"""Run long jobs in fresh processes, so that each job's peak memory is measured separately.

This file imports little, because what it imports counts towards that memory.
"""

from __future__ import annotations

import re
import sys
import tempfile
from collections.abc import Callable
from pathlib import Path
from time import perf_counter
from typing import Any

from joblib.externals.loky import ProcessPoolExecutor

import dhmpc_core as dh

MB = 1e6
WARM_UP_STAGES = 200


def in_fresh_process(
    function: Callable[..., dict[str, Any]], *arguments: Any, env: dict[str, str] | None = None
) -> dict[str, Any]:
    """Call `function` in a new process, and return its result with measurements added.

    The added keys give the time to load the compiled kernels, and the memory at the start and at
    its peak.
    """
    with ProcessPoolExecutor(max_workers=1, env=env) as pool:
        return pool.submit(_measure, function, *arguments).result()


def compile_seconds() -> float:
    """Return the time to compile the Numba kernels with an empty cache, as after installing."""
    with tempfile.TemporaryDirectory() as empty:
        return in_fresh_process(dict, env={"NUMBA_CACHE_DIR": empty})["kernel_seconds"]


def closed_loop(model: dh.Model, series: dh.Series, N: int, grid: dh.Grid | None) -> dict[str, Any]:
    """Run as many steps as `series` allows, and return their times and the arrays' sizes."""
    record = dh.simulate(model, series, dh.Controller(grid), horizon=N, steps=len(series) - N)
    return {
        "stages": len(record.u),
        "seconds": record.seconds.sum(),
        "step_seconds": record.seconds[1:],
        "record_mb": sum(
            array.nbytes
            for array in (record.x, record.u, record.cost, record.penalty, record.seconds)
        )
        / MB,
        "series_mb": sum(array.nbytes for array in series.values.values()) / MB,
    }


def exact_solve(model: dh.Model, series: dh.Series, limit: float | None = None) -> dict[str, Any]:
    """Time one exact solve over all of `series`, giving up after `limit` seconds."""
    # Warm up: the one-off cost of a first solve would make the growth with N look too slow.
    dh.solve(model.problem(series.window(0, min(WARM_UP_STAGES, len(series)))))
    before_mb, began = peak_mb(), perf_counter()
    try:
        plan = dh.solve(model.problem(series), time_limit=limit)
    except dh.TimeLimitError:
        return {"stages": len(series), "method": f"over {limit:g} s"}
    seconds = perf_counter() - began
    sizes = {"stages": len(series), "blocks": plan.grid.K, "added_mb": peak_mb() - before_mb}
    return {"seconds": seconds, "method": plan.method, **sizes}


def peak_mb() -> float:
    """Return this process's peak resident memory in MB, or NaN if the platform does not tell."""
    if sys.platform == "linux":  # where getrusage would include the parent's peak
        status = Path("/proc/self/status").read_text()
        return int(re.findall(r"VmHWM:\s*(\d+) kB", status)[0]) * 1024 / MB
    if sys.platform == "darwin":
        import resource

        return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / MB
    return float("nan")


def _measure(function: Callable[..., dict[str, Any]], *arguments: Any) -> dict[str, Any]:
    began = perf_counter()
    dh.compile_kernels()
    before = {"kernel_seconds": perf_counter() - began, "start_mb": peak_mb()}
    return {**function(*arguments), **before, "peak_mb": peak_mb()}
