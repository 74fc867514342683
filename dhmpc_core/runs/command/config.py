"""Compose an experiment's config before Hydra runs, so that the command line can be checked."""

import copy
import itertools
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any

import hydra
from hydra.core.override_parser.types import Glob, IntervalSweep, Override
from hydra.errors import HydraException
from hydra.types import RunMode
from omegaconf import DictConfig, OmegaConf

from ...checks import nearest
from ...errors import InputError
from .overrides import UnknownKeyError, all_keys, check_settings, parse, quoted


@dataclass(frozen=True)
class Config:
    """An experiment's Hydra config: the name of its YAML file, and the folders to search.

    `folders` lists the experiment's own config folder first, and then the user's.
    """

    name: str
    folders: tuple[Path, ...]

    def compose(self, lines: list[str]) -> DictConfig:
        # Hydra's compose takes the file from its first folder only, and groups from any.
        holders = (folder for folder in self.folders if (folder / f"{self.name}.yaml").is_file())
        home = next(holders, self.folders[0])
        others = ",".join(quoted(f"file://{folder}") for folder in self.folders if folder != home)
        search = [f"hydra.searchpath=[{others}]"] if others else []
        with hydra.initialize_config_dir(str(home), self.name, version_base="1.3"):
            return hydra.compose(self.name, [*lines, *search], return_hydra_config=True)

    def groups(self) -> dict[str, list[str]]:
        """Return the available options of each Hydra config group, such as `plant`."""
        groups: dict[str, list[str]] = {}
        for path in sorted(path for folder in self.folders for path in folder.glob("*/*.yaml")):
            groups.setdefault(path.parent.name, []).append(path.stem)
        return groups

    def expand(self, override: Override) -> list[str]:
        """Expand an override that sweeps a key into one `key=value` string for each value.

        A sweep over a continuous interval gives only the interval's two ends.
        """
        key, value = override.get_key_element(), override.value()
        if not override.is_sweep_override():
            return [str(override.input_line)]
        if isinstance(value, IntervalSweep):
            return [f"{key}={value.start}", f"{key}={value.end}"]
        if not isinstance(value, Glob):
            return [f"{key}={text}" for text in override.sweep_string_iterator()]
        options = self.groups().get(override.key_or_group, [])
        if not (matches := value.filter(options)):
            raise InputError(
                f"{override.input_line} matches nothing. A glob chooses among the files of a "
                f"group: {', '.join(options or self.groups())}."
            )
        return [f"{key}={name}" for name in matches]

    def asks_for_sweep(self, lines: list[str]) -> bool:
        """Whether `hydra.mode` is set to MULTIRUN, by the overrides `lines` or by a config file."""
        overrides = parse(lines)
        if given := [item for item in overrides if item.key_or_group == "hydra.mode"]:
            return str(given[-1].value()).endswith("MULTIRUN")
        try:
            tree = _declared(self, next(self._combinations(overrides)))
        except HydraException:  # Hydra will say what is wrong, if anything
            return False
        return tree["hydra"]["mode"] is RunMode.MULTIRUN

    def known(self, lines: list[str]) -> tuple[list[str], list[str]]:
        """Return those overrides in `lines` whose keys this config declares.

        Also return a list of valid keys, from which to suggest a correction for the overrides that
        were left out.
        """
        try:
            self.check(lines)
        except UnknownKeyError as error:
            rest = [
                str(item.input_line)
                for item in parse(lines)
                if not f"{error.key}.".startswith(f"{item.key_or_group}.")
            ]
            taken, valid = self.known(rest)
            return taken, [*error.valid, *valid]
        return lines, []

    def check(self, lines: list[str]) -> list[str]:
        """Check the keys of the overrides `lines`, and return the overrides ready for Hydra.

        An unknown key raises `UnknownKeyError`. A valid key that the config does not yet contain
        gets Hydra's prefix `++`, and other keys lose any `+`.
        """
        groups, overrides = self.groups(), parse(lines)
        settings = [item for item in overrides if _is_ours(item) and not _is_choice(item, groups)]
        singles = parse([line for item in settings for line in self.expand(item)])
        new = {item.key_or_group for item in singles if isinstance(item.value(), dict)}
        for choices in self._combinations(overrides):
            if settings:
                declared = copy.deepcopy(_declared(self, choices))
                del declared["hydra"]
                new |= {item.key_or_group for item in settings} - set(all_keys(declared))
                check_settings(singles, {**dict.fromkeys(groups), **declared})
        # Only new keys get ++: a sweeper takes ++K and K for two keys, and names folders by them.
        return [
            "++" * (item.key_or_group in new) + str(item.input_line).lstrip("+")
            if item in settings
            else str(item.input_line)
            for item in overrides
        ]

    def _combinations(self, overrides: list[Override]) -> Iterator[tuple[str, ...]]:
        """Return every combination of the config group options that `overrides` select or sweep."""
        groups = self.groups()
        choices = [self.expand(item) for item in overrides if _is_choice(item, groups)]
        for item in parse([line for lines in choices for line in lines]):
            value, options = str(item.value()), groups[item.key_or_group]
            if value not in options:
                raise InputError(
                    f"There is no {item.key_or_group}={value}. The nearest is "
                    f"{nearest(value, options)!r}, of {', '.join(options)}."
                )
        return itertools.product(*choices)


@cache
def _declared(config: Config, choices: tuple[str, ...]) -> Any:
    """Return the config composed with the group options `choices`, as plain dicts and lists."""
    return OmegaConf.to_container(config.compose(list(choices)))


def _is_ours(override: Override) -> bool:
    return not (override.is_hydra_override() or override.is_delete())


def _is_choice(override: Override, groups: dict[str, list[str]]) -> bool:
    is_dict = isinstance(override.value(), dict)
    return _is_ours(override) and override.key_or_group in groups and not is_dict
