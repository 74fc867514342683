"""Prolongation: a solution on some blocks as the warm start for finer or later ones."""

from typing import NamedTuple

import numpy as np

from ..._jit import kernel, part
from ..._types import Ints
from ...lp.program import AT_LOWER, BASIC, BETWEEN, GUESSED, Program, Vertex


class WarmStart(NamedTuple):
    """A solved level. Its `edges` count on the clock, and its last block is the terminal state."""

    vertex: Vertex
    edges: Ints
    splits: np.ndarray


@kernel
def prolong(
    program: Program,
    points: np.ndarray,
    n_x: int,
    start: WarmStart,
    new: Vertex,
    edges: Ints,
    splits: np.ndarray,
) -> None:
    """Write values, duals, statuses and splits for the blocks between `edges`.

    Controls and the balances' duals are held constant over an old block. The columns in `points`,
    and the duals of the dynamics, are interpolated.
    """
    old, old_edges, old_splits = start
    height, width, K, old_K = program.height, program.width, len(edges) - 1, len(old_edges) - 1
    status, z, y = new.status, new.z, new.y
    artificial, old_artificial = K * width, len(old.z) - len(old.y)
    source = 0
    for k in range(K):
        while source + 2 < old_K and old_edges[source + 1] <= edges[k]:
            source += 1
        start, length = old_edges[source], old_edges[source + 1] - old_edges[source]
        done = min(max((edges[k] - start) / length, 0.0), 1.0)
        is_same_block = done == 0.0 and edges[k + 1] - edges[k] == length
        splits[k] = old_splits[source + (done > 0.0)] and (old_splits[source] or done == 1.0)
        for j in range(width):
            here, there = k * width + j, source * width + j
            status[here], z[here] = old.status[there], old.z[there]
            if points[j] and done > 0.0 and (j < n_x or source + 2 < old_K):
                z[here] += done * (old.z[there + width] - z[here])
                if done == 1.0:
                    status[here] = old.status[there + width]
                elif old.z[there] != old.z[there + width]:
                    status[here] = BASIC
                elif old.status[there + width] != BASIC:
                    status[here] = old.status[there + width]
            if status[here] == BASIC:
                status[here] = GUESSED
        if done > 0.0:
            _drop_surplus(
                status[k * width : (k + 1) * width], height, points, old.status, source, old_K
            )
        for i in range(height):
            here, there = k * height + i, source * height + i
            if i < n_x:
                y[here] = old.y[there] + done * (old.y[there + height] - old.y[there])
            else:
                y[here] = old.y[there] * (edges[k + 1] - edges[k]) / length
            status[artificial + here] = (
                old.status[old_artificial + there] if is_same_block else AT_LOWER
            )


@part
def _drop_surplus(
    status: np.ndarray, height: int, points: np.ndarray, old: np.ndarray, source: int, old_K: int
) -> None:
    """Keep a new block from inheriting more basic variables than it has rows.

    A control that is basic in one old block and at a bound in its neighbours switches within that
    block. It stays basic in the block's first part only, and is superbasic in the rest.
    """
    width, surplus = len(status), -height
    for j in range(width):
        surplus += status[j] == GUESSED
    before, after = max(source - 1, 0) * width, min(source + 1, old_K - 2) * width
    for sides in (2, 1):
        for j in range(width):
            turns = int(old[before + j] != BASIC) + int(old[after + j] != BASIC) == sides
            if surplus > 0 and turns and status[j] == GUESSED and not points[j]:
                status[j] = BETWEEN
                surplus -= 1
