"""Meters that are read in the middle of an interval.

A meter's balance keeps the running mean of an interval, with factors that count its stages. A model
counts them from the first stage that it is handed. A state may have read earlier stages of that
interval, and a window may start a run with none, so the count is taken from the state.
"""

import numpy as np

from .._types import Floats
from .stages import Span, Stages


def recounted(span: Span) -> Span:
    """`span`, with the factors of each meter's first interval set for its state."""
    stages, first, N, state = span
    changed: dict[int, Floats] = {}
    if not (meters := stages.outline.roles.meters):
        return span
    columns = dict(zip(stages.places, stages.varying[first : first + N].T, strict=True))
    numbers = stages.first_stage()
    for balance, reading, last_reading, stages_read in meters:
        row = (stages.n_x + balance) * stages.layout.width
        counts = columns.get(row + reading, np.broadcast_to(numbers[row + reading], N))
        if missing := max(round(state[stages_read]), 0) + 1 - counts[0]:
            (starts,) = np.nonzero(counts[1:] != counts[:-1] + 1)
            counts = counts.copy()
            counts[: 1 + starts[0] if len(starts) else None] += missing
            changed |= {row + reading: counts, row + last_reading: 1 - counts}
    if not changed:
        return span
    return Span(Stages(numbers, columns | changed, N, span.outline()), 0, N, state)
