"""The extensive form: one LP over a tree's nodes, made from the members' coarse LPs.

Members are merged as the paper merges stages. The members of a node share its variables, which is
non-anticipativity. The node's rows and bounds are the weighted means of theirs, and its cost is
their weighted sum. The root keeps the tightest bounds, because its move is really made.
"""

from typing import Any, NamedTuple

import numpy as np

from ..._jit import kernel, part
from ..._types import Floats, Ints
from ...lp.program import Program
from ..coarse.coarsening import LAST_BALANCE, NEXT_DYNAMICS, OWN_DYNAMICS

MIN_WEIGHT = 1e-4  # the cost tolerance follows the lightest member's weight, down to this


class MemberLPs(NamedTuple):
    """The numbers of the members' coarse LPs, with a row for each member."""

    values: Floats
    cost: Floats
    lower: Floats
    upper: Floats
    rhs: Floats


def extensive_form(
    member_lps: MemberLPs, one_lp: Program, pattern: Ints, n_x: int, nodes: Ints, weights: Floats
) -> Program:
    """The extensive form is not banded, so the simplex treats it as a single block."""
    arrays = _merge(member_lps, pattern, n_x, one_lp.height, one_lp.width, nodes, weights)
    lower, upper, width = arrays[5], arrays[6], one_lp.width
    lower[:width], upper[:width] = (
        member_lps.lower[:, :width].max(axis=0),
        member_lps.upper[:, :width].min(axis=0),
    )
    unit = one_lp.cost_unit * max(float(weights.min()), MIN_WEIGHT)
    return Program._make((*arrays, len(arrays[-1]), len(arrays[0]) - 1, unit))


@kernel
def _merge(
    member_lps: MemberLPs,
    pattern: Ints,
    n_x: int,
    height: int,
    width: int,
    nodes: Ints,
    weights: Floats,
) -> tuple[Any, ...]:
    K, P, size = len(nodes), len(pattern), nodes.max() + 1
    n, m = size * width, size * height
    probability, parent = np.zeros(size), np.zeros(size, np.int64)
    for k in range(K):
        for member in range(len(weights)):
            probability[nodes[k, member]] += weights[member]
            parent[nodes[k, member]] = nodes[max(k - 1, 0), member]
    cost, lower, upper, rhs = np.zeros(n + m), np.zeros(n + m), np.zeros(n + m), np.zeros(m)
    entries = np.zeros((size, P))  # an entry that links two nodes is kept with the later one
    for member in range(len(weights)):
        weight, own = weights[member], member_lps.values[member]
        for k in range(K):
            node = nodes[k, member]
            share = weight / probability[node]
            _gather(cost, node, member_lps.cost[member], k, width, weight)
            _gather(lower, node, member_lps.lower[member], k, width, share)
            _gather(upper, node, member_lps.upper[member], k, width, share)
            _gather(rhs, node, member_lps.rhs[member], k, height, share)
            for e in range(P):
                if pattern[e, 1] == LAST_BALANCE:
                    entries[node, e] += weight / probability[parent[node]] * own[k * P + e]
                elif pattern[e, 1] != NEXT_DYNAMICS:
                    entries[node, e] += share * own[k * P + e]
                elif k:
                    entries[node, e] += share * own[(k - 1) * P + e]
    child, sibling = np.zeros(size, np.int64), np.zeros(size, np.int64)  # 0 is none
    for node in range(size - 1, 0, -1):
        sibling[node], child[parent[node]] = child[parent[node]], node
    pointers, values, used = np.zeros(n + 1, np.uint32), np.empty(size * P), 0
    rows, columns = np.empty(size * P, np.uint32), np.empty(size * P, np.uint32)
    for node in range(size):
        for e in range(P):
            j, kind, i = node * width + pattern[e, 0], pattern[e, 1], pattern[e, 2]
            at = child[node] if kind == NEXT_DYNAMICS else node
            while at or kind != NEXT_DYNAMICS:
                if entries[at, e] != 0.0:
                    row = (parent[at] if kind == LAST_BALANCE else at) * height + i
                    rows[used] = row if kind in (OWN_DYNAMICS, NEXT_DYNAMICS) else row + n_x
                    columns[used], values[used] = j, entries[at, e]
                    pointers[j + 1] += 1
                    used += 1
                if kind != NEXT_DYNAMICS:
                    break
                at = sibling[at]
    for j in range(n):
        pointers[j + 1] += pointers[j]
    return pointers, rows[:used], columns[:used], values[:used], cost, lower, upper, rhs


@part
def _gather(into: Floats, node: int, one_lp: Floats, block: int, size: int, factor: float) -> None:
    for j in range(size):
        into[np.uint64(node * size + j)] += factor * one_lp[np.uint64(block * size + j)]
