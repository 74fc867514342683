"""The linear MPC problem: the paper's problem (1), with terminal terms and integers."""

from __future__ import annotations

from collections.abc import Callable, Collection, Iterable
from os import PathLike
from pathlib import Path
from typing import Any, Generic, TypeVar

import numpy as np
from numpy.typing import ArrayLike

from .._types import Floats, Ints
from ..checks import as_floats, listed, require, whole_number
from ..errors import InputError
from . import quadratic, validation
from .grid import Grid, rise, whole_numbers
from .layout import Captions, Label, Outline, Terminal, Timing, end_bounds, layout_of
from .stages import Span, Stages
from .table import block_means

Labels = Iterable[str | tuple[str, str]] | None
ARGUMENTS = (*validation.AXES, "state", *validation.FINAL, "integers", "put_off", "N")
ARGUMENTS += ("states", "controls", "balances", "edges", *quadratic.MATRICES)
MATRICES = ("A", "B", "E", "F")
Value = TypeVar("Value")


class _Fixed(Generic[Value]):
    """A read-only attribute of a problem. Compiled code uses it unchecked, so it cannot be set."""

    def __init__(self, read: Callable[[Span], Value]) -> None:
        self.read = read

    def __set_name__(self, owner: type, name: str) -> None:
        self.name = name

    def __get__(self, problem: Problem, owner: type) -> Value:
        return self if problem is None else self.read(span_of(problem))

    def __set__(self, problem: Problem, value: object) -> None:
        raise InputError(f"A problem cannot be changed: use problem.replace({self.name}=...).")


class _Field(_Fixed[Floats]):
    """A read-only array of a problem, such as A or r, which is built on first access and cached."""

    def __init__(self) -> None:
        super().__init__(lambda span: span.field(self.name))

    def __get__(self, problem: Problem, owner: type) -> Floats:
        if problem is None:
            return self
        if self.name not in vars(problem):
            vars(problem)[self.name] = super().__get__(problem, owner)
        return vars(problem)[self.name]


