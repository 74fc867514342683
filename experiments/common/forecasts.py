"""Build the forecast that the keys under `forecast` describe, for one data set."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import dhmpc_core as dh
from dhmpc_core.data import Dataset, load_forecasts
from dhmpc_core.forecast import Forecast, Issued

from .schemes import build

ISSUED = f"dhmpc_core.forecast.{Issued.__name__}"


def load_forecast(
    settings: dict[str, Any], wanted: Mapping[str, str], dataset: Dataset
) -> tuple[Forecast, list[str]]:
    """Build the forecast that `settings` describes.

    Return it together with any notes from loading a file of issued forecasts. A wrong config key
    raises an error here, before any work starts.
    """
    notes: list[str] = []
    if settings.get("_target_") == ISSUED:
        table, notes = load_forecasts(settings["table"], wanted, dataset, settings.get("minutes"))
        forecast = build({**settings, "table": None, "_partial_": True})(table=table)
    else:
        forecast = build(settings)
    if not isinstance(forecast, Forecast):
        raise dh.InputError(
            f"forecast gives a {type(forecast).__name__}: its _target_ must be a subclass of "
            "dhmpc_core.forecast.Forecast."
        )
    if getattr(forecast, "known", None):
        forecast.predict(dataset.series, 0, 1)
    return forecast, notes
