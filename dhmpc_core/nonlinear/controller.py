"""The receding-horizon controller of a nonlinear plant."""

from collections import Counter
from typing import NamedTuple, NoReturn

import casadi as ca
import numpy as np

from .._types import Floats
from ..checks import require, whole_number
from ..errors import InfeasibleError, InputError, SolverError, TimeLimitError
from ..problem import Grid
from ..solver.controller import FAR, State, checked_limit
from .collocation import collocation_of
from .problem import NonlinearProblem

SOLVED = ("Solve_Succeeded", "Solved_To_Acceptable_Level")
OUT_OF_TIME = "Maximum_WallTime_Exceeded"
INTERRUPTED = ("NonIpopt_Exception_Thrown", "User_Requested_Stop")  # how IPOPT reports Ctrl-C
CURES = {
    "Invalid_Number_Detected": "a function is undefined there. Bound each state and control so "
    "that roots, logarithms and quotients are defined",
    "Diverging_Iterates": "the cost seems to have no lower bound. Bound the controls",
}
OTHER_CURE = (
    "it did not converge. Choose units that keep the numbers near 1, and bound the controls"
)


class NonlinearPlan(NamedTuple):
    """A local optimum. `x` and `u` have a row for each stage, whatever the grid."""

    x: Floats
    u: Floats
    objective: float
    grid: Grid

    def __repr__(self) -> str:
        return f"NonlinearPlan(K={self.grid.K}, objective={self.objective:.10g})"


class _Iterate(NamedTuple):
    """Where IPOPT stopped. The tables have a row for each block."""

    grid: Grid
    time: int
    objective: float
    tables: dict[str, Floats]


class Controller:
    """A receding-horizon controller for a nonlinear `Plant`. It finds a local optimum by IPOPT.

    Each step starts from the last one's solution, and starts afresh if that fails. The first step
    also compiles the program.

    Args:
        grid: A fixed `Grid`, or None for a block at every stage.
        horizon: If given, each forecast is cut to so many stages.
        time_limit: The seconds that each run of IPOPT may take.

    Attributes:
        counts: The totals of `steps`, of IPOPT's `iterations`, and of `retries` from a cold start.

    Raises:
        InputError: An argument is wrong.
    """

    def __init__(
        self,
        grid: Grid | None = None,
        *,
        horizon: int | None = None,
        time_limit: float | None = None,
    ) -> None:
        if grid is not None:
            require("grid", grid, Grid, "a fixed Grid, such as diffusing_grid(N, K), or None")
        self._grid, self._time_limit = grid, checked_limit(time_limit)
        self._horizon = None if horizon is None else whole_number("horizon", horizon)
        self.counts: Counter[str] = Counter()
        self._time = -1
        self._last: _Iterate | None = None
        self._solved: tuple[NonlinearProblem, Floats] | None = None

    def __repr__(self) -> str:
        return f"nonlinear.Controller({self._grid or 'full'}; {self.counts['steps']:,} steps made)"

    @property
    def plan(self) -> NonlinearPlan:
        """The last step's plan, with the fields `x`, `u`, `objective` and `grid`."""
        if self._solved is None or (last := self._last) is None:
            raise InputError("There is no plan, as the last step failed or none was made yet.")
        problem, state = self._solved
        program = collocation_of(problem.form, last.grid, self._time_limit)
        x, u = program.trajectory(state, last.tables["x"])
        return NonlinearPlan(x, u, last.objective + program.sunk_cost(problem, state), last.grid)

    def step(self, state: State, forecast: NonlinearProblem, time: int | None = None) -> Floats:
        """Solve one step. After an error, the next step works as usual.

        Args:
            state: The measured state: in the order of `forecast.states`, or as a dict by name.
            forecast: What a nonlinear plant's `problem` gives for the horizon.
            time: The stage on the clock. By default it rises by one a call.

        Returns:
            The controls of the first stage, in the order of `forecast.controls`.

        Raises:
            InputError: The state or the grid does not fit the forecast.
            InfeasibleError: IPOPT found no plan that meets the constraints.
            TimeLimitError: IPOPT ran out of time.
            SolverError: IPOPT failed for another reason.
        """
        self._solved = None
        self._time = self._time + 1 if time is None else whole_number("time", time, -FAR, FAR)
        require("The forecast", forecast, NonlinearProblem, "a nonlinear.Plant's problem(series)")
        if state is None:
            raise InputError("The state is None: give the measured state.")
        problem = forecast.window(0, self._horizon or forecast.N)
        grid = self._grid or Grid(np.arange(problem.N), problem.N)
        if grid.N != problem.N:
            raise InputError(
                f"The grid has {grid.N:,} stages and the forecast {problem.N:,}: make them equal."
            )
        program = collocation_of(problem.form, grid, self._time_limit)
        arguments, status = program.arguments(problem, problem.checked_state(state)), ""
        if start := self._shifted(grid, arguments):
            status = self._run(program.warm, arguments | start, grid)
        if status not in (*SOLVED, OUT_OF_TIME):
            self.counts["retries"] += bool(status)
            status = self._run(program.cold, arguments | {"x0": program.guess(arguments)}, grid)
        if status not in SOLVED or self._last is None:
            self._fail(status)
        self._solved = problem, arguments["p"][: problem.n_x]
        self.counts["steps"] += 1
        return self._last.tables["x"][0, : problem.n_u].copy()

    def _shifted(self, grid: Grid, arguments: dict[str, Floats]) -> dict[str, Floats] | None:
        """The last solution, where each block takes that of the block that held its first stage."""
        if (last := self._last) is None or self._time < last.time:
            return None
        source = last.grid.starts.searchsorted(grid.starts + self._time - last.time, "right") - 1
        start = {f"{key}0": table[source].ravel() for key, table in last.tables.items()}
        sizes = len(start["x0"]), len(start["lam_g0"])
        return start if sizes == (len(arguments["lbx"]), len(arguments["lbg"])) else None

    def _run(self, solver: ca.Function, arguments: dict[str, Floats], grid: Grid) -> str:
        """Return IPOPT's status, and keep its iterate if the next step can start from it."""
        self._last, result = None, solver(**arguments)
        statistics = solver.stats()
        if (status := statistics["return_status"]) in INTERRUPTED:
            raise KeyboardInterrupt
        self.counts["iterations"] += statistics.get("iter_count", 0)
        if status in (*SOLVED, OUT_OF_TIME):
            tables = {
                key: result[key].full().reshape(grid.K, -1) for key in ("x", "lam_x", "lam_g")
            }
            self._last = _Iterate(grid, self._time, float(result["f"]), tables)
        return status

    def _fail(self, status: str) -> NoReturn:
        if status == OUT_OF_TIME:
            raise TimeLimitError(
                f"IPOPT did not finish in {self._time_limit:g} s. Raise time_limit, or lower K."
            )
        if status == "Infeasible_Problem_Detected":
            raise InfeasibleError(
                "IPOPT found no plan that meets the bounds and the hard requirements. Its search "
                "is local. Give the requirements that may fail a penalty, or refine the grid."
            )
        raise SolverError(f"IPOPT stopped with {status}: {CURES.get(status, OTHER_CURE)}.")
