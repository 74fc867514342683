"""Meters that are read in the middle of an interval.

A meter's balance keeps the running mean of an interval, with factors that count its stages. A model
counts them from the first stage that it is handed. A state may have read earlier stages of that
interval, and a window may start a run with none, so the count is taken from the state.
"""

import numpy as np

from .stages import Span, Stages


def recounted(span: Span) -> Span:
    """`span`, with the factors of each meter's first interval set for its state."""
    stages, first, N, state = span
    if not stages.outline.meters:
        return span
    columns, numbers = (
        dict(zip(stages.places, stages.varying[:-1].T, strict=True)),
        stages.first_stage(),
    )
    changed: dict[int, np.ndarray] = {}
    for balance, reading, last_reading, stages_read in stages.outline.meters:
        row = (stages.n_x + balance) * stages.layout.width
        counts = columns.get(row + reading, np.broadcast_to(numbers[row + reading], stages.length))
        if missing := max(round(state[stages_read]), 0) + 1 - counts[first]:
            (starts,) = np.nonzero(counts[first + 1 :] != counts[first:-1] + 1)
            counts = counts.copy()
            counts[first : first + 1 + starts[0] if len(starts) else None] += missing
            changed |= {row + reading: counts, row + last_reading: 1 - counts}
    if not changed:
        return span
    return Span(Stages(numbers, columns | changed, stages.length, stages.outline), first, N, state)
