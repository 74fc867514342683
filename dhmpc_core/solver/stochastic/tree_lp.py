"""Solves the LP on a scenario tree at each MPC step.

Each step is warm-started from the previous basis, even if scenarios have moved to other nodes.
"""

from collections import Counter
from typing import NamedTuple

import numpy as np

from ..._types import Floats, Ints
from ...errors import InfeasibleError, SolverError, TimeLimitError
from ...lp import highs
from ...lp.lu import LU
from ...lp.program import AT_LOWER, BASIC, Program, Vertex
from ...lp.solver import MAX_PIVOTS, optimise
from ...problem.ensemble import Bundle, shared_controls
from ...problem.layout import Terminal
from ...problem.validation import check_blocks
from ..coarse.block_lp import BlockLP, alike_edges
from ..coarse.coarsening import blank_program, block_pattern, fill, set_terminal_block
from ..finish import finish, integer_columns
from ..infeasibility import CURE
from ..method import Request, Settings, Solution
from .clustering import History, nodes_of
from .cvar import with_cvar
from .extensive_form import MemberLPs, extensive_form, with_own_roots, with_shared_move

PIVOTS_A_NODE = 4  # beyond MAX_PIVOTS, before HiGHS takes over


class Solved(NamedTuple):
    """A scenario tree and the solution of its LP.

    The LP's columns and rows are ordered node by node. The CVaR's columns and rows come last.
    """

    edges: Ints
    time: int
    nodes: Ints
    sizes: tuple[int, ...]
    vertex: Vertex


class TreeLP:
    """The solution method for an ensemble of scenarios with linear costs."""

    one_member: type[BlockLP] = BlockLP

    def __init__(self, settings: Settings, start: Solution | None = None) -> None:
        self._settings, self._tree, self._end_state = settings, settings.tree, settings.end_state
        self.last: Solved | None = None
        self._form: tuple[object, ...] = ()

    def solve(self, request: Request) -> Floats:
        span, edges, time, deadline, members = request
        assert members is not None
        edges = np.arange(span.N + 1) if edges is None else edges
        stages, weights, tree = span.stages, members.weights, self._tree
        n_x, width = stages.n_x, stages.layout.width
        shared = shared_controls(members)
        edges = edges if shared is None else np.union1d(edges, [1])
        if history := History.of(members) if tree.by_history else None:
            edges = np.union1d(edges, history.partings[history.partings < span.N].clip(1))
        check_blocks(stages, len(weights) * (len(edges) - 1))
        blocks = edges if members.mean.terminal() is None else np.append(edges, edges[-1] + 1)
        last = self.last if self.last and self.last.sizes == stages.sizes else None
        before = _last_nodes(last, blocks, time, len(weights))
        nodes = (
            history.nodes(blocks) if history else nodes_of(members, blocks, tree.branches, before)
        )
        nodes = nodes if shared is None else with_own_roots(nodes)
        member_lps = self._member_lps(members, blocks)
        program = extensive_form(member_lps, self._one_lp, self._pattern, n_x, nodes, weights)
        if shared is not None:
            program = with_shared_move(program, shared, len(weights), width)
        self._costs = member_lps.cost[:, : len(nodes) * width].reshape(len(weights), -1, width)
        if tree.risk:
            constants = np.array([each.stages.outline.final_constant for each in members.spans])
            costs = self._costs, constants, self._one_lp.cost_unit
            program = with_cvar(program, *costs, nodes, weights, tree.risk, tree.tail)
        self.program, self._members, self._gap_left = program, members, 0.0
        solved = Solved(blocks, time, nodes, stages.sizes, Vertex.blank(program))
        if last:
            _carry_basis(last, solved, before)
        try:
            self._optimise(solved, bool(last), deadline)
        except highs.NoOptimum:
            raise self._failure(members, edges, deadline) from None
        except TimeLimitError:  # the next solve goes on from here
            self.last = self.last if solved.vertex.is_blank() else solved
            raise
        self.last = solved
        self._root = _root(solved.vertex.z, shared, weights, width)
        return self._root[n_x:].copy()

    def _optimise(self, tree: Solved, warm: bool, deadline: float) -> None:
        program, stages, settings = self.program, self._members.mean.stages, self._settings
        lu, max_pivots = LU.blank(program), MAX_PIVOTS + PIVOTS_A_NODE * int(tree.nodes.max())
        optimise(
            program, tree.vertex, lu, warm, deadline, settings.counts, max_pivots, parametric=True
        )
        integers = None
        if stages.outline.integers:
            integers = integer_columns(stages, np.unique(tree.nodes[np.diff(tree.edges) == 1]))
        self._gap_left = finish(
            program,
            tree.vertex,
            lu,
            stages,
            integers,
            settings,
            deadline,
            int(tree.nodes[0].max()) + 1,
        )

    def _member_lps(self, members: Bundle, edges: Ints) -> MemberLPs:
        """Build each scenario's coarse LP on the blocks `edges`, and return their coefficients."""
        stages, K = members.mean.stages, len(edges) - 1
        if (form := (stages.form, stages.sizes, K)) != self._form:
            self._pattern = block_pattern(stages, self._end_state)
            self._one_lp, self._form = blank_program(stages, self._pattern, K), form
        self._one_lp = one_lp = self._one_lp._replace(cost_unit=members.cost_unit())
        count = len(members.weights)
        member_lps = MemberLPs._make(
            np.zeros((count, len(getattr(one_lp, name)))) for name in MemberLPs._fields
        )
        for span, varying, *numbers in zip(
            members.spans, members.varying, *member_lps, strict=True
        ):
            own = Program._make((*one_lp[:3], *numbers, *one_lp[8:]))
            table = stages.table._replace(varying=varying)
            fill(own, table, self._pattern, 0, edges, span.state, self._end_state, True, True)
            if edges[-1] > span.N:
                set_terminal_block(own, span.terminal() or Terminal.free(stages.n_x))
        return member_lps

    def _failure(self, members: Bundle, edges: Ints, deadline: float) -> SolverError:
        is_unbounded = _is_unbounded(self.program, deadline)
        any_plan = self._settings._replace(gap=0.5, counts=Counter())
        for number, span in enumerate(members.spans):
            try:
                self.one_member(any_plan).solve(Request(span, edges, 0, deadline))
            except InfeasibleError as error:
                return InfeasibleError(f"Member {number}: {error}", error.stage, error.constraints)
            except TimeLimitError:
                raise
            except SolverError as error:
                if is_unbounded:
                    return SolverError(f"Member {number}: {error}")
        if is_unbounded:
            return SolverError(
                "Each member has an optimum, but on the tree the cost can fall without limit. "
                "A node lacks any bound that one of its members lacks: give finite ones, "
                "or drop branches."
            )
        is_fan = self._tree.branches is None and not self._tree.by_history
        cure = CURE if is_fan else f"Nodes share later moves too. {CURE}"
        return InfeasibleError(
            f"Each member has a feasible plan, but no shared move suits them all. {cure}"
        )

    def solution(self) -> Solution:
        """Return the weighted mean of the scenarios' solutions, with the whole tree's objective.

        The result's `members` field holds each scenario's own solution.
        """
        assert self.last is not None
        edges, _, nodes, sizes, vertex = self.last
        weights, (n_x, n_u, n_w), n = self._members.weights, sizes, self.program.width
        probability = np.bincount(nodes.ravel(), np.tile(weights, len(nodes)))[:, None]

        def paths(columns: np.ndarray, rows: np.ndarray, conditional: bool = False) -> np.ndarray:
            parts = [(columns, n_x + n_u), (rows, n_x + n_w)]
            by_node = [
                part[: len(probability) * size].reshape(len(probability), size)
                for part, size in parts
            ]
            own = [(part / probability if conditional else part)[nodes.T] for part in by_node]
            return np.hstack([part.reshape(len(weights), -1) for part in own])

        status, z = (paths(part, part[n:]) for part in vertex[:2])
        columns = len(nodes) * (n_x + n_u)
        reduced, y = np.hsplit(paths(vertex.reduced, vertex.y, True), [columns])
        reduced = np.hstack([reduced, np.zeros_like(y)])
        costs = (self._costs.reshape(-1, columns) * z[:, :columns]).sum(axis=1)
        mean = Vertex(status[0], *(np.einsum("m,mj", weights, part) for part in (z, y, reduced)))
        mean.z[: n_x + n_u] = self._root
        rest = sizes, self._gap_left, bool(edges[-1] > self._members.mean.N)
        objective = float((self.program.cost * vertex.z).sum())
        members = tuple(
            Solution(edges, self._end_state, Vertex(*own), float(cost), *rest)
            for *own, cost in zip(status, z, y, reduced, costs, strict=True)
        )
        return Solution(edges, self._end_state, mean, objective, *rest, None, members, nodes)


