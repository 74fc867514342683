"""The linear MPC problem."""

from __future__ import annotations

from collections.abc import Iterable
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from . import validation
from ._kernel import Floats
from .checks import as_floats, listed, whole_number
from .errors import InputError
from .stages import Stages

Names = Iterable[str | tuple[str, str]] | None


class _Field:
    """A field of the problem, unpacked from its stages when it is first read."""

    def __set_name__(self, owner: type, name: str) -> None:
        self.name = name

    def __get__(self, problem: Problem, owner: type) -> Floats:
        if problem is None:
            return self
        if self.name in problem.__dict__:
            return problem.__dict__[self.name]
        values = problem._stages.field(self.name, problem._first, problem.N)
        if self.name == "v":
            values = np.vstack([problem._state, values[1:]])
            values.flags.writeable = False
        return problem.__dict__.setdefault(self.name, values)

    def __set__(self, problem: Problem, value: object) -> None:
        raise InputError(f"A problem cannot be changed: use problem.replace({self.name}=...).")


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
        states: Names = None,
        controls: Names = None,
        balances: Names = None,
        edges: Iterable[int] | None = None,
    ) -> None:
        given = {"A": A, "B": B, "E": E, "F": F, "q": q, "r": r, "v": v, "w": w}
        given |= {"x_lower": x_lower, "x_upper": x_upper, "u_lower": u_lower, "u_upper": u_upper}
        fields, self.N = validation.timed_fields(given, N)
        self.n_x, self.n_u = fields["B"].shape[1:]
        self.n_w = fields["F"].shape[1]
        self.states = validation.labels("states", "x", states, self.n_x)
        self.controls = validation.labels("controls", "u", controls, self.n_u)
        self.balances = validation.labels("balances", "w", balances, self.n_w)
        validation.check_bounds(fields["x_lower"], fields["x_upper"], self.states)
        validation.check_bounds(fields["u_lower"], fields["u_upper"], self.controls)
        state = fields["v"][0]
        if len(fields["v"]) > 1:  # the state is kept apart, so that v alone may be constant
            fields["v"] = np.vstack([fields["v"][1], fields["v"][1:]])
        self._stages, self._first = Stages(fields, self.N), 0
        edges = [] if edges is None else listed(edges)
        self._edges = sorted({whole_number("An edge", e, 0, self.N) for e in edges})
        self._state = self._checked_state(state)

    def __repr__(self) -> str:
        return f"Problem(N={self.N}, n_x={self.n_x}, n_u={self.n_u}, n_w={self.n_w})"

    def __getstate__(self) -> dict[str, Any]:
        """A copy unpacks its own fields, so that they stay read-only."""
        return {name: value for name, value in vars(self).items() if name not in validation.AXES}

    @cached_property
    def edges(self) -> tuple[int, ...]:
        return tuple(e - self._first for e in self._edges if 0 < e - self._first < self.N)

    def window(self, first: int, N: int, state: ArrayLike | None = None) -> Problem:
        """The `N` stages from stage `first` on, starting at `state`; O(1), as nothing is copied.

        Without `state` it starts where this problem does; a controller supplies its own.
        """
        if type(first) is not int or type(N) is not int or first < 0 or not 0 < N <= self.N - first:
            first = whole_number("A window's first stage", first, 0, self.N - 1)
            N = whole_number(f"The window's length from stage {first:,}", N, 1, self.N - first)
        window = object.__new__(Problem)
        window.N, window.n_x, window.n_u, window.n_w = N, self.n_x, self.n_u, self.n_w
        window.states, window.controls, window.balances = self.states, self.controls, self.balances
        window._stages, window._edges = self._stages, self._edges
        window._first = self._first + first
        window._state = self._state if state is None else window._checked_state(state)
        return window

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

    def _checked_state(self, state: ArrayLike) -> Floats:
        return validation.initial_state(state, self._stages, self._first, self.states)
