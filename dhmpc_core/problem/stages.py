"""A problem's data as the solver keeps it: `Stages` holds it once, and a `Span` is a window."""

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
    """A window of a problem: `N` of its stages from stage `first` on, starting at `state`."""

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
        """The input v to the terminal state."""
        stages, end = self.stages, self.first + self.N
        return stages.field("v", end, 1)[0] if end < stages.length else stages.outline.following

    def terminal(self) -> Terminal | None:
        """The terminal cost and bounds, the states' own among them; None if there are none."""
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
        """`Outline.quadratic` for a problem of these stages alone."""
        quadratic = self.stages.outline.quadratic
        return quadratic.window(self.first, self.N) if quadratic else None

    def stage_costs(self, z: Floats) -> Floats:
        """The cost of each stage's row (x, u)."""
        n_x, quadratic = self.stages.n_x, self.quadratic()
        costs = (self.field("r") * z[:, n_x:]).sum(axis=1) + (self.field("q") * z[:, :n_x]).sum(
            axis=1
        )
        return costs + quadratic.cost(z) if quadratic else costs

    def outline(self) -> Outline:
        """The outline of a problem of these stages alone."""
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
        """The states' bounds and soft limits, as a plot draws them. A constant takes no memory."""
        limits = [each for name in ("x_lower", "x_upper") for each in enumerate(self.field(name).T)]
        limits += [(j, np.broadcast_to(v, self.N)) for j, v in self.outline().captions.soft_limits]
        return [
            (j, np.broadcast_to(v[0], self.N) if (v == v[0]).all() else v.copy()) for j, v in limits
        ]

    def to_bill_end(self) -> int:
        """The stages until each state that is ever reset, as a peak is, has been reset; or 0."""
        ends = (each[each.searchsorted(self.first, "right")] for each in self.stages.resets)
        return int(max(ends, default=self.first)) - self.first

    def within(self, marks: Ints) -> Ints:
        """The sorted stages `marks` that lie strictly inside this span, counted from its first."""
        if not len(marks):
            return marks
        low, high = marks.searchsorted((self.first + 1, self.first + self.N))
        return marks[low:high] - self.first


class Stages:
    """The data of a whole problem, shared by all its windows.

    Only the entries that vary are kept over time, as the columns of `varying`. Each entry of a
    stage has a *slot* in the short vector `numbers`: see `Table`.
    """

    def __init__(
        self,
        numbers: Floats,
        series: Mapping[int, Floats],
        length: int,
        outline: Outline,
        keep: bool = False,
    ) -> None:
        """`numbers` is a stage in its `Layout`; `series` replaces some of them, by place.

        A constant series becomes a number, unless `keep`.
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
        """Whether an LP on so many blocks is best started by an interior-point method."""
        has_wide_stages = self.n_x >= WIDE_STATES or self.layout.height >= WIDE_ROWS
        return has_wide_stages and blocks * self.layout.width >= WIDE_COLUMNS

    def with_outline(self, **changes: Any) -> "Stages":
        """The same numbers, which are not copied, under a changed outline."""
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
        """The field and the index of each column of `varying`."""
        return [self.layout.entry(place) for place in self.places]

    def apply(self, names: str, first: int, z: Floats) -> Floats:
        """[A B] ("AB") or [E F] ("EF") times each stage's row (x, u), in O(non-zeros)."""
        slots = self.table.dynamics if names == "AB" else self.table.balances
        moving = slots < self.varying.shape[1]
        product = z @ sparse.csr_array(np.where(moving, 0.0, self.numbers[slots]).T)
        for i, j in np.argwhere(moving):
            product[:, i] += self.varying[first : first + len(z), slots[i, j]] * z[:, j]
        return product

    def nonzero(self, slots: Indices) -> np.ndarray:
        """Which of these entries are other than zero at some stage."""
        return (slots < self.varying.shape[1]) | (self.numbers[slots] != 0.0)

    def field(self, name: str, first: int, length: int) -> Floats:
        """A field over some stages, read-only; a constant one takes no memory."""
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
        """The states' lower and upper bounds at one stage."""
        return self._constant_state_bounds or [
            self.field(name, stage, 1)[0].tolist() for name in ("x_lower", "x_upper")
        ]

    @cached_property
    def _constant_state_bounds(self) -> list[list[float]]:
        names = ("x_lower", "x_upper")
        return [] if self.varies(*names) else [self.numbers[self.slots(n)].tolist() for n in names]

    @cached_property
    def summed(self) -> Table:
        """The table with prefix sums, which pay off from the second set of block means on."""
        stages = np.arange(len(self.varying) + 1)
        return self.table._replace(prefix=prefix_sums(self.varying, 0, stages))

    @cached_property
    def form(self) -> bytes:
        """A key that two problems share if they differ only in their varying entries' values."""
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
        """The smallest typical cost. Tolerances count in it, so currency and step do not matter.

        A varying cost counts by its median, so that a spike does not blunt the tolerances. A
        constant cost that is tiny beside the largest is taken for a tie-break, and counts as 1e-7
        of the largest.
        """
        slots, varying = set(self.table.columns[0].tolist()), self.varying.shape[1]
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
        """The largest entry of v and w, which sets the size of a state's rounding error."""
        slots, varying = self.table.rhs, self.varying.shape[1]
        entries = np.concatenate([self.numbers[slots], *self.varying.T[slots[slots < varying]]])
        return float(np.abs(entries).max(initial=0.0))

    @cached_property
    def changes(self) -> Ints:
        """The stages at which anything but v and w differs from the stage before."""
        entries = self.varying[:, : bisect_left(self.places, self.layout.rhs)]
        return np.flatnonzero((entries[1:] != entries[:-1]).any(axis=1)) + 1

    @cached_property
    def resets(self) -> list[Ints]:
        """For each state whose own factor in A is at times 0: the stages after those, and N."""
        slots = self.table.dynamics.diagonal()
        own = self.varying[:-1, slots[slots < len(self.places)]].T
        return [np.append(np.flatnonzero(a == 0) + 1, self.length) for a in own if not a.all()]

    @cached_property
    def unread(self) -> int:
        """How many of the last states only carry a terminal constraint, so that none reads them."""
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
        """The length of the longest shift register: a chain of states that keep nothing."""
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
    """The median size of those that are not zero, from a sample."""
    sample = values[: -1 : 1 + len(values) // 1000]
    sizes = np.sort(np.abs(sample if np.count_nonzero(sample) else values[:-1]))
    sizes = sizes[sizes.searchsorted(0.0, "right") :]
    return (sizes.item(len(sizes) // 2) + sizes.item((len(sizes) - 1) // 2)) / 2
