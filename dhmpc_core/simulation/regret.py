"""The optimum with perfect foresight, against which regret is measured."""

import numpy as np
from numpy.typing import ArrayLike

from ..checks import require
from ..models.model import Model, with_next_stage
from ..problem import Series
from ..solver import solve


def optimal_cost(
    model: Model, series: Series, state: ArrayLike | None = None, *, relaxed: bool = False
) -> float:
    """The lowest cost at which any controller could run through all of `series`.

    The state after the last stage has the model's terminal terms and, as in a closed loop, the next
    stage's bounds.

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
    N = len(series)
    longer = model.problem(with_next_stage(series, 0, N))
    problem, after = longer.window(0, N, state), longer.window(N, 1)
    problem = problem.replace(
        final_lower=np.maximum(problem.final_lower, after.x_lower[0]),
        final_upper=np.minimum(problem.final_upper, after.x_upper[0]),
        integers=None if relaxed else longer.integers,
    )
    return solve(problem).objective
