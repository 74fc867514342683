"""What the closed loop and the experiments need to know about a plant."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Mapping
from typing import ClassVar

import numpy as np
from numpy.typing import NDArray

from ..problem import Problem, Series


class Model(ABC):
    """A plant: the LP that plans it, and how the real one answers a move.

    `series` maps the name of each time series that it reads to its unit. `slacks` names the
    controls that stand for a shortfall: their cost is a run's penalty.
    """

    series: ClassVar[Mapping[str, str]]
    slacks: ClassVar[tuple[str, ...]] = ()

    @abstractmethod
    def problem(self, series: Series) -> Problem:
        """The LP with one stage for each of `series`, from the plant's initial state.

        A stage's data must not depend on where `series` was cut: runs build it piece by piece.
        """

    @abstractmethod
    def respond(
        self, series: Series, stage: int, state: list[float], move: list[float]
    ) -> tuple[list[float], list[float]]:
        """The next state, and the controls as they really were, after `move` at `stage`.

        A coarse plan can ask for the impossible. Do what is possible and book the rest on the
        slacks: regret is never negative as long as the answer is feasible for `problem`.
        """

    @abstractmethod
    def without_storage(self, series: Series) -> Model:
        """The plant that would serve `series` with no storage, to measure what storage is worth."""

    def check(self, series: Series) -> list[str]:
        """Warnings about data that does not suit this plant."""
        return []

    def audit(self, u: NDArray[np.float64]) -> dict[str, float]:
        """Named figures that an operator would watch in the controls (N, n_u) of a plan or run."""
        return {}
