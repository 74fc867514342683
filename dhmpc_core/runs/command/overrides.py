"""Check the keys of command-line overrides before Hydra sees them.

Hydra silently accepts any `+key`, and refuses an unknown `key` without a hint. Here a key of either
form must be declared in the config, or be a parameter of the class or function that a `_target_` in
the same group names.

A top-level key that ends in `_definitions` holds named entries. A command line may add new entries,
and may give an entry any field that another entry has.
"""

import inspect
import logging
import re
import shlex
from collections.abc import Iterator
from difflib import get_close_matches
from typing import Any

import hydra
from hydra.core.override_parser.overrides_parser import OverridesParser
from hydra.core.override_parser.types import Override, Quote, QuotedString
from hydra.errors import HydraException
from omegaconf import DictConfig, OmegaConf, open_dict

from ...checks import nearest
from ...errors import InputError

log = logging.getLogger(__name__)
HYDRA_KEYS = ("_target_", "_partial_", "_args_", "_convert_", "_recursive_")
DEFINITIONS = "_definitions"


class UnknownKeyError(InputError):
    def __init__(self, key: str, valid: list[str]) -> None:
        self.key, self.valid = key, valid
        super().__init__(f"There is no key {key!r}. The nearest is {nearest(key, valid)!r}.")


def drop_stale_arguments(cfg: DictConfig, given: dict[str, Any]) -> None:
    """Delete the arguments in `cfg` that no longer apply after a `_target_` is overridden.

    An argument is deleted if the new target, a class or function, has no parameter of that name.
    `given` holds the command line's overrides, by their dotted keys.
    """
    for key, target in given.items():
        parent, _, last = key.rpartition(".")
        if last != "_target_" or (arguments := _arguments(target)) is None:
            continue
        node = OmegaConf.select(cfg, parent)
        with open_dict(node):
            for name in set(node) - {*arguments, *HYDRA_KEYS}:
                del node[name]
        if kept := [name for name in arguments if name in node and f"{parent}.{name}" not in given]:
            log.info("%s takes %s from the config of %s.", target, ", ".join(kept), parent)


def parse(lines: list[str]) -> list[Override]:
    return [_parse_one(line) for line in lines]


def _parse_one(line: str) -> Override:
    try:
        return OverridesParser.create().parse_overrides([line])[0]
    except HydraException as error:
        key, equals, value = line.partition("=")
        cure = "Write key=value, with no space round the = or within a [list]."
        if equals and re.fullmatch(r"[+~]*[\w.@/-]+", key):
            text = QuotedString(value, Quote.double).with_quotes()
            cure = (
                "If the value is plain text, quote it for both the shell and Hydra: "
                + shlex.quote(f"{key}={text}")
            )
        reason = str(error).partition("\n")[0]
        raise InputError(f"Cannot read the argument {line!r} ({reason}). {cure}") from error


def quoted(text: object) -> str:
    """Return `text` quoted, so that Hydra reads it literally as the value of an override."""
    return QuotedString(str(text), Quote.single).with_quotes()


def check_settings(settings: list[Override], declared: dict[str, Any]) -> None:
    """Raise `UnknownKeyError` unless each override's key is in `declared`."""
    pairs = [leaf for item in settings for leaf in leaves(item.key_or_group, item.value())]
    # An entry's name is new if a value names it, or it has a `_target_`. Otherwise it is a typo.
    named = set(re.findall(r"[\w-]+", " ".join(str(value) for _, value in pairs)))
    for key, _ in pairs:
        group, name, *field = [*key.split("."), ""]
        if group.endswith(DEFINITIONS) and isinstance(entries := declared.get(group), dict):
            if name in named or "all" in named or "_target_" in field:
                entries.setdefault(name, {})
            plain = [
                own for own in entries.values() if isinstance(own, dict) and "_target_" not in own
            ]
            if entries.get(name) in plain:
                entries[name] = dict.fromkeys(each for own in plain for each in own) | entries[name]
    targets = {key: str(value) for key, value in pairs if key.endswith("._target_")}
    for key, _ in pairs:
        _check_key(key, declared, targets)


def leaves(key: str, value: Any) -> Iterator[tuple[str, Any]]:
    """Flatten an override's value into (dotted key, value) pairs.

    For example, `plant={a:1,b:2}` yields `("plant.a", 1)` and `("plant.b", 2)`.
    """
    if isinstance(value, dict) and value:
        for name, item in value.items():
            yield from leaves(f"{key}.{name}", item)
    else:
        yield key, value


def _check_key(key: str, declared: dict[str, Any], targets: dict[str, str]) -> None:
    node: Any = declared
    prefix = ""
    for part in key.split("."):
        is_open = node in (None, "???", {}) or isinstance(node, list)
        node = node if isinstance(node, dict) else {}
        if target := targets.get(f"{prefix}_target_", node.get("_target_")):
            arguments = _arguments(target)
            is_open = arguments is None
            node = {name: node.get(name) for name in (*HYDRA_KEYS, *(arguments or ()))}
        if part not in node and not is_open:
            siblings = [f"{prefix}{name}" for name in node]
            # A level may have been left out, as in data.price.path for data.series.price.path.
            rest = key.removeprefix(prefix)
            if "." in rest and not get_close_matches(part, node):
                siblings += [f"{prefix}{name}.{rest}" for name, item in node.items() if item == {}]
            others = [
                name for name in all_keys(declared) if not (prefix and name.startswith(prefix))
            ]
            raise UnknownKeyError(key, [*siblings, *others])
        node, prefix = node.get(part), f"{prefix}{part}."


def _arguments(target: str) -> list[str] | None:
    """Return the parameter names of the callable named `target`, or None if it takes `**kwargs`."""
    try:
        parameters = inspect.signature(hydra.utils.get_object(target)).parameters.values()
    except ImportError as error:
        raise InputError(
            f"Cannot load _target_={target}: {error.__cause__ or error}. Give module.name, with "
            "the module in the current folder or installed."
        ) from error
    except (TypeError, ValueError) as error:
        raise InputError(f"_target_={target} names no class or function: {error}") from error
    if any(parameter.kind is parameter.VAR_KEYWORD for parameter in parameters):
        return None
    return [parameter.name for parameter in parameters]


def all_keys(node: dict[str, Any], prefix: str = "") -> Iterator[str]:
    for name, item in node.items():
        yield f"{prefix}{name}"
        if isinstance(item, dict):
            yield from all_keys(item, f"{prefix}{name}.")
