"""Whether the grid or the problem is at fault, when a coarse LP is infeasible."""

from ..errors import InfeasibleError, InputError, SolverError, TimeLimitError
from ..lp.kernel import Ints
from ..problem import Span
from ..problem.ensemble import Bundle
from .infeasibility import CURE
from .planner import Planner


def blamed(
    error: InfeasibleError,
    span: Span,
    edges: Ints | None,
    time: int,
    earlier: list[tuple[int, Span]],
    deadline: float,
    members: Bundle | None = None,
) -> InfeasibleError:
    """The error of a coarse LP, which names the grid if an exact plan exists or existed.

    `span` may be the mean of `members`, which are then tried on a fan.
    """
    if edges is None or len(edges) > span.N:
        return error
    for then, candidate in [(time, span), *reversed(earlier)]:
        if not 0 <= time - then < candidate.N - error.stage + (then == time):
            continue
        try:
            if members:
                Planner(gap=0.5).solve_tree(members, None, 0, deadline)
            else:
                Planner(gap=0.5).solve(candidate, None, None, 0, deadline)
        except TimeLimitError:
            doubt = (
                "The grid may be at fault instead: time ran out before an exact plan could tell."
            )
            return InfeasibleError(f"{error} {doubt}", error.stage, error.constraints)
        except (SolverError, InputError):  # the latter if the exact LP is too large
            continue
        cause = (
            "The grid is at fault: the problem itself is feasible."
            if candidate is span
            else f"The grid is at fault, unless the forecast has changed: {time - then:,} stages "
            "ago an exact plan was feasible, and the grid's long blocks hid this limit."
        )
        cure = 'Give it more blocks or extra_edges, with blocks="end_state"; or drop the grid.'
        message = f"{str(error).removesuffix(CURE)}{cause} {cure}"
        return InfeasibleError(message, error.stage, error.constraints)
    return error
