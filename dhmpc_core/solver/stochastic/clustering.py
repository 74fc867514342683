"""Builds a scenario tree, by grouping scenarios (members) whose data have been similar so far."""

from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from ..._jit import kernel, part
from ..._types import Floats, Ints
from ...problem.ensemble import Bundle, bounded_in_some

# Splits lie at lead times from N^FIRST toward N^LAST. Sooner, members have shown too little to be
# sorted by. Chosen on scenarios 0, 1 and 3 of the Stanford and the volatile data.
FIRST, LAST = 0.4, 0.9
ITERATIONS = 20  # of the power iteration
TIE_BREAK = 1e-6


class History(NamedTuple):
    """A scenario tree in which scenarios share a node for as long as their data are identical."""

    order: Ints  # of the members, such that each node is a run of them
    partings: Ints  # the first stage at which each differs from the one before it, at most N

    @classmethod
    def of(cls, members: Bundle) -> "History":
        stages, N = members.mean.stages, members.mean.N
        data = members.varying[:, :N] + 0.0  # a copy, in which -0.0 has the bytes of 0.0
        inputs = [k for k, entry in enumerate(stages.varying_entries) if entry[0] == "v"]
        if stages.outline.timing.late_inputs:
            data[:, :, inputs] = members.varying[:, 1:, inputs] + 0.0
        else:
            data[:, 0, inputs] = 0.0  # the state stands in for v[0]
        squares = [span.quadratic() for span in members.spans]
        if widest := max(len(each.rows) if each else 0 for each in squares):
            data = np.pad(data, [(0, 0), (0, 0), (widest, 0)])
            for own, each in zip(data, squares, strict=True):
                own[:, : len(each.rows) if each else 0] += each.values if each else 0.0
        order = _sorted(data)
        differ = (np.append((data[a] != data[b]).any(axis=1), True) for a, b in pairwise(order))
        return cls(order, np.array([each.argmax() for each in differ], np.int64))

    def nodes(self, edges: Ints) -> Ints:
        """Return each scenario's node number in each block, with a row for each block.

        All scenarios share the first block. Each scenario has its own node for the terminal state.
        """
        opens = np.ones((len(edges) - 1, len(self.order) + 1), np.bool_)
        opens[:, 1:-1] = edges[:-1, None] >= self.partings.clip(1)
        return _numbered(self.order, opens)


def _sorted(data: Floats) -> Ints:
    """Return the scenarios' indices sorted by their data, so that input order does not matter."""
    return np.array(sorted(range(len(data)), key=lambda member: data[member].tobytes()))


def nodes_of(members: Bundle, edges: Ints, branches: Sequence[int] | None, last: Ints) -> Ints:
    """Return each scenario's node number in each block, with a row for each block.

    Nodes are numbered depth first. `last` is the previous step's assignment of scenarios to nodes,
    or zeros at the first step.
    """
    K, count = len(edges) - 1, len(members.weights)
    if branches is None:
        nodes = np.arange(K)[:, None] + (K - 1) * np.arange(count)
        nodes[0] = 0
        return nodes
    leads = edges[-1] ** np.linspace(FIRST, LAST, len(branches), endpoint=False)
    due = edges.searchsorted(leads)
    shown = members.varying
    if bounded_in_some(shown).any():  # whether there is a bound is shown too, beside its size
        is_open = np.isinf(shown)
        shown = np.concatenate([np.where(is_open, 0.0, shown), is_open], axis=2)
    parts, weights = np.array(branches, np.int64), members.weights
    if last.any():
        return cluster(shown, weights, edges, due, parts, last)
    order = _sorted(shown + 0.0)  # so that the members' own order cannot decide a tie
    nodes = cluster(shown[order], weights[order], edges, due, parts, last)
    return np.ascontiguousarray(nodes[:, np.argsort(order)])


@kernel
def cluster(
    varying: Floats, weights: Floats, edges: Ints, due: Ints, branches: Ints, last: Ints
) -> Ints:
    """Group the scenarios into a tree, and return each scenario's node number in each block.

    The j-th branching divides a node into `branches[j]` children at block `due[j]`. If the node's
    scenarios do not differ yet, the branching is postponed until they do.
    """
    K, count = len(edges) - 1, len(weights)
    # A node is a run of `order`, and `opens[k, i]` says whether one begins at i in block k.
    order, level, opens = (
        np.arange(count),
        np.zeros(count, np.int64),
        np.zeros((K, count + 1), np.bool_),
    )
    opens[0, 0] = opens[0, count] = True
    for k in range(1, K):
        shown, first = np.zeros((0, 0)), 0
        for end in range(1, count + 1):
            if opens[k - 1, end]:
                opens[k, first] = opens[k, end] = True
                done = level[first]
                if end - first > 1 and done < len(due) and due[done] <= k:
                    shown = shown if len(shown) else _shown(varying, edges[k])
                    own = order[first:end]
                    scores = _scores(own, shown, last[k])
                    if _split(own, opens[k, first:end], scores, weights, branches[done]):
                        level[first:end] = done + 1
                first = end
    return _numbered(order, opens)


