"""Build the tasks that run each policy on each published benchmark, and compute its bill."""

from __future__ import annotations

import inspect
from collections.abc import Callable, Iterator, Mapping, Sequence
from itertools import product
from time import perf_counter
from typing import Any

import numpy as np
import pandas as pd
from omegaconf import DictConfig

import dhmpc_core as dh
from dhmpc_core.data import load_yardstick
from dhmpc_core.runs import Task

from ...common.internals import whole_number
from ...common.settings import among, check_keys, one_or_more, plain
from .citylearn import rules as citylearn_rules
from .citylearn import tasks as citylearn
from .policies import Outcome, Run, controlled, no_storage, prescient, rule
from .risk import by_risk
from .rules import YARDSTICKS, Period, Yardstick, bill, monthly_bills
from .settings import MPC_DEFAULTS, mpc_settings, padded

BUILT_IN = {"no_storage": no_storage, "rule": rule, "prescient": prescient}
DEFAULTS = MPC_DEFAULTS | {"plant": {}}
Policy = Callable[..., Outcome]


def all_tasks(cfg: DictConfig) -> list[Task]:
    """Return the tasks for the benchmarks, policies and period that the config chooses."""
    if cfg.period not in ("design", "test", "design_set"):
        raise dh.InputError(
            f"period is {cfg.period!r}: give design or test, or for Trondheim design_set."
        )
    tasks: list[Task] = []
    for name, policies in chosen_policies(cfg).items():
        if name == "citylearn":
            if cfg.period in citylearn_rules.PERIODS:
                tasks += citylearn.district_tasks(cfg.period, policies)
        elif cfg.period in YARDSTICKS[name].periods:
            variants = _variants(plain(cfg.design_set)) if cfg.period == "design_set" else [{}]
            tasks += yardstick_tasks(name, cfg.period, policies, variants)
    if not tasks:
        raise dh.InputError(
            f"None of the chosen yardsticks has those policies in the period {cfg.period}. "
            "Only trondheim has a design_set."
        )
    return tasks


def chosen_policies(cfg: DictConfig) -> dict[str, dict[str, Any]]:
    """Return the definitions of the policies to run, keyed by benchmark and then by policy name."""
    definitions = plain(cfg.policy_definitions)
    built_in = dict.fromkeys(YARDSTICKS, (*BUILT_IN,)) | {"citylearn": (*citylearn.BUILT_IN,)}
    check_keys("policy_definitions", definitions, built_in)
    for name, own in definitions.items():
        if taken := [policy for policy in own or () if policy in built_in[name]]:
            raise dh.InputError(
                f"policy_definitions.{name}.{taken[0]} is built in, and takes no settings: "
                "give yours another name."
            )
    defined = {
        name: dict.fromkeys(built_in[name]) | (definitions.get(name) or {})
        for name in among("yardstick", one_or_more("yardsticks", cfg.yardsticks), built_in)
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


def yardstick_tasks(
    name: str,
    period: str,
    policies: Mapping[str, Any],
    variants: Sequence[Mapping[str, float]] = ({},),
) -> Iterator[Task]:
    """Yield a task for each policy, data variant and run in `period` of the benchmark `name`.

    `policies` maps each policy's name to its definition, or to None if the policy is built in. Each
    of the `variants` maps some series to the factors by which they are multiplied.
    """
    yardstick, data = YARDSTICKS[name], load_yardstick(name).series
    day = 1440 // data.step_minutes
    steps = yardstick.periods[period].days * day
    for (policy, definition), factors in product(policies.items(), variants):
        function: Policy
        if policy in BUILT_IN:
            function, settings, history, horizon = BUILT_IN[policy], {}, 0, 1
        else:
            settings = _settings(f"policy_definitions.{name}.{policy}", definition, yardstick, data)
            function = by_risk if "risk_hours" in settings else controlled
            history, horizon = settings["forecast"].history_days * day, settings["horizon"]
        values = {key: own * factors.get(key, 1) for key, own in data.values.items()}
        series = dh.Series(values, data.step_minutes, data.start)
        for start in _starts(series, yardstick.periods[period]):
            seen = padded(series, max(0, start - history), start + steps, horizon)
            run = Run(yardstick, seen, min(start, history), steps)
            label = {"yardstick": name, "policy": policy, "start": str(run.billed().start)[:10]}
            arguments = {"run": run, "policy": function, "settings": settings}
            yield Task({**label, **factors}, billed_run, arguments)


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
    """Return the arguments for the policy `controlled` or `by_risk`, from its `definition`.

    A wrong key raises an error here, before any work starts.
    """
    check_keys(where, definition, [*DEFAULTS, *["risk_hours"] * bool(yardstick.tiers)])
    given = DEFAULTS | definition
    arguments = list(inspect.signature(yardstick.plant).parameters)[2:]  # after m and end
    check_keys(f"{where}.plant", given["plant"], arguments)
    settings = mpc_settings(where, given, yardstick.known, series.step_minutes)
    if given.get("risk_hours") is not None:
        settings["risk_hours"] = whole_number(f"{where}.risk_hours", given["risk_hours"], 0)
        whole_number(f"{where}.plant.days", given["plant"].get("days", 3), 1, 28)
    return {"plant": given["plant"], **settings}


def _variants(factors: Any) -> list[dict[str, float]]:
    """Return every combination of the `factors` that scale the load and the spot price."""
    check_keys("design_set", factors, ["load", "spot"])
    lists = {key: one_or_more(f"design_set.{key}", factors.get(key, 1)) for key in ("load", "spot")}
    for key, own in lists.items():
        if not all(isinstance(factor, int | float) and 0 < factor < np.inf for factor in own):
            raise dh.InputError(f"design_set.{key} is {own}: give factors above 0.")
    return [{"load": float(load), "spot": float(spot)} for load, spot in product(*lists.values())]


def _starts(series: dh.Series, period: Period) -> range:
    first = int(np.searchsorted(series.times, np.datetime64(period.start)))
    steps = period.days * 1440 // series.step_minutes
    return range(first, first + period.runs * steps, steps)
