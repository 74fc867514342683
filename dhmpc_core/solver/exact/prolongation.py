"""A solution on blocks as the guess for other blocks: finer ones, or the same a little later."""

from typing import NamedTuple

import numpy as np

from ..._jit import kernel, part
from ..._types import Ints
from ...lp.program import AT_LOWER, BASIC, BETWEEN, GUESSED, Program, Vertex


class Guess(NamedTuple):
    """`edges` count on the clock, and the last block is only its state."""

    vertex: Vertex
    edges: Ints
    cuts: np.ndarray


@kernel
def spread_guess(
    program: Program,
    points: np.ndarray,
    n_x: int,
    guess: Guess,
    new: Vertex,
    edges: Ints,
    cuts: np.ndarray,
) -> None:
    """Controls and prices are held over an old block. `points` and their values run in a line."""
    old, old_edges, old_cuts = guess
    height, width, K, old_K = program.height, program.width, len(edges) - 1, len(old_edges) - 1
    status, z, y = new.status, new.z, new.y
    artificial, old_artificial = K * width, len(old.z) - len(old.y)
    source = 0
    for k in range(K):
        while source + 2 < old_K and old_edges[source + 1] <= edges[k]:
            source += 1
        start, length = old_edges[source], old_edges[source + 1] - old_edges[source]
        done = min(max((edges[k] - start) / length, 0.0), 1.0)
        whole = done == 0.0 and edges[k + 1] - edges[k] == length
        cuts[k] = old_cuts[source + (done > 0.0)] and (old_cuts[source] or done == 1.0)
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
            status[artificial + here] = old.status[old_artificial + there] if whole else AT_LOWER


@part
def _drop_surplus(
    status: np.ndarray, height: int, points: np.ndarray, old: np.ndarray, source: int, old_K: int
) -> None:
    """An old block's turning control is basic in its first part only, and keeps its value after.

    It is told by being at a bound in the old blocks beside it.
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
