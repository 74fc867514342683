"""From the `data` settings to the series that a model asks for."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from ..series import Series
from . import stanford, synthetic
from .resample import held, interpolated, step_means


@dataclass(frozen=True)
class Dataset:
    """All of the data, a name that is safe in a path, and what was done to read it."""

    series: Series
    name: str
    notes: list[str]


def load(settings: Mapping[str, Any], wanted: Mapping[str, str], step_minutes: int) -> Dataset:
    """The series `wanted` (name to unit), one value every `step_minutes`."""
    source = settings.get("source", settings.get("name"))
    if source == "stanford":
        frame = pd.read_csv(stanford.locate(), index_col=0, parse_dates=True)
        frame = frame.asfreq("h").interpolate()
        start, edges = np.datetime64(frame.index[0]), 3600 * np.arange(len(frame) + 1)
        factors = {"chilled_water": 3.51685, "hot_water": 293.071}
        minutes = {
            name: (held if name == "price" else interpolated)(
                edges, frame[keys["column"]].to_numpy() * factors.get(name, 1), 60 * len(frame)
            )
            for name, keys in stanford.COLUMNS.items()
        }
    else:
        start = synthetic.START
        minutes = synthetic.campus(settings.get("seed", 0), source == "spiky")
    values = {name: step_means(minutes[name], step_minutes) for name in wanted}
    return Dataset(Series(values, step_minutes, start), settings.get("name", source), [])
