"""Turns a user's arguments into checked arrays. Errors use the user's own names and units."""

from collections import Counter
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from .._types import Floats
from ..checks import MAX_STAGES, as_floats, listed, whole_number
from ..errors import InputError
from .layout import Label, Terminal
from .scaling import scaled
from .stages import Stages

# The axes of each field after time, and what an absent field stands for.
AXES = {"A": "xx", "B": "xu", "E": "wx", "F": "wu", "q": "x", "r": "u", "v": "x", "w": "w"}
AXES |= {"x_lower": "x", "x_upper": "x", "u_lower": "u", "u_upper": "u"}
ABSENT = {"x_lower": -np.inf, "u_lower": -np.inf, "x_upper": np.inf, "u_upper": np.inf}
ABSENT |= {"final_lower": -np.inf, "final_upper": np.inf}
FINAL = {"final_cost": 0.0, "final_lower": -np.inf, "final_upper": np.inf}
MAX_STATES, MAX_CONTROLS, MAX_BALANCES = 1_000, 2_000, 1_000
MAX_NON_ZEROS = 30_000_000  # of the A, B, E and F of all blocks in one LP
# Programs may still give a value for this state, which once bore a terminal cost's constant.
FINAL_CONSTANT = "fixed final cost"
NO_BOUND = 1e20  # as in HiGHS, a bound this large is none


def labels(kind: str, symbol: str, given: Iterable[Any] | None, count: int) -> tuple[Label, ...]:
    if given is None:
        return tuple(Label(f"{symbol}[{index}]") for index in range(count))
    parts = [listed(item) for item in listed(given)]
    if len(parts) != count or any(len(part) not in (1, 2) for part in parts):
        raise InputError(f"{kind} must list {count} items, each a name or a pair (name, unit).")
    named = tuple(Label(*map(str, part)) for part in parts)
    if len({label.name for label in named}) < count:
        raise InputError(
            f"{kind} repeat a name: {[label.name for label in named]}. Make them differ."
        )
    return named


def timed_fields(given: Mapping[str, Any], N: int | None) -> tuple[dict[str, Floats], int]:
    """Check a problem's matrices, costs, right-hand sides and bounds, and return them with N.

    Each returned array has time as its first axis, which has length 1 if the field is constant.
    """
    arrays = {name: as_floats(name, value) for name, value in given.items() if value is not None}
    sizes = _sizes(arrays)
    check_sizes(sizes["x"], sizes["u"], sizes["w"], 1)
    fields, lengths = {}, {} if N is None else {"N": whole_number("N", N, 1)}
    for name, axes in AXES.items():
        shape = tuple(sizes[axis] for axis in axes)
        array = arrays.get(name, np.array(ABSENT.get(name, 0.0)))
        if shape == (1,) and array.ndim == 1 and len(array) > 1:
            array = array[:, None]
        if array.shape == shape or (array.ndim == 0 and (len(shape) == 1 or name not in arrays)):
            array = np.broadcast_to(array, (1, *shape))
        elif array.shape[1:] == shape:
            lengths[name] = whole_number(f"The length of {name}", len(array), 1)
            array = array[:1] if array.strides[0] == 0 else array
        else:
            raise InputError(
                f"{name} has shape {array.shape}, but {sizes['x']} states, {sizes['u']} controls "
                f"and {sizes['w']} balances need {shape}, or {('N', *shape)} to vary in time."
            )
        fields[name] = _checked_numbers(name, array)
    if not lengths:
        raise InputError("No field varies in time, so the horizon is unknown: give N.")
    if len(set(lengths.values())) > 1:
        raise InputError(f"The fields' first axes differ: {lengths}. Each must have length N.")
    return fields, max(lengths.values())


def _sizes(arrays: Mapping[str, Floats]) -> dict[str, int]:
    for name in "AB":
        if name not in arrays:
            raise InputError(f"{name} is missing. A problem needs at least A, B and a cost.")
    for name in "ABEF":
        if name in arrays and arrays[name].ndim not in (2, 3):
            raise InputError(
                f"{name} has shape {arrays[name].shape}: give a matrix, or one matrix a stage."
            )
    n_x, n_u = arrays["B"].shape[-2:]
    if not n_u:
        raise InputError("B has no columns: a problem needs at least one control.")
    balance = arrays.get("F", arrays.get("E"))
    if balance is None and "w" in arrays:
        raise InputError("w is given without E or F. Give the balances' matrices too.")
    return {"x": n_x, "u": n_u, "w": 0 if balance is None else balance.shape[-2]}


