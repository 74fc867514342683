"""Lets a controller make a step when the measured state is outside its bounds."""

import numpy as np

from .._types import Floats
from ..lp.program import TOLERANCE
from ..problem import Problem, Span, problem_of, span_of
from ..problem.layout import Terminal
from ..problem.problem import ARGUMENTS, checked_span, moving_entries
from ..problem.scaling import scaled
from .method import Request
from .planner import Planner

FIRST_TRY = 32  # stages


def first_outside(span: Span) -> str | None:
    """Return a message naming the first state that starts outside its bounds, or else None."""
    lower, upper = span.stages.state_bounds(span.first)
    for label, value, floor, ceiling in zip(
        span.stages.outline.states, span.state, lower, upper, strict=True
    ):
        if not floor <= value <= ceiling:
            bounds = f"{label.amount(floor)} to {label.amount(ceiling)}"
            return f"{label.name} is outside its bounds, {bounds}"
    return None


def with_recovery_bounds(span: Span, deadline: float) -> Span:
    """Return the window `span` with wider state bounds, for a state that starts outside them.

    The bounds are widened just enough to admit the fastest trajectory back into the original
    bounds.
    """
    N, scale = span.N, scaled(span.stages).outline.scale
    longer = problem_of(span._replace(N=N + 1))  # the last move, too, must lead back
    lower, upper = longer.x_lower.copy(), longer.x_upper.copy()
    over, under = span.state > upper[0], span.state < lower[0]
    rounding = TOLERANCE * (scale.columns[: longer.n_x] if scale else 1.0)
    length = min(FIRST_TRY, N + 1)
    while True:
        path = _fastest(longer.window(0, length), over, under, deadline)
        within = path.clip(lower[:length], upper[:length])
        is_back = np.isclose(path, within, rtol=1e-9, atol=rounding)
        if length > N or is_back[-1].all():
            break
        length = min(4 * length, N + 1)
    lower[:length, under] = np.minimum(lower[:length], path)[:, under]
    upper[:length, over] = np.maximum(upper[:length], path)[:, over]
    _, floor, ceiling = span.terminal() or Terminal.free(longer.n_x)
    if length > N:
        late = ~is_back[N - 1]
        floor = np.where(under & late, np.minimum(np.maximum(floor, lower[N]), path[N]), floor)
        ceiling = np.where(over & late, np.maximum(np.minimum(ceiling, upper[N]), path[N]), ceiling)
    bounds = {
        "x_lower": lower[:N],
        "x_upper": upper[:N],
        "final_lower": floor,
        "final_upper": ceiling,
    }
    return span_of(problem_of(span).replace(**bounds))


def _fastest(problem: Problem, over: np.ndarray, under: np.ndarray, deadline: float) -> Floats:
    """Return the state trajectory that minimises the violation of the bounds, summed over time.

    `over` and `under` mark the states that start above and below their bounds. Each state's
    violation is measured relative to its violation at the start.
    """
    N, (outside,) = problem.N, np.nonzero(over | under)
    n, sign = len(outside), np.where(over, 1.0, -1.0)[outside]
    bound = np.where(over, problem.x_upper, problem.x_lower)[:, outside]
    has_bound = np.isfinite(bound)
    distance = np.abs(problem.state[outside] - bound[0])

    def padded(name: str, rows: int, columns: int) -> Floats:
        return np.pad(getattr(problem.window(0, 1), name)[0], [(0, rows), (0, columns)])

    # For each: sign (x - bound) = excess - margin.
    E, F = padded("E", n, 0), padded("F", n, 2 * n)
    E[problem.n_w + np.arange(n), outside] = sign
    F[problem.n_w :, problem.n_u :] = np.hstack([-np.eye(n), np.eye(n)])
    r = np.zeros((N, problem.n_u + 2 * n))
    r[:, problem.n_u : -n] = has_bound * distance.max() / distance
    soft = dict.fromkeys(ARGUMENTS) | {
        "A": padded("A", 0, 0),
        "B": padded("B", 0, 2 * n),
        "E": E,
        "F": F,
        "r": r,
        "v": problem.v,
        "w": np.hstack([problem.w, np.where(has_bound, sign * bound, 0.0)]),
        "x_lower": np.where(under, -np.inf, problem.x_lower),
        "x_upper": np.where(over, np.inf, problem.x_upper),
        "u_lower": np.pad(problem.u_lower, [(0, 0), (0, 2 * n)]),
        "u_upper": np.pad(problem.u_upper, [(0, 0), (0, 2 * n)], constant_values=np.inf),
        "integers": problem.integers,
        "states": problem.states,
        "controls": [*problem.controls, *(f"way back {k}" for k in range(2 * n))],
        "balances": [*problem.balances, *(f"way back {k}" for k in range(n))],
    }
    planner = Planner.exact()
    planner.solve(Request(checked_span(soft, moving_entries(span_of(problem))), None, 0, deadline))
    plan = planner.plan()
    assert plan is not None
    return plan.x
