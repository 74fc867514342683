"""The edges that keep a grid from missing a deadline."""

import numpy as np

from ..._types import Ints
from ...problem import Span


def with_deadlines(edges: Ints, span: Span, end_state: bool, max_added: int) -> Ints:
    """`edges` and up to `max_added` more, the nearest first.

    The stage at which a model's limit sets in gets a block of its own, as a longer block's mean
    would dilute the limit. Under "end_state" there is also an edge where a state's bound tightens
    or is about to loosen. Half of `max_added` is then kept for the changes of controls' bounds
    before the last deadline; a bound that seldom changes comes before one that follows the weather.
    """
    stages, onsets = span.stages, span.stages.outline.onsets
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
