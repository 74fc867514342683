"""Compute a task's cache key: a hash of its arguments and of the code that runs it.

For code written by the user, the hash also covers the values that the code reads from closures,
classes and modules. For a user's model, it also covers a short problem that the model builds.
"""

import hashlib
import inspect
import pickle
import pkgutil
import warnings
from collections.abc import Callable, Iterator, Mapping
from contextlib import suppress
from functools import cached_property
from pathlib import Path
from types import BuiltinFunctionType, CodeType, FunctionType, ModuleType
from typing import Any

import numpy as np
import pandas as pd
from omegaconf import OmegaConf

from ..errors import InputError
from ..models.model import Model, NonlinearModel
from ..problem import Series, span_of
from .sources import code_digests, is_library, is_ours, module_of

PLAIN = (type(None), bool, int, float, complex, str, bytes)
# A key covers these libraries by version and their objects by content, so no source is hashed.
CONTAINER_LIBRARIES = ("numpy", "pandas", "scipy")
PROBE = 200  # stages
# What Python and dataclasses keep in a class, and what only documents it.
NOT_MEMBERS = {"__dict__", "__weakref__", "__doc__", "__firstlineno__", "__slotnames__"}
NOT_MEMBERS |= {"_abc_impl", "__dataclass_fields__", "__dataclass_params__", "__annotations__"}
NOT_MEMBERS |= {"__annotate_func__", "__annotations_cache__"}


class Keys:
    """Computes the cache keys of a set of tasks.

    Arrays and code that tasks share are hashed once.
    """

    def __init__(self) -> None:
        self.modules: set[str] = set()  # named by any task so far
        self.globals: dict[tuple[str, str], Any] = {}  # the data that users' functions read
        self._named: set[str] = set()  # named by the task at hand
        self._arrays: dict[int, tuple[np.ndarray, str]] = {}
        self._code: dict[frozenset[str], str] = {}
        self._parents: list[int] = []
        self._seen: dict[int, Any] = {}  # the users' code that the task at hand has reached

    def key(self, function: Callable[..., Any], arguments: Mapping[str, Any]) -> str:
        self._named, self._seen = set(), {}
        content = self._digest([function, sorted(arguments.items())])
        if any(not is_ours(name) for name in self._named):
            content += self._digest(_built_problem(arguments))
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
                return ["dict", *value.items(), _target(value["_target_"])]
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
            return ["code", self._name(value.__module__), value.__qualname__, *self._read(value)]
        return ["object", type(value), *_state(value)]

    def _read(self, code: Any) -> list[Any]:
        """Return what a function or class depends on, apart from the source text of its module.

        For a function, that is its default arguments, its closure and the globals that it reads.
        For a class, it is its bases and attributes. The list is empty for top-level code of dhmpc
        or of a library.
        """
        is_function = isinstance(code, FunctionType)
        module = code.__globals__.get("__name__", "") if is_function else code.__module__ or ""
        is_inner = "<" in (code.__code__.co_qualname if is_function else code.__qualname__)
        is_users = not is_ours(module) and not is_library(module)
        if not (is_inner or is_users):
            return []
        if id(code) in self._seen:
            return [list(self._seen).index(id(code))]
        self._seen[id(code)] = code
        if not is_function:
            members = [(k, _function_of(v)) for k, v in vars(code).items() if k not in NOT_MEMBERS]
            return [*getattr(code, "__bases__", ()), *self._tolerantly(members)]
        if is_users:  # functools.wraps gives a function the module of another
            self._name(module)
        found = [("default", code.__defaults__), ("keywords", code.__kwdefaults__)]
        for cell in code.__closure__ or ():
            with suppress(ValueError):  # it is still empty
                found.append(("cell", cell.cell_contents))
        for (home, name), value in _globals(code).items() if is_users else ():
            found.append((name, value))
            if _is_data(value) and home != "__main__":
                self.globals[home, name] = value
        return [_instructions(code.__code__) if is_inner else None, *self._tolerantly(found)]

    def _tolerantly(self, named: list[tuple[str, Any]]) -> list[Any]:
        """Return a (name, hash) pair for each (name, value) pair in `named`.

        A value that cannot be hashed, such as a lock or an open file, is represented by the name of
        its type.
        """
        digests, depth = [], len(self._parents)
        for name, value in named:
            try:
                digests.append((name, self._digest(value)))
            except (InputError, RuntimeError, pickle.PicklingError):
                del self._parents[depth:]
                digests.append((name, type(value).__name__))
        return digests

    def _name(self, module: str | None) -> str | None:
        if module and module.partition(".")[0] not in CONTAINER_LIBRARIES:
            self._named.add(module)
        return module


def _hash(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()[:32]


def _target(name: str) -> Any:
    try:
        return pkgutil.resolve_name(name)
    except (ImportError, AttributeError, ValueError):  # the task will say so
        return None


def _built_problem(arguments: Mapping[str, Any]) -> Any:
    """Return the data of a short problem built by the task's model, to include in the cache key.

    The key then changes when a file that the model reads changes. Return None if the task has no
    model and series, or if the problem cannot be built.
    """
    model, series = arguments.get("model"), arguments.get("series")
    if isinstance(model, Model) and isinstance(series, Series):
        with suppress(Exception), warnings.catch_warnings(action="ignore"):  # the task will say so
            problem = model.problem(series.window(0, min(len(series), PROBE)))
            if isinstance(model, NonlinearModel):
                return problem
            span = span_of(problem)
            return span.stages.first_stage(), span.stages.varying, span.state, span.outline()
    return None


def _function_of(member: Any) -> Any:
    """Return the function inside a property, static method or class method, or else `member`."""
    if isinstance(member, staticmethod | classmethod):
        return member.__func__
    if isinstance(member, property | cached_property):
        return member.fget if isinstance(member, property) else member.func
    return member


def _globals(function: FunctionType) -> dict[tuple[str, str], Any]:
    """Return the global values that a function may read, keyed by (module name, variable name).

    The search covers the function's own module, and the user's other modules that the function
    refers to.
    """
    names, found, spaces = sorted(_names(function.__code__)), {}, [function.__globals__]
    for space in spaces:
        for name in (name for name in names if name in space and not name.startswith("__")):
            if not isinstance(value := space[name], ModuleType):
                found[space.get("__name__", ""), name] = value
            elif not is_ours(value.__name__) and not is_library(value.__name__):
                spaces += [vars(value)] * all(vars(value) is not seen for seen in spaces)
    return found


def _names(code: CodeType) -> set[str]:
    return {*code.co_names}.union(*(_names(c) for c in code.co_consts if isinstance(c, CodeType)))


def _is_data(value: Any) -> bool:
    if type(value) in (list, tuple, dict):
        return all(map(_is_data, value.items() if type(value) is dict else value))
    return type(value) in PLAIN or isinstance(value, np.ndarray | np.generic | pd.DataFrame)


def _instructions(code: CodeType) -> list[Any]:
    """Return the bytecode, names and constants of a code object, for hashing.

    Comprehensions and inner functions are code objects among the constants, and are expanded in the
    same way.
    """
    constants = [_instructions(c) if isinstance(c, CodeType) else c for c in code.co_consts]
    return [code.co_code, code.co_names, constants]


def _state(value: Any) -> list[Any]:
    """Return the state that pickle would save for `value`, without its cached properties."""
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
            if not isinstance(inspect.getattr_static(type(value), str(name), None), cached_property)
        }
    return parts
