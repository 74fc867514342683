"""Regret, and the optimum with perfect foresight against which it is measured."""

import numpy as np
from numpy.typing import ArrayLike

from ..checks import require, whole_number
from ..errors import InputError
from ..models.model import Model, NonlinearModel, with_next_stage
from ..problem import Problem, Series, problem_of, span_of
from ..problem.validation import initial_state
from ..solver import solve
from ..solver.recovery import first_outside, with_recovery_bounds
from .record import Record


def optimal_cost(
    model: Model, series: Series, state: ArrayLike | None = None, *, relaxed: bool = False
) -> float:
    """Return the lowest cost that any controller could achieve over all of `series`.

    The model's terminal cost and constraints apply to the state after the last stage. As in a
    closed loop, that state must also meet the next stage's bounds. For a nonlinear plant, the
    result is the cost of a local optimum.

    Args:
        model: The plant.
        series: The true data.
        state: The initial state; by default the model's.
        relaxed: Whether integers may be fractions, which gives a lower bound quickly.

    Returns:
        The cost, terminal cost included.

    Raises:
        InfeasibleError: No plan meets the constraints.
    """
    require("model", model, Model, "a Model; for a Problem, take solve(problem).objective")
    require("series", series, Series, "a Series")
    if isinstance(model, NonlinearModel):
        return model.cost_to_go(series, state)
    longer = model.problem(with_next_stage(series, 0, len(series)))
    return solve(_but_last_stage(longer.window(0, longer.N, state), relaxed)).objective


def regret(model: Model, series: Series, record: Record, start: int = 0) -> float:
    """Return how much more a closed-loop run cost than the optimum with perfect foresight.

        regret = the run's cost + the optimal cost of the tail from the run's last state
                 - the optimal cost of run and tail together

    The tail is the rest of `series` after the run. It keeps a controller from gaining by leaving
    its stores empty, so compare only regrets with the same tail. With integers the result is an
    upper bound, because the optimum of run and tail lets them be fractions. For a nonlinear plant
    both optima are local ones, so regret can be negative.

    Args:
        model: The plant.
        series: The true data that `simulate` was given, with at least one stage after the run.
        record: What `simulate` returned.
        start: The `start` that `simulate` was given.

    Returns:
        The regret, in the unit of the cost.

    Raises:
        InputError: The series has no tail.
        InfeasibleError: No plan leads on from the run's last state.
    """
    require("model", model, Model, "the Model that was simulated")
    require("series", series, Series, "the Series that was simulated")
    require("record", record, Record, "the Record that simulate returned")
    end = whole_number("start", start, 0) + len(record.u)
    if end >= len(series):
        raise InputError(
            f"The run ends at stage {end:,} of {len(series):,}, which leaves no tail on which to "
            "value its last state. Give a longer series."
        )
    tail = cost_to_go(model, series.window(end, len(series) - end), record.x[-1])
    best = cost_to_go(model, series.window(start, len(series) - start), record.x[0], relaxed=True)
    return float(record.cost.sum() + tail - best)


def cost_to_go(
    model: Model, series: Series, state: ArrayLike | None, relaxed: bool = False
) -> float:
    """Return the optimal cost over `series` from `state`, which may violate its bounds.

    This is `optimal_cost`, except that a state outside its bounds is allowed, and must return to
    them as fast as possible.
    """
    if isinstance(model, NonlinearModel):
        return model.cost_to_go(series, state)
    span = span_of(model.problem(with_next_stage(series, 0, len(series))))
    state = span.state if state is None else state
    span = span._replace(state=initial_state(state, span.stages, span.first, strict=False))
    if first_outside(span):
        span = with_recovery_bounds(span, np.inf)
    return solve(_but_last_stage(problem_of(span), relaxed)).objective


def _but_last_stage(longer: Problem, relaxed: bool) -> Problem:
    """Return `longer` without its last stage, whose state bounds become terminal bounds.

    If `relaxed` is true, the integer controls become continuous.
    """
    problem, after = longer.window(0, longer.N - 1), longer.window(longer.N - 1, 1)
    return problem.replace(
        final_lower=np.maximum(problem.final_lower, after.x_lower[0]),
        final_upper=np.minimum(problem.final_upper, after.x_upper[0]),
        integers=None if relaxed else longer.integers,
    )
