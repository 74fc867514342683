"""The receding-horizon controller, and `solve`, which is one step of it."""

import warnings
from collections import deque
from contextlib import suppress
from numbers import Real
from time import perf_counter

import numpy as np
from numpy.typing import ArrayLike

from .._types import Floats, Ints
from ..checks import require, whole_number
from ..errors import Error, InfeasibleError, InputError
from ..problem import Ensemble, Grid, Problem, Span, span_of
from ..problem.ensemble import Bundle, bundle
from ..problem.validation import initial_state
from .blame import Step, blamed
from .coarse.prior import Prior, shifted_prior
from .plan import Plan, solution_of
from .planner import EXTRA_EDGES, GAP, GridRule, Planner
from .recovery import first_outside, with_way_back
from .stochastic.tree import Tree

FAR = 2**62  # the furthest time
NO_PRIOR = "A prior follows one future: drop it, or plan on ensemble.mean() with no tree."


class Controller:
    """A measured state and a forecast in, a move out; each step starts from the last one's basis.

    `grid` is None for the exact optimum, a `Grid`, or a rule that gives one at every step:
    `rule(forecast, time, last)`, where `last()` builds the previous plan, if one fits.
    `blocks` is the block model, "paper" or "end_state". `horizon` cuts each forecast to that many
    stages. `shifted_prior` coarsens round the last plan, at O(N) a step. `time_limit` is in
    seconds, for each step. With integers, the search ends within the relative `gap` of the optimum,
    or with a warning and the best plan so far at the time limit, which is then 60 unless given.
    A step that runs out of time raises, and the next one goes on from its work.

    A grid gets up to `extra_edges` more for deadlines: a model's limits with `where`, and under
    "end_state" any change of a state's bound.
    With `recover`, a state outside its bounds gets a warning and the move that returns it fastest.

    The forecast may be an `Ensemble`, which is planned on `tree`, or else on a fan. `simulate`
    hands members only to a controller with a `tree`. With `to_bill_end`, the horizon stretches to
    the end of a peak charge's present period, and a grid goes on that far in growing blocks.

    `counts` holds the `steps` made, refinement `rounds`, own `pivots`, `highs_calls`, their
    `retries`, and `prior_failures`. Steps are quickest on windows of one long `Problem`.
    """

    def __init__(
        self,
        grid: Grid | GridRule | None = None,
        *,
        blocks: str = "paper",
        horizon: int | None = None,
        shifted_prior: bool = False,
        time_limit: float | None = None,
        gap: float = GAP,
        extra_edges: int = EXTRA_EDGES,
        recover: bool = False,
        tree: Tree | None = None,
        to_bill_end: bool = False,
    ) -> None:
        if shifted_prior and tree:
            raise InputError(NO_PRIOR)
        self._planner = self._last = Planner(
            grid, blocks, shifted_prior, gap, extra_edges, tree, to_bill_end
        )
        self._tree, self._to_bill_end = tree, to_bill_end
        self._rescuer = Planner(gap=gap) if recover else None
        self._shifted_prior = shifted_prior
        self._earlier: deque[Step] = deque()  # on windows of one problem, for `blamed` to replay
        self._horizon = None if horizon is None else whole_number("horizon", horizon)
        self.time_limit = time_limit
        self.counts = self._planner.counts
        self._time = -1

    @property
    def time_limit(self) -> float | None:
        return self._time_limit

    @time_limit.setter
    def time_limit(self, seconds: float | None) -> None:
        self._time_limit = _checked_limit(seconds)

    @property
    def tree(self) -> Tree | None:
        return self._tree

    @property
    def to_bill_end(self) -> bool:
        return self._to_bill_end

    @property
    def plan(self) -> Plan:
        """The last step's plan."""
        if (plan := self._last.plan()) is None:
            raise InputError("There is no plan, as the last step failed or none was made yet.")
        return plan

    def step(
        self, state: ArrayLike, forecast: Problem | Ensemble, time: int | None = None
    ) -> Floats:
        """The control for the forecast's first stage. After an error, the next step works as usual.

        `time` counts stages on the clock, from a midnight; by default it goes up by one a call.
        """
        deadline = perf_counter() + (self._time_limit or np.inf)
        last_time = self._time
        self._time = last_time + 1 if time is None else whole_number("time", time, -FAR, FAR)
        try:
            if state is None:
                raise InputError("The state is None: give the measured state.")
            span, members = self._outlook(state, forecast)
            if self._rescuer and (outside := _outside(span, members)):
                warnings.warn(f"{first_outside(outside)}: steering it back.", stacklevel=2)
                self._last = self._rescuer
                move = self._last.solve(
                    with_way_back(outside, deadline), None, None, self._time, deadline
                )
                self.counts["recoveries"] += 1
            else:
                self._last = self._planner
                move = self._move(span, members, self._time - last_time, deadline)
        except Error:
            self._last.forget_plan()
            raise
        except BaseException:  # such as Ctrl-C, which can leave the LP half laid out
            self._last.start_cold()
            raise
        self.counts["steps"] += 1
        return move

    def _outlook(
        self, state: ArrayLike, forecast: Problem | Ensemble
    ) -> tuple[Span, Bundle | None]:
        """What is planned on: the forecast as far as the horizon, from `state`."""
        whole = span_of(_first_member("The forecast", forecast))
        stages, first, N, _ = whole
        if self._horizon:
            N = min(N, max(self._horizon, whole.to_bill_end() if self._to_bill_end else 0))
        span = Span(stages, first, N, initial_state(state, stages, first, not self._rescuer))
        if isinstance(forecast, Problem):
            return span, None
        if self._shifted_prior:
            raise InputError(NO_PRIOR)
        members = _bundle(forecast, span, not self._rescuer)
        return members.mean, members

    def _move(self, span: Span, members: Bundle | None, shift: int, deadline: float) -> Floats:
        planner, time, earlier = self._planner, self._time, self._earlier
        edges = planner.edges(span, time)
        if members:
            return _tree_move(planner, members, edges, time, deadline)
        if self._shifted_prior and (last := planner.plan_like(span)):
            if prior := shifted_prior(last.x, last.u, shift, span):
                with suppress(InfeasibleError):  # by rounding: it is feasible to a tolerance
                    return planner.solve(span, edges, prior, time, deadline)
            self.counts["prior_failures"] += 1
        try:
            move = planner.solve(span, edges, None, time, deadline)
        except InfeasibleError as error:
            raise blamed(error, span, edges, earlier, deadline) from None
        if edges is not None:
            if earlier and earlier[0][0].stages is not span.stages:
                earlier.clear()
            elif len(earlier) > span.N:
                earlier.popleft()
            earlier.append((span, move))
        return move