def _checked_numbers(name: str, array: Floats) -> Floats:
    if np.abs(array).max(initial=0.0) < NO_BOUND:
        return array
    bad = ~(np.abs(array) < NO_BOUND)
    if name in ABSENT:
        unbounded = np.sign(ABSENT[name]) * array >= NO_BOUND
        array, bad = np.where(unbounded, ABSENT[name], array), bad & ~unbounded
    if bad.any():
        where = np.argwhere(bad)[0]
        index = where.tolist()[len(array) == 1 :]
        cure = f"a number, or {ABSENT[name]} for no bound" if name in ABSENT else "a finite number"
        raise InputError(f"{name}{index} is {array[tuple(where)]}: give {cure}.")
    return array


def final_terms(given: Mapping[str, Any], states: tuple[Label, ...]) -> Terminal | None:
    """Check `final_cost`, `final_lower` and `final_upper`, and return them as a `Terminal`.

    Return None if there is no terminal cost and no terminal bound.
    """
    terms = []
    for name, absent in FINAL.items():
        array = as_floats(name, absent if given.get(name) is None else given[name])
        if array.shape not in ((), (len(states),)):
            raise InputError(f"{name} has shape {array.shape}: give {len(states)} values, or one.")
        terms.append(_checked_numbers(name, np.broadcast_to(array, (1, len(states))))[0].copy())
    final = Terminal(*terms)
    check_bounds(final.lower[None], final.upper[None], states, " at the end")
    asks = any((term != absent).any() for term, absent in zip(final, FINAL.values(), strict=True))
    return final if asks else None


def some_controls(key: str, given: Any, controls: tuple[Label, ...]) -> tuple[int, ...]:
    names, found = [label.name for label in controls], set()
    for item in [] if given is None else listed(given):
        if isinstance(item, str) and item not in names:
            raise InputError(f"{key} names {item!r}: give some of the controls {names}.")
        index = names.index(item) if isinstance(item, str) else item
        found.add(whole_number(f"An index in {key}", index, 0, len(names) - 1))
    return tuple(sorted(found))


def check_sizes(n_x: int, n_u: int, n_w: int, N: int) -> None:
    for name, count, maximum in (
        ("states", n_x, MAX_STATES),
        ("controls", n_u, MAX_CONTROLS),
        ("balances", n_w, MAX_BALANCES),
        ("stages", N, MAX_STAGES),
    ):
        if count > maximum:
            raise InputError(
                f"The problem has {count:,} {name}, and the limit is {maximum:,}. Give a smaller "
                "model, or a longer step."
            )


def check_blocks(stages: Stages, blocks: int) -> None:
    """Raise an InputError if an LP with `blocks` blocks would be too large to fit into memory."""
    if blocks * stages.layout.cost <= MAX_NON_ZEROS:
        return
    each = sum(int(stages.nonzero(stages.slots(name)).sum()) for name in "ABEF")
    if blocks * each > MAX_NON_ZEROS:
        raise InputError(
            f"The LP has {blocks:,} stages or blocks with {each:,} non-zeros each, and the limit "
            f"is {MAX_NON_ZEROS:,} in all. Give a grid, or a longer step, with at most "
            f"{MAX_NON_ZEROS // each:,}; or a smaller model."
        )


def check_bounds(lower: Floats, upper: Floats, names: tuple[Label, ...], when: str = "") -> None:
    if (lower > upper).any():
        lower, upper = np.broadcast_arrays(lower, upper)
        stage, j = np.argwhere(lower > upper)[0]
        when = f" at stage {stage:,}" if len(lower) > 1 else when
        raise InputError(
            f"The bounds of {names[j].name} cross{when}: the lower is "
            f"{names[j].amount(lower[stage, j])} and the upper {names[j].amount(upper[stage, j])}. "
            "Swap or widen them."
        )


