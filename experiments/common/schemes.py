"""From a scheme's definition in conf/schemes.yaml to its controller."""

from __future__ import annotations

import inspect
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any

from hydra.errors import InstantiationException
from hydra.utils import get_object, instantiate

import dhmpc_core as dh

from .settings import among, check_keys

CONTROLLER_KEYS = tuple(inspect.signature(dh.Controller).parameters)
TREE_KEYS = tuple(inspect.signature(dh.Tree).parameters)


@dataclass(frozen=True)
class Scheme:
    """A named controller. `definition` has its arguments as plain data, with every size filled in.

    A definition holds K only if the scheme uses K, so that a sweep over K computes `full` once.
    """

    name: str
    K: int
    definition: dict[str, Any]
    uses_K: bool


def define_scheme(
    definitions: Mapping[str, Any], name: str, *, N: int, K: int, step_minutes: int
) -> Scheme:
    """The scheme `name` for these sizes. A wrong definition fails here, before any work starts."""
    among("scheme", name, definitions)
    sizes = {"N": N, "K": K, "stages_per_hour": max(1, 60 // step_minutes)}
    written = _with_sizes_named(name, definitions[name], sizes)
    uses_K = "K" in [*written.values(), *(written["grid"] or {}).values()]
    if uses_K and K > N:
        raise dh.InputError(
            f"K={K} blocks do not fit into a horizon of {N} stages (scheme {name!r}). "
            "Lower K or step_minutes, or raise horizon_days."
        )
    scheme = Scheme(name, K, _fill_in(written, sizes), uses_K)
    make_controller(scheme.definition)
    return scheme


def make_controller(definition: Mapping[str, Any]) -> dh.Controller:
    tree = None if definition.get("tree") is None else dh.Tree(**definition["tree"])
    return dh.Controller(**{**definition, "grid": build(definition["grid"]), "tree": tree})


def build(settings: Any) -> Any:
    """Hydra's `instantiate`, with the error of the `_target_` itself instead of Hydra's wrapper."""
    try:
        return instantiate(settings, _convert_="all")
    except InstantiationException as error:
        if isinstance(error.__cause__, dh.Error):
            raise error.__cause__ from None
        raise dh.InputError(
            f"{settings['_target_']} could not be built: {error.__cause__ or error}"
        ) from error


def _with_sizes_named(name: str, definition: Any, sizes: Iterable[str]) -> dict[str, Any]:
    """The definition, with placeholders such as `N: N` for the sizes that its grid takes."""
    where = f"scheme_definitions.{name}"
    check_keys(where, definition, CONTROLLER_KEYS)
    if definition.get("tree") is not None:
        check_keys(f"{where}.tree", definition["tree"], TREE_KEYS)
    grid = definition.get("grid")
    if grid is None:
        return {**definition, "grid": None}
    if not isinstance(grid, Mapping) or "_target_" not in grid:
        raise dh.InputError(f"{where}.grid needs a _target_, such as my_grids.quadratic.")
    try:
        parameters = inspect.signature(get_object(grid["_target_"])).parameters
    except (ImportError, TypeError, ValueError) as error:
        raise dh.InputError(
            f"{where}.grid._target_={grid['_target_']} is not a function that can be imported. "
            f"Write it as module.function, with the module in this folder or on PYTHONPATH. {error}"
        ) from error
    return {**definition, "grid": {size: size for size in sizes if size in parameters} | dict(grid)}


def _fill_in(value: Any, sizes: Mapping[str, int]) -> Any:
    """`value`, with each placeholder such as `K` replaced by its number."""
    if isinstance(value, Mapping):
        return {key: _fill_in(item, sizes) for key, item in value.items()}
    return sizes.get(value, value) if isinstance(value, str) else value
