"""The exact optimum of a wide LP: an interior-point start, and then warm pivots while they pay.

With many stores, one of them is nearly always between its bounds. The basis then seldom splits in
time, so a coarse level is a poor start for a finer one. An interior-point method does not mind.
"""

from ...lp.crossover import Backoff, affordable_pivots
from ...lp.decomposition import Decomposition
from ..method import Settings, Solution
from .multilevel import Multilevel


class InteriorStart(Multilevel):
    """The `Method`. It keeps the full LP from step to step as `Multilevel` does."""

    def __init__(self, settings: Settings, start: Solution | None = None) -> None:
        super().__init__(settings, start)
        self._backoff = Backoff()

    def _coarser_lengths(self, N: int) -> list[int]:
        return []

    def _optimise(self, finest: Decomposition, deadline: float) -> None:
        self._backoff.solve(
            finest.is_warm,
            lambda: finest.solve_within(affordable_pivots(finest.program), deadline),
            lambda to_basis: finest.solve_from_interior(to_basis, deadline),
        )
