"""A problem's internal form: `Stages` stores the data once, and a `Span` is a window onto it."""

from bisect import bisect_left
from collections.abc import Mapping
from copy import copy
from functools import cached_property
from typing import Any, Literal, NamedTuple

import numpy as np
from scipy import sparse

from .._types import Floats, Indices, Ints
from .layout import Outline, Terminal, layout_of
from .limits import Limits, find_limits
from .quadratic import Quadratic
from .table import Table, prefix_sums

WIDE_STATES, WIDE_ROWS = 5, 16  # a stage with as many of either is wide
WIDE_COLUMNS = 3000  # below this in all, the simplex method is quick in any case
Bands = list[tuple[int, Floats]]  # a state's index, and a limit of it at each stage


class Span(NamedTuple):
    """A window of a problem: `N` stages from stage `first` on, with the initial state `state`."""

    stages: "Stages"
    first: int
    N: int
    state: Floats

    def field(self, name: str) -> Floats:
        values = self.stages.field(name, self.first, self.N)
        if name == "v":
            values = np.vstack([self.state, values[1:]])
            values.flags.writeable = False
        return values

    def following(self) -> Floats:
        """Return v[N], the additive input in the dynamics of this window's terminal state."""
        stages, end = self.stages, self.first + self.N
        return stages.field("v", end, 1)[0] if end < stages.length else stages.outline.following

    def terminal(self) -> Terminal | None:
        """Return the cost and bounds of this window's terminal state, or None if it has neither.

        The bounds include those ordinary state bounds that also apply after the last stage.
        """
        terminal, bounds = self.stages.outline.terminal, self.stages.outline.end_bounds
        if bounds is None:
            return terminal
        lower, upper = bounds[:, min(self.first + self.N, bounds.shape[1] - 1)]
        if terminal is None:
            return Terminal(np.zeros(len(lower)), lower, upper)
        return Terminal(
            terminal.cost, np.maximum(terminal.lower, lower), np.minimum(terminal.upper, upper)
        )

    def quadratic(self) -> Quadratic | None:
        """Return the quadratic cost of this window's stages, or None if there is none."""
        quadratic = self.stages.outline.quadratic
        return quadratic.window(self.first, self.N) if quadratic else None

    def stage_costs(self, z: Floats) -> Floats:
        """Return the cost of each stage, where `z` has a row (x, u) for each stage."""
        n_x, quadratic = self.stages.n_x, self.quadratic()
        costs = (self.field("r") * z[:, n_x:]).sum(axis=1) + (self.field("q") * z[:, :n_x]).sum(
            axis=1
        )
        return costs + quadratic.cost(z) if quadratic else costs

    def outline(self) -> Outline:
        """Return the problem's `Outline` (all but its linear stage data), cut to this window."""
        whole, first, end = self.stages.outline, self.first, self.first + self.N
        bounds, timing, captions = whole.end_bounds, whole.timing, whole.captions
        if bounds is not None and bounds.shape[1] > 1:
            bounds = bounds[:, first : end + 1].copy()
        soft_limits = tuple(
            (j, limit[first:end] if isinstance(limit, np.ndarray) else limit)
            for j, limit in captions.soft_limits
        )
        return whole._replace(
            following=self.following(),
            end_bounds=bounds,
            quadratic=self.quadratic(),
            timing=timing._replace(
                edges=self.within(timing.edges), onsets=self.within(timing.onsets)
            ),
            captions=captions._replace(
                clock=captions.clock and captions.clock.after(first), soft_limits=soft_limits
            ),
        )

    def bands(self) -> Bands:
        """Return the states' bounds and soft limits for plotting, as pairs (state index, values).

        A constant limit is broadcast over the stages, so it takes no memory.
        """
        limits = [each for name in ("x_lower", "x_upper") for each in enumerate(self.field(name).T)]
        limits += [(j, np.broadcast_to(v, self.N)) for j, v in self.outline().captions.soft_limits]
        return [
            (j, np.broadcast_to(v[0], self.N) if (v == v[0]).all() else v.copy()) for j, v in limits
        ]

    def to_bill_end(self) -> int:
        """Return the number of stages from this window's start to the end of the billing period.

        A period ends where a zero on the diagonal of A resets a state, such as a peak. If several
        states are reset, the last counts. Return 0 if no state is ever reset.
        """
        ends = (each[each.searchsorted(self.first, "right")] for each in self.stages.resets)
        return int(max(ends, default=self.first)) - self.first

    def within(self, marks: Ints) -> Ints:
        """Return those of the sorted stage numbers `marks` that lie strictly inside this window.

        The result is counted from the window's first stage.
        """
        if not len(marks):
            return marks
        low, high = marks.searchsorted((self.first + 1, self.first + self.N))
        return marks[low:high] - self.first


