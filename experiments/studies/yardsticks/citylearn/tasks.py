"""Build the tasks that simulate and score one year for each CityLearn district and policy."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping
from numbers import Real
from time import perf_counter
from typing import Any

import numpy as np
import pandas as pd

import dhmpc_core as dh
from dhmpc_core.data import load_yardstick
from dhmpc_core.runs import Task

from ....common.internals import whole_number
from ....common.settings import check_keys
from ..settings import MPC_DEFAULTS, mpc_settings, padded
from .policies import controlled, no_storage, rule
from .rules import DISTRICTS, PERIODS, Agent, district, play, scores

BUILT_IN = {"no_storage": no_storage, "rule": rule}
DEFAULTS = MPC_DEFAULTS | {"levels": 1, "efficiency": 0.915, "peak_share": 0.8}


def district_tasks(period: str, policies: Mapping[str, Any]) -> Iterator[Task]:
    """Yield a task for each policy and each district of `period`.

    `policies` maps each policy's name to its definition, or to None if the policy is built in.
    """
    data = load_yardstick("citylearn").series
    for policy, definition in policies.items():
        function: Callable[..., Agent]
        if policy in BUILT_IN:
            function, settings = BUILT_IN[policy], {}
        else:
            where = f"policy_definitions.citylearn.{policy}"
            function, settings = controlled, _settings(where, definition)
        for number in PERIODS[period]:
            series = padded(district(data, number), 0, len(data), settings.get("horizon", 0))
            arguments = {"series": series, "rows": len(data), "homes": list(DISTRICTS[number])}
            arguments |= {"policy": function, "settings": settings}
            yield Task({"policy": policy, "district": number}, scored_run, arguments)


def scored_run(
    series: dh.Series,
    rows: int,
    homes: list[int],
    policy: Callable[..., Agent],
    settings: Mapping[str, Any],
) -> dict[str, pd.DataFrame]:
    began = perf_counter()
    requests, flows = play(policy(series, **settings), len(homes), rows)
    summary = {**scores(series.window(0, rows), flows), "seconds": perf_counter() - began}
    places = {"home": np.repeat(homes, rows - 1), "row": np.tile(np.arange(1, rows), len(homes))}
    return {
        "citylearn": pd.DataFrame([summary]),
        "citylearn_requests": pd.DataFrame({**places, "request_kW": requests[:, 1:].ravel()}),
    }


def _settings(where: str, definition: Any) -> dict[str, Any]:
    """Return the arguments for the MPC policy `controlled`, from its `definition` in the config.

    A wrong key raises an error here, before any work starts.
    """
    check_keys(where, definition, DEFAULTS)
    given = DEFAULTS | definition
    settings = mpc_settings(where, given, {"price": "always"}, 60)
    if settings["controller"].get("tree"):
        raise dh.InputError(
            f"{where}.controller has a tree, but all members share one plan here: give levels."
        )
    for key in ("efficiency", "peak_share"):
        if not (isinstance(given[key], Real) and 0 < given[key] <= 1):
            raise dh.InputError(f"{where}.{key} is {given[key]!r}: give a share above 0, up to 1.")
        settings[key] = given[key]
    return settings | {"levels": whole_number(f"{where}.levels", given["levels"], 1, 100)}
