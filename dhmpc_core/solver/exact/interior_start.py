"""Solves an LP with many states or rows a stage exactly, starting by an interior-point method.

Later steps pivot from the previous basis, for as long as that is the quicker way.

The multilevel method suits such LPs badly. With many stores, at least one is nearly always between
its bounds, so the horizon seldom separates into independent parts. A coarse solution is then a poor
warm start for a finer grid. An interior-point method does not depend on such a separation.
"""

from ...lp.crossover import Backoff, affordable_pivots
from ...lp.decomposition import Decomposition
from ..method import Settings, Solution
from .multilevel import Multilevel


class InteriorStart(Multilevel):
    """The solution method that starts the full LP from an interior-point solution.

    Like `Multilevel`, it keeps the full LP and its basis from step to step.
    """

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
