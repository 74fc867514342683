"""The exact optimum of a wide LP: an interior-point start, and then warm pivots while they pay.

With many stores, one of them is nearly always between its bounds. The basis then seldom splits in
time, so a coarse level is a poor start for a finer one. An interior-point method does not mind.
Every choice here follows sizes and counts, and never the clock, so that runs repeat exactly.
"""

from ...lp.decomposition import Decomposition
from ...problem import Span
from ..method import Settings, Solution
from .multilevel import Multilevel

MIN_STATES, MIN_ROWS = 5, 16  # a stage with as many of either is wide
MIN_COLUMNS = 3000  # below this in all, the simplex method is quick in any case
PASSES = 900  # pivots over the whole horizon that a warm step may cost: a part of a fresh solve
MAX_PAUSE = 32  # steps


def is_wide(span: Span) -> bool:
    layout = span.stages.layout
    has_wide_stages = span.stages.n_x >= MIN_STATES or layout.height >= MIN_ROWS
    return has_wide_stages and span.N * layout.width >= MIN_COLUMNS


class InteriorStart(Multilevel):
    """The `Method`. It keeps the full LP from step to step as `Multilevel` does.

    A warm step that runs out of pivots is solved afresh. If that happens twice running, the next
    steps do not try pivots, or pay for a basis; the pause doubles with each further failure.
    """

    def __init__(self, settings: Settings, start: Solution | None = None) -> None:
        super().__init__(settings, start)
        self._pause = self._next_pause = 0

    def _coarser_lengths(self, N: int) -> list[int]:
        return []

    def _optimise(self, finest: Decomposition, deadline: float) -> None:
        if self._pause:
            self._pause -= 1
        elif finest.is_warm:
            if finest.solve_within(PASSES, deadline):
                self._next_pause = 0
                return
            self._pause, self._next_pause = (
                self._next_pause,
                min(max(2 * self._next_pause, 1), MAX_PAUSE),
            )
        finest.solve_from_interior(not self._pause, deadline)
