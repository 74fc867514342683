"""The receding-horizon controller, and `solve`, which is one step of it."""

from collections import Counter
from collections.abc import Callable
from inspect import isfunction
from numbers import Real
from time import perf_counter

import numpy as np
from numpy.typing import ArrayLike

from ._kernel import Floats, Ints
from .block_lp import BlockLP
from .checks import require, whole_number
from .errors import InfeasibleError, InputError
from .grid import Grid
from .plan import Plan
from .prior import Prior, residual_problem, shifted_prior
from .problem import Problem
from .refinement import Refinement

GridRule = Callable[[Problem, int, Callable[[], Plan | None]], Grid]
BLOCK_MODELS = ("paper", "end_state")


class Controller:
    """A measured state and a forecast in, a move out; each step starts from the last one's basis.

    `grid` is None for the exact optimum, a `Grid`, or a rule that gives one at every step:
    `rule(forecast, time, last)`, where `last()` builds the previous plan, if there is one.
    `blocks` is the block model, "paper" or "end_state". `horizon` cuts each forecast to that many
    stages. `shifted_prior` coarsens round the last plan, at O(N) a step. `time_limit` is in
    seconds, for each step.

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
    ) -> None:
        if not (grid is None or isinstance(grid, Grid) or callable(grid)):
            raise InputError(
                f"grid is {grid!r}: give a Grid, such as diffusing_grid(N, K), or a rule."
            )
        if isfunction(grid) and grid.__code__.co_varnames[:1] == ("N",):
            raise InputError("grid is a function that makes grids: call it with N and K first.")
        if blocks not in BLOCK_MODELS:
            raise InputError(f"blocks is {blocks!r}: give one of {BLOCK_MODELS}.")
        if shifted_prior and grid is None:
            raise InputError("A prior only steers coarsening: give a grid too, or drop the prior.")
        self._grid, self._shifted_prior = grid, shifted_prior
        self._horizon = None if horizon is None else whole_number("horizon", horizon, 1)
        self.time_limit = time_limit
        self.counts: Counter[str] = Counter()
        self._exact = Refinement(self.counts)
        self._lp = self._exact.lp if grid is None else BlockLP(blocks == "end_state", self.counts)
        self._time = -1
        self._solved: tuple[Problem, Prior | None] | None = None
        self._plan: Plan | None = None

    @property
    def time_limit(self) -> float | None:
        return self._time_limit

    @time_limit.setter
    def time_limit(self, seconds: float | None) -> None:
        if seconds is not None and not (isinstance(seconds, Real) and seconds > 0):
            raise InputError(f"time_limit is {seconds!r}: give seconds above zero, or None.")
        self._time_limit = seconds

    @property
    def plan(self) -> Plan:
        """The last step's plan."""
        if (plan := self._last_plan()) is None:
            raise InputError("There is no plan, as the last step failed or none was made yet.")
        return plan

    def step(self, state: ArrayLike, forecast: Problem, time: int | None = None) -> Floats:
        """The control for the forecast's first stage. After an error, the next step works as usual.

        `time` counts stages on the clock, from a midnight; by default it goes up by one a call.
        """
        deadline = perf_counter() + (self._time_limit or np.inf)
        last_time = self._time
        self._time = time = last_time + 1 if time is None else _stage_count(time)
        try:
            require("The forecast", forecast, Problem, "a Problem")
            if state is None:
                raise InputError("The state is None: give the measured state.")
            problem = forecast.window(0, min(self._horizon or forecast.N, forecast.N), state)
            move = self._move(problem, time - last_time, deadline)
        except BaseException:
            self._solved = self._plan = None
            raise
        self.counts["steps"] += 1
        return move

    def _move(self, problem: Problem, shift: int, deadline: float) -> Floats:
        edges = self._edges(problem)
        if self._shifted_prior and (last := self._last_plan()):
            fits = (last.x.shape[1], last.u.shape[1]) == (problem.n_x, problem.n_u)
            if fits and (prior := shifted_prior(last.x, last.u, shift, problem)):
                try:
                    return self._solve(problem, edges, prior, deadline)
                except InfeasibleError:  # by rounding: the repair is feasible to a tolerance
                    pass
            self.counts["prior_failures"] += 1
        return self._solve(problem, edges, None, deadline)

    def _solve(
        self, problem: Problem, edges: Ints | None, prior: Prior | None, deadline: float
    ) -> Floats:
        if edges is None:
            self._exact.solve(problem, self._time, deadline)
            move = self._exact.move
        else:
            self._lp.solve(
                residual_problem(problem, prior) if prior else problem, edges, self._time, deadline
            )
            move = self._lp.move()
        self._solved, self._plan = (problem, prior), None
        return move + np.asarray(prior.u)[0] if prior else move

    def _edges(self, problem: Problem) -> Ints | None:
        """The grid's edges, with those that the problem and the block model insist on."""
        grid = self._grid
        if grid is None:
            return None
        if not isinstance(grid, Grid):
            grid = grid(problem, self._time, self._last_plan)
            require("What the grid rule returned", grid, Grid, "a rule that will return a Grid")
        if grid.N != problem.N:
            raise InputError(
                f"The grid covers {grid.N:,} stages and the problem {problem.N:,}: make them equal."
            )
        edges = grid._with_last_stage_apart if self._lp.end_state else grid._edges
        return np.union1d(edges, problem.edges) if problem._edges and problem.edges else edges

    def _last_plan(self) -> Plan | None:
        if self._plan is None and self._solved is not None:
            problem, prior = self._solved
            certified = self._exact.certified if self._exact.refined else None
            self._plan = Plan(problem, self._lp.solution(), prior, certified)
        return self._plan


def _stage_count(time: int) -> int:
    if type(time) is int and abs(time) < 2**62:
        return time
    return whole_number("time", time, -(2**62), 2**62)


def solve(
    problem: Problem,
    grid: Grid | GridRule | None = None,
    prior: Prior | None = None,
    *,
    blocks: str = "paper",
    start: Plan | None = None,
    time_limit: float | None = None,
) -> Plan:
    """The optimum of `problem`; or, with a grid, that of its coarse LP, projected to every stage.

    `start` is a plan of a similar problem. Solving begins from its basis, which saves time and,
    among equal optima, stays near that plan. `time_limit` is in seconds.
    """
    require("The problem", problem, Problem, "a Problem")
    if prior is not None:
        require("The prior", prior, Prior, "Prior(x=, u=)")
    if start is not None:
        require("start", start, Plan, "a Plan")
    controller = Controller(grid, blocks=blocks, shifted_prior=bool(prior), time_limit=time_limit)
    deadline = perf_counter() + (time_limit or np.inf)
    if start is not None:
        controller._lp.start_from(start._solution, start._problem)
    controller._time = 0
    problem = problem.window(0, problem.N, problem._state)
    controller._solve(problem, controller._edges(problem), prior, deadline)
    return controller.plan
