"""Build the cases of a study that runs every combination of plant, forecast, scheme and K.

A case is one plant under one forecast. K is a scheme's number of blocks.
"""

from __future__ import annotations

import itertools
import re
from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Any

import pandas as pd
from hydra.core.hydra_config import HydraConfig
from omegaconf import DictConfig, OmegaConf

import dhmpc_core as dh
from dhmpc_core.runs import Task

from .closed_loop import closed_loop_tasks, summarize
from .internals import whole_number
from .schemes import Scheme
from .settings import check_keys, one_or_more, plain, scale_files, suggest
from .study import Study, load_schemes, load_study

CASE = ["study", "plant", "forecast"]  # the columns that name a case
SIZES = ("scenarios", "days", "step_minutes")
SETTINGS = ("plants", "forecasts", "schemes", "K", *SIZES)


@dataclass(frozen=True)
class Case:
    """One plant under one forecast, with the schemes that run on it. `label` names the case."""

    label: dict[str, str]
    study: Study
    schemes: list[Scheme]

    def tasks(self) -> list[Task]:
        tasks = closed_loop_tasks(self.study, self.schemes)
        return [replace(task, label={**self.label, **task.label}) for task in tasks]

    def summary(self, tables: Mapping[str, pd.DataFrame]) -> pd.DataFrame:
        """Return a table with a row for each run of this case. `tables` holds all cases' runs."""
        label = pd.Series(self.label)
        own = {name: rows[rows[label.index].eq(label).all(axis=1)] for name, rows in tables.items()}
        rows = summarize(own)
        sized = [scheme.name for scheme in self.schemes if scheme.uses_K]
        rows["K"] = rows["K"].astype("Int64").where(rows["scheme"].isin(sized))
        return rows[[*self.label, *rows.columns.drop(label.index)]]

    def settings(self) -> dict[str, Any]:
        """Return the sizes that this case ran with, such as its days and its horizon.

        They are smaller than those in the config if the data was too short.
        """
        return {
            **self.label,
            "data": self.study.data_name,
            "scenarios": " ".join(map(str, self.study.starts)),
            "days": self.study.steps / self.study.stages_per_day,
            "step_minutes": self.study.series.step_minutes,
            "horizon_days": self.study.horizon / self.study.stages_per_day,
            "tail_days": (self.study.tail or self.study.horizon) / self.study.stages_per_day,
            "notes": "\n".join(self.study.notes),
        }


def load_cases(cfg: DictConfig, name: str) -> Iterator[Case]:
    """Yield a `Case` for each pair of a plant and a forecast in `study_definitions.<name>`."""
    settings = study_settings(cfg, name)
    plants = options(cfg, "plant", settings["plants"])
    forecasts = options(cfg, "forecast", settings["forecasts"])
    shared = {"data": plain(cfg.data), "horizon_days": cfg.horizon_days}
    shared |= {"hide_present": cfg.get("hide_present", False), "tail_days": cfg.get("tail_days")}
    shared |= {key: settings[key] for key in SIZES}
    for plant, forecast in itertools.product(plants, forecasts):
        chosen = {"plant": plants[plant], "forecast": forecasts[forecast]}
        if plant in cfg.get("own_data", ()):
            chosen["data"] = plain(cfg.own_data[plant])
        study = load_study(OmegaConf.create(shared | chosen))
        if isinstance(names := settings["schemes"], dict):  # it maps forecasts to schemes
            if forecast not in names:
                raise dh.InputError(
                    f"The study has schemes only for the forecasts {', '.join(names)}. "
                    "Give schemes=."
                )
            names = names[forecast]
        schemes = schemes_by_K(cfg, study, names, settings["K"], settings.get("leave_out", ()))
        yield Case({"study": name, "plant": plant, "forecast": forecast}, study, schemes)


def schemes_by_K(
    cfg: DictConfig,
    study: Study,
    names: Any,
    blocks: Any,
    leave_out: Collection[str] = (),
    cut_K: bool = False,
) -> list[Scheme]:
    """Return each scheme in `names` once for each number of blocks K in `blocks`.

    A scheme that ignores K appears only once. With `cut_K`, K is capped at the number of stages in
    the horizon.
    """
    schemes = {}
    for K in one_or_more("K", blocks):
        used = min(whole_number("K", K), study.horizon) if cut_K else K
        for scheme in load_schemes(cfg, study, names, used, leave_out):
            schemes[scheme.name, scheme.uses_K and K] = replace(scheme, K=K)
    return list(schemes.values())


def study_settings(cfg: DictConfig, name: str) -> dict[str, Any]:
    """Return the settings of the study `name` at the chosen scale, such as `paper` or `quick`.

    Top-level config keys such as `K` override the study's own values.
    """
    definition = look_up(cfg, "study_definitions", name)
    _check_definitions(cfg)
    if not re.fullmatch(r"\w+", name):
        raise dh.InputError(f"The study {name!r} names a figure: use letters, digits and _ only.")
    given = {key: plain(cfg[key]) for key in ("schemes", "K", *SIZES) if cfg[key] is not None}
    settings = definition | definition.get(cfg.scale_name, {}) | given
    if missing := [key for key in SETTINGS if key not in settings]:
        raise dh.InputError(f"Give study_definitions.{name} the keys {', '.join(missing)}.")
    return settings


def _check_definitions(cfg: DictConfig) -> None:
    """Raise an error if any study's definition has an unknown key, or names no plants.

    All studies and all scales are checked, including those that will not run.
    """
    definitions, own = plain(cfg.study_definitions), (f.get("scale_name") for f in scale_files())
    scales = list(dict.fromkeys(["paper", "quick", cfg.scale_name, *filter(None, own)]))
    partial = []
    for name, definition in definitions.items():
        if definition is None:
            continue
        check_keys(f"study_definitions.{name}", definition, [*SETTINGS, "leave_out", *scales])
        by_scale = {scale: definition[scale] for scale in scales if scale in definition}
        for scale, sizes in by_scale.items():
            check_keys(f"study_definitions.{name}.{scale}", sizes, SETTINGS)
        if not any("plants" in keys for keys in [definition, *by_scale.values()]):
            partial.append(name)
    if partial:  # as a misspelt study's name leaves it
        others = [name for name in definitions if name not in partial]
        raise dh.InputError(
            f"study_definitions.{partial[0]} has no plants. Give a new study all of the keys "
            f"{', '.join(SETTINGS)}, or name one that exists. {suggest(partial[0], others)}"
        )


def options(cfg: DictConfig, group: str, names: Any) -> dict[str, Any]:
    """Return the config of each plant or forecast in `names`, keyed by name.

    `group` is "plant" or "forecast". If the user gave `plant=` or `forecast=`, that choice replaces
    `names`.
    """
    if group not in cfg:
        return {name: look_up(cfg, f"{group}s", name) for name in one_or_more(f"{group}s", names)}
    if "_target_" not in cfg[group].keys():  # noqa: SIM118 (`in` hides a key that is ???)
        raise dh.InputError(
            f"Each study has its own {group}s. Choose one for all with {group}=<name>, "
            f"or change a study's through {group}s.<name>.<key>."
        )
    return {HydraConfig.get().runtime.choices[group] or "own": plain(cfg[group])}


def look_up(cfg: DictConfig, key: str, name: Any) -> dict[str, Any]:
    known = plain(cfg[key])
    if not isinstance(name, str) or not isinstance(known.get(name), dict):
        raise dh.InputError(f"There is no {name!r} in {key}. {suggest(name, known)}")
    return known[name]
