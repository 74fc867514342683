"""Helpers that read and validate lists, names, keys and flags in an experiment's config."""

from __future__ import annotations

from collections.abc import Collection, Iterable, Mapping
from pathlib import Path
from typing import Any

from hydra.core.hydra_config import HydraConfig
from omegaconf import DictConfig, OmegaConf

import dhmpc_core as dh

from .internals import nearest


def plain(value: Any) -> Any:
    """Convert an OmegaConf value to plain dicts and lists. Return any other value unchanged."""
    return OmegaConf.to_container(value, resolve=True) if OmegaConf.is_config(value) else value


def as_list(value: Any) -> list[Any]:
    value = plain(value)
    return value if isinstance(value, list) else [value]


def one_or_more(key: str, value: Any) -> list[Any]:
    """Return a single value or a list as a list without repeats. An empty list is an error."""
    if not (values := as_list(value)):
        raise dh.InputError(f"{key} is empty: give one value, or a list of them.")
    return [item for place, item in enumerate(values) if item not in values[:place]]


def among(kind: str, value: Any, valid: Collection[str]) -> list[str]:
    """Return `value`, which is one name or several, as a list.

    A name not in `valid` is an error.
    """
    names = list(map(str, as_list(value)))
    for name in names:
        if name not in valid:
            raise dh.InputError(f"There is no {kind} {name!r}. {suggest(name, valid)}")
    return names


def check_keys(where: str, given: Any, valid: Collection[str]) -> None:
    if not isinstance(given, Mapping):
        raise dh.InputError(f"{where} is {given!r}: give keys from {', '.join(valid)}.")
    for key in given:
        if key not in valid:
            raise dh.InputError(f"{where} has no key {key!r}. {suggest(key, valid)}")


def flag(cfg: DictConfig, key: str) -> bool:
    if not isinstance(cfg[key], bool):
        raise dh.InputError(f"{key} is {cfg[key]!r}: give true or false.")
    return cfg[key]


def scale_files(chosen: bool = False) -> list[dict[str, Any]]:
    """Return the contents of the config files `scale/*.yaml`, both ours and the user's.

    With `chosen`, return only the file of the scale that this run uses.
    """
    if not HydraConfig.initialized():
        return []
    runtime = HydraConfig.get().runtime
    pattern = f"scale/{runtime.choices.get('scale') if chosen else '*'}.yaml"
    paths = [path for source in runtime.config_sources for path in Path(source.path).glob(pattern)]
    files: list[Any] = [OmegaConf.to_container(OmegaConf.load(path)) for path in paths]
    return files


def suggest(wrong: object, valid: Iterable[str]) -> str:
    names = list(map(str, valid))
    return f"The nearest is {nearest(str(wrong), names)!r}, of {', '.join(names)}."
