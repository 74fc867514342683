"""What solves one span after another: it picks the blocks, and keeps the last basis."""

from collections import Counter
from collections.abc import Callable
from functools import partial
from inspect import isfunction
from numbers import Real

import numpy as np

from .._types import Floats, Ints
from ..checks import as_floats, require, whole_number
from ..errors import InputError
from ..lp.program import Vertex
from ..problem import Grid, Problem, Span, problem_of
from ..problem.ensemble import Bundle, bundle, check_start
from ..problem.layout import Scale
from ..problem.scaling import in_units, scaled
from ..problem.stages import Stages
from ..problem.validation import check_blocks
from .coarse.block_lp import BlockLP, Solution
from .coarse.deadlines import with_deadlines
from .coarse.prior import Prior, residual, rounded
from .exact.disaggregation import spread_all
from .exact.multilevel import Ladder
from .exact.refinement import Refinement, is_refinable
from .plan import Plan
from .stochastic.ensemble_plan import EnsemblePlan
from .stochastic.tree import Tree
from .stochastic.tree_lp import TreeLP

GridRule = Callable[[Problem, int, Callable[[], Plan | None]], Grid]
BLOCK_MODELS = ("paper", "end_state")
GAP, EXTRA_EDGES = 1e-6, 32
GROWTH = 1.25  # of the edges that carry a grid on to a bill's end


class Planner:
    def __init__(
        self,
        grid: Grid | GridRule | None = None,
        blocks: str = "paper",
        has_prior: bool = False,
        gap: float = GAP,
        extra_edges: int = EXTRA_EDGES,
        tree: Tree | None = None,
        extends: bool = False,
    ) -> None:
        if tree is not None:
            require("tree", tree, Tree, "a Tree, such as Tree(members=7)")
        if not (grid is None or isinstance(grid, Grid) or callable(grid)):
            raise InputError(
                f"grid is {grid!r}: give a Grid, such as diffusing_grid(N, K), or a rule."
            )
        if isfunction(grid) and grid.__code__.co_varnames[:1] == ("N",):
            raise InputError("grid is a function that makes grids: call it with N and K first.")
        if blocks not in BLOCK_MODELS:
            raise InputError(f"blocks is {blocks!r}: give one of {BLOCK_MODELS}.")
        if has_prior and grid is None:
            raise InputError("A prior only steers coarsening: give a grid too, or drop the prior.")
        if not (isinstance(gap, Real) and 0 <= gap < 1):
            raise InputError(f"gap is {gap!r}: give a share from 0, such as 0.001 for 0.1%.")
        self._tree: Tree = tree or Tree()
        self._extends: bool = extends
        self._rule: Grid | GridRule | None = grid
        self._end_state: bool = blocks == "end_state"
        self._gap: float = float(gap)
        self._extra_edges: int = whole_number("extra_edges", extra_edges, 0)
        self.counts: Counter[str] = Counter()
        self._known: tuple[Grid | None, Ints, int] = (None, np.zeros(1, np.int64), 0)
        self.start_cold()

    def start_cold(self) -> None:
        end_state = self._end_state or self._rule is None
        self.lp = BlockLP(end_state, self._gap, self.counts)
        self._tree_lp = TreeLP(self._tree, end_state, self._gap, self.counts)
        self._refinement, self._ladder = Refinement(self.lp), Ladder(self.counts)
        self._method: BlockLP | Refinement | Ladder | Bundle = self.lp
        self._stages: Stages | None = None
        self.forget_plan()

    def start_from(self, solution: Solution) -> None:
        self.lp.start_from(solution)
        self._ladder.start_from(solution)

    def forget_plan(self) -> None:
        self._solved: tuple[Span, Prior | None, Span] | None = None  # the last as it was solved
        self._plan: Plan | None = None

    def edges(self, span: Span, time: int) -> Ints | None:
        """The grid's edges, with those that the problem and the block model insist on."""
        grid = self._rule
        if grid is None:
            return None
        if not isinstance(grid, Grid):
            grid = grid(problem_of(span), time, lambda: self.plan_like(span))
            require("What the grid rule returned", grid, Grid, "a rule that will return a Grid")
        known, edges, N = self._known
        if grid is not known:
            edges, N = grid.edges.copy(), grid.N
            if self._end_state and edges[-2] != N - 1:  # each long block needs an end state
                edges = np.insert(edges, -1, N - 1)
            self._known = grid, edges, N
        if self._extends and N < span.N:
            edges = _extended(edges, span.N, self._end_state)
        elif N != span.N:
            raise InputError(
                f"The grid covers {N:,} stages and the problem {span.N:,}: make them equal."
            )
        if span.stages is not self._stages:
            self._adopt(span)
        if not self._adds_edges:
            return edges
        if len(forced := span.within(span.stages.outline.edges)):
            edges = np.union1d(edges, forced)
        return with_deadlines(edges, span, self._end_state, self._extra_edges)

    def _adopt(self, span: Span) -> None:
        """What is worked out once for all windows of a problem."""
        stages, outline, own = span.stages, span.stages.outline, scaled(span.stages)
        has_deadlines = self._end_state and len(stages.limits.deadlines)
        self._adds_edges = bool(len(outline.edges) or len(outline.onsets) or has_deadlines)
        self._refines = self._rule is None and is_refinable(span._replace(stages=own))
        self._stages, self._scale = stages, own.outline.scale

    def solve(
        self, span: Span, edges: Ints | None, prior: Prior | None, time: int, deadline: float
    ) -> Floats:
        """The first move: on the blocks between `edges`, or exact without them."""
        if prior and edges is not None and span.stages.outline.integers:
            prior = rounded(prior, span, edges)
        if span.stages is not self._stages:
            self._adopt(span)
        own = _in_own_units(span, prior) if prior or self._scale else span
        if edges is None and own.stages.outline.integers:
            edges = np.arange(span.N + 1)
        if edges is not None:
            self._method = self.lp
            self.lp.solve(own, edges, time, deadline)
            move = self.lp.move()
        else:
            if not self._refines:
                check_blocks(span.stages, span.N)
            self._method = exact = self._refinement if self._refines else self._ladder
            move = exact.solve(own, time, deadline)
        self._solved, self._plan = (span, prior, own), None
        if self._scale:
            move = move * self._scale.columns[span.stages.n_x :]
        return move + as_floats("The prior's u", prior.u)[0] if prior else move

    def solve_tree(self, members: Bundle, edges: Ints | None, time: int, deadline: float) -> Floats:
        """Likewise for an ensemble."""
        check_start(members)
        own, span = members, members.mean
        if scale := scaled(span.stages).outline.scale:
            state = span.state / scale.columns[: span.stages.n_x]
            spans = [
                each._replace(stages=in_units(each.stages, scale), state=state)
                for each in members.spans
            ]
            own = bundle(spans, members.weights)
        edges = np.arange(span.N + 1) if edges is None else edges
        move = self._tree_lp.solve(own, edges, time, deadline)
        self._method, self._solved, self._plan = members, (span, None, own.mean), None
        return move * scale.columns[span.stages.n_x :] if scale else move

    def plan(self) -> Plan | None:
        if self._plan is None and self._solved is not None:
            (span, prior, own), method = self._solved, self._method
            if isinstance(method, Bundle):
                self._plan = _ensemble_plan(
                    method, self._tree_lp, own.stages.outline.scale, self._tree
                )
                return self._plan
            solution, scale, certified = method.solution(), own.stages.outline.scale, None
            if isinstance(method, Refinement):
                certified = partial(
                    _spread, own, solution.edges[: len(method.certified) + 1], method.certified
                )
            self._plan = Plan(span, _in_users_units(solution, scale), prior, certified)
        return self._plan

    def plan_like(self, span: Span) -> Plan | None:
        """The last plan, if it has the states, controls and balances of `span`."""
        fits = self._solved is not None and self._solved[0].stages.sizes == span.stages.sizes
        return self.plan() if fits else None


