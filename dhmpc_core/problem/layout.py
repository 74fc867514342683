"""A problem's names and other metadata (`Outline`), and how a stage is flattened (`Layout`)."""

import re
from collections.abc import Mapping
from functools import cache, cached_property
from typing import Any, NamedTuple

import numpy as np

from .._types import Floats, Ints
from .clock import Timeline
from .quadratic import Quadratic


class Label(NamedTuple):
    """The name and unit of a state, a control or a balance (an equality constraint)."""

    name: str
    unit: str = ""

    def amount(self, value: float) -> str:
        return f"{value + 0.0:,.10g} {self.unit}".rstrip()

    def vector(self) -> str:
        """Return the name without any element index, such as "air" for "air[3]"."""
        return re.sub(r"\[\d+\]", "", self.name)

    def heading(self) -> str:
        return f"{self.name} [{self.unit}]" if self.unit else self.name


class Terminal(NamedTuple):
    """The linear cost and the bounds of the terminal state x[N], which follows the last stage."""

    cost: Floats
    lower: Floats
    upper: Floats

    @classmethod
    def free(cls, n_x: int) -> "Terminal":
        return cls(np.zeros(n_x), np.full(n_x, -np.inf), np.full(n_x, np.inf))


class Scale(NamedTuple):
    """The scaling factors of a stage's columns (variables) and rows (constraints).

    A value in the solver's units, multiplied by its factor, gives the value in the user's units.
    """

    columns: Floats
    rows: Floats


class Meter(NamedTuple):
    """The indices of the constraint and variables that model a demand charge's meter.

    The meter averages a flow over each metering interval: see `meters.py`. `balance` is the index
    of its equality constraint, and the other fields are the columns of its variables.
    """

    balance: int
    reading: int
    last_reading: int
    stages_read: int


class Timing(NamedTuple):
    """The stages that matter when a grid or a scenario tree is built, and the timing of v."""

    edges: Ints = np.zeros(0, np.int64)  # at which every grid starts a block
    onsets: Ints = np.zeros(0, np.int64)  # at which a model's limits on states set in
    late_inputs: bool = False  # whether v[t + 1] comes from stage t's series, as in equations


class Roles(NamedTuple):
    """The special purposes of some variables, as the model's equations declared them.

    A variable is identified by its column in a stage, where the states come before the controls.
    """

    helpers: frozenset[int] = frozenset()  # added by a construct such as abs or delay
    slacks: frozenset[int] = frozenset()  # given a penalty
    recourse: frozenset[int] = frozenset()  # they absorb a plan's error
    unpriced: frozenset[int] = frozenset()  # helpers that must stay low, though no price holds them
    meters: tuple[Meter, ...] = ()


class Captions(NamedTuple):
    """Names, times and limits that serve only error messages, tables and plots."""

    clock: Timeline | None = None
    limits: Mapping[tuple[int, str], str] = {}  # the names of bounds, by column and ">=" or "<="
    soft_limits: tuple[tuple[int, float | Floats], ...] = ()  # pairs of a column and its limit
    idle: frozenset[str] = frozenset()  # the requirements whose `where` is true at no stage


class Outline(NamedTuple):
    """All of a problem but its linear stage data: names, terminal terms, quadratic costs and so on.

    `Span.outline` restricts an outline to a window of the problem's stages.
    """

    states: tuple[Label, ...]
    controls: tuple[Label, ...]
    balances: tuple[Label, ...]
    following: Floats  # v[N], the input to the terminal state
    terminal: Terminal | None = None
    final_constant: float = 0.0  # the part of the terminal cost that no state changes
    # The states' own bounds, where they hold after a window's last stage too. The axes are the
    # side (lower, upper), the stage after that last one (or one row for all), and the state.
    end_bounds: Floats | None = None
    quadratic: Quadratic | None = None
    integers: tuple[int, ...] = ()  # the indices of the integer controls
    put_off: Mapping[int, float] = {}  # the tie-break's weights, by control
    scale: Scale | None = None  # if the numbers are not in the user's units
    timing: Timing = Timing()
    roles: Roles = Roles()
    captions: Captions = Captions()

    def in_units(self, scale: Scale) -> "Outline":
        n_x, terminal = len(self.states), self.terminal
        units = scale.columns[:n_x]
        weights = {j: weight * scale.columns[n_x + j] for j, weight in self.put_off.items()}
        return self._replace(
            following=self.following / units,
            terminal=terminal
            and Terminal(terminal.cost * units, terminal.lower / units, terminal.upper / units),
            end_bounds=None if self.end_bounds is None else self.end_bounds / units,
            quadratic=self.quadratic and self.quadratic.in_units(scale.columns),
            put_off={j: weight / max(weights.values()) for j, weight in weights.items()},
            scale=scale,
        )


