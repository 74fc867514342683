"""Branch and bound from the relaxation's basis, where only a few switches are fractions.

A branch pushes its switch to one end by a steep cost instead of a bound. It is then feasible, so no
solver has to prove that it is not, and its optimum is still a lower bound on the branch's.
"""

from collections import Counter
from collections.abc import Callable
from math import inf

import numpy as np

from .._types import Ints
from ..errors import TimeLimitError
from .highs import warn_cut_short
from .program import Program, Vertex

MOST_FRACTIONS, MOST_NODES = 6, 60  # beyond these, HiGHS's cuts and heuristics repay their cost
STEEP = 1e4  # times the largest cost
WHOLE = 1e-9  # as in HiGHS's search


def branch(
    program: Program,
    vertex: Vertex,
    whole: Ints,
    gap: float,
    solve: Callable[[Program, Vertex], None],
    counts: Counter[str],
) -> float | None:
    """Make the relaxation's optimum `vertex` whole, and return the gap left; or give up: None."""
    push = STEEP * max(np.abs(program.cost).max(), program.cost_unit)
    best, least, nodes = None, inf, 0
    enough = floor = inf  # a bound that ends a branch; the least bound of those that were ended
    # Each has its parent's bound and vertex, and the end to which each switch is pushed.
    waiting: list[tuple[float, Vertex, dict[int, float]]] = [(-inf, vertex, {})]
    while waiting:
        bound, node, ends = waiting.pop()
        if ends and bound < enough:
            if (nodes := nodes + 1) > MOST_NODES:
                return None
            node, pushed = node.copy(), program.cost.copy()
            for j, end in ends.items():
                pushed[j] += push if end == program.lower[j] else -push
            try:
                solve(program._replace(cost=pushed), node)
            except TimeLimitError:
                if best is None:
                    raise
                warn_cut_short(counts)
                enough = -inf
        missed = sum(abs(node.z[j] - end) for j, end in ends.items())
        if bound < enough:
            bound = float(program.cost @ node.z + push * missed)
        fractions = whole[np.abs(node.z[whole] - node.z[whole].round()) > WHOLE]
        if bound >= enough or missed > WHOLE:
            floor = min(floor, bound)
        elif not len(fractions):
            best, least, enough = node, bound, bound - gap * abs(bound)
        else:
            j = fractions[np.argmax(node.z[fractions] % 1)]
            low, high = program.lower[j], program.upper[j]
            if len(fractions) > MOST_FRACTIONS or high - low != 1 or low % 1:
                return None
            waiting += [(bound, node, ends | {j: end}) for end in (high, low)]
    if best is None or floor < enough:  # a push was too weak to rule its branch out
        return None
    vertex.overwrite(best)
    return max(least - floor, 0.0) / (abs(least) or 1.0)
