"""Detects a model whose stage data depends on a whole series, as with `price.mean()`.

A closed loop is fastest if it builds one long problem and takes a window of it at each step. But
such a model would then see data from beyond its horizon.
"""

import warnings

import numpy as np

from .._types import Floats
from ..models.model import Model
from ..problem import Series, Span, span_of
from ..problem.series import with_values

MAX_PROBE = 1440  # stages, which is a day at the shortest step


def depends_on_cut(model: Model, series: Series) -> bool:
    """Whether the model's data for a stage depends on other stages, as with `price.mean()`.

    The test builds a problem on a stretch in which every series is at its minimum. It builds that
    stretch once alone and once between two stretches at the maximum, and compares the data. It then
    repeats this with minimum and maximum swapped.
    """
    n = min(max(len(series) // 3, 1), MAX_PROBE)
    ranges = {name: (values.min(), values.max()) for name, values in series.values.items()}
    for sides in ([1, 0, 1], [0, 1, 0]):
        values = {name: np.take(ends, sides).repeat(n) for name, ends in ranges.items()}
        probe = with_values(series, values, 3 * n)
        try:
            with warnings.catch_warnings(action="ignore"), np.errstate(all="ignore"):
                alone = model.problem(probe.window(n, n))
                within = model.problem(probe).window(n, n)
        except Exception:  # such as a division by the spread of a constant series
            return True
        if not _agree(span_of(alone), span_of(within)):
            return True
    return False


def _agree(a: Span, b: Span) -> bool:
    if a.stages.sizes != b.stages.sizes:
        return False
    places = sorted({*a.stages.places, *b.stages.places})
    ours, theirs = _numbers(a, places), _numbers(b, places)
    return len(ours) == len(theirs) and all(
        x.shape[-1:] == y.shape[-1:] and np.allclose(x, y, rtol=1e-10, atol=0.0)
        for x, y in zip(ours, theirs, strict=True)
    )


def _numbers(span: Span, places: list[int]) -> list[Floats]:
    """Return the numerical data of the problem window `span`, as arrays for comparison.

    `places` are positions in a stage's flat data vector. The entries there are listed for every
    stage, and all others only once.
    """
    stages, first, N, _ = span
    outline, layout, constants = stages.outline, stages.layout, stages.first_stage()
    varying = np.tile(constants[places], (N + 1, 1))
    varying[:, np.searchsorted(places, stages.places)] = stages.varying[first : first + N + 1]
    constants[places] = 0.0
    # The state stands in for v[0], and only equations know the input to the terminal state.
    is_input = np.array([layout.entry(place)[0] == "v" for place in places], bool)
    varying[0, is_input] = varying[N, ~(is_input & outline.timing.late_inputs)] = 0.0
    for meter in outline.roles.meters:  # each step counts a meter's stages anew, from its state
        row = stages.n_x + meter.balance
        constants[row * layout.width : (row + 1) * layout.width] = 0.0
        varying[:, np.array(places, int) // layout.width == row] = 0.0
    terminal = np.array(outline.final_constant), *(outline.terminal or ())
    return [constants, varying, *terminal, *map(np.asarray, span.quadratic() or ())]
