"""A task's key in the store: a hash of its arguments' content and of the code that computes it."""

import hashlib
from collections.abc import Callable, Iterator, Mapping
from functools import cached_property
from pathlib import Path
from types import BuiltinFunctionType, CodeType, FunctionType, ModuleType
from typing import Any

import numpy as np
import pandas as pd
from omegaconf import OmegaConf

from ..errors import InputError
from .sources import code_digests, module_of

PLAIN = (type(None), bool, int, float, complex, str, bytes)
# A key covers these libraries by version and their objects by content, so no source is hashed.
CONTAINER_LIBRARIES = ("numpy", "pandas", "scipy")


class Keys:
    """Makes the keys of one set of tasks. Arrays and code that they share are hashed once."""

    def __init__(self) -> None:
        self.modules: set[str] = set()  # named by any task so far
        self._named: set[str] = set()  # named by the task at hand
        self._arrays: dict[int, tuple[np.ndarray, str]] = {}
        self._code: dict[frozenset[str], str] = {}
        self._parents: list[int] = []

    def key(self, function: Callable[..., Any], arguments: Mapping[str, Any]) -> str:
        self._named = set()
        content = self._digest([function, sorted(arguments.items())])
        named = frozenset(self._named)
        self.modules |= named
        if named not in self._code:
            self._code[named] = _hash(repr(sorted(code_digests(named).items())).encode())
        return _hash(f"{content} {self._code[named]}".encode())

    def _digest(self, value: Any) -> str:
        if isinstance(value, np.number | np.bool_ | np.str_):
            value = value.item()
        if type(value) in PLAIN:
            return repr(value)
        if isinstance(value, np.ndarray) and not value.dtype.hasobject:
            return self._array(value)
        if id(value) in self._parents:
            return f"parent {self._parents.index(id(value))}"
        self._parents.append(id(value))
        parts = [self._digest(part) for part in self._parts(value)]
        self._parents.pop()
        return _hash(repr(parts).encode())

    def _array(self, array: np.ndarray) -> str:
        if id(array) not in self._arrays:  # holding the array keeps its id from being reused
            digest = f"{array.dtype} {array.shape} {_hash(array.tobytes())}"
            self._arrays[id(array)] = (array, digest)
        return self._arrays[id(array)][1]

    def _parts(self, value: Any) -> list[Any]:
        if OmegaConf.is_config(value):
            value = OmegaConf.to_container(value, resolve=True)
        if type(value) in (list, tuple):
            return ["list", *value]
        if type(value) is dict:
            if isinstance(value.get("_target_"), str):
                self._name(module_of(value["_target_"]))
            return ["dict", *value.items()]
        if isinstance(value, set | frozenset):
            return ["set", *sorted(self._digest(item) for item in value)]
        if isinstance(value, pd.DataFrame):
            columns = [(name, column.to_numpy()) for name, column in value.items()]
            return ["frame", value.index.to_numpy(), *columns]
        if isinstance(value, Path):
            return ["path", _hash(value.read_bytes()) if value.is_file() else str(value)]
        if isinstance(value, ModuleType):
            return ["module", self._name(value.__name__)]
        if isinstance(value, type | FunctionType | BuiltinFunctionType):
            return ["code", self._name(value.__module__), value.__qualname__, *_captured(value)]
        return ["object", type(value), *_state(value)]

    def _name(self, module: str | None) -> str | None:
        if module and module.partition(".")[0] not in CONTAINER_LIBRARIES:
            self._named.add(module)
        return module


def _hash(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()[:32]


def _captured(function: Any) -> list[Any]:
    """The code and captured values that tell apart lambdas and inner functions of one name."""
    if not isinstance(function, FunctionType) or "<" not in function.__qualname__:
        return []
    cells = [cell.cell_contents for cell in function.__closure__ or ()]
    defaults = [function.__defaults__, function.__kwdefaults__]
    return [_instructions(function.__code__), cells, defaults]


def _instructions(code: CodeType) -> list[Any]:
    """A comprehension or an inner function is a code object among the constants."""
    constants = [_instructions(c) if isinstance(c, CodeType) else c for c in code.co_consts]
    return [code.co_code, code.co_names, constants]


def _state(value: Any) -> list[Any]:
    """What pickle would save of `value`, without its cached properties."""
    try:
        recipe = value.__reduce_ex__(4)
    except TypeError as error:
        raise InputError(
            f"A task's argument holds a {type(value).__name__}, which can be neither stored nor "
            "sent to a worker. Pass plain values, and build it inside the task."
        ) from error
    if isinstance(recipe, str):
        return [recipe]
    parts = [list(part) if isinstance(part, Iterator) else part for part in recipe]
    if len(parts) > 2 and isinstance(parts[2], dict):
        parts[2] = {
            name: item
            for name, item in parts[2].items()
            if not isinstance(getattr(type(value), str(name), None), cached_property)
        }
    return parts
