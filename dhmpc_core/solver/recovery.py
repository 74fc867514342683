"""The way back for a measured state that is outside its bounds."""

from typing import Any

import numpy as np

from ..lp.kernel import Floats
from ..problem import Problem, Span, problem_of, span_of
from .planner import Planner

FIRST_TRY = 32  # stages


def first_outside(span: Span) -> str | None:
    """Names the first state that is outside its bounds."""
    lower, upper = span.stages.state_bounds(span.first)
    for label, value, least, most in zip(
        span.stages.outline.states, span.state, lower, upper, strict=True
    ):
        if not least <= value <= most:
            return (
                f"{label.name} is outside its bounds, {label.amount(least)} to {label.amount(most)}"
            )
    return None


def with_way_back(span: Span, deadline: float) -> Span:
    """`span` with its states' bounds widened to just the path that returns to them fastest."""
    problem = problem_of(span)
    over, under = span.state > problem.x_upper[0], span.state < problem.x_lower[0]
    length = min(FIRST_TRY, span.N)
    while True:
        path = _fastest(problem.window(0, length), over, under, deadline)
        lower, upper = problem.x_lower.copy(), problem.x_upper.copy()
        within = path[-1].clip(lower[length - 1], upper[length - 1])
        if length == span.N or np.allclose(path[-1], within, rtol=1e-9, atol=1e-7):
            break
        length = min(4 * length, span.N)
    lower[:length, under] = np.minimum(lower[:length], path)[:, under]
    upper[:length, over] = np.maximum(upper[:length], path)[:, over]
    return span_of(problem.replace(x_lower=lower, x_upper=upper))


def _fastest(problem: Problem, over: np.ndarray, under: np.ndarray, deadline: float) -> Floats:
    """The states that are least outside, summed over time, each as a share of how it starts."""
    N, (outside,) = problem.N, np.nonzero(over | under)
    n, sign = len(outside), np.where(over, 1.0, -1.0)[outside]
    bound = np.where(over, problem.x_upper, problem.x_lower)[:, outside]
    has_bound = np.isfinite(bound)
    distance = np.abs(problem.state[outside] - bound[0])

    def padded(name: str, rows: int, columns: int) -> Floats:
        field = getattr(problem, name)
        field = field[:1] if field.strides[0] == 0 else field
        return np.pad(field, [(0, 0), (0, rows), (0, columns)])

    # For each: sign (x - bound) = excess - margin.
    E, F = padded("E", n, 0), padded("F", n, 2 * n)
    E[:, problem.n_w + np.arange(n), outside] = sign
    F[:, problem.n_w :, problem.n_u :] = np.hstack([-np.eye(n), np.eye(n)])
    r = np.zeros((N, problem.n_u + 2 * n))
    r[:, problem.n_u : -n] = has_bound * distance.max() / distance
    matrices = {"A": padded("A", 0, 0), "B": padded("B", 0, 2 * n), "E": E, "F": F}
    given: Any = {name: each[0] if len(each) == 1 else each for name, each in matrices.items()}
    soft = Problem(
        **given,
        r=r,
        v=problem.v,
        w=np.hstack([problem.w, np.where(has_bound, sign * bound, 0.0)]),
        x_lower=np.where(under, -np.inf, problem.x_lower),
        x_upper=np.where(over, np.inf, problem.x_upper),
        u_lower=np.pad(problem.u_lower, [(0, 0), (0, 2 * n)]),
        u_upper=np.pad(problem.u_upper, [(0, 0), (0, 2 * n)], constant_values=np.inf),
        integers=problem.integers,
        states=problem.states,
        controls=[*problem.controls, *(f"way back {k}" for k in range(2 * n))],
        balances=[*problem.balances, *(f"way back {k}" for k in range(n))],
    )
    planner = Planner()
    planner.solve(span_of(soft), None, None, 0, deadline)
    plan = planner.plan()
    assert plan is not None
    return plan.x