class Problem:
    """Problem (1) of the paper, with stages i = 0 .. N-1 and optional squares and terminal terms.

        minimise   sum_i  q[i]'x[i] + r[i]'u[i] + x[i]'Q[i] x[i] + u[i]'R[i] u[i]
                          +  2 x[i]'S[i] u[i]
                   +  final_cost'x[N] + x[N]' final_Q x[N]
        such that  x[0] = state
                   x[i] = A[i-1] x[i-1] + B[i-1] u[i-1] + v[i]
                   E[i] x[i] + F[i] u[i] = w[i]
                   x_lower[i] <= x[i] <= x_upper[i],   u_lower[i] <= u[i] <= u_upper[i]
                   final_lower <= x[N] <= final_upper

    Each field is constant, or has time as its first axis. A vector with a single entry may be given
    as a 1-D time series. Only `A`, `B`, a cost, and `state` or `v` are required. The fields are
    copied, and can be read back as read-only attributes with time as their first axis.

    The terminal terms `final_*` hold at the end of every window. x[N] gets the input v[N] if a
    longer problem or a model gives it, or if `v` is constant. As in the paper, `x_lower` and
    `x_upper` do not bound x[N], so a plan may overdraw a store in its last stage unless
    `final_lower` is given.

    Args:
        Q: Positive semidefinite, as `R` and `final_Q` are. A number or a list is a diagonal.
        S: The cross term. The matrix [[Q, S], [S', R]] must be positive semidefinite too.
        state: The initial state. By default it is v[0], as in the paper.
        N: The number of stages. It is needed only if no field varies.
        integers: The controls, by index or name, that are integers in one-stage blocks.
        put_off: Lexicographic tie-breaking: among equal optima, the first move has the smallest sum
            of these controls.
        states: A name, or a pair (name, unit), for each state. Errors and tables use them.
        controls: Likewise for the controls.
        balances: Likewise for the balances, which are the equality constraints E x + F u = w.
        edges: Stages at which every grid must start a block, such as the end of a bill.

    Attributes:
        bill_end: The number of stages until the present billing period ends, which is when a zero
            on the diagonal of A resets a state such as a peak. If several states are reset, the
            last counts. It is at most N, and 0 if no state is ever reset.

    Raises:
        InputError: The shapes do not fit, a number is not finite, or two bounds cross.
    """

    A, B, E, F = _Field(), _Field(), _Field(), _Field()
    q, r, v, w = _Field(), _Field(), _Field(), _Field()
    x_lower, x_upper, u_lower, u_upper = _Field(), _Field(), _Field(), _Field()
    N = _Fixed(lambda span: span.N)
    n_x = _Fixed(lambda span: span.stages.n_x)
    n_u = _Fixed(lambda span: span.stages.n_u)
    n_w = _Fixed(lambda span: span.stages.n_w)
    states: _Fixed[tuple[Label, ...]] = _Fixed(lambda span: span.stages.outline.states)
    controls: _Fixed[tuple[Label, ...]] = _Fixed(lambda span: span.stages.outline.controls)
    balances: _Fixed[tuple[Label, ...]] = _Fixed(lambda span: span.stages.outline.balances)
    edges = _Fixed(lambda span: tuple(span.within(span.stages.outline.timing.edges).tolist()))
    bill_end = _Fixed(lambda span: min(span.to_bill_end(), span.N))
    state = _Fixed(lambda span: span.state.copy())
    integers = _Fixed(lambda span: span.stages.outline.integers)
    put_off = _Fixed(lambda span: tuple(span.stages.outline.put_off))
    Q = _Fixed(lambda span: _squares(span, "Q"))
    R = _Fixed(lambda span: _squares(span, "R"))
    S = _Fixed(lambda span: _squares(span, "S"))
    final_Q = _Fixed(lambda span: _squares(span, "final_Q"))
    final_cost = _Fixed(lambda span: _final(span, "final_cost"))
    final_lower = _Fixed(lambda span: _final(span, "final_lower"))
    final_upper = _Fixed(lambda span: _final(span, "final_upper"))

    def __init__(
        self,
        *,
        A: ArrayLike,
        B: ArrayLike,
        r: ArrayLike | None = None,
        v: ArrayLike | None = None,
        state: ArrayLike | None = None,
        E: ArrayLike | None = None,
        F: ArrayLike | None = None,
        q: ArrayLike | None = None,
        w: ArrayLike | None = None,
        x_lower: ArrayLike | None = None,
        x_upper: ArrayLike | None = None,
        u_lower: ArrayLike | None = None,
        u_upper: ArrayLike | None = None,
        final_lower: ArrayLike | None = None,
        final_upper: ArrayLike | None = None,
        final_cost: ArrayLike | None = None,
        Q: ArrayLike | None = None,
        R: ArrayLike | None = None,
        S: ArrayLike | None = None,
        final_Q: ArrayLike | None = None,
        integers: Iterable[int | str] | None = None,
        put_off: Iterable[int | str] | None = None,
        N: int | None = None,
        states: Labels = None,
        controls: Labels = None,
        balances: Labels = None,
        edges: Iterable[int] | None = None,
    ) -> None:
        given: dict[str, Any] = {"A": A, "B": B, "E": E, "F": F, "q": q, "r": r, "v": v, "w": w}
        given |= {"x_lower": x_lower, "x_upper": x_upper, "u_lower": u_lower, "u_upper": u_upper}
        given |= {"final_lower": final_lower, "final_upper": final_upper, "final_cost": final_cost}
        given |= {"states": states, "controls": controls, "balances": balances, "edges": edges}
        given |= {"Q": Q, "R": R, "S": S, "final_Q": final_Q}
        self._span = checked_span(
            given | {"state": state, "integers": integers, "put_off": put_off, "N": N}, {}
        )

    def __repr__(self) -> str:
        return f"Problem(N={self.N}, n_x={self.n_x}, n_u={self.n_u}, n_w={self.n_w})"

    def __getstate__(self) -> dict[str, Any]:
        """Leave the cached arrays out of a pickle or copy, which rebuilds them as read-only."""
        return {name: value for name, value in vars(self).items() if name not in validation.AXES}

    def window(self, first: int, N: int, state: ArrayLike | None = None) -> Problem:
        """Return N consecutive stages as a problem. Nothing is copied, so this takes O(1) time.

        Args:
            first: The window's first stage.
            N: The number of stages in the window.
            state: The window's initial state; by default this problem's. A controller uses the
                measured state instead.

        Returns:
            A problem that shares this one's data.

        Raises:
            InputError: The window does not fit, or the state is outside its bounds.
        """
        stages, offset, length, start = self._span
        if type(first) is not int or type(N) is not int or first < 0 or not 0 < N <= length - first:
            first = whole_number("A window's first stage", first, 0, length - 1)
            N = whole_number(f"The window's length from stage {first:,}", N, 1, length - first)
        if state is not None:
            start = validation.initial_state(state, stages, offset + first)
        return problem_of(Span(stages, offset + first, N, start))

    def replace(self, **changes: Any) -> Problem:
        """Return a copy of this problem with some of the constructor's arguments changed.

        A new `v` without a `state` also sets the initial state.

        Args:
            **changes: Arguments of `Problem`.

        Returns:
            The new problem. This one stays as it is.

        Raises:
            InputError: An argument is unknown or wrong.
        """
        if unknown := sorted(set(changes) - set(ARGUMENTS)):
            raise InputError(f"A problem has no {unknown[0]!r}. It has {', '.join(ARGUMENTS)}.")
        stages, first, N, _ = span = self._span
        fields = {*validation.AXES, *quadratic.MATRICES}
        kept: dict[str, Any] = {
            name: None if name in fields else getattr(self, name) for name in ARGUMENTS
        }
        if stages.outline.quadratic:
            kept |= {name: getattr(self, name) for name in quadratic.MATRICES}
            kept |= {name: kept[name][0] for name in "QRS" if not kept[name].strides[0]}
        # Matrices of unchanged sizes go entry by entry, as they would be dense over time.
        moving = {} if changes.keys() & {*MATRICES, "N"} else moving_entries(span)
        for name in validation.AXES.keys() - changes.keys():
            is_timed = stages.varies(name) and not (moving and name in MATRICES)
            kept[name] = stages.field(name, first, N) if is_timed else stages.field(name, 0, 1)[0]
        if "v" in changes:
            del kept["state"]
        elif changes.get("state", ...) is None:
            del changes["state"]
        kept |= zip(validation.FINAL, stages.outline.terminal or [None] * 3, strict=True)
        return problem_of(checked_span(kept | changes, moving, span, changes))

    def write(self, path: str | PathLike[str], grid: Grid | None = None) -> None:
        """Write the LP, QP or MILP, with its terminal terms, as an MPS file for any solver.

        A variable is named after its state or control and the stage, as in `tank.12`. Stage N holds
        the terminal state.

        Args:
            path: A file whose name ends in `.mps`.
            grid: If given, the file holds the coarse problem that `solve(problem, grid)` solves.

        Raises:
            InputError: The grid does not fit, or the file cannot be written.
        """
        from ..solver.export import write_mps  # the solver builds on this module

        write_mps(self._span, Path(path), grid)

    def changes(self) -> Ints:
        """Return the stages at which a linear cost, a bound, A, B, E or F takes a new value.

        Returns:
            The stages in rising order, counted from this problem's first.
        """
        return self._span.within(self._span.stages.changes)

    def means(self, edges: Iterable[int]) -> dict[tuple[Any, ...], Floats]:
        """Return the mean over each block of every entry that varies in time.

        This takes O(1) time a block. The quadratic costs Q, R and S are left out.

        Args:
            edges: The first stage of each block, followed by the end of the last block.

        Returns:
            A dict from each entry to its block means. An entry is named by its field and index,
            such as ("r", 7) or ("B", 0, 1).

        Raises:
            InputError: The edges do not rise within the problem.
        """
        stages, first, N, _ = self._span
        edges = np.array(whole_numbers("The edges", edges), np.int64)
        if edges[0] < 0 or edges[-1] > N or not rise(edges):
            raise InputError(f"The edges must rise strictly, from 0 or more to {N:,} or less.")
        means = block_means(stages.summed, first, edges)
        return dict(zip(stages.varying_entries, means.T, strict=False))

    def follows(self, earlier: Problem, stages: int) -> bool:
        """Whether this problem is the window `earlier`, shifted forward by `stages`.

        Both must be windows of the same longer problem, and have the same length.

        Args:
            earlier: The forecast of an earlier step.
            stages: The number of stages since that step.

        Returns:
            True if so, in which case the forecast has not changed.
        """
        require("earlier", earlier, Problem, "a Problem")
        now, then = self._span, span_of(earlier)
        return now.stages is then.stages and now.first == then.first + stages and now.N == then.N


