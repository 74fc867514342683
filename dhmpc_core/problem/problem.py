"""The linear MPC problem."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from typing import Any, Generic, TypeVar

import numpy as np
from numpy.typing import ArrayLike

from ..checks import as_floats, listed, require, whole_number
from ..errors import InputError
from ..lp.kernel import Floats, Ints
from . import validation
from .grid import rise, whole_numbers
from .stages import Label, Names, Span, Stages, block_means

Labels = Iterable[str | tuple[str, str]] | None
Value = TypeVar("Value")


class _Fixed(Generic[Value]):
    """A member that is read from the problem's span. Kernels trust it, so it cannot be set."""

    def __init__(self, read: Callable[[Span], Value]) -> None:
        self.read = read

    def __set_name__(self, owner: type, name: str) -> None:
        self.name = name

    def __get__(self, problem: Problem, owner: type) -> Value:
        return self if problem is None else self.read(span_of(problem))

    def __set__(self, problem: Problem, value: object) -> None:
        raise InputError(f"A problem cannot be changed: use problem.replace({self.name}=...).")


class _Field(_Fixed[Floats]):
    """An array, unpacked when it is first read."""

    def __init__(self) -> None:
        super().__init__(lambda span: span.field(self.name))

    def __get__(self, problem: Problem, owner: type) -> Floats:
        if problem is None:
            return self
        if self.name not in vars(problem):
            vars(problem)[self.name] = super().__get__(problem, owner)
        return vars(problem)[self.name]


