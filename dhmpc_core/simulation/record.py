"""The record of a closed loop."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .. import frames
from ..errors import InputError
from ..models.model import Model
from ..plotting import Drawing, draw
from ..problem import Series
from ..problem.layout import Label, Outline
from ..problem.series import clock_of
from ..problem.stages import Bands

if TYPE_CHECKING:
    import pandas as pd

    from ..plotting import Axes, Figure


class Setting(NamedTuple):
    """The names, units, times and state limits with which a `Record` is tabulated and plotted."""

    outline: Outline
    series: Series
    inputs: list[Label]
    bands: list[Bands]  # for each piece of the run


def setting(model: Model, outline: Outline, run: Series, bands: list[Bands]) -> Setting:
    taken = {label.name for label in (*outline.states, *outline.controls)}
    inputs = [Label(*item) for item in model.series.items() if item[0] in {*run.values} - taken]
    return Setting(outline, run, inputs, bands)


@dataclass(frozen=True, eq=False, repr=False)
class Record:
    """What happened in a closed loop, with a row for each step.

    Attributes:
        x: The states, with one more row for the state after the last step.
        u: The controls as the plant applied them, which may differ from the moves.
        cost: The cost at the true prices, `penalty` included.
        penalty: The cost of the slacks.
        seconds: The time that the controller took for each step, in seconds.
    """

    x: NDArray[np.float64]
    u: NDArray[np.float64]
    cost: NDArray[np.float64]
    penalty: NDArray[np.float64]
    seconds: NDArray[np.float64]
    setting: Setting | None = field(default=None, repr=False)

    def __repr__(self) -> str:
        return (
            f"Record({len(self.u):,} steps, cost={self.cost.sum():.7g}, "
            f"penalty={self.penalty.sum():.7g}, seconds={self.seconds.sum():.3g})"
        )

    def to_frame(self, times: bool = True) -> pd.DataFrame:
        """Return a table of each step's input series, states, controls, cost, penalty and time.

        Args:
            times: Whether the rows are indexed by the steps' start times, and not by their numbers.

        Returns:
            A pandas DataFrame.
        """
        outline, series, inputs, _ = self._setting()
        frame = frames.table(
            outline, np.hstack([self.x[:-1], self.u]), clock_of(series) if times else None
        )
        for place, label in enumerate(inputs):
            frame.insert(place, label.heading(), series[label.name][: len(frame)])
        for name in ("cost", "penalty", "seconds"):
            frame.insert(frame.shape[1], name, getattr(self, name), allow_duplicates=True)
        return frame

    def plot(self, *names: str, ax: Axes | Iterable[Axes] | None = None) -> Figure:
        """Plot the run's input series, its states with their limits, and its controls.

        Args:
            *names: The series, states, controls or vectors to draw; by default all.
            ax: Matplotlib axes to draw on, one for each panel; by default those of a new figure.

        Returns:
            A Matplotlib figure.

        Raises:
            InputError: A name is unknown.
        """
        return draw({"": self._drawing()}, names, ax)

    def _drawing(self) -> Drawing:
        outline, _, inputs, pieces = self._setting()
        bands = [
            (parts[0][0], np.concatenate([v for _, v in parts]))
            for parts in zip(*pieces, strict=False)
        ]
        return Drawing(outline, self.to_frame(), bands, inputs)

    def _setting(self) -> Setting:
        if self.setting is None:
            raise InputError("Only a record that simulate made has names and times.")
        return self.setting