class Stages:
    """The data of a whole problem, shared by all its windows.

    Only the entries that vary in time are stored for every stage, as the columns of `varying`. Each
    entry of a stage has a *slot*, which is its index in the short vector `numbers`: see `Table`.
    """

    def __init__(
        self,
        numbers: Floats,
        series: Mapping[int, Floats],
        length: int,
        outline: Outline,
        keep: bool = False,
    ) -> None:
        """Store a problem of `length` stages.

        `numbers` is one stage's data as a flat vector, ordered by `Layout`. `series` maps positions
        in that vector to time series, which replace the numbers there. A series that turns out to
        be constant is stored as one number, unless `keep` is true.
        """
        self.length, self.outline = length, outline
        self.in_own_units: Stages | Literal[False] | None = None  # kept by `scaling.scaled`
        self.n_x, self.n_u, self.n_w = self.sizes = tuple(map(len, outline[:3]))
        self.layout = layout = layout_of(*self.sizes)
        self._parts: dict[str, tuple[Floats, np.ndarray, Indices]] = {}  # of the fields read so far
        moving = {}
        for place, values in series.items():
            numbers[place] = values[0]
            if keep or values[0] != values[-1] or np.count_nonzero(values != values[0]):
                moving[place] = values
        last = {}  # one more stage, from which the final state gets its input
        for place, value in enumerate(outline.following.tolist(), layout.rhs):
            if place in moving or value != numbers[place]:
                last[place] = value
                moving.setdefault(place, numbers[place])
        self.places = sorted(moving)  # of the columns of `varying`
        self.varying = varying = np.empty((length + 1, len(moving)))
        for column, place in enumerate(self.places):
            varying[:length, column] = moving[place]
            varying[length, column] = last.get(place, varying[length - 1, column])
        numbers[self.places] = 0.0
        constants = np.array(sorted(set(numbers.tolist())))
        self.numbers = np.concatenate([self.varying[0], constants])
        self._slots = (constants.searchsorted(numbers) + len(moving)).astype(np.uint32)
        self._slots[self.places] = np.arange(len(moving))

    def is_wide(self, blocks: int) -> bool:
        """Whether an LP with `blocks` blocks is best started by an interior-point method.

        That is so if a stage has many states or rows, and the whole LP has many variables.
        """
        has_wide_stages = self.n_x >= WIDE_STATES or self.layout.height >= WIDE_ROWS
        return has_wide_stages and blocks * self.layout.width >= WIDE_COLUMNS

    def with_outline(self, **changes: Any) -> "Stages":
        """Return a copy that shares this stage data, with `changes` made to its `outline`."""
        other = copy(self)
        other.outline = self.outline._replace(**changes)
        other.in_own_units = False if self.in_own_units is False else None
        return other

    def first_stage(self) -> Floats:
        return self.numbers[self._slots]

    def slots(self, name: str) -> Indices:
        return self._slots[self.layout.places[name]]

    def varies(self, *names: str) -> bool:
        return any(entry[0] in names for entry in self.varying_entries)

    @cached_property
    def varying_entries(self) -> list[tuple[Any, ...]]:
        """The field and indices, such as ("B", 0, 1), of each entry that varies in time.

        They are in the order of the columns of `varying`.
        """
        return [self.layout.entry(place) for place in self.places]

    def apply(self, names: str, first: int, z: Floats) -> Floats:
        """Return A x + B u (if `names` is "AB") or E x + F u (if it is "EF") at each stage.

        `z` has a row (x, u) for each stage from `first` on. The work is O(non-zeros).
        """
        slots = self.table.dynamics if names == "AB" else self.table.balances
        moving = slots < self.varying.shape[1]
        product = z @ sparse.csr_array(np.where(moving, 0.0, self.numbers[slots]).T)
        for i, j in np.argwhere(moving):
            product[:, i] += self.varying[first : first + len(z), slots[i, j]] * z[:, j]
        return product

    def nonzero(self, slots: Indices) -> np.ndarray:
        """Return a mask of the entries at `slots` that vary in time or are non-zero constants."""
        return (slots < self.varying.shape[1]) | (self.numbers[slots] != 0.0)

    def field(self, name: str, first: int, length: int) -> Floats:
        """Return the field `name`, such as "A", over `length` stages from stage `first` on.

        The array is read-only. A constant field is broadcast, so it takes no memory.
        """
        if name not in self._parts:
            slots = self.slots(name)
            moving = slots < self.varying.shape[1]
            self._parts[name] = self.numbers[slots][None], moving, slots[moving]
        constant, moving, columns = self._parts[name]
        if len(columns) or length == 1:
            values = constant.repeat(length, axis=0)
            if len(columns):
                values[:, moving] = self.varying[first : first + length, columns]
        else:
            values = np.broadcast_to(constant, (length, *moving.shape))
        values.flags.writeable = False
        return values

    def state_bounds(self, stage: int) -> list[list[float]]:
        """Return the states' lower bounds and upper bounds at `stage`, as two lists."""
        return self._constant_state_bounds or [
            self.field(name, stage, 1)[0].tolist() for name in ("x_lower", "x_upper")
        ]

    @cached_property
    def _constant_state_bounds(self) -> list[list[float]]:
        names = ("x_lower", "x_upper")
        return [] if self.varies(*names) else [self.numbers[self.slots(n)].tolist() for n in names]

    @cached_property
    def summed(self) -> Table:
        """`table` with prefix sums added, so that the mean over any block takes O(1) time.

        Computing the sums pays off once block means are needed more than once.
        """
        stages = np.arange(len(self.varying) + 1)
        return self.table._replace(prefix=prefix_sums(self.varying, 0, stages))

    @cached_property
    def form(self) -> bytes:
        """A key that is equal for problems that differ only in their time-varying values."""
        return self._slots.tobytes() + self.numbers[len(self.places) :].tobytes()

    @cached_property
    def table(self) -> Table:
        layout, slots = self.layout, self._slots
        matrix = slots[: layout.cost].reshape(layout.height, layout.width)
        return Table(
            self.numbers,
            self.varying,
            np.empty((0, len(self.places), 3)),
            matrix[: self.n_x],
            matrix[self.n_x :],
            slots[layout.cost : layout.rhs].reshape(3, -1),
            slots[layout.rhs :],
        )

    @cached_property
    def cost_unit(self) -> float:
        """The smallest typical cost coefficient, which is the unit of the solver's tolerances.

        This makes the tolerances independent of the currency and the step length. A time-varying
        cost is represented by its median, so that a spike does not loosen them. A constant cost
        below 1e-7 of the largest cost is taken to be a tie-break, and counts as 1e-7 of the
        largest.
        """
        # A variable that a balance fixes alone, as for a constant cost, has a price but no choice.
        entries = self.nonzero(self.table.balances)
        is_fixed = (entries.sum(axis=1) == 1) @ entries
        slots, varying = set(self.table.columns[0][~is_fixed].tolist()), self.varying.shape[1]
        series = [self.varying[:, slot] for slot in slots if slot < varying]
        prices = [_typical(values) for values in series if np.count_nonzero(values[:-1])]
        constants = [abs(self.numbers.item(slot)) for slot in slots if slot >= varying]
        if self.outline.terminal is not None:
            constants += np.abs(self.outline.terminal.cost).tolist()
        floor = 1e-7 * max([*prices, *constants], default=0.0)
        prices = [max(price, 1e-3 * floor) for price in prices]  # a smaller one is rounding
        return min([*prices, *(max(cost, floor) for cost in constants if cost)], default=1.0)

    @cached_property
    def largest_input(self) -> float:
        """The largest magnitude in v and w, which sets the size of a state's rounding error."""
        slots, varying = self.table.rhs, self.varying.shape[1]
        entries = np.concatenate([self.numbers[slots], *self.varying.T[slots[slots < varying]]])
        return float(np.abs(entries).max(initial=0.0))

    @cached_property
    def changes(self) -> Ints:
        """The stages at which a linear cost, a bound, A, B, E or F takes a new value."""
        entries = self.varying[:, : bisect_left(self.places, self.layout.rhs)]
        return np.flatnonzero((entries[1:] != entries[:-1]).any(axis=1)) + 1

    @cached_property
    def resets(self) -> list[Ints]:
        """The stages at which states start afresh, as a peak does in a new billing period.

        There is an array for each state whose diagonal entry of A varies and is sometimes 0. It
        lists the stage after each such zero, and ends with the problem's length.
        """
        slots = self.table.dynamics.diagonal()
        own = self.varying[:-1, slots[slots < len(self.places)]].T
        return [np.append(np.flatnonzero(a == 0) + 1, self.length) for a in own if not a.all()]

    @cached_property
    def unread(self) -> int:
        """The number of auxiliary states, at the end of x, that serve only a terminal constraint.

        No dynamics, stage constraint or stage cost depends on these states.
        """
        helpers, table, count = self.outline.roles.helpers, self.table, 0
        for j in reversed(range(self.n_x)):
            slots = np.r_[table.dynamics[:, j], table.balances[:, j], table.columns[0, j]]
            squared = self.outline.quadratic and j in self.outline.quadratic.rows
            if j not in helpers or squared or self.nonzero(slots).any():
                break
            count += 1
        return count

    @cached_property
    def delay(self) -> int:
        """The longest delay in the dynamics, in stages.

        A delay is a shift register: a chain of states that each have a zero on the diagonal of A.
        """
        (passing,) = np.nonzero(~self.nonzero(self.table.dynamics.diagonal()))
        if len(passing) < 2:
            return len(passing)
        passing = passing[passing < self.n_x - self.unread]
        reads = self.nonzero(self.table.dynamics[np.ix_(passing, passing)])
        waiting, length = reads.sum(axis=1), 0  # states that feed each other are never free
        while (is_free := waiting == 0).any():
            waiting, length = waiting - is_free - reads[:, is_free].sum(axis=1), length + 1
        return length

    @cached_property
    def limits(self) -> Limits:
        return find_limits(self.table, self.varying_entries)


def _typical(values: Floats) -> float:
    """Return the median magnitude of the non-zero `values`, estimated from a sample."""
    sample = values[: -1 : 1 + len(values) // 1000]
    sizes = np.sort(np.abs(sample if np.count_nonzero(sample) else values[:-1]))
    sizes = sizes[sizes.searchsorted(0.0, "right") :]
    return (sizes.item(len(sizes) // 2) + sizes.item((len(sizes) - 1) // 2)) / 2
