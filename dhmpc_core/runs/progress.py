"""Show the progress of tasks as a bar, or as plain lines if the output is not a terminal."""

import sys
import time
from collections.abc import Iterable, Iterator
from typing import TypeVar

from tqdm import tqdm

Item = TypeVar("Item")
SECONDS_BETWEEN_LINES = 10


def progress(items: Iterable[Item], total: int, title: str) -> Iterator[Item]:
    if sys.stderr.isatty():
        # No smoothing: tasks differ in length, and end in bursts.
        yield from tqdm(items, title, total, unit="task", smoothing=0)
        return
    start = shown = time.monotonic()
    for done, item in enumerate(items, 1):
        yield item
        now = time.monotonic()
        if done in (1, total) or now - shown >= SECONDS_BETWEEN_LINES:
            shown = now
            spent = tqdm.format_interval(now - start)
            left = tqdm.format_interval((now - start) * (total - done) / done)
            # The first task's time includes starting the workers, so it predicts nothing.
            estimate = f", {left} left" if done > 1 else ""
            print(f"{title}: {done}/{total} done in {spent}{estimate}", file=sys.stderr)