def moving_entries(span: Span) -> dict[tuple[Any, ...], Floats]:
    """Return the values at each stage of the entries of A, B, E and F that vary in time.

    The keys name the entries, as in ("B", 0, 1).
    """
    stages, first, N, _ = span
    columns = zip(stages.varying_entries, stages.varying[first : first + N].T, strict=True)
    return {entry: values for entry, values in columns if entry[0] in MATRICES}


def checked_span(
    given: dict[str, Any],
    moving: dict[tuple[Any, ...], Floats],
    old: Span | None = None,
    changed: Collection[str] = (),
) -> Span:
    """Check the arguments `given` to `Problem`, and return the problem's internal form, a `Span`.

    The other parameters serve `Problem.replace`. `old` is the original problem, whose metadata is
    kept. `moving` holds the matrix entries that vary in time, and `changed` names the arguments
    that were replaced.
    """
    if given["v"] is None and given.get("state") is None:
        raise InputError("The initial state is missing: give state, or v with the state as v[0].")
    if given["r"] is None and all(
        given[name] is None for name in ("q", "final_cost", *quadratic.MATRICES)
    ):
        raise InputError("r is missing. A problem needs at least A, B and a cost, such as r or Q.")
    squares = (as_floats(name, given[name]) for name in "QRS" if given[name] is not None)
    lengths = [len(matrix) for matrix in squares if matrix.ndim == 3]
    N = lengths[0] if lengths and given["N"] is None else given["N"]
    fields, N = validation.timed_fields({name: given[name] for name in validation.AXES}, N)
    (n_x, n_u), n_w = fields["B"].shape[1:], fields["F"].shape[1]
    states = validation.labels("states", "x", given["states"], n_x)
    controls = validation.labels("controls", "u", given["controls"], n_u)
    validation.check_bounds(fields["x_lower"], fields["x_upper"], states)
    validation.check_bounds(fields["u_lower"], fields["u_upper"], controls)
    edges = [] if given["edges"] is None else listed(given["edges"])
    edges = [whole_number("An edge", edge, 0, N) for edge in edges]
    v = fields["v"]
    is_constant = len(v) == 1 and np.ndim(given["v"]) < 2
    outline = Outline(
        states,
        controls,
        validation.labels("balances", "w", given["balances"], n_w),
        v[0].copy() if is_constant else np.zeros(n_x),
        validation.final_terms(given, states),
        integers=validation.some_controls("integers", given["integers"], controls),
        put_off=dict.fromkeys(validation.some_controls("put_off", given["put_off"], controls), 1.0),
        timing=Timing(np.unique(np.array(edges, np.int64))),
    )
    names = [label.name for label in (*states, *controls)]
    outline = with_quadratic(outline, quadratic.checked_quadratic(given, names, n_x, N))
    if old is not None:
        outline = _inherited(outline, old, fields, N, changed, is_constant)
    state = v[0] if given.get("state") is None else given["state"]
    if len(v) > 1:  # the state is kept apart, so that v alone may be constant
        fields["v"] = np.vstack([v[1], v[1:]])
    layout = layout_of(n_x, n_u, n_w)
    numbers, series = layout.pack(fields)
    series |= {int(layout.places[name][i, j]): values for (name, i, j), values in moving.items()}
    stages = Stages(numbers, series, N, outline)
    return Span(stages, 0, N, validation.initial_state(state, stages, 0))


