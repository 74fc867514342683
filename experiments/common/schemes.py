"""Build a controller, or a user's policy, from a scheme's definition in conf/schemes.yaml."""

from __future__ import annotations

import inspect
from collections.abc import Collection, Mapping
from dataclasses import dataclass
from typing import Any

from hydra.errors import InstantiationException
from hydra.utils import get_object, instantiate

import dhmpc_core as dh

from .internals import NonlinearModel
from .settings import among, check_keys

CONTROLLER_KEYS = tuple(inspect.signature(dh.Controller).parameters)
TREE_KEYS = tuple(inspect.signature(dh.Tree).parameters)
LINEAR_KEYS = ("shifted_prior", "recover", "tree", "to_bill_end")


@dataclass(frozen=True)
class Scheme:
    """A named control policy, described by plain data.

    `definition` holds the arguments of a `Controller`, or of the definition's `_target_` if it has
    one. Placeholders such as N and K are already replaced by numbers. The number of blocks K
    appears in the definition only if the scheme uses it, so that a sweep over K computes a scheme
    like `full` only once.
    """

    name: str
    K: int
    definition: dict[str, Any]
    uses_K: bool


def is_policy(definition: Any) -> bool:
    return isinstance(definition, Mapping) and "_target_" in definition


def expand_all(
    names: list[Any], definitions: Mapping[str, Any], leave_out: Collection[str]
) -> list[str]:
    """Return `names` without repeats, and with the name `all` expanded.

    That name stands for every scheme in `definitions` that is not in `leave_out`.
    """
    every = [name for name, own in definitions.items() if own is not None and name not in leave_out]
    expanded = (every if name == "all" and name not in definitions else [name] for name in names)
    return list(dict.fromkeys(str(name) for part in expanded for name in part))


def check_definitions(definitions: Mapping[str, Any]) -> None:
    """Raise an error if any scheme has an unknown key, even a scheme that will not run."""
    for name, definition in definitions.items():
        if definition is not None and not is_policy(definition):
            check_keys(f"scheme_definitions.{name}", definition, CONTROLLER_KEYS)
            if definition.get("tree") is not None:
                check_keys(f"scheme_definitions.{name}.tree", definition["tree"], TREE_KEYS)


def define_scheme(
    definitions: Mapping[str, Any], name: str, *, N: int, K: int, step_minutes: int
) -> Scheme:
    """Return the scheme `name`, set up for a horizon of N stages and for K blocks.

    A wrong definition raises an error here, before any work starts.
    """
    among("scheme", name, [name for name, own in definitions.items() if own is not None])
    check_definitions(definitions)
    sizes = {"N": N, "K": K, "stages_per_hour": max(1, 60 // step_minutes)}
    where, written = f"scheme_definitions.{name}", dict(definitions[name])
    if is_policy(written):
        written = _with_sizes_named(where, written, sizes)
    elif written.setdefault("grid", None) is not None:
        written["grid"] = _with_sizes_named(f"{where}.grid", written["grid"], sizes)
    scheme = Scheme(name, K, _fill_in(written, sizes), _names_K(written))
    if scheme.uses_K and K > N:
        raise dh.InputError(
            f"K={K} blocks do not fit into a horizon of {N} stages (scheme {name!r}). "
            "Lower K or step_minutes, or raise horizon_days."
        )
    if not is_policy(written):  # a policy may take long to build, and needs the model
        make_policy(scheme.definition, None)
    return scheme


def make_policy(definition: Mapping[str, Any], model: dh.Model | None) -> Any:
    """Build a new `Controller` from `definition`, or the policy that its `_target_` names."""
    if not is_policy(definition) and isinstance(model, NonlinearModel):
        options = {key: definition.get(key) for key in ("horizon", "time_limit")}
        return model.controller(build(definition["grid"]), **options)
    if not is_policy(definition):
        tree = None if definition.get("tree") is None else dh.Tree(**definition["tree"])
        return dh.Controller(**{**definition, "grid": build(definition["grid"]), "tree": tree})
    target = build({**definition, "_partial_": True})
    takes_model = "model" in parameters_of(definition["_target_"]).keys() - definition.keys()
    policy = target(model=model) if takes_model else target()
    if not isinstance(policy, dh.Policy):
        raise dh.InputError(
            f"{definition['_target_']} gives a {type(policy).__name__}, which is no policy: it "
            "needs a method step(state, forecast, time). A grid goes under grid._target_."
        )
    return policy


def needs_lp(scheme: Scheme) -> str:
    """Return the reason why `scheme` cannot run on a nonlinear plant, or "" if it can."""
    definition = scheme.definition
    if is_policy(definition):
        is_baseline = definition["_target_"].startswith(f"{__package__}.baselines.")
        return "it is built on the linear controller" * is_baseline
    if not isinstance(build(definition["grid"]), dh.Grid | None):
        return "its grid is a rule that moves from step to step"
    return next((f"it sets {key}" for key in LINEAR_KEYS if definition.get(key)), "")


def build(settings: Any) -> Any:
    """Build an object from `settings` with Hydra's `instantiate`.

    If the `_target_` fails, report its own error in place of Hydra's wrapper around that error.
    """
    try:
        return instantiate(settings, _convert_="all")
    except InstantiationException as error:
        if isinstance(error.__cause__, dh.Error):
            raise error.__cause__ from None
        raise dh.InputError(
            f"{settings['_target_']} could not be built: {error.__cause__ or error}"
        ) from error


def parameters_of(target: str, where: str = "scheme") -> Mapping[str, inspect.Parameter]:
    try:
        return inspect.signature(get_object(target)).parameters
    except (ImportError, TypeError, ValueError) as error:
        raise dh.InputError(
            f"{where}._target_={target} is not a function or class that can be imported. Write it "
            f"as module.name, with the module in this folder or on PYTHONPATH. {error}"
        ) from error


def _with_sizes_named(where: str, settings: Any, sizes: Collection[str]) -> dict[str, Any]:
    """Return `settings` with a placeholder added for each size that its `_target_` accepts.

    For example, a target with the parameter `N` gets the entry `N: "N"`, which `_fill_in` later
    replaces by a number. Raise an error if a required argument of the target is missing.
    """
    if not is_policy(settings):
        raise dh.InputError(f"{where} needs a _target_, such as my_grids.quadratic.")
    parameters = parameters_of(settings["_target_"], where)
    named = {size: size for size in sizes if size in parameters} | dict(settings)
    for name, parameter in parameters.items():
        is_needed = parameter.default is parameter.empty and "VAR" not in parameter.kind.name
        if is_needed and name not in (*named, "model") and "_args_" not in named:
            raise dh.InputError(f"{settings['_target_']} needs {name}: give +{where}.{name}=.")
    return named


def _names_K(value: Any) -> bool:
    return any(map(_names_K, value.values())) if isinstance(value, Mapping) else value == "K"


def _fill_in(value: Any, sizes: Mapping[str, int]) -> Any:
    """Return `value` with each placeholder, such as "K", replaced by its number from `sizes`."""
    if isinstance(value, Mapping):
        return {key: _fill_in(item, sizes) for key, item in value.items()}
    return sizes.get(value, value) if isinstance(value, str) else value
