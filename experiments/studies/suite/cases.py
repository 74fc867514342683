"""Build the suite's test cases from the config."""

from __future__ import annotations

import logging
from dataclasses import replace
from typing import Any

import pandas as pd
from omegaconf import DictConfig, OmegaConf

import dhmpc_core as dh
from dhmpc_core.data import load, scenario_starts
from dhmpc_core.forecast import Learned, Perfect

from ...common.cases import Case, schemes_by_K
from ...common.internals import whole_number
from ...common.schemes import define_scheme
from ...common.settings import among, flag, one_or_more, plain
from ...common.study import DAY_MINUTES, Study, load_study, stages_in
from . import v1

log = logging.getLogger(__name__)
SIZES = ("scenarios", "days", "step_minutes", "horizon_days", "tail_days")
FORECASTS = {"foresight": Perfect(), "learned": Learned()}
OWN_SIZES = {"scenarios": 10, "days": 4, "step_minutes": 15, "horizon_days": 7}
FEW_SCENARIOS = 8  # with fewer, a bootstrap has too little to draw from
PERFECT = "dhmpc_core.forecast.Perfect"
MYOPIC = "dhmpc_core.experiments.common.baselines.myopic"


def is_frozen(cfg: DictConfig) -> bool:
    """Whether the config runs suite v1 unchanged, so that v1's stored score units apply."""
    is_resized = cfg.scale_name == "quick" or any(cfg[key] is not None for key in SIZES)
    return cfg.split == "test" and not (is_resized or "plant" in cfg or cfg.hide_present)


def load_cases(cfg: DictConfig) -> tuple[list[Case], dict[str, str]]:
    """Return the test cases to run, and the reason for each skipped case by its name.

    A case appears once for each chosen track (perfect or learned forecast) that it belongs to.
    """
    among("split", [cfg.split], v1.SEEDS)
    tracks = among("track", one_or_more("tracks", cfg.tracks), v1.TRACKS)
    if "forecast" in cfg or ("data" in cfg and "plant" not in cfg):
        raise dh.InputError(
            "Each case has its own data, and each track its forecast. Choose with cases= and "
            "tracks=, or give plant= together with data=."
        )
    if "plant" in cfg:
        return [_case(cfg, "own", _own_study(cfg), track, 2) for track in tracks], {}
    asked = one_or_more("cases", cfg.cases)
    names = list(v1.CASES) if "all" in asked else among("case", asked, v1.CASES)
    cases, skipped = [], {}
    for name in names:
        definition = _resized(v1.CASES[name], cfg)
        if not (own := [track for track in tracks if track in definition.tracks]):
            continue
        if cfg.scale_name == "quick" and definition.data == "stanford":
            skipped[name] = "scale=quick downloads no data."
        elif isinstance(study := _study(definition, cfg), str):
            skipped[name] = study
        else:
            cases += [_case(cfg, name, study, track, definition.myopic_hours) for track in own]
    for name, reason in skipped.items():
        log.warning("The case %s is skipped: %s", name, reason)
    if not cases:
        raise dh.InputError("No case is left to run: choose other cases or tracks.")
    return cases, skipped


def _resized(case: v1.Definition, cfg: DictConfig) -> v1.Definition:
    if cfg.scale_name == "quick":
        slower = case.step_minutes >= 15  # the oscillator needs its short steps
        case = case._replace(
            days=min(case.days, 1 if slower else 0.1),
            horizon_days=min(case.horizon_days, 2 if slower else 0.1),
            step_minutes=60 if slower else case.step_minutes,
        )
    given = {key: cfg[key] for key in ("days", "horizon_days", "step_minutes")}
    return case._replace(**{key: value for key, value in given.items() if value is not None})


