"""Wraps a plain `Problem` as a `Model`, so that it can be run in closed loop."""

from ..models.model import Model
from ..problem import Problem, Series, Span, problem_of, span_of
from ..problem.clock import ModelTime
from ..problem.series import clock_of, on_timeline


class OwnMatrices(Model):
    """A `Model` that wraps a plain `Problem`, whose matrices serve both controller and plant.

    A time-invariant problem is extended to at least `length` stages. `timeline` is a `Series`
    without values that has one stage for each of the problem's.
    """

    def __init__(self, problem: Problem, length: int) -> None:
        stages, first, N, _ = span_of(problem)
        is_constant = not stages.places and (
            not (own := stages.outline.quadratic) or len(own.values) == 1
        )
        self._span = span_of(problem.replace(N=length) if is_constant and length > N else problem)
        clock = (
            stages.outline.captions.clock.after(first)
            if stages.outline.captions.clock
            else ModelTime(0, 1.0, "stages")
        )
        self.timeline, self._origin = on_timeline(clock, self._span.N), clock.stage_number()
        for role in ("slacks", "recourse"):
            columns = sorted(getattr(stages.outline.roles, role))
            vars(self)[role] = tuple(problem.controls[j - problem.n_x].name for j in columns)

    def problem(self, series: Series) -> Problem:
        stages, first, _, state = self._span
        first += clock_of(series).stage_number() - self._origin
        return problem_of(Span(stages, first, len(series), state))