def _inherited(
    new: Outline,
    old: Span,
    fields: dict[str, Floats],
    N: int,
    changed: Collection[str],
    has_constant_v: bool,
) -> Outline:
    """Return the outline `new`, completed with metadata from the problem `old` that it replaces.

    This keeps what no argument of `Problem` can express, such as the clock and the variables'
    roles. An item is dropped if it does not fit the new dimensions.
    """
    known, (n_x, n_u, n_w) = old.outline(), map(len, new[:3])
    new = new._replace(
        captions=Captions(known.captions.clock),
        final_constant=known.final_constant,
    )
    if old.stages.n_x == n_x:
        new = new._replace(end_bounds=_kept_end_bounds(old, known.end_bounds, fields, N, changed))
    if old.stages.sizes[:2] != (n_x, n_u):
        return new
    keeps_v = old.N == N and ("v" not in changed or not has_constant_v)
    return new._replace(
        following=known.following if keeps_v else new.following,
        put_off=new.put_off if "put_off" in changed else known.put_off,
        timing=known.timing._replace(edges=new.timing.edges),
        roles=known.roles if old.stages.n_w == n_w else known.roles._replace(meters=()),
        captions=known.captions if old.N == N else known.captions._replace(soft_limits=()),
    )


def with_quadratic(outline: Outline, squares: quadratic.Quadratic | None) -> Outline:
    """Return `outline` with the quadratic cost `squares` added, or unchanged if `squares` is None.

    Raise an InputError if there are integers or `put_off` controls, which the QP solver cannot
    handle.
    """
    if squares is None:
        return outline
    for controls, what, cure in (
        (outline.integers, "integers", "Write the curve with m.piecewise, or drop the integers."),
        (outline.put_off, "put_off", "Drop put_off: a small square breaks such ties too."),
    ):
        if controls:
            names = ", ".join(outline.controls[j].name for j in controls)
            raise InputError(f"A cost with squares cannot go with {what} ({names}). {cure}")
    if squares.terminal.any() and outline.terminal is None:
        outline = outline._replace(terminal=Terminal.free(len(outline.states)))
    return outline._replace(quadratic=squares)