def _study(case: v1.Definition, cfg: DictConfig) -> Study | str:
    """Return a `Study` with the case's data and scenarios.

    If the case needs measured data that cannot be loaded, return the reason as a string.
    """
    is_measured, step = case.data == "stanford", whole_number("step_minutes", case.step_minutes)
    settings: dict[str, Any] = {"name": case.data}
    if not is_measured:
        settings["seed"] = v1.SEEDS[cfg.split]
    try:
        series = load(settings, case.model.series, step).series
    except dh.InputError as error:
        if is_measured:
            return str(error)
        raise
    fitted = scenario_starts(series, 1, case.days, case.horizon_days)
    shift = v1.DESIGN_SHIFT_DAYS * (is_measured and cfg.split == "design")
    starts = {s: (case.start_days[s] + shift) * DAY_MINUTES // step for s in _scenarios(cfg)}
    if max(starts.values()) + fitted.steps + fitted.horizon > len(series):
        raise dh.InputError("The last scenario runs past the data: lower days or horizon_days.")
    tail = fitted.horizon if cfg.tail_days is None else stages_in("tail_days", cfg.tail_days, step)
    study = Study(
        case.model, Perfect(), case.data, series, starts, fitted.steps, fitted.horizon, []
    )
    return replace(study, hide_present=flag(cfg, "hide_present"), tail=tail)


def _scenarios(cfg: DictConfig) -> list[int]:
    asked = plain(cfg.scenarios)
    if asked is None:
        return [1, 5, 9] if cfg.scale_name == "quick" else list(range(v1.SCENARIOS))
    if not isinstance(asked, list):
        return list(range(whole_number("scenarios", asked, 1, v1.SCENARIOS)))
    last = v1.SCENARIOS - 1
    return [whole_number("A scenario", s, 0, last) for s in one_or_more("scenarios", asked)]


def _own_study(cfg: DictConfig) -> Study:
    quick = {"scenarios": 3, "days": 1, "step_minutes": 60, "horizon_days": 2}
    keys = dict(quick if cfg.scale_name == "quick" else OWN_SIZES)
    keys |= {key: plain(cfg[key]) for key in (*SIZES, "hide_present") if cfg[key] is not None}
    keys |= {"plant": plain(cfg.plant), "data": plain(cfg.get("data", {"name": "synthetic"}))}
    return load_study(OmegaConf.create(keys | {"forecast": {"_target_": PERFECT}}))


def _case(cfg: DictConfig, name: str, study: Study, track: str, myopic_hours: float) -> Case:
    """Return the `Case` that runs the chosen schemes on `study`, with the forecast of `track`.

    The baseline `myopic` is always added. K is capped at the number of stages in the horizon.
    """
    study = replace(study, forecast=FORECASTS[track])
    schemes = schemes_by_K(cfg, study, cfg.schemes, cfg.K, cut_K=True)
    sizes = {"N": study.horizon, "K": 1, "step_minutes": study.series.step_minutes}
    myopic = define_scheme(
        {"myopic": {"_target_": MYOPIC, "hours": myopic_hours}}, "myopic", **sizes
    )
    others = [scheme for scheme in schemes if scheme.name != "myopic"]
    return Case({"track": track, "case": name}, study, [*others, myopic])


def name_of(cfg: DictConfig, cases: list[Case]) -> str:
    """Return the name of the folder for the results.

    Runs that differ from suite v1 get another name, so that they do not overwrite v1's results.
    """
    if "plant" in cfg:
        return cases[0].study.data_name
    return v1.VERSION + (
        "" if is_frozen(cfg) else "_design" if cfg.split == "design" else "_resized"
    )


def case_table(
    cfg: DictConfig, cases: list[Case], skipped: dict[str, str], runs: pd.DataFrame
) -> pd.DataFrame:
    """Return a table with the sizes that each case ran with, and the regret that scores 1 in it.

    The column `status` says whether the leaderboard is that of suite v1, and whether it is
    complete.
    """
    units = runs.groupby(["track", "case"])["unit"].first()
    rows = [case.settings() | {"unit": units[*case.label.values()]} for case in cases]
    rows += [{"case": name, "notes": f"Skipped. {reason}"} for name, reason in skipped.items()]
    whole = {name for name, case in v1.CASES.items() if {*case.tracks} & {*runs["track"]}}
    status = f"This is suite {v1.VERSION}."
    if "plant" in cfg:
        status = "These are scores on your own plant."
    elif not is_frozen(cfg):
        status = (
            f"These runs have other sizes or data than suite {v1.VERSION}, so their scores cannot "
            "be compared with the published leaderboard."
        )
    if (count := runs["scenario"].nunique()) < FEW_SCENARIOS:
        status += f" The intervals are rough, since the number of scenarios is only {count}."
    if "plant" not in cfg and (missing := sorted(whole - {*runs["case"]})):
        status += f" The leaderboard is partial: it lacks {', '.join(missing)}."
    return pd.DataFrame(rows).assign(status=status)