def _first_member(name: str, given: Problem | Ensemble) -> Problem:
    if isinstance(given, Ensemble):
        return given.members[0]
    require(name, given, Problem, "a Problem, or an Ensemble")
    return given


def _bundle(ensemble: Ensemble, like: Span, strict: bool = True) -> Bundle:
    """`like` is the first member's span. Its state must suit the others' bounds as well."""
    places, state = [span_of(each)[:2] for each in ensemble.members], like.state
    has_one_bound = not like.stages.varies("x_lower", "x_upper")
    for stages, first in places[1:]:
        if not (has_one_bound and stages.form == like.stages.form):
            state = initial_state(state, stages, first, strict)
    return bundle([Span(*place, like.N, state) for place in places], ensemble.weights)


def _outside(span: Span, members: Bundle | None) -> Span | None:
    """`span` if its state is outside its bounds, or else the first such member."""
    return next(filter(first_outside, [span, *(members.spans if members else ())]), None)


def _tree_move(
    planner: Planner, members: Bundle, edges: Ints | None, time: int, deadline: float
) -> Floats:
    try:
        return planner.solve_tree(members, edges, time, deadline)
    except InfeasibleError as error:
        raise blamed(error, members.mean, edges, [], deadline, members) from None


def _checked_limit(seconds: float | None) -> float | None:
    if seconds is not None and not (isinstance(seconds, Real) and seconds > 0):
        raise InputError(f"time_limit is {seconds!r}: give seconds above zero, or None.")
    return seconds


def solve(
    problem: Problem | Ensemble,
    grid: Grid | GridRule | None = None,
    prior: Prior | None = None,
    *,
    blocks: str = "paper",
    start: Plan | None = None,
    time_limit: float | None = None,
    gap: float = GAP,
    extra_edges: int = EXTRA_EDGES,
    tree: Tree | None = None,
) -> Plan:
    """The optimum of `problem`; or, with a grid, that of its coarse LP, projected to every stage.

    `start` is a plan of a similar problem. Solving begins from its basis, which saves time and,
    among equal optima, stays near that plan. The rest is as for `Controller`.

    For an `Ensemble`, the plan is the members' weighted mean, and `objective` the expected cost, or
    with a risk the sum that was minimised. `plan.members` has the plan of each, and
    `plan.nodes[k, m]` numbers the node of member m in block k.
    """
    stages, first, N, state = span_of(_first_member("The problem", problem))
    if isinstance(problem, Ensemble):
        _check_cold_start(problem, prior, start)
    if prior is not None:
        require("The prior", prior, Prior, "Prior(x=, u=)")
    if start is not None:
        require("start", start, Plan, "a Plan")
    planner = Planner(grid, blocks, prior is not None, gap, extra_edges, tree)
    deadline = perf_counter() + (_checked_limit(time_limit) or np.inf)
    if start is not None:
        planner.start_from(solution_of(start))
    span = Span(stages, first, N, initial_state(state, stages, first))
    if isinstance(problem, Ensemble):
        members = _bundle(problem, span)
        _tree_move(planner, members, planner.edges(members.mean, 0), 0, deadline)
    else:
        edges = planner.edges(span, 0)
        try:
            planner.solve(span, edges, prior, 0, deadline)
        except InfeasibleError as error:
            raise blamed(error, span, edges, [], deadline) from None
    plan = planner.plan()
    assert plan is not None
    return plan


def _check_cold_start(ensemble: Ensemble, prior: Prior | None, start: Plan | None) -> None:
    if prior is not None:
        raise InputError(NO_PRIOR)
    if start is not None:
        raise InputError(
            "An ensemble takes no start: a Controller keeps its basis from step to step."
        )
    states = [each.state for each in ensemble.members]
    for number, state in enumerate(states):
        if not np.array_equal(state, states[0]):
            raise InputError(
                f"Member {number} starts at {state} and member 0 at {states[0]}: give all one "
                "state, as ensemble.window(0, N, state) does."
            )