def _root(z: Floats, shared: list[int] | None, weights: Floats, width: int) -> Floats:
    """Return the first stage's state and controls from the tree's solution `z`.

    If each scenario has its own root, a control that is not `shared` gets the scenarios' weighted
    mean.
    """
    if shared is None:
        return z[:width].copy()
    mean = weights @ z[: len(weights) * width].reshape(-1, width)
    mean[shared] = z[shared]
    return mean


def _is_unbounded(program: Program, deadline: float) -> bool:
    """Whether the program is feasible but unbounded.

    HiGHS's status alone may not distinguish an unbounded program from an infeasible one.
    """
    try:
        highs.feasible_point(program, deadline)
    except highs.NoOptimum:
        return False
    try:
        highs.run(highs.model_of(program), deadline, Counter())
    except highs.NoOptimum:
        return True
    return False


def _last_nodes(last: Solved | None, edges: Ints, time: int, count: int) -> Ints:
    """Return the node that each scenario had in the previous step's tree, at each new block's time.

    The result has a row for each block and a column for each scenario. It is zero without `last`.
    """
    blocks = np.arange(len(edges) - 1)
    if last is None:
        return np.zeros((len(blocks), count), np.int64)
    shift = time - last.time
    if len(edges) > edges[-1] or not alike_edges(last.edges, edges, shift):
        blocks = last.edges[1:-1].searchsorted(edges[:-1] + shift, "right")
    return last.nodes[blocks].take(np.arange(count), axis=1, mode="wrap")


def _carry_basis(old: Solved, new: Solved, before: Ints) -> None:
    """Guess a basis for the `new` tree from the basis of the `old` tree.

    Each new node copies the statuses of the old node in which one of its scenarios was `before`.
    """
    (n_x, n_u, n_w), source = new.sizes, np.empty(new.nodes.max() + 1, np.int64)
    source[new.nodes] = before
    n, old_n = (len(each.vertex.z) - len(each.vertex.y) for each in (new, old))
    width, height, size, old_size = n_x + n_u, n_x + n_w, len(source), old.nodes.max() + 1
    for to, of in (new.vertex.status, old.vertex.status), (new.vertex.z, old.vertex.z):
        to[: size * width] = of[: old_size * width].reshape(old_size, width)[source].ravel()
        to[n:][: size * height] = (
            of[old_n:][: old_size * height].reshape(old_size, height)[source].ravel()
        )
        if n - size * width == old_n - old_size * width:
            to[size * width : n] = of[old_size * width : old_n]
    new.vertex.status[:n_x], new.vertex.status[n : n + n_x] = BASIC, AT_LOWER
