"""Chooses the solution method for a step, and converts between user and solver units."""

from collections import Counter

from .._types import Floats
from ..checks import as_floats
from ..problem import Span
from ..problem.ensemble import bundle, shared_controls
from ..problem.layout import Scale
from ..problem.scaling import in_units, scaled
from ..problem.stages import Stages
from .coarse.block_lp import BlockLP
from .coarse.block_qp import BlockQP
from .coarse.prior import Prior, less_minimum, residual, rounded
from .exact.interior_start import InteriorStart
from .exact.multilevel import Multilevel
from .exact.refinement import Refinement, is_refinable
from .method import Maker, Method, Methods, Request, Settings, Solution
from .plan import Plan
from .rounding import Rounding, switch_links
from .stochastic.ensemble_plan import EnsemblePlan
from .stochastic.tree_lp import TreeLP
from .stochastic.tree_qp import TreeQP
from .tree import Tree

GAP = 1e-6
MIN_WIDE_BLOCK = 10  # stages between changes of price, from which refinement wins on a wide plant


def choose(request: Request) -> Maker:
    """Return the constructor of the solution method that suits the request's structure and size."""
    span, outline = request.span, request.span.stages.outline
    if request.members:
        return TreeQP if outline.quadratic else TreeLP
    if outline.quadratic:
        return BlockQP
    if outline.integers:
        return _rounding if len(switch_links(span.stages)) else BlockLP
    if request.edges is not None:
        return BlockLP
    if span.stages.is_wide(span.N):
        return Refinement if is_refinable(span, MIN_WIDE_BLOCK) else InteriorStart
    return Refinement if is_refinable(span) else Multilevel


def _rounding(settings: Settings, start: Solution | None) -> Method:
    return Rounding(choose, settings, start)


class Planner:
    """Scales each step's problem, solves it by a suitable method, and keeps the latest plan."""

    def __init__(self, settings: Settings, start: Solution | None = None) -> None:
        self._settings, self._start = settings, start
        self.start_cold()

    @classmethod
    def exact(cls, gap: float = GAP) -> "Planner":
        """Return a new planner for exact solves without a grid. It has separate work counters."""
        return cls(Settings(True, gap, Tree(), Counter()))

    def start_cold(self) -> None:
        self._methods = Methods(choose, self._settings, self._start)
        self.forget_plan()

    def forget_plan(self) -> None:
        self._solved: tuple[Request, Prior | None, Method, Scale | None] | None = None
        self._plan: Plan | None = None

    def solve(self, request: Request, prior: Prior | None = None) -> Floats:
        """Solve the request and return the controls of its first stage, in the user's units.

        A `prior` may be given only if the request has a grid, that is, if its `edges` are set.
        """
        span, own = request.span, request
        if prior and request.edges is not None and span.stages.outline.integers:
            prior = rounded(prior, span, request.edges)
        if prior and request.edges is not None and prior.subtract_minimum:
            prior = less_minimum(prior, span, request.edges)
        if (scale := scaled(span.stages).outline.scale) or prior:
            own = _in_own_terms(request, prior, scale)
        method = self._methods.method_for(own)
        move = method.solve(own)
        self._solved, self._plan = (request, prior, method, scale), None
        if scale:
            move = move * scale.columns[span.stages.n_x :]
        return move + as_floats("The prior's u", prior.u)[0] if prior else move

    def plan(self) -> Plan | None:
        """Return the last solved request's plan, or None if there is none or it was forgotten."""
        if self._plan is None and self._solved is not None:
            request, prior, method, scale = self._solved
            solution = method.solution().unscaled(scale)
            if request.members:
                self._plan = EnsemblePlan(request.members, solution, self._settings.tree.risk > 0)
            else:
                self._plan = Plan(request.span, solution, prior)
        return self._plan

    def plan_like(self, span: Span) -> Plan | None:
        """Return the last plan if its problem has the same dimensions as `span`, or else None.

        The dimensions are the numbers of states, controls and balances.
        """
        fits = self._solved is not None and self._solved[0].span.stages.sizes == span.stages.sizes
        return self.plan() if fits else None


def _in_own_terms(request: Request, prior: Prior | None, scale: Scale | None) -> Request:
    """Return the request in the solver's scaled units.

    With a prior z0, the problem is also rewritten in the variables dz = z - z0.
    """
    span, members = request.span, request.members
    if members:
        shared_controls(members)  # so that a refusal speaks in the user's units
        spans = [
            _in_units(each, in_units(each.stages, scale) if scale else each.stages)
            for each in members.spans
        ]
        members = bundle(spans, members.weights)
        return request._replace(span=members.mean, members=members)
    stages = scaled(span.stages)
    if prior:
        span, cost_unit = residual(span, prior), stages.cost_unit
        stages = in_units(span.stages, scale) if scale else span.stages
        stages.cost_unit = cost_unit  # a good dual prior leaves only noise of the cost
    return request._replace(span=_in_units(span, stages))


def _in_units(span: Span, stages: Stages) -> Span:
    scale = stages.outline.scale
    state = span.state / scale.columns[: stages.n_x] if scale else span.state
    return Span(stages, span.first, span.N, state)
