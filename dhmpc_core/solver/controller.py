"""The receding-horizon `Controller`, and `solve`, which solves a single problem."""

import warnings
from collections import Counter, deque
from collections.abc import Callable, Mapping
from contextlib import suppress
from contextvars import ContextVar
from numbers import Real
from time import perf_counter

import numpy as np
from numpy.typing import ArrayLike

from .._types import Floats
from ..checks import require, whole_number
from ..errors import Error, InfeasibleError, InputError
from ..problem import Ensemble, Grid, Problem, Span, span_of
from ..problem.ensemble import Bundle, bundle
from ..problem.meters import recounted
from ..problem.validation import check_blocks, initial_state
from .blame import Step, blamed
from .coarse.edges import EXTRA_EDGES, Edges
from .coarse.prior import Prior
from .coarse.shifted_prior import shifted_prior
from .coarse.stability import instability
from .method import Request, Settings
from .plan import Plan, solution_of
from .planner import GAP, Planner
from .recovery import first_outside, with_recovery_bounds
from .tree import Tree

GridRule = Callable[[Problem, int, Callable[[], Plan | None]], Grid]
State = ArrayLike | Mapping[str, ArrayLike]
BLOCK_MODELS = ("paper", "end_state")
FAR = 2**62  # the largest `time`, either way
NO_PRIOR = "A prior follows one future: drop it, or plan on ensemble.mean() with no tree."
# The attributes that the policy in a running `simulate` lacks. It may be wrapping a controller.
UNDECLARED: ContextVar[tuple[str, ...]] = ContextVar("undeclared", default=())


