"""A problem's data in the form that compiled code reads, with prefix sums for O(1) block means."""

from typing import NamedTuple

import numpy as np

from .._jit import kernel, part
from .._types import Floats, Indices, Ints

SUM, ERROR, INFINITE = 0, 1, 2


class Table(NamedTuple):
    """A problem's stage data in the compact form that compiled code reads.

    Every matrix entry, cost, bound and right-hand side has a *slot*: an index into the short vector
    `numbers`. The first slots hold the entries that vary in time. Each remaining slot holds one
    distinct constant.
    """

    numbers: Floats  # that vector, at the first stage
    varying: Floats  # (stages, varying entries)
    prefix: Floats  # (stages + 1 or none, varying entries, 3): running sum, its error, infinities
    dynamics: Indices  # the slots of [A B]
    balances: Indices  # ... of [E F]
    columns: Indices  # ... of the rows (q, r), (x_lower, u_lower), (x_upper, u_upper)
    rhs: Indices  # ... of (v, w)


@kernel
def prefix_sums(varying: Floats, first: int, edges: Ints) -> Floats:
    """Return the sum of each column of `varying` over the stages before each of `first + edges`.

    The summation is compensated, so that a late block's mean is as accurate as an early block's.
    The last axis holds the sum, its rounding error, and a signed count of infinite values.
    """
    prefix = np.empty((len(edges), varying.shape[1], 3))
    for slot in range(varying.shape[1]):
        total = error = infinite = 0.0
        stage = np.uint64(0)
        for k in range(len(edges)):
            while stage < np.uint64(first + edges[k]):
                value = varying[stage, slot]
                stage += np.uint64(1)
                if np.isinf(value):
                    infinite += np.sign(value)
                    continue
                after = total + value
                added = after - total
                error += (total - (after - added)) + (value - added)
                total = after
            prefix[k, slot, SUM], prefix[k, slot, ERROR], prefix[k, slot, INFINITE] = (
                total,
                error,
                infinite,
            )
    return prefix


@kernel
def block_means(table: Table, first: int, edges: Ints) -> Floats:
    """Return the mean of every entry of `table.numbers` over each block, with a row for each block.

    `edges` are the block boundaries, counted from stage `first`.
    """
    numbers, varying, is_summed = table.numbers, table.varying, len(table.prefix) > 0
    means = np.empty((len(edges) - 1, len(numbers)))
    all_single = edges[-1] - edges[0] == len(means)
    prefix = table.prefix if is_summed or all_single else prefix_sums(varying, first, edges)
    for k in range(len(means)):
        stage, length = np.uint64(first + edges[k]), edges[k + 1] - edges[k]
        start = stage if is_summed else np.uint64(k)
        end = start + np.uint64(length if is_summed else 1)
        for slot in range(len(numbers)):
            means[k, slot] = numbers[slot]
        for slot in range(varying.shape[1]):
            if length == 1:
                means[k, slot] = varying[stage, slot]
                continue
            infinite = prefix[end, slot, INFINITE] - prefix[start, slot, INFINITE]
            total = prefix[end, slot, SUM] - prefix[start, slot, SUM]
            error = prefix[end, slot, ERROR] - prefix[start, slot, ERROR]
            means[k, slot] = infinite * np.inf if infinite else (total + error) / length
    return means


@part
def stage_values(table: Table, first: int, stages: Ints) -> Floats:
    """Return the value of every entry of `table.numbers` at each of `stages`, one row a stage.

    `stages` are counted from stage `first`.
    """
    numbers, varying = table.numbers, table.varying
    values = np.empty((len(stages), len(numbers)))
    for k in range(len(stages)):
        for slot in range(len(numbers)):
            values[k, slot] = numbers[slot]
        for slot in range(varying.shape[1]):
            values[k, slot] = varying[first + stages[k], slot]
    return values
