"""Find the source files that a task depends on, by following import statements."""

import ast
import hashlib
import site
import sys
import sysconfig
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from functools import cache
from importlib.util import decode_source, find_spec, resolve_name
from pathlib import Path

from .. import experiments
from ..errors import InputError
from .provenance import version

CORE, EXPERIMENTS = "dhmpc_core", experiments.__name__
# These compute no result. Data enters a key by its content, whichever code read it.
NOT_COMPUTING = tuple(f"{CORE}.{name}." for name in ("runs", "cli", "data", "frames", "plotting"))
LIBRARIES = (sysconfig.get_path("stdlib"), *site.getsitepackages(), site.getusersitepackages())


@dataclass(frozen=True)
class Source:
    text: str
    path: str
    folders: tuple[str, ...] | None  # where a package's modules are; None for a plain module


# A module is read once for each import of it: after a later edit, its file is not what runs.
_read: dict[str, tuple[object, Source]] = {}


def code_digests(modules: Iterable[str]) -> dict[str, str | None]:
    """Return a hash of each module that dhmpc's solver or `modules` import, directly or not.

    The result is keyed by module name. A third-party library gets its version in place of a hash.
    No experiment's task imports the code of figures or reports, so editing that code changes no
    hash.
    """
    sources, libraries = _follow({CORE, *modules}, _computes_nothing)
    digests = {name: _parse(source.text)[0] for name, source in sources.items()}
    return {**{name: version(name) for name in libraries}, **digests}


def local_sources(modules: Iterable[str]) -> dict[str, Source]:
    """Return the source code that must be sent to a worker so that it can import `modules`.

    The worker is assumed to have only dhmpc and its libraries installed.
    """
    sources, _ = _follow(set(modules), _is_on_every_worker, with_parents=True)
    return {name: source for name, source in sources.items() if name != "__main__"}


def module_of(target: str) -> str:
    """Return the module part of a dotted name: `package.module` for `package.module.Class`."""
    module, *rest = target.split(".")
    for part in rest:
        if not _is_submodule(module, part):
            break
        module = f"{module}.{part}"
    return module


def is_ours(module: str) -> bool:
    return module.partition(".")[0] == CORE


def is_library(module: str) -> bool:
    top = module.partition(".")[0]
    return not top or top in sys.stdlib_module_names or _is_library(top)


def _computes_nothing(name: str) -> bool:
    return f"{name}.".startswith(NOT_COMPUTING)


def _is_on_every_worker(name: str) -> bool:
    """Whether the module `name` is part of dhmpc's core, which every worker has installed.

    The experiments' modules do not count. Users edit them, so they are sent along with each task.
    """
    return f"{name}.".startswith(f"{CORE}.") and not name.startswith(f"{EXPERIMENTS}.")


def _follow(
    roots: set[str], skip: Callable[[str], bool], with_parents: bool = False
) -> tuple[dict[str, Source], set[str]]:
    """Follow the imports of the modules `roots`, recursively.

    Return the source of each module reached, by name, and the names of the third-party libraries
    reached. A module for which `skip(name)` is true is not followed. If `with_parents` is true,
    each module's parent packages are included too.
    """
    sources: dict[str, Source] = {}
    libraries = set()
    waiting = list(roots)
    while waiting:
        name = waiting.pop()
        top = name.partition(".")[0]
        if name in sources or skip(name) or top in sys.stdlib_module_names:
            continue
        # A library counts by its version. A module that the task names counts by its source even
        # if it is installed, as a user's model may be.
        named = not with_parents and name in roots
        if _is_library(top) and not named:
            libraries.add(top)
        elif source := _source(name):
            sources[name] = source
            waiting += _imports(name, source)
            if with_parents and "." in name:
                waiting.append(name.rpartition(".")[0])
    return sources, libraries


def _is_library(top: str) -> bool:
    if top in (CORE, "__main__"):
        return False
    source = _source(top)
    if source is None:
        return True
    place = Path(source.path or next(iter(source.folders or ()), ""))
    if place.is_relative_to(experiments.FOLDER):  # in a wheel, this lies among the libraries
        return False
    return any(place.is_relative_to(folder) for folder in LIBRARIES)


def _source(name: str) -> Source | None:
    module = sys.modules.get(name)
    if name == "__main__":
        if not hasattr(module, "__file__"):
            raise InputError("Code typed into a prompt has no key in the store: put it in a file.")
        path = str(sys.modules[name].__file__)
        return Source(decode_source(Path(path).read_bytes()), path, None)
    try:
        spec = find_spec(name)
    except (ImportError, ValueError):
        return None
    if spec is None or not (spec.origin or ".py").endswith(".py"):
        return None
    if name not in _read or _read[name][0] is not spec:
        text = decode_source(Path(spec.origin).read_bytes()) if spec.origin else ""
        folders = spec.submodule_search_locations
        source = Source(text, spec.origin or "", None if folders is None else tuple(folders))
        _read[name] = (spec, source)
    return _read[name][1]


def _imports(name: str, source: Source) -> Iterator[str]:
    package = name if source.folders is not None else name.rpartition(".")[0]
    if name == "__main__":  # the experiments' scripts name their package
        package = sys.modules[name].__package__ or ""
    for module, item in _parse(source.text)[1]:
        if module.startswith("."):
            if not package:
                continue
            module = resolve_name(module, package)
        yield module
        if item and not _is_library(module.partition(".")[0]) and _is_submodule(module, item):
            yield f"{module}.{item}"


def _is_submodule(module: str, item: str) -> bool:
    source = _source(module)
    paths = [Path(folder, item) for folder in (source and source.folders) or ()]
    return any(path.is_dir() or path.with_suffix(".py").exists() for path in paths)


@cache
def _parse(text: str) -> tuple[str, list[tuple[str, str]]]:
    """Return a hash of a module's source code, and a list of its imports.

    The hash ignores comments, docstrings and formatting.
    """
    tree = ast.parse(text)
    imports = []
    for node in ast.walk(tree):
        if isinstance(node, ast.Import):
            imports += [(alias.name, "") for alias in node.names]
        elif isinstance(node, ast.ImportFrom):
            module = "." * node.level + (node.module or "")
            imports += [(module, alias.name) for alias in node.names]
        elif isinstance(node, ast.Module | ast.ClassDef | ast.FunctionDef):
            node.body = [line for line in node.body if not _is_docstring(line)]
    return hashlib.sha256(ast.unparse(tree).encode()).hexdigest(), imports


def _is_docstring(line: ast.stmt) -> bool:
    return isinstance(line, ast.Expr) and isinstance(line.value, ast.Constant)
