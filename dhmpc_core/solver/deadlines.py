"""The edges that keep a grid of end_state blocks from missing a deadline."""

import numpy as np

from ..lp.kernel import Ints
from ..problem import Span


def deadline_edges(span: Span, most: int) -> Ints:
    """Where a state's bound tightens or is about to loosen, and before that a control's changes.

    The nearest come first. Up to half of `most` is the deadlines', and a control whose bounds
    seldom change comes before one that follows the weather.
    """
    chosen = [span.within(span.stages.deadlines)[: (most + 1) // 2]]
    if len(chosen[0]):
        before = span._replace(N=int(chosen[0][-1]))
        for switches in span.stages.switches:
            chosen.append(before.within(switches))
    edges = np.concatenate(chosen)
    return edges[np.sort(np.unique(edges, return_index=True)[1])[:most]]
