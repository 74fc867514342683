"""Corrects a demand charge's meter when a problem starts part-way through a metering interval.

A meter is an equality constraint that keeps the running mean of a flow over the interval. Its
coefficients count the stages read so far. A model starts that count at the first stage of its data,
which may disagree with the initial state: the state may include earlier stages of the interval, or
a run may start in mid-interval with none. So the count is taken from the state.
"""

import numpy as np

from .._types import Floats
from .stages import Span, Stages


def recounted(span: Span) -> Span:
    """Return the problem window `span`, with its meters' coefficients matched to its initial state.

    A meter's coefficients count the stages read so far in the metering interval. In the first
    interval, they are changed to continue from the count that the initial state holds.
    """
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
