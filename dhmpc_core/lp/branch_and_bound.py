"""A small branch and bound, for an LP relaxation in which only a few binaries are fractional.

It starts from the relaxation's basis. A branch pushes its binary to 0 or 1 by a steep cost instead
of a bound. Every branch therefore stays feasible, so no proof of infeasibility is needed. A
branch's optimum is still a valid lower bound.
"""

from collections import Counter
from collections.abc import Callable
from math import inf

import numpy as np

from .._types import Ints
from ..errors import TimeLimitError
from .highs import warn_cut_short
from .program import Program, Vertex

MAX_FRACTIONS, MAX_NODES = 6, 60  # beyond these, HiGHS's cuts and heuristics repay their cost
STEEP = 1e4  # times the largest cost
INTEGRALITY = 1e-9  # as in HiGHS's search


def branch(
    program: Program,
    vertex: Vertex,
    integers: Ints,
    gap: float,
    solve: Callable[[Program, Vertex], None],
    counts: Counter[str],
) -> float | None:
    """Replace the LP relaxation's optimum `vertex` by an integer optimum, and return the MILP gap.

    Return None, and leave `vertex` unchanged, if the search is better left to HiGHS.
    """
    push = STEEP * max(np.abs(program.cost).max(), program.cost_unit)
    best, incumbent, nodes = None, inf, 0
    # A node is pruned if its bound reaches the cutoff. `pruned_bound` is the lowest such bound.
    cutoff = pruned_bound = inf
    # Each node has its parent's bound and vertex, and the value to which each binary is pushed.
    open_nodes: list[tuple[float, Vertex, dict[int, float]]] = [(-inf, vertex, {})]
    while open_nodes:
        bound, node, ends = open_nodes.pop()
        if ends and bound < cutoff:
            if (nodes := nodes + 1) > MAX_NODES:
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
                cutoff = -inf
        missed = sum(abs(node.z[j] - end) for j, end in ends.items())
        if bound < cutoff:
            bound = float(program.cost @ node.z + push * missed)
        fractions = integers[np.abs(node.z[integers] - node.z[integers].round()) > INTEGRALITY]
        if bound >= cutoff or missed > INTEGRALITY:
            pruned_bound = min(pruned_bound, bound)
        elif not len(fractions):
            best, incumbent, cutoff = node, bound, bound - gap * abs(bound)
        else:
            j = fractions[np.argmax(node.z[fractions] % 1)]
            low, high = program.lower[j], program.upper[j]
            if len(fractions) > MAX_FRACTIONS or high - low != 1 or low % 1:
                return None
            open_nodes += [(bound, node, ends | {j: end}) for end in (high, low)]
    if best is None or pruned_bound < cutoff:  # a push was too weak to rule its branch out
        return None
    vertex.overwrite(best)
    return max(incumbent - pruned_bound, 0.0) / (abs(incumbent) or 1.0)
