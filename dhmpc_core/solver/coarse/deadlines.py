"""The edges that keep a grid from missing a deadline."""

import numpy as np

from ..._types import Ints
from ...problem import Span


def with_deadlines(edges: Ints, span: Span, end_state: bool, most: int) -> Ints:
    """`edges` and up to `most` more, the nearest first.

    A stage at which a model's limit sets in stands alone, as a block's mean would dilute it.
    End_state blocks also get an edge where a state's bound tightens or is about to loosen, and,
    before the last deadline, where a control's bound changes. Half of `most` is kept for those,
    and a control whose bounds seldom change comes before one that follows the weather.
    """
    stages, onsets = span.stages, span.stages.outline.onsets
    if not most or not (len(onsets) or (end_state and len(stages.limits.deadlines))):
        return edges
    onsets = span.within(onsets)[:most]
    added = np.union1d(onsets, onsets + 1)
    if end_state:
        added = np.union1d(added, span.within(stages.limits.deadlines)[:most])[: (most + 1) // 2]
        if len(added):
            before = span._replace(N=int(added[-1]))
            added = np.concatenate(
                [added, *(before.within(each) for each in stages.limits.switches)]
            )
            added = added[np.sort(np.unique(added, return_index=True)[1])]
    return np.union1d(edges, added[:most])
