"""Adds block edges to a grid, so that it misses neither a deadline nor a delayed move's effect."""

import warnings

import numpy as np

from ..._types import Ints
from ...problem import Span

SETTLING = 2  # more one-stage blocks, in which the plan sees the move's effect


def with_delay(edges: Ints, span: Span, max_added: int) -> Ints:
    """Return `edges` with leading one-stage blocks that cover the plant's longest delay.

    At most `max_added` edges are added, and a warning says if that is too few. In a long block, a
    move would pass through the delay at once. The plan would then expect the move to act too soon,
    and a stable plant could diverge.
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
    """Return `edges` with up to `max_added` more block edges at deadlines, the nearest first.

    A stage at which a model's limit begins to apply gets a block of its own, because a longer
    block's mean would dilute the limit.

    Under "end_state", an edge also goes where a state's bound tightens or is about to loosen. Half
    of `max_added` is then reserved for the stages before the last deadline at which a control's
    bound changes. Bounds that seldom change get their edges first.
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