class Controller:
    """A receding-horizon controller, which computes a move from a measured state and a forecast.

    Each step is warm-started from the previous step. Steps are quickest when the forecasts are
    windows of one long `Problem`.

    Args:
        grid: None for the exact optimum, a `Grid` to coarsen on, or a function
            `rule(forecast, time, last)` that returns a `Grid` at each step. `last()` returns the
            previous plan, or None if there is none of the same dimensions.
        blocks: The block model: "paper" holds state and control constant over a block, and
            "end_state" only the control.
        horizon: If given, each forecast is cut to this number of stages.
        shifted_prior: Coarsen around the last step's plan, at O(N) a step. It needs a grid.
        time_limit: The seconds allowed for each step. A step that runs out of time raises an error,
            and the next step resumes its work. A search for integers instead warns and returns its
            best plan. Without a limit, that search gets 60 seconds.
        gap: The relative optimality gap at which a search for integers ends.
        extra_edges: The most block edges that are added to the grid for delays and deadlines. A
            deadline is a model's limit with `where`, or under "end_state" any change of a state's
            bound.
        recover: Whether a state outside its bounds gets a warning and the move that returns it
            fastest, instead of an error.
        tree: The scenario tree on which an `Ensemble` is planned; by default a two-stage fan.
            `simulate` passes an ensemble only to a controller that was given a tree.
        to_bill_end: Whether the horizon extends to the end of a peak charge's present billing
            period. A grid is then extended that far with growing blocks.

    Attributes:
        counts: The totals of `steps`, `rounds` of refinement or of a QP's active set, own `pivots`,
            `interior_calls`, `highs_calls`, `retries`, `prior_failures`, `recoveries` and
            `searches_cut_short`.

    Raises:
        InputError: An argument is wrong, or two do not go together.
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
        self._edges, settings = _setup(
            grid, blocks, shifted_prior, gap, extra_edges, tree, to_bill_end
        )
        self._planner = self._last = Planner(settings)
        self._tree, self._to_bill_end = tree, to_bill_end
        self._rescuer = Planner.exact(gap) if recover else None
        self._shifted_prior = shifted_prior
        self._earlier: deque[Step] = deque()  # on windows of one problem, for `blamed` to replay
        self._horizon = None if horizon is None else whole_number("horizon", horizon)
        self.time_limit = time_limit
        self.counts = settings.counts
        self._time, self._end_state = -1, settings.end_state
        self._checks_stability = grid is not None and not shifted_prior
        given = {"grid": grid, "blocks": blocks, "horizon": horizon, "tree": tree}
        given |= {"shifted_prior": shifted_prior, "recover": recover, "to_bill_end": to_bill_end}
        self._arguments = {name: each for name, each in given.items() if each and each != "paper"}

    def __repr__(self) -> str:
        given = [
            f"{name}={getattr(each, '__name__', repr(each))}"
            for name, each in self._arguments.items()
        ]
        return f"Controller({', '.join(given) or 'exact'}; {self.counts['steps']:,} steps made)"

    @property
    def time_limit(self) -> float | None:
        return self._time_limit

    @time_limit.setter
    def time_limit(self, seconds: float | None) -> None:
        self._time_limit = checked_limit(seconds)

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

    def step(self, state: State, forecast: Problem | Ensemble, time: int | None = None) -> Floats:
        """Solve one step. After an error, the next step works as usual.

        Args:
            state: The measured state: in the order of `forecast.states`, or as a dict by name.
            forecast: The problem over the horizon, or an ensemble of them.
            time: The stage on the clock, counted from a midnight. By default it rises by one a
                call.

        Returns:
            The controls of the first stage, in the order of `forecast.controls`.

        Raises:
            InputError: The state is outside its bounds, or does not fit the forecast.
            InfeasibleError: No plan meets the constraints.
            TimeLimitError: The step ran out of time.
            SolverError: The cost is unbounded, or the problem is too badly scaled.
        """
        deadline = perf_counter() + (self._time_limit or np.inf)
        last_time = self._time
        self._time = last_time + 1 if time is None else whole_number("time", time, -FAR, FAR)
        if self._tree or self._to_bill_end:
            self._check_wrapper(forecast)
        try:
            if state is None:
                raise InputError("The state is None: give the measured state.")
            length, is_strict = self._length(forecast), not self._rescuer
            span, members = _outlook(forecast, state, length, is_strict, self._edges)
            if members and self._shifted_prior:
                raise InputError(NO_PRIOR)
            if self._rescuer and (outside := _outside(span, members)):
                warnings.warn(f"{first_outside(outside)}: steering it back.", stacklevel=2)
                self._last, widened = self._rescuer, with_recovery_bounds(outside, deadline)
                move = self._last.solve(Request(widened, None, self._time, deadline))
                self.counts["recoveries"] += 1
            else:
                self._last = planner = self._planner
                edges = self._edges(span, self._time, planner.plan_like) if self._edges else None
                move = self._move(Request(span, edges, self._time, deadline, members), last_time)
        except Error:
            self._last.forget_plan()
            raise
        except BaseException:  # such as Ctrl-C, which can leave the LP half laid out
            self._last.start_cold()
            raise
        self.counts["steps"] += 1
        return move

    def _check_wrapper(self, forecast: Problem | Ensemble) -> None:
        for name in UNDECLARED.get():
            if getattr(self, name) and not (name == "tree" and isinstance(forecast, Ensemble)):
                warnings.warn(
                    f"This controller's {name} has no effect: simulate reads {name} from the "
                    f"policy that wraps it, which has none. Set self.{name} = controller.{name}.",
                    stacklevel=3,
                )

    def _length(self, forecast: Problem | Ensemble) -> int | None:
        """Return the most stages of the forecast to plan on, or None if there is no limit."""
        if self._horizon and self._to_bill_end:
            return max(
                self._horizon, span_of(_first_member("The forecast", forecast)).to_bill_end()
            )
        return self._horizon

    def _move(self, request: Request, last_time: int) -> Floats:
        planner, earlier, span = self._planner, self._earlier, request.span
        if self._checks_stability:
            self._checks_stability = False
            if warning := instability(request._replace(members=None), self._end_state):
                warnings.warn(warning, stacklevel=3)
        if self._shifted_prior and (last := planner.plan_like(span)):
            if prior := shifted_prior(last.x, last.u, request.time - last_time, span):
                with suppress(InfeasibleError):  # the prior is only feasible to a tolerance
                    return planner.solve(request, prior)
            self.counts["prior_failures"] += 1
        try:
            move = planner.solve(request)
        except InfeasibleError as error:
            raise blamed(error, request, earlier) from None
        if request.edges is not None:
            if earlier and earlier[0][0].stages is not span.stages:
                earlier.clear()
            elif len(earlier) > span.N:
                earlier.popleft()
            earlier.append((span, move))
        return move


def _setup(
    grid: Grid | GridRule | None,
    blocks: str,
    has_prior: bool,
    gap: float,
    extra_edges: int,
    tree: Tree | None,
    extends: bool = False,
) -> tuple[Edges | None, Settings]:
    """Check the arguments that `Controller` and `solve` share, and build the solver's settings.

    Return the `Edges` that choose each step's blocks (None without a grid), and the `Settings`.
    """
    if tree is not None:
        require("tree", tree, Tree, "a Tree, such as Tree(members=7)")
    if blocks not in BLOCK_MODELS:
        raise InputError(f"blocks is {blocks!r}: give one of {BLOCK_MODELS}.")
    if has_prior and grid is None:
        raise InputError("A prior only steers coarsening: give a grid too, or drop the prior.")
    if not (isinstance(gap, Real) and 0 <= gap < 1):
        raise InputError(f"gap is {gap!r}: give a share from 0, such as 0.001 for 0.1%.")
    extra_edges, end_state = whole_number("extra_edges", extra_edges, 0), blocks == "end_state"
    edges = None if grid is None else Edges(grid, end_state, extra_edges, extends)
    return edges, Settings(end_state or grid is None, float(gap), tree or Tree(), Counter())


def _outlook(
    forecast: Problem | Ensemble,
    state: State,
    horizon: int | None,
    strict: bool,
    edges: Edges | None,
) -> tuple[Span, Bundle | None]:
    """Return the window of the forecast to plan on, and its scenarios if it is an ensemble.

    The window starts at `state` and has at most `horizon` stages. For an ensemble it is the
    scenarios' mean. If `strict` is true, a state outside its bounds raises an error.
    """
    stages, first, N, _ = span_of(_first_member("The forecast", forecast))
    N, start = min(N, horizon or N), initial_state(state, stages, first, strict)
    if isinstance(forecast, Problem):
        return recounted(Span(stages, first, N, start)), None
    check_blocks(stages, len(forecast.members) * (edges.fewest if edges else N))
    places = [span_of(each)[:2] for each in forecast.members]
    shares_bounds = not stages.varies("x_lower", "x_upper")
    for own, offset in places[1:]:
        if not (shares_bounds and own.form == stages.form):
            start = initial_state(start, own, offset, strict)
    members = bundle([recounted(Span(*place, N, start)) for place in places], forecast.weights)
    return members.mean, members


def _first_member(name: str, given: Problem | Ensemble) -> Problem:
    if isinstance(given, Ensemble):
        return given.members[0]
    require(name, given, Problem, "a Problem, or an Ensemble")
    return given


def _outside(span: Span, members: Bundle | None) -> Span | None:
    """Return the first window whose initial state is outside its bounds, or None if there is none.

    The window `span` is checked first, and then the window of each scenario in `members`.
    """
    return next(filter(first_outside, [span, *(members.spans if members else ())]), None)


def checked_limit(seconds: float | None) -> float | None:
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
    """Solve one problem: exactly, or coarsened on a grid and projected back to every stage.

    Args:
        problem: A problem, or an ensemble whose members start at one state.
        grid: None for the exact optimum, or the blocks to coarsen on.
        prior: The paper's guess (z0, lambda0), around which to coarsen. It needs a grid.
        blocks: The block model. See `Controller` for this argument, and for `time_limit`, `gap`,
            `extra_edges` and `tree`.
        start: A plan of a similar problem, as a warm start. Among equal optima, the result stays
            near that plan.

    Returns:
        The plan. For an ensemble it is the members' weighted mean, and its `objective` is the
        expected cost, or the weighted sum of expected cost and CVaR if the tree has a `risk`.
        `plan.members` then has the plan of each member (scenario), and `plan.nodes[k, m]` is the
        number of member m's tree node in block k.

    Raises:
        InputError: An argument is wrong, or the state is outside its bounds.
        InfeasibleError: No plan meets the constraints.
        TimeLimitError: The solve ran out of time.
        SolverError: The cost is unbounded, or the problem is too badly scaled.
    """
    state = _first_member("The problem", problem).state
    if isinstance(problem, Ensemble):
        _check_cold_start(problem, prior, start)
    if prior is not None:
        require("The prior", prior, Prior, "Prior(x=, u=)")
    if start is not None:
        require("start", start, Plan, "a Plan")
    edges, settings = _setup(grid, blocks, prior is not None, gap, extra_edges, tree)
    planner = Planner(settings, solution_of(start) if start else None)
    deadline = perf_counter() + (checked_limit(time_limit) or np.inf)
    span, members = _outlook(problem, state, None, True, edges)
    request = Request(
        span, edges(span, 0, planner.plan_like) if edges else None, 0, deadline, members
    )
    try:
        planner.solve(request, prior)
    except InfeasibleError as error:
        raise blamed(error, request, ()) from None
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