@kernel
def _numbered(order: Ints, opens: np.ndarray) -> Ints:
    K, count = len(opens), len(order)
    nodes, size = np.empty((K, count), np.int64), 0
    for i in range(count):
        for k in range(K):
            nodes[k, order[i]] = size if opens[k, i] else nodes[k, order[i - 1]]
            size += opens[k, i]
    return nodes


@part
def _shown(varying: Floats, stage: int) -> Floats:
    """Return the features for clustering the scenarios at `stage`, with a row for each scenario.

    A feature is the mean of one time-varying entry from `stage` / 2 to `stage`. It is taken
    relative to the first scenario, and divided by its spread across the scenarios.
    """
    count, entries = len(varying), varying.shape[2]
    shown = np.zeros((count, entries))
    for j in range(entries):
        total = squares = 0.0
        for member in range(count):
            for i in range((stage + 1) // 2, stage + 1):
                difference = varying[member, i, j] - varying[0, i, j]
                shown[member, j] += difference if abs(difference) < np.inf else 0.0
            total, squares = total + shown[member, j], squares + shown[member, j] ** 2
        for member in range(count * (squares > 0.0)):
            shown[member, j] /= np.sqrt(squares - total**2 / count)
    return shown


@part
def _split(own: Ints, opens: np.ndarray, scores: Floats, weights: Floats, parts: int) -> bool:
    """Sort a node's scenarios `own` by score, and cut them into `parts` of about equal weight.

    The start of each new part is marked in `opens`. Return False if all scores are equal.
    """
    total, differ = 0.0, False
    for i in range(len(own)):
        total += weights[own[i]]
        for j in range(i, 0, -1):
            if scores[j - 1] > scores[j]:
                scores[j - 1], scores[j], own[j - 1], own[j] = (
                    scores[j],
                    scores[j - 1],
                    own[j],
                    own[j - 1],
                )
    before, cuts = 0.0, 0
    for i in range(1, len(own)):
        before += weights[own[i - 1]]
        if scores[i] > scores[i - 1]:
            differ = True
            is_due = (before + weights[own[i]] / 2) * parts > (cuts + 1) * total
            is_last_chance = scores[i] == scores[-1]
            if cuts + 1 < parts and (is_due or is_last_chance or len(own) <= parts):
                opens[i], cuts = True, cuts + 1
    return differ


@part
def _scores(own: Ints, shown: Floats, last: Ints) -> Floats:
    """Return a score for each of a node's scenarios `own`, by which they are sorted and split.

    The score projects a scenario's features `shown` onto the direction that separated the previous
    step's nodes, so that few scenarios change nodes. If there is no such direction, the first
    principal component is used. Equal scenarios get equal scores.
    """
    scores = np.empty(len(own))
    for i in range(len(own)):
        scores[i] = last[own[i]] - last[own[0]]
    if not _project(own, shown, scores):
        far, farthest = 0, 0.0
        for i in range(len(own)):
            distance = 0.0
            for j in range(shown.shape[1]):
                distance += (shown[own[i], j] - shown[own[0], j]) ** 2
            if distance > farthest:
                far, farthest = i, distance
        scores[:] = 0.0
        scores[far], scores[0] = 1.0, -1.0 if far else 0.0
        for _ in range(ITERATIONS):
            _project(own, shown, scores)
    for i in range(len(own)):  # members that differ only across that direction can part too
        for j in range(shown.shape[1]):
            scores[i] += TIE_BREAK * np.sqrt(j + 2.0) * shown[own[i], j]
    return scores


@part
def _project(own: Ints, shown: Floats, scores: Floats) -> bool:
    """Update `scores` by one power iteration towards the first principal component of `shown`.

    Return False, and leave `scores` unchanged, if they are uncorrelated with every feature.
    """
    mean, direction, length = scores.mean(), np.zeros(shown.shape[1]), 0.0
    for j in range(len(direction)):
        for i in range(len(own)):
            direction[j] += (scores[i] - mean) * (shown[own[i], j] - shown[own[0], j])
        length += abs(direction[j])
    for i in range(len(own) * (length > 0.0)):
        scores[i] = 0.0
        for j in range(len(direction)):
            scores[i] += shown[own[i], j] * direction[j] / length
    return length > 0.0
