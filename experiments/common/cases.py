"""Studies that run every combination of their plants, forecasts, schemes and K."""

from __future__ import annotations

import itertools
import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import pandas as pd
from hydra.core.hydra_config import HydraConfig
from omegaconf import DictConfig, OmegaConf

import dhmpc_core as dh
from dhmpc_core.runs import Task

from .closed_loop import closed_loop_tasks, summarize
from .schemes import Scheme
from .settings import check_keys, one_or_more, plain, suggest
from .study import Study, load_schemes, load_study

CASE = ["study", "plant", "forecast"]  # the columns that name a case
SIZES = ("scenarios", "days", "step_minutes")
SETTINGS = ("plants", "forecasts", "schemes", "K", *SIZES)


@dataclass(frozen=True)
class Case:
    """One plant under one forecast, within one study. `label` has the three names."""

    label: dict[str, str]
    study: Study
    schemes: list[Scheme]

    def tasks(self) -> list[Task]:
        tasks = closed_loop_tasks(self.study, self.schemes)
        return [replace(task, label={**self.label, **task.label}) for task in tasks]

    def summary(self, tables: Mapping[str, pd.DataFrame]) -> pd.DataFrame:
        """A row for each of this case's runs, from the tables of all cases."""
        own = {
            name: table[table[CASE].eq(pd.Series(self.label)).all(axis=1)]
            for name, table in tables.items()
        }
        rows = summarize(own)
        sized = [scheme.name for scheme in self.schemes if scheme.uses_K]
        rows["K"] = rows["K"].astype("Int64").where(rows["scheme"].isin(sized))
        return rows[[*CASE, *rows.columns.drop(CASE)]]

    def settings(self) -> dict[str, Any]:
        """The sizes as run. They are smaller than those asked for if the data was short."""
        return {
            **self.label,
            "data": self.study.data_name,
            "scenarios": " ".join(map(str, self.study.starts)),
            "days": self.study.steps / self.study.stages_per_day,
            "step_minutes": self.study.series.step_minutes,
            "horizon_days": self.study.horizon / self.study.stages_per_day,
            "notes": "\n".join(self.study.notes),
        }


def load_cases(cfg: DictConfig, name: str) -> Iterator[Case]:
    """Each combination of a plant and a forecast in `study_definitions.<name>`."""
    settings = study_settings(cfg, name)
    plants = options(cfg, "plant", settings["plants"])
    forecasts = options(cfg, "forecast", settings["forecasts"])
    shared = {"data": plain(cfg.data), "horizon_days": cfg.horizon_days}
    shared["hide_present"] = cfg.get("hide_present", False)
    shared |= {key: settings[key] for key in SIZES}
    for plant, forecast in itertools.product(plants, forecasts):
        chosen = {"plant": plants[plant], "forecast": forecasts[forecast]}
        if plant in cfg.get("own_data", ()):
            chosen["data"] = plain(cfg.own_data[plant])
        study = load_study(OmegaConf.create(shared | chosen))
        names = _scheme_names(cfg, settings["schemes"], forecast)
        schemes = {
            (scheme.name, scheme.uses_K and K): scheme  # a scheme that ignores K runs once
            for K in one_or_more("K", settings["K"])
            for scheme in load_schemes(cfg, study, names, K)
        }
        label = {"study": name, "plant": plant, "forecast": forecast}
        yield Case(label, study, list(schemes.values()))


def _scheme_names(cfg: DictConfig, schemes: Any, forecast: str) -> Any:
    """The schemes to run. `schemes` is a name, a list or `all`, or maps forecasts to those."""
    if isinstance(schemes, dict):
        if forecast not in schemes:
            raise dh.InputError(
                f"The study has schemes only for the forecasts {', '.join(schemes)}. Give schemes=."
            )
        schemes = schemes[forecast]
    if schemes != "all":
        return schemes
    definitions = plain(cfg.scheme_definitions)
    if forecast != "perfect":
        return list(definitions)
    # A perfect forecast has one member, so a tree would repeat the scheme with the same grid.
    return [
        name for name, own in definitions.items() if not (isinstance(own, dict) and own.get("tree"))
    ]


def study_settings(cfg: DictConfig, name: str) -> dict[str, Any]:
    """A study's definition at the chosen scale. Top-level keys such as `K` override it."""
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
    """Refuse unknown keys in every study, also in one that does not run, and at every scale."""
    definitions, scales = plain(cfg.study_definitions), _scale_names(cfg)
    partial = []
    for name, definition in definitions.items():
        if definition is None:
            continue
        check_keys(f"study_definitions.{name}", definition, [*SETTINGS, *scales])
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


def _scale_names(cfg: DictConfig) -> list[str]:
    """Ours, the running one, and those of the user's own files in the group `scale`."""
    sources = HydraConfig.get().runtime.config_sources if HydraConfig.initialized() else []
    files = [path for source in sources for path in Path(source.path).glob("scale/*.yaml")]
    own = [OmegaConf.select(OmegaConf.load(path), "scale_name") for path in files]
    return list(dict.fromkeys(["paper", "quick", cfg.scale_name, *filter(None, own)]))


def options(cfg: DictConfig, group: str, names: Any) -> dict[str, Any]:
    """By name, the config of each plant or forecast. `plant=` or `forecast=` replaces `names`."""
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