def end_bounds(lower: Floats, upper: Floats) -> Floats | None:
    """Return the bounds of the terminal state for each stage at which a window may end.

    `lower` and `upper` are the state bounds, by stage and state. The result is laid out as
    `Outline.end_bounds`, and is None if no bound is finite. If the bounds vary in time, a last row
    holds each bound's loosest value, for a window that ends where the data ends.
    """
    bounds = np.array(np.broadcast_arrays(lower, upper))
    if not np.isfinite(bounds).any():
        return None
    if bounds.shape[1] == 1 or (bounds == bounds[:, :1]).all():
        return bounds[:, :1].copy()
    return np.concatenate([bounds, [[lower.min(axis=0)], [upper.max(axis=0)]]], axis=1)


class Layout:
    """The layout of one stage's data in a flat vector. An index into that vector is a *place*.

    The order is [A B], [E F], (q, r), the lower bounds, the upper bounds, and (v, w).
    """

    def __init__(self, n_x: int, n_u: int, n_w: int) -> None:
        self.sizes = n_x, n_u, n_w
        self.width, self.height = n, m = n_x + n_u, n_x + n_w
        self.cost, self.lower, self.upper, self.rhs = range(m * n, m * n + 4 * n, n)
        self.size = self.rhs + m
        matrix, vectors = (
            np.arange(m * n).reshape(m, n),
            np.arange(self.cost, self.rhs).reshape(3, n),
        )
        rhs = np.arange(self.rhs, self.size)
        parts = [matrix[:n_x], matrix[n_x:], *vectors, rhs]
        names = ["A B", "E F", "q r", "x_lower u_lower", "x_upper u_upper", "v w"]
        self.places: dict[str, Ints] = {}
        for pair, part in zip(names, parts, strict=True):
            self.places |= zip(pair.split(), (part[..., :n_x], part[..., n_x:]), strict=True)
        self.blank = np.zeros(self.size)
        self.blank[self.lower : self.upper], self.blank[self.upper : self.rhs] = -np.inf, np.inf

    def __reduce__(self) -> tuple[Any, ...]:
        return layout_of, self.sizes

    @cached_property
    def _fields(self) -> tuple[list[str], Ints, Ints]:
        field, position = np.empty((2, self.size), np.int64)
        for number, places in enumerate(self.places.values()):
            field[places], position[places.ravel()] = number, np.arange(places.size)
        return list(self.places), field, position

    @cache  # noqa: B019 (layouts are cached themselves)
    def entry(self, place: int) -> tuple[Any, ...]:
        """Return the field and indices stored at position `place`, such as ("B", 0, 1)."""
        names, field, position = self._fields
        name = names[field[place]]
        return (name, *map(int, np.unravel_index(position[place], self.places[name].shape)))

    def pack(self, fields: Mapping[str, Floats]) -> tuple[Floats, dict[int, Floats]]:
        """Return the first stage's data as a flat vector, and the entries that vary in time.

        Each of `fields` has time as its first axis. The varying entries are returned as a dict from
        their position in the flat vector to their values at all stages.
        """
        numbers, series = np.empty(self.size), {}
        for name, field in fields.items():
            places = self.places[name]
            numbers[places] = field[0]
            if len(field) > 1 and field.strides[0]:
                for index in map(tuple, np.argwhere((field != field[0]).any(axis=0))):
                    series[int(places[index])] = field[:, *index]
        return numbers, series


@cache
def layout_of(n_x: int, n_u: int, n_w: int) -> Layout:
    return Layout(n_x, n_u, n_w)
