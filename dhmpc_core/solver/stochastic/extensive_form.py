"""Builds the extensive form: one LP over a scenario tree, made from each scenario's coarse LP.

Scenarios, called members, are merged as the paper merges stages. The members of a node share that
node's variables, which enforces non-anticipativity. The node's rows and bounds are the weighted
means of its members' rows and bounds, and its cost is their weighted sum. The root instead takes
the tightest bounds of any member, because its move is applied to the plant.

If the present stage is not yet measured, each member has a root of its own. Extra rows then make
the roots' controls equal, except for the recourse controls that absorb the members' differences.
"""

from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from ..._jit import kernel, part
from ..._types import Floats, Ints
from ...lp.highs import matrix_of
from ...lp.program import Program
from ..coarse.coarsening import LAST_BALANCE, NEXT_DYNAMICS, OWN_DYNAMICS

MIN_WEIGHT = 1e-4  # the cost tolerance follows the lightest member's weight, down to this


class MemberLPs(NamedTuple):
    """The coefficients of each scenario's coarse LP. Every array has a row for each scenario."""

    values: Floats
    cost: Floats
    lower: Floats
    upper: Floats
    rhs: Floats


def extensive_form(
    member_lps: MemberLPs, one_lp: Program, pattern: Ints, n_x: int, nodes: Ints, weights: Floats
) -> Program:
    """Merge the scenarios' coarse LPs into one LP over the tree's `nodes`, and return it.

    That LP is not banded, so it is stored as a `Program` with a single block.
    """
    arrays = _merge(member_lps, pattern, n_x, one_lp.height, one_lp.width, nodes, weights)
    if not nodes[0].any():
        lower, upper, width = arrays[5], arrays[6], one_lp.width
        lower[:width] = member_lps.lower[:, :width].max(axis=0)
        upper[:width] = member_lps.upper[:, :width].min(axis=0)
    unit = one_lp.cost_unit * max(float(weights.min()), MIN_WEIGHT)
    return Program._make((*arrays, len(arrays[-1]), len(arrays[0]) - 1, unit))


def with_own_roots(nodes: Ints) -> Ints:
    """Return the node numbers of the same tree, but with a separate root for each scenario.

    `nodes[k, m]` is the node of scenario m in block k. The first block must be one stage long.
    """
    count = nodes.shape[1]
    return np.vstack([np.arange(count), nodes[1:] + count - 1])


def with_shared_move(program: Program, shared: list[int], count: int, width: int) -> Program:
    """Add the rows of non-anticipativity: each root's `shared` controls equal the first root's."""
    others = (width * np.arange(1, count)[:, None] + np.array(shared, np.int64)).ravel()
    unit = sparse.eye_array(program.width, format="csr")
    matrix = sparse.vstack([matrix_of(program), unit[others] - unit[others % width]], format="csc")
    vectors = (each[: program.width] for each in (program.cost, program.lower, program.upper))
    rhs = np.append(program.rhs, np.zeros(len(others)))
    return single_block(matrix, rhs, program.cost_unit, *vectors)


def single_block(
    matrix: sparse.csc_array, rhs: Floats, cost_unit: float, *vectors: Floats
) -> Program:
    """Return a `Program` that holds any sparse matrix as a single block.

    `vectors` are the costs, the lower bounds and the upper bounds, in that order.
    """
    m, n = matrix.shape
    columns = np.repeat(np.arange(n, dtype=np.uint32), np.diff(matrix.indptr))
    entries = (
        matrix.indptr.astype(np.uint32),
        matrix.indices.astype(np.uint32),
        columns,
        matrix.data,
    )
    padded = (np.append(each, np.zeros(m)) for each in vectors)
    return Program._make((*entries, *padded, rhs, m, n, cost_unit))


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
    n, m, roots = size * width, size * height, nodes[0].max() + 1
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
                elif k == 1 and roots > 1:  # a node has several parents, and each root one child
                    entries[nodes[0, member], e] = share * own[e]
                elif k:
                    entries[node, e] += share * own[(k - 1) * P + e]
    child, sibling = np.zeros(size, np.int64), np.zeros(size, np.int64)  # 0 is none
    for node in range(size - 1, roots - 1, -1):
        sibling[node], child[parent[node]] = child[parent[node]], node
    for member in range(roots if roots > 1 and K > 1 else 0):
        child[member], sibling[nodes[1, member]] = nodes[1, member], 0
    pointers, values, used = np.zeros(n + 1, np.uint32), np.empty(size * P), 0
    rows, columns = np.empty(size * P, np.uint32), np.empty(size * P, np.uint32)
    for node in range(size):
        for e in range(P):
            j, kind, i = node * width + pattern[e, 0], pattern[e, 1], pattern[e, 2]
            at = child[node] if kind == NEXT_DYNAMICS else node
            while at or kind != NEXT_DYNAMICS:
                value = entries[node if roots > 1 and node < roots else at, e]
                if value != 0.0:
                    row = (parent[at] if kind == LAST_BALANCE else at) * height + i
                    rows[used] = row if kind in (OWN_DYNAMICS, NEXT_DYNAMICS) else row + n_x
                    columns[used], values[used] = j, value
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
