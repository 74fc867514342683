"""Validate the settings and prepare the data for the MPC policies of all published benchmarks."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np

import dhmpc_core as dh
from dhmpc_core.forecast import Forecast

from ...common.internals import whole_number
from ...common.schemes import build, define_scheme

MPC_DEFAULTS: dict[str, Any] = {
    "horizon_hours": None,
    "forecast": {"_target_": "dhmpc_core.forecast.Learned"},
    "controller": {},
}
BLOCKS = 101  # for a grid that is given no K


def mpc_settings(
    where: str, given: Mapping[str, Any], known: Mapping[str, str], step_minutes: int
) -> dict[str, Any]:
    """Return an MPC policy's validated forecast, horizon in stages, and controller definition."""
    hours = whole_number(f"{where}.horizon_hours", given["horizon_hours"], 1, 24 * 366)
    N = hours * 60 // step_minutes
    sizes = {"N": N, "K": min(N, BLOCKS), "step_minutes": step_minutes}
    forecast = given["forecast"]
    if isinstance(forecast, dict) and "_target_" in forecast:
        forecast = build(forecast | ({"known": dict(known)} if known else {}))
    if not isinstance(forecast, Forecast):
        raise dh.InputError(f"{where}.forecast needs a _target_ that is a subclass of Forecast.")
    return {
        "forecast": forecast,
        "horizon": N,
        "controller": define_scheme({where: given["controller"]}, where, **sizes).definition,
    }


def padded(series: dh.Series, first: int, end: int, more: int) -> dh.Series:
    """Return stages `first` to `end` of `series`, followed by `more` stages of padding.

    The padding repeats the last week, so that no data from after `end` reaches the controller.
    """
    part, week = series.window(first, end - first), 7 * 1440 // series.step_minutes
    values = {
        name: np.append(data, np.resize(data[-week:], more)) for name, data in part.values.items()
    }
    return dh.Series(values, series.step_minutes, part.start)
