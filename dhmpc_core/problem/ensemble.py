"""Ensembles: the weighted scenarios of a stochastic program, here called its members."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from .._types import Floats
from ..checks import as_floats, require
from ..errors import InputError
from .layout import Outline, Terminal
from .problem import Problem, problem_of, span_of
from .quadratic import mean_quadratic
from .stages import Span, Stages

ROUNDING = 1e-9  # by which the members' first balances may differ
CANCELLED = 1e-13  # a mean that is this share of its terms is rounding
LIGHTEST = 1e-200  # beside the largest weight, so that dividing by one cannot overflow


class Ensemble:
    """The scenarios of a stochastic program, each with a probability. They are called members.

    Args:
        members: A `Problem` for each scenario, with the same states, controls, balances and length.
            They may differ in any numbers but the initial state. If their balances (equality
            constraints) differ at the first stage, each member gets its own recourse controls and
            slacks at that stage.
        weights: The members' probabilities, which are scaled to sum to 1. By default they are
            equal.

    Raises:
        InputError: The members do not match, or a weight is not positive.
    """

    def __init__(self, members: Iterable[Problem], weights: ArrayLike | None = None) -> None:
        require("An ensemble's members", members, Iterable, "a list of Problems")
        self._members = tuple(members)
        if not self._members:
            raise InputError("The ensemble has no members: give a list of at least one Problem.")
        for number, member in enumerate(self._members):
            require(f"Member {number}", member, Problem, "a Problem, such as model.problem(series)")
            _check_alike(span_of(self._members[0]), span_of(member), number)
        self._weights = _checked_weights(weights, len(self._members))

    @property
    def members(self) -> tuple[Problem, ...]:
        return self._members

    @property
    def weights(self) -> Floats:
        return self._weights.copy()

    @property
    def N(self) -> int:
        return self._members[0].N

    def __repr__(self) -> str:
        return f"Ensemble({len(self._members)} of {self._members[0]!r})"

    def mean(self) -> Problem:
        """Return the problem in which every number is the weighted mean over the scenarios.

        Returns:
            A problem with the same dimensions as each scenario.
        """
        return problem_of(bundle(list(map(span_of, self._members)), self._weights).mean)

    def window(self, first: int, N: int, state: ArrayLike | None = None) -> Ensemble:
        """Return the ensemble with every scenario cut to the same stages, as by `Problem.window`.

        Args:
            first: The window's first stage.
            N: The number of stages in the window.
            state: The initial state of all scenarios. By default each keeps the state that it has.

        Returns:
            An ensemble with the same weights.
        """
        return Ensemble([each.window(first, N, state) for each in self._members], self._weights)


class Bundle(NamedTuple):
    """An ensemble's scenarios (its members), stacked into arrays for the solver.

    `mean` is the weighted mean problem, and `spans` holds each member's problem. An entry that
    differs between members is stored in `mean` as time-varying, so it has a column in `varying`.
    """

    mean: Span
    varying: Floats  # (members, stages + 1, entries): each member's `Stages.varying`
    weights: Floats
    spans: Sequence[Span]

    def cost_unit(self) -> float:
        """Return the typical cost coefficient, relative to which the solver's tolerances are set.

        It is taken from the mean problem. If some price averages to zero over the scenarios at
        every stage, the smallest value of any single scenario is returned instead.
        """
        stages = self.mean.stages
        slots = stages.table.columns[0]
        if stages.varying[:, slots[slots < len(stages.places)]].any(axis=0).all():
            return stages.cost_unit
        return min(span.stages.cost_unit for span in self.spans)


def bundle(spans: Sequence[Span], weights: Floats) -> Bundle:
    first, N = spans[0].stages, spans[0].N
    numbers, places = first.first_stage(), first.places
    if any(span.stages.form != first.form for span in spans):
        differs = np.any([span.stages.first_stage() != numbers for span in spans], axis=0)
        moving = set().union(*(span.stages.places for span in spans))
        places = sorted(moving.union(np.flatnonzero(differs).tolist()))
    varying = np.empty((len(spans), N + 1, len(places)))
    for own, (stages, start, *_) in zip(varying, spans, strict=True):
        columns: slice | np.ndarray = slice(None)
        if stages.places != places:
            own[:], columns = stages.first_stage()[places], np.searchsorted(places, stages.places)
        own[:, columns] = stages.varying[start : start + N + 1]
    mean = _mean(varying, weights)
    series = dict(zip(places, mean[:-1].T, strict=True))
    numbers[places] = mean[-1]
    following = numbers[first.layout.rhs :][: first.n_x].copy()
    outline = _outline(spans, weights)._replace(following=following)
    stages = Stages(numbers, series, N, outline, keep=True)
    if bounded_in_some(varying).any():  # the mean has no such bound, and so not its deadlines
        own_deadlines = [span.within(span.stages.limits.deadlines) for span in spans]
        stages.limits = stages.limits._replace(deadlines=np.unique(np.concatenate(own_deadlines)))
    return Bundle(Span(stages, 0, N, spans[0].state), varying, weights, spans)


def bounded_in_some(varying: Floats) -> np.ndarray:
    """Return, by stage and entry, whether a bound is infinite in some scenarios but not in all."""
    is_open = np.isinf(varying)
    return (is_open != is_open[0]).any(axis=0)


def shared_controls(members: Bundle) -> list[int] | None:
    """Return the columns of the first-stage controls that all scenarios must share.

    Normally the whole first move is shared, and the result is None. But the scenarios may differ at
    the first stage in an equality constraint, or in the bounds of a recourse, slack or auxiliary
    control. Each scenario then gets its own copy of those three kinds of control, and the columns
    of the remaining controls are returned.
    """
    stages, opening = members.mean.stages, members.varying[:, 0]
    outline, differs = stages.outline, False
    roles = outline.roles
    own = {j for j in roles.recourse | roles.slacks | roles.helpers if j >= stages.n_x}
    for column in np.flatnonzero((opening != opening[0]).any(axis=0)):
        (field, row, *_), values = stages.varying_entries[column], opening[:, column]
        if field in ("u_lower", "u_upper"):
            differs |= stages.n_x + row in own
        elif field in "EFw" and np.ptp(values) > ROUNDING * np.abs(values).max():
            differs = True
            if not own:
                raise InputError(
                    f"The members differ in {field} of the balance {outline.balances[row].name} "
                    f"at the first stage, from {values.min():,.10g} to {values.max():,.10g}, and "
                    "one move cannot meet them all. Give each member the measurement there, or "
                    "the model a recourse control or a penalty."
                )
    return [j for j in range(stages.n_x, stages.layout.width) if j not in own] if differs else None


def _mean(values: Floats, weights: Floats) -> Floats:
    """Return the weighted mean over the first axis, which runs over the scenarios.

    An entry that is equal in all scenarios is returned without rounding error.
    """
    mean, size = (np.einsum("m,m...", weights, each) for each in (values, np.abs(values)))
    mean[np.abs(mean) < CANCELLED * size] = 0.0
    return np.where((values == values[0]).all(axis=0), values[0], mean)


def _outline(spans: Sequence[Span], weights: Floats) -> Outline:
    """Return the `Outline` (all but the stage data) of the scenarios' mean problem.

    Terminal terms and quadratic costs are averaged. The grid edges that the scenarios require are
    pooled.
    """
    outlines, outline = [span.stages.outline for span in spans], spans[0].outline()
    if any(len(each.timing.edges) or len(each.timing.onsets) for each in outlines):
        edges, onsets, _ = zip(*(span.outline().timing for span in spans), strict=True)
        timing = outline.timing._replace(
            edges=np.unique(np.concatenate(edges)), onsets=np.unique(np.concatenate(onsets))
        )
        outline = outline._replace(timing=timing)
    n_x = spans[0].stages.n_x
    if any(constants := [each.final_constant for each in outlines]):
        outline = outline._replace(final_constant=float(weights @ constants))
    if any(each.quadratic for each in outlines):
        quadratic = mean_quadratic([span.quadratic() for span in spans], weights)
        outline = outline._replace(quadratic=quadratic)
    if any(each.terminal for each in outlines):
        finals = np.array([each.terminal or Terminal.free(n_x) for each in outlines])
        outline = outline._replace(terminal=Terminal(*_mean(finals, weights)))
    if any(each.end_bounds is not None for each in outlines):
        free = np.array(Terminal.free(n_x)[1:])[:, None]
        bounds = [free if (own := span.outline().end_bounds) is None else own for span in spans]
        outline = outline._replace(
            end_bounds=_mean(np.array(np.broadcast_arrays(*bounds)), weights)
        )
    return outline


def _check_alike(first: Span, other: Span, number: int) -> None:
    if other.N != first.N:
        raise InputError(
            f"Member {number} has {other.N:,} stages and member 0 has {first.N:,}: "
            "give all one length."
        )
    for name in ("states", "controls", "balances", "integers", "put_off"):
        if getattr(other.stages.outline, name) != getattr(first.stages.outline, name):
            raise InputError(
                f"Member {number} has other {name} than member 0: build all from one model."
            )


def _checked_weights(weights: ArrayLike | None, count: int) -> Floats:
    values = np.ones(count) if weights is None else as_floats("The weights", weights)
    if values.shape != (count,):
        raise InputError(
            f"The weights have shape {values.shape}: give one for each of {count} members."
        )
    for number in np.flatnonzero(~((values > 0) & (values < np.inf)))[:1]:
        raise InputError(
            f"Member {number} has the weight {values[number]:g}: "
            "give a finite one above 0, or leave it out."
        )
    values = np.maximum(values / values.max(), LIGHTEST)
    return values / values.sum()
