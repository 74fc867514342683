"""The best that any controller could have done."""

import numpy as np
from numpy.typing import ArrayLike

from ..checks import require
from ..models.model import Model, with_next_stage
from ..problem import Series
from ..solver import solve


def optimal_cost(
    model: Model, series: Series, state: ArrayLike | None = None, *, relaxed: bool = False
) -> float:
    """The least cost of all of `series` from `state` (default: the model's initial state).

    The state after the last stage has the model's final terms and, as in a closed loop, the next
    stage's bounds. `relaxed` lets integers be fractions, which gives a lower bound quickly.
    """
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
