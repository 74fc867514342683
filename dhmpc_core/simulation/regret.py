"""The best that any controller could have done."""

import numpy as np
from numpy.typing import ArrayLike

from ..models.model import Model
from ..problem import Series
from ..solver import solve


def optimal_cost(model: Model, series: Series, state: ArrayLike | None = None) -> float:
    """The least cost of all of `series` from `state` (default: the model's initial state).

    Unlike in the paper's problem, the state after the last stage is bounded too, as it is in a
    closed loop. One more stage does that: it costs nothing, and its controls are free.
    """
    longer = {name: np.append(data, data[-1]) for name, data in series.values.items()}
    problem = model.problem(Series(longer, series.step_minutes, series.start))
    if state is not None:
        problem = problem.replace(state=state)
    last_stage = {"q": 0.0, "r": 0.0, "u_lower": -np.inf, "u_upper": np.inf}
    fields = {name: np.array(getattr(problem, name)) for name in last_stage}
    for name, value in last_stage.items():
        fields[name][-1] = value
    return solve(problem.replace(**fields)).objective
