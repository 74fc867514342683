"""Greedy merging of neighbouring blocks, for the adaptive grid."""

import numpy as np

from .._jit import kernel, part
from .._types import Floats, Ints


@kernel
def merge_blocks(edges: Ints, features: Floats, weights: Floats, K: int) -> Ints:
    """Greedily merge neighbouring blocks until K are left, and return their first stages.

    Each merge takes the pair with the least loss. The loss is the squared error of replacing the
    two blocks' `features` by their mean, times the earlier block's weight. The first and the last
    block are never merged.
    """
    n = len(features)
    features, before, after = features.copy(), np.arange(-1, n), np.arange(1, n + 1)
    leaves = 1
    while leaves < n:
        leaves *= 2
    tree = np.full(2 * leaves, np.inf)  # a tournament: each node holds the least loss below it
    for k in range(2, n - 1):
        _enter(tree, k, _loss(edges, features, weights, k - 1, k, k + 1))
    for _ in range(n - max(K, 3)):
        node = 1
        while node < leaves:
            node = 2 * node + (tree[2 * node + 1] <= tree[2 * node])
        k = node - leaves
        a, b = before[k], after[k]
        share = (edges[b] - edges[k]) / (edges[b] - edges[a])
        for j in range(features.shape[1]):
            features[a, j] += share * (features[k, j] - features[a, j])
        after[a], before[b] = b, a
        _enter(tree, k, np.inf)
        if a > 1:
            _enter(tree, a, _loss(edges, features, weights, before[a], a, b))
        if b < n - 1:
            _enter(tree, b, _loss(edges, features, weights, a, b, after[b]))
    starts, k = np.empty(min(n, max(K, 3)), np.int64), 0
    for i in range(len(starts)):
        starts[i], k = edges[k], after[k]
    return starts


@part
def _loss(edges: Ints, features: Floats, weights: Floats, a: int, k: int, b: int) -> float:
    distance = 0.0
    for j in range(features.shape[1]):
        distance += (features[k, j] - features[a, j]) ** 2
    first, second = edges[k] - edges[a], edges[b] - edges[k]
    return weights[a] * distance * first * second / (first + second)


@part
def _enter(tree: Floats, k: int, loss: float) -> None:
    node = len(tree) // 2 + k
    tree[node] = loss
    while node > 1:
        node //= 2
        tree[node] = min(tree[2 * node], tree[2 * node + 1])
