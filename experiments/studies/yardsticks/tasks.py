"""A task for each published benchmark, policy and period: one run, and its bill."""

from __future__ import annotations

import inspect
from collections.abc import Callable, Iterator, Mapping
from time import perf_counter
from typing import Any

import numpy as np
import pandas as pd
from omegaconf import DictConfig

import dhmpc_core as dh
from dhmpc_core.data import load_yardstick
from dhmpc_core.forecast import Forecast
from dhmpc_core.runs import Task

from ...common.internals import whole_number
from ...common.schemes import build, define_scheme
from ...common.settings import among, check_keys, one_or_more, plain
from .policies import Outcome, Run, controlled, no_storage, prescient, rule
from .rules import YARDSTICKS, Period, Yardstick, bill, monthly_bills

BUILT_IN = {"no_storage": no_storage, "rule": rule, "prescient": prescient}
DEFAULTS: dict[str, Any] = {
    "horizon_hours": None,
    "forecast": {"_target_": "dhmpc_core.forecast.Learned"},
    "plant": {},
    "controller": {},
}
BLOCKS = 101  # for a grid that is given no K
Policy = Callable[..., Outcome]


def chosen_policies(cfg: DictConfig) -> dict[str, dict[str, Any]]:
    """The definitions of the policies to run, by yardstick and name."""
    definitions = plain(cfg.policy_definitions)
    check_keys("policy_definitions", definitions, YARDSTICKS)
    for name, own in definitions.items():
        if taken := [policy for policy in own or () if policy in BUILT_IN]:
            raise dh.InputError(
                f"policy_definitions.{name}.{taken[0]} is built in, and takes no settings: "
                "give yours another name."
            )
    defined = {
        name: dict.fromkeys(BUILT_IN) | (definitions.get(name) or {})
        for name in among("yardstick", one_or_more("yardsticks", cfg.yardsticks), YARDSTICKS)
    }
    every = list(dict.fromkeys(policy for policies in defined.values() for policy in policies))
    if cfg.policies is not None:
        wanted = among("policy", one_or_more("policies", cfg.policies), every)
    elif cfg.period == "test":
        anywhere = BUILT_IN | {policy: None for own in definitions.values() for policy in own or ()}
        wanted = among("policy", one_or_more("tested", cfg.tested), anywhere)
    else:
        wanted = every
    return {
        name: chosen
        for name, policies in defined.items()
        if (chosen := {policy: policies[policy] for policy in policies if policy in wanted})
    }


def yardstick_tasks(name: str, period: str, policies: Mapping[str, Any]) -> Iterator[Task]:
    """`policies` maps each policy's name to its definition, or to None if it is built in."""
    yardstick, series = YARDSTICKS[name], load_yardstick(name).series
    day = 1440 // series.step_minutes
    steps = yardstick.periods[period].days * day
    for policy, definition in policies.items():
        function: Policy
        if policy in BUILT_IN:
            function, settings, history, horizon = BUILT_IN[policy], {}, 0, 1
        else:
            where = f"policy_definitions.{name}.{policy}"
            function, settings = controlled, _settings(where, definition, yardstick, series)
            history, horizon = settings["forecast"].history_days * day, settings["horizon"]
        for start in _starts(series, yardstick.periods[period]):
            seen = _padded(series, max(0, start - history), start + steps, horizon)
            run = Run(yardstick, seen, min(start, history), steps)
            label = {"yardstick": name, "policy": policy, "start": str(run.billed().start)[:10]}
            yield Task(label, billed_run, {"run": run, "policy": function, "settings": settings})


def billed_run(run: Run, policy: Policy, settings: Mapping[str, Any]) -> dict[str, pd.DataFrame]:
    began = perf_counter()
    grid, stored = policy(run, **settings)
    seconds, data = perf_counter() - began, run.billed().to_frame()
    days = run.steps * run.series.step_hours / 24
    summary = {"days": days, **bill(run.yardstick, data, grid, stored), "seconds": seconds}
    return {
        "summary": pd.DataFrame([summary]),
        "months": monthly_bills(run.yardstick, data, grid),
        "grid_power": pd.DataFrame({"time": data.index, "grid_kW": grid}),
    }


def _settings(
    where: str, definition: Any, yardstick: Yardstick, series: dh.Series
) -> dict[str, Any]:
    """The arguments of `controlled`. A wrong key fails here, before any work starts."""
    check_keys(where, definition, DEFAULTS)
    given = DEFAULTS | definition
    arguments = list(inspect.signature(yardstick.plant).parameters)[2:]  # after m and end
    check_keys(f"{where}.plant", given["plant"], arguments)
    hours = whole_number(f"{where}.horizon_hours", given["horizon_hours"], 1, 24 * 366)
    N = hours * 60 // series.step_minutes
    sizes = {"N": N, "K": min(N, BLOCKS), "step_minutes": series.step_minutes}
    known = {"known": dict(yardstick.known)} if yardstick.known else {}
    forecast = given["forecast"]
    if isinstance(forecast, dict) and "_target_" in forecast:
        forecast = build(forecast | known)
    if not isinstance(forecast, Forecast):
        raise dh.InputError(f"{where}.forecast needs a _target_ that is a subclass of Forecast.")
    return {
        "plant": given["plant"],
        "forecast": forecast,
        "horizon": N,
        "controller": define_scheme({where: given["controller"]}, where, **sizes).definition,
    }


def _starts(series: dh.Series, period: Period) -> range:
    first = int(np.searchsorted(series.times, np.datetime64(period.start)))
    steps = period.days * 1440 // series.step_minutes
    return range(first, first + period.runs * steps, steps)


def _padded(series: dh.Series, first: int, end: int, more: int) -> dh.Series:
    """Stages `first` to `end`, then `more` that repeat the last week, so no later data leaks in."""
    part, week = series.window(first, end - first), 7 * 1440 // series.step_minutes
    values = {
        name: np.append(data, np.resize(data[-week:], more)) for name, data in part.values.items()
    }
    return dh.Series(values, series.step_minutes, part.start)
