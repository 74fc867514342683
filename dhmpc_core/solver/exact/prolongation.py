"""Prolongation: turns the solution on one grid into a warm start for a finer or later grid."""

from typing import NamedTuple

import numpy as np

from ..._jit import kernel, part
from ..._types import Ints
from ...lp.program import AT_LOWER, BASIC, BETWEEN, GUESSED, Program, Vertex


class WarmStart(NamedTuple):
    """The solution on one grid, kept as the warm start for another grid.

    `edges` are in absolute time, and the last block is the terminal state. `splits` marks the edges
    at which the basis separates into independent parts.
    """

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
    """Write a warm start for the blocks `edges` into `new` and `splits`, from the solution `start`.

    Controls and the balances' duals are held constant over each old block. The columns marked in
    `points`, such as the states, are interpolated, and so are the duals of the dynamics.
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
    """Remove controls from a new block's guessed basis while it has more variables than rows.

    A control that is basic in an old block and at a bound in the neighbouring blocks probably
    switches within that block. When the old block is subdivided, the control stays basic only in
    the first part, and becomes superbasic in the other parts.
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