def _extended(edges: Ints, N: int, end_state: bool) -> Ints:
    count = int(np.ceil(np.log(N / edges[-1]) / np.log(GROWTH)))
    more = np.geomspace(edges[-1], N, count + 1).round().astype(np.int64)
    return np.union1d(edges, np.append(more, N - end_state))


def _ensemble_plan(members: Bundle, lp: TreeLP, scale: Scale | None, tree: Tree) -> Plan:
    assert lp.last is not None
    mean, each = lp.solutions()
    plans = [
        Plan(span, _in_users_units(own, scale))
        for span, own in zip(members.spans, each, strict=True)
    ]
    return EnsemblePlan(
        members.mean,
        _in_users_units(mean, scale),
        plans,
        members.weights,
        lp.last.nodes,
        tree.risk > 0,
    )


def _in_own_units(span: Span, prior: Prior | None) -> Span:
    stages = scaled(span.stages)
    scale = stages.outline.scale
    if prior:
        span = residual(span, prior)
        cost_unit, stages = stages.cost_unit, in_units(span.stages, scale) if scale else span.stages
        stages.cost_unit = cost_unit  # what good duals leave of the cost is noise
    return (
        Span(stages, span.first, span.N, span.state / scale.columns[: stages.n_x])
        if scale
        else span
    )


def _in_users_units(solution: Solution, scale: Scale | None) -> Solution:
    if scale is None:
        return solution
    status, z, y, reduced = solution.vertex
    rows = np.resize(scale.rows, len(y))
    columns = np.concatenate([np.resize(scale.columns, len(z) - len(y)), rows])
    return solution._replace(vertex=Vertex(status, z * columns, y / rows, reduced / columns))


def _spread(span: Span, edges: Ints, certified: Floats) -> Floats:
    z = spread_all(span.stages.table, span.first, edges, certified, span.stages.n_x)
    return z * scale.columns if (scale := span.stages.outline.scale) else z