def initial_state(state: Any, stages: Stages, stage: int, strict: bool = True) -> Floats:
    """Check an initial state against the bounds at `stage`, and return it as an array.

    A value that violates a bound only by rounding error is moved onto the bound. A larger violation
    raises an InputError if `strict` is true, and is otherwise left as it is.
    """
    names = stages.outline.states
    has_names = type(state) is not np.ndarray and hasattr(state, "keys")  # a dict, or a pandas row
    if has_names and (isinstance(state, Mapping) or {*state.keys()} <= {n.name for n in names}):
        state = _state_by_name(state, stages)
    array = (
        state
        if type(state) is np.ndarray and state.dtype == float
        else as_floats("The state", state)
    )
    if array.ndim == 0:
        array = array.reshape(1)
    if array.shape != (len(names),):
        array = _completed(array, stages)
    values = array.tolist()  # plain floats are quicker, and this runs at every step
    lower, upper = stages.state_bounds(stage)
    for j, value in enumerate(values):
        if lower[j] <= value <= upper[j] and abs(value) < NO_BOUND:
            continue
        if not abs(value) < NO_BOUND:
            raise InputError(f"{names[j].name} starts at {value}: give a finite number.")
        values[j] = bound = min(max(value, lower[j]), upper[j])
        scale = max(abs(b) for b in (lower[j], upper[j], stages.largest_input) if abs(b) < NO_BOUND)
        units = scaled(stages).outline.scale
        if abs(value - bound) > 1e-6 * (units.columns[j] if units else 1.0) + 1e-9 * scale:
            values[j] = value
            if not strict:
                continue
            side = "below its lower" if value < bound else "above its upper"
            raise InputError(
                f"{names[j].name} starts at {names[j].amount(value)}, {side} bound "
                f"{names[j].amount(bound)}. Correct the state; or, for a measured one, give "
                "Controller(recover=True), which steers it back."
            )
    return np.array(values)


def _completed(state: Floats, stages: Stages) -> Floats:
    """Return `state` padded with zeros for the auxiliary states of terminal constraints.

    A user has no values for those states. Raise an InputError if the length still does not fit.
    """
    names = stages.outline.states[: stages.n_x - stages.unread]
    if state.shape == (stages.n_x + 1,) and stages.outline.final_constant:
        return state[:-1]  # a value for FINAL_CONSTANT
    if state.shape != (len(names),):
        raise InputError(
            f"The state has shape {state.shape}: give {len(names)} values, for {_listed(names)}."
        )
    return np.pad(state, (0, stages.unread))


def _state_by_name(given: Mapping[str, Any], stages: Stages) -> list[float]:
    states = stages.outline.states
    given = {name: value for name, value in given.items() if name != FINAL_CONSTANT}
    values = by_name(given, states, "state")
    missing = tuple(label for label in states if label.name not in values)
    if missing and (
        missing := tuple(m for m in missing if m in states[: stages.n_x - stages.unread])
    ):
        raise InputError(f"The state lacks {_listed(missing)}: give a value for each.")
    return [values.get(label.name, 0.0) for label in states]


def by_name(given: Mapping[str, Any], labels: tuple[Label, ...], kind: str) -> dict[str, float]:
    """Return the values `given` for some states or controls, as one float for each name.

    An array given under a vector's name is split into "name[0]", "name[1]" and so on. A name that
    is not in `labels` raises an InputError.
    """
    values: dict[str, float] = {}
    for name, value in given.items():
        array = as_floats(f"The {kind} {name}", value)
        if array.ndim:
            values |= {f"{name}[{i}]": each for i, each in enumerate(array.ravel().tolist())}
        else:
            values[name] = float(array)
    known = {label.name for label in labels}
    if unknown := [name for name in values if name not in known]:
        raise InputError(f"There is no {kind} {unknown[0]!r}. The {kind}s are {_listed(labels)}.")
    return values


def _listed(labels: tuple[Label, ...]) -> str:
    """Return the labels' names as text for a message, in which each vector appears only once."""
    counts = Counter(label.vector() for label in labels)
    names = {label.vector(): label.name for label in labels}
    return ", ".join(
        f"{name} ({n} elements)" if n > 1 else names[name] for name, n in counts.items()
    )