def _squares(span: Span, name: str) -> Floats:
    n_x, own = span.stages.n_x, span.quadratic()
    if name == "final_Q":
        return own.terminal.copy() if own else np.zeros((n_x, n_x))
    x, u = range(n_x), range(n_x, n_x + span.stages.n_u)
    rows, columns = {"Q": (x, x), "R": (u, u), "S": (x, u)}[name]
    matrix = own.matrix(rows, columns) if own else 0.0
    return np.broadcast_to(matrix, (span.N, len(rows), len(columns)))


def _kept_end_bounds(
    old: Span, bounds: Floats | None, fields: dict[str, Floats], N: int, changed: Collection[str]
) -> Floats | None:
    """Return the state bounds that still apply to the terminal state after `Problem.replace`.

    `bounds` are those that applied before. A new `final_lower` or `final_upper` overrides them on
    its side, so that side is dropped. A new `x_lower` or `x_upper` updates them.
    """
    if bounds is None:
        return None
    sides = list(bounds if old.N == N else bounds[:, -1:])
    new = end_bounds(fields["x_lower"], fields["x_upper"])
    for k, (side, none) in enumerate((("lower", -np.inf), ("upper", np.inf))):
        if f"final_{side}" in changed or (f"x_{side}" in changed and new is None):
            sides[k] = np.full((1, old.stages.n_x), none)
        elif f"x_{side}" in changed and new is not None:
            sides[k] = np.where(np.isfinite(bounds).any(axis=(0, 1)), new[k], none)
    return (
        np.array(np.broadcast_arrays(*sides)) if any(np.isfinite(s).any() for s in sides) else None
    )


def _final(span: Span, name: str) -> Floats:
    if (final := span.terminal()) is None:
        return np.full(span.stages.n_x, validation.FINAL[name])
    return getattr(final, name.removeprefix("final_")).copy()


def span_of(problem: Problem) -> Span:
    """Return the `Span` behind a problem, which is the internal form that the solver reads.

    This is a function and not a method, to keep it out of the public interface of `Problem`.
    """
    try:
        return problem._span  # noqa: SLF001
    except AttributeError:
        kind = type(problem).__name__
        raise InputError(f"This needs the Problem of a linear plant, and not a {kind}.") from None


def problem_of(span: Span) -> Problem:
    problem = object.__new__(Problem)
    problem.__dict__["_span"] = span
    return problem
