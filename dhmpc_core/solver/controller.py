"""The receding-horizon controller, and `solve`, which is one step of it."""

import warnings
from contextlib import suppress
from numbers import Real
from time import perf_counter

import numpy as np
from numpy.typing import ArrayLike

from ..checks import require, whole_number
from ..errors import Error, InfeasibleError, InputError
from ..lp.kernel import Floats
from ..problem import Grid, Problem, Span, span_of
from ..problem.validation import initial_state
from .blame import blamed
from .plan import Plan, solution_of
from .planner import EXTRA_EDGES, GAP, GridRule, Planner
from .prior import Prior, shifted_prior
from .recovery import first_outside, with_way_back

FAR = 2**62  # the furthest time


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
    ) -> None:
        self._planner = self._last = Planner(grid, blocks, shifted_prior, gap, extra_edges)
        self._rescuer = Planner(gap=gap) if recover else None
        self._shifted_prior = shifted_prior
        self._earlier: list[tuple[int, Span]] = []  # two steps, to tell if the grid was at fault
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
    def plan(self) -> Plan:
        """The last step's plan."""
        if (plan := self._last.plan()) is None:
            raise InputError("There is no plan, as the last step failed or none was made yet.")
        return plan

    def step(self, state: ArrayLike, forecast: Problem, time: int | None = None) -> Floats:
        """The control for the forecast's first stage. After an error, the next step works as usual.

        `time` counts stages on the clock, from a midnight; by default it goes up by one a call.
        """
        deadline = perf_counter() + (self._time_limit or np.inf)
        last_time = self._time
        self._time = last_time + 1 if time is None else whole_number("time", time, -FAR, FAR)
        try:
            require("The forecast", forecast, Problem, "a Problem")
            if state is None:
                raise InputError("The state is None: give the measured state.")
            stages, first, N, _ = span_of(forecast)
            N = min(self._horizon, N) if self._horizon else N
            span = Span(stages, first, N, initial_state(state, stages, first, not self._rescuer))
            if self._rescuer and (outside := first_outside(span)):
                warnings.warn(f"{outside}: steering it back.", stacklevel=2)
                self._last = self._rescuer
                move = self._last.solve(
                    with_way_back(span, deadline), None, None, self._time, deadline
                )
                self.counts["recoveries"] += 1
            else:
                self._last = self._planner
                move = self._move(span, self._time - last_time, deadline)
        except Error:
            self._last.forget_plan()
            raise
        except BaseException:  # such as Ctrl-C, which can leave the LP half laid out
            self._last.start_cold()
            raise
        self.counts["steps"] += 1
        return move

    def _move(self, span: Span, shift: int, deadline: float) -> Floats:
        planner, time, earlier = self._planner, self._time, self._earlier
        edges = planner.edges(span, time)
        if self._shifted_prior and (last := planner.plan_like(span)):
            if prior := shifted_prior(last.x, last.u, shift, span):
                with suppress(InfeasibleError):  # by rounding: it is feasible to a tolerance
                    return planner.solve(span, edges, prior, time, deadline)
            self.counts["prior_failures"] += 1
        try:
            move = planner.solve(span, edges, None, time, deadline)
        except InfeasibleError as error:
            raise blamed(error, span, edges, time, earlier, deadline) from None
        if edges is not None and not (earlier and 0 <= 3 * (time - earlier[-1][0]) < span.N):
            self._earlier = [*earlier[-1:], (time, span)]
        return move


def _checked_limit(seconds: float | None) -> float | None:
    if seconds is not None and not (isinstance(seconds, Real) and seconds > 0):
        raise InputError(f"time_limit is {seconds!r}: give seconds above zero, or None.")
    return seconds


def solve(
    problem: Problem,
    grid: Grid | GridRule | None = None,
    prior: Prior | None = None,
    *,
    blocks: str = "paper",
    start: Plan | None = None,
    time_limit: float | None = None,
    gap: float = GAP,
    extra_edges: int = EXTRA_EDGES,
) -> Plan:
    """The optimum of `problem`; or, with a grid, that of its coarse LP, projected to every stage.

    `start` is a plan of a similar problem. Solving begins from its basis, which saves time and,
    among equal optima, stays near that plan. The rest is as for `Controller`.
    """
    require("The problem", problem, Problem, "a Problem")
    if prior is not None:
        require("The prior", prior, Prior, "Prior(x=, u=)")
    if start is not None:
        require("start", start, Plan, "a Plan")
    planner = Planner(grid, blocks, prior is not None, gap, extra_edges)
    deadline = perf_counter() + (_checked_limit(time_limit) or np.inf)
    if start is not None:
        planner.start_from(solution_of(start))
    stages, first, N, state = span_of(problem)
    span = Span(stages, first, N, initial_state(state, stages, first))
    edges = planner.edges(span, 0)
    try:
        planner.solve(span, edges, prior, 0, deadline)
    except InfeasibleError as error:
        raise blamed(error, span, edges, 0, [], deadline) from None
    plan = planner.plan()
    assert plan is not None
    return plan