class Problem:
    """Problem (1) of the paper, with stages i = 0 .. N-1:

        minimise   sum_i  q[i]'x[i] + r[i]'u[i]
        such that  x[0] = v[0]
                   x[i] = A[i-1] x[i-1] + B[i-1] u[i-1] + v[i]
                   E[i] x[i] + F[i] u[i] = w[i]
                   x_lower[i] <= x[i] <= x_upper[i],   u_lower[i] <= u[i] <= u_upper[i]

    Each field is constant, or has time as its first axis; give `N` if none has (a constant `v` is
    both the initial state and an input at every stage). The fields are
    copied, and read back read-only with time as their first axis.

    `states`, `controls` and `balances` list names, or pairs (name, unit), for errors and tables.
    `edges` are stages at which every grid must start a block, such as the end of a bill.
    """

    A, B, E, F = _Field(), _Field(), _Field(), _Field()
    q, r, v, w = _Field(), _Field(), _Field(), _Field()
    x_lower, x_upper, u_lower, u_upper = _Field(), _Field(), _Field(), _Field()
    N = _Fixed(lambda span: span.N)
    n_x = _Fixed(lambda span: span.stages.n_x)
    n_u = _Fixed(lambda span: span.stages.n_u)
    n_w = _Fixed(lambda span: span.stages.n_w)
    states: _Fixed[tuple[Label, ...]] = _Fixed(lambda span: span.stages.names.states)
    controls: _Fixed[tuple[Label, ...]] = _Fixed(lambda span: span.stages.names.controls)
    balances: _Fixed[tuple[Label, ...]] = _Fixed(lambda span: span.stages.names.balances)
    edges = _Fixed(lambda span: tuple(span.within(span.stages.edges).tolist()))

    def __init__(
        self,
        *,
        A: ArrayLike,
        B: ArrayLike,
        r: ArrayLike,
        v: ArrayLike,
        E: ArrayLike | None = None,
        F: ArrayLike | None = None,
        q: ArrayLike | None = None,
        w: ArrayLike | None = None,
        x_lower: ArrayLike | None = None,
        x_upper: ArrayLike | None = None,
        u_lower: ArrayLike | None = None,
        u_upper: ArrayLike | None = None,
        N: int | None = None,
        states: Labels = None,
        controls: Labels = None,
        balances: Labels = None,
        edges: Iterable[int] | None = None,
    ) -> None:
        given = {"A": A, "B": B, "E": E, "F": F, "q": q, "r": r, "v": v, "w": w}
        given |= {"x_lower": x_lower, "x_upper": x_upper, "u_lower": u_lower, "u_upper": u_upper}
        fields, N = validation.timed_fields(given, N)
        names = Names(
            validation.labels("states", "x", states, fields["B"].shape[1]),
            validation.labels("controls", "u", controls, fields["B"].shape[2]),
            validation.labels("balances", "w", balances, fields["F"].shape[1]),
        )
        validation.check_bounds(fields["x_lower"], fields["x_upper"], names.states)
        validation.check_bounds(fields["u_lower"], fields["u_upper"], names.controls)
        state = fields["v"][0]
        if len(fields["v"]) > 1:  # the state is kept apart, so that v alone may be constant
            fields["v"] = np.vstack([fields["v"][1], fields["v"][1:]])
        marks = [whole_number("An edge", e, 0, N) for e in ([] if edges is None else listed(edges))]
        stages = Stages(fields, N, names, np.unique(np.array(marks, np.int64)))
        self._span = Span(stages, 0, N, validation.initial_state(state, stages, 0))

    def __repr__(self) -> str:
        return f"Problem(N={self.N}, n_x={self.n_x}, n_u={self.n_u}, n_w={self.n_w})"

    def __getstate__(self) -> dict[str, Any]:
        """A copy unpacks its own fields, so that they stay read-only."""
        return {name: value for name, value in vars(self).items() if name not in validation.AXES}

    def window(self, first: int, N: int, state: ArrayLike | None = None) -> Problem:
        """The `N` stages from stage `first` on, starting at `state`; O(1), as nothing is copied.

        Without `state` it starts where this problem does; a controller supplies its own.
        """
        stages, offset, length, start = self._span
        if type(first) is not int or type(N) is not int or first < 0 or not 0 < N <= length - first:
            first = whole_number("A window's first stage", first, 0, length - 1)
            N = whole_number(f"The window's length from stage {first:,}", N, 1, length - first)
        if state is not None:
            start = validation.initial_state(state, stages, offset + first)
        return problem_of(Span(stages, offset + first, N, start))

    def replace(self, *, state: ArrayLike | None = None, **changes: Any) -> Problem:
        """A new problem with some arguments changed. `state` replaces v[0] alone."""
        names = (*validation.AXES, "N", "states", "controls", "balances", "edges")
        if unknown := sorted(set(changes) - set(names)):
            raise InputError(f"A problem has no {unknown[0]!r}. It has {', '.join(names)}.")
        arguments = {name: getattr(self, name) for name in names if name not in changes} | changes
        if state is not None:
            if "v" in changes:
                raise InputError("Give state or v, not both: the state is v[0].")
            start = as_floats("The state", state)
            if start.shape != (self.n_x,):
                raise InputError(f"The state has shape {start.shape}: give {self.n_x} values.")
            arguments["v"] = np.vstack([start, self.v[1:]])
        return Problem(**arguments)

    def changes(self) -> Ints:
        """The stages at which a cost, a bound or a matrix differs from the stage before."""
        return self._span.within(self._span.stages.changes)

    def means(self, edges: Iterable[int]) -> dict[tuple[Any, ...], Floats]:
        """The mean between `edges` of each entry that varies in time, in O(1) a block.

        An entry is named by its field and index, such as ("r", 7) or ("B", 0, 1).
        """
        stages, first, N, _ = self._span
        edges = np.array(whole_numbers("The edges", edges), np.int64)
        if edges[0] < 0 or edges[-1] > N or not rise(edges):
            raise InputError(f"The edges must rise strictly, from 0 or more to {N:,} or less.")
        means = block_means(stages.table, first, edges)
        return dict(zip(stages.varying_entries, means.T, strict=False))

    def follows(self, earlier: Problem, stages: int) -> bool:
        """Whether this is the window `earlier` of the same problem, moved on by `stages`."""
        require("earlier", earlier, Problem, "a Problem")
        now, then = self._span, span_of(earlier)
        return now.stages is then.stages and now.first == then.first + stages and now.N == then.N


def span_of(problem: Problem) -> Span:
    """The solver's view of a problem. A function, so that it is no part of the public class."""
    return problem._span  # noqa: SLF001


def problem_of(span: Span) -> Problem:
    problem = object.__new__(Problem)
    vars(problem)["_span"] = span
    return problem
