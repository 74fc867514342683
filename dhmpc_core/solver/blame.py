"""Decides whether the grid or the problem itself is at fault when a coarse LP is infeasible.

The grid is blamed only if the exact controller can solve the same step. The exact controller is
tried from the same state, and then in a replay of the steps that led to that state.
"""

from collections.abc import Sequence
from math import inf
from time import perf_counter

import numpy as np

from .._types import Floats
from ..errors import InfeasibleError, InputError, SolverError, TimeLimitError
from ..problem import Span
from ..problem.validation import initial_state
from .infeasibility import CURE
from .method import Request
from .planner import Planner

REPLAY_SECONDS = 10.0  # unless the step has a time limit of its own
Step = tuple[Span, Floats]  # what a controller was asked, and its move


def blamed(error: InfeasibleError, request: Request, earlier: Sequence[Step]) -> InfeasibleError:
    """Return a coarse LP's `error`, reworded to blame the grid if the exact controller succeeds.

    `earlier` holds the controller's recent steps, which may be replayed without the grid.
    """
    span, edges, _, deadline, _ = request
    if edges is None or len(edges) > span.N:
        return error
    try:
        if _is_feasible(request):
            cause = "the problem itself is feasible."
        elif (steps := _undisturbed(earlier, span)) and _replays(steps, deadline):
            cause = (
                f"from the state of {len(steps) - 1:,} stages ago, the exact controller gets "
                "through this step."
            )
        else:
            return error
    except TimeLimitError:
        doubt = "The grid may be at fault instead: time ran out before an exact plan could tell."
        return InfeasibleError(f"{error} {doubt}", error.stage, error.constraints)
    cure = 'Give it more blocks or extra_edges, with blocks="end_state"; or drop the grid.'
    message = f"{str(error).removesuffix(CURE)}The grid is at fault: {cause} {cure}"
    return InfeasibleError(message, error.stage, error.constraints)


def _is_feasible(request: Request) -> bool:
    """Whether the request is feasible without its grid.

    An ensemble is tried as a two-stage program.
    """
    try:
        Planner.exact(gap=0.5).solve(request._replace(edges=None))
    except TimeLimitError:
        raise
    except (SolverError, InputError):  # the latter if the exact LP is too large
        return False
    return True


def _undisturbed(earlier: Sequence[Step], span: Span) -> list[Span]:
    """Return the windows of the latest undisturbed steps, oldest first and ending with `span`.

    A step is undisturbed if the forecast did not change and the plant reached the predicted state.
    Return an empty list if the step just before `span` was disturbed.
    """
    spans = [span]
    for before, move in reversed(earlier):
        is_next = before.stages is span.stages and before.first + 1 == spans[-1].first
        if not is_next or not np.allclose(_next_state(before, move), spans[-1].state, 1e-6, 1e-6):
            break
        spans.append(before)
    return spans[::-1] if len(spans) > 1 else []


def _replays(spans: list[Span], deadline: float) -> bool:
    """Whether the exact controller stays feasible in closed loop over the windows `spans`.

    The replay starts from the first window's state.
    """
    deadline = perf_counter() + REPLAY_SECONDS if deadline == inf else deadline
    planner, state = Planner.exact(), spans[0].state
    try:
        for time, span in enumerate(spans):
            span = span._replace(state=initial_state(state, span.stages, span.first))
            state = _next_state(span, planner.solve(Request(span, None, time, deadline)))
    except TimeLimitError:
        raise
    except (SolverError, InputError):
        return False
    return True


def _next_state(span: Span, move: Floats) -> Floats:
    reached = span.stages.apply("AB", span.first, np.concatenate([span.state, move])[None])[0]
    return reached + span._replace(N=1).following()
