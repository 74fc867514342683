"""The edges that keep a grid from missing a deadline, or the effect of a delayed move."""

import warnings

import numpy as np

from ..._types import Ints
from ...problem import Span

SETTLING = 2  # more one-stage blocks, in which the plan sees the move's effect


def with_delay(edges: Ints, span: Span, max_added: int) -> Ints:
    """`edges` with one-stage blocks until the first move has passed through the longest delay.

    A long block lets a delay's states jump at once. The plan then expects its move to act too
    soon, and a stable plant can diverge.
    """
    if (delay := span.stages.delay) < 2:
        return edges
    wanted = np.setdiff1d(np.arange(1, min(delay + 2 + SETTLING, span.N)), edges, True)
    if (wanted[max_added:] <= delay + 1).any():
        warnings.warn(
            f"The plant has a delay of {delay:,} stages. Unless the grid starts with one-stage "
            f"blocks for as long, the closed loop may diverge. Give extra_edges={len(wanted)}.",
            stacklevel=1,
        )
    return np.union1d(edges, wanted[:max_added])


def with_deadlines(edges: Ints, span: Span, end_state: bool, max_added: int) -> Ints:
    """`edges` and up to `max_added` more, the nearest first.

    The stage at which a model's limit sets in gets a block of its own, as a longer block's mean
    would dilute the limit. Under "end_state" there is also an edge where a state's bound tightens
    or is about to loosen. Half of `max_added` is then kept for the changes of controls' bounds
    before the last deadline; a bound that seldom changes comes before one that follows the weather.
    """
    stages, onsets = span.stages, span.stages.outline.timing.onsets
    if not max_added or not (len(onsets) or (end_state and len(stages.limits.deadlines))):
        return edges
    onsets = span.within(onsets)[:max_added]
    added = np.union1d(onsets, onsets + 1)
    if end_state:
        added = np.union1d(added, span.within(stages.limits.deadlines)[:max_added])[
            : (max_added + 1) // 2
        ]
        if len(added):
            before = span._replace(N=int(added[-1]))
            added = np.concatenate(
                [added, *(before.within(each) for each in stages.limits.switches)]
            )
            added = added[np.sort(np.unique(added, return_index=True)[1])]
    return np.union1d(edges, added[:max_added])
