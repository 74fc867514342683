"""The LP on a tree that lives from step to step, and keeps its basis as members change nodes."""

from collections import Counter
from typing import NamedTuple

import numpy as np

from ..._types import Floats, Ints
from ...errors import InfeasibleError, SolverError, TimeLimitError
from ...lp import highs
from ...lp.integers import make_whole
from ...lp.lu import Inverse
from ...lp.program import AT_LOWER, BASIC, Program, Vertex
from ...lp.solver import MOST_PIVOTS, optimise, put_off
from ...problem.ensemble import Bundle
from ...problem.layout import Final
from ...problem.validation import check_blocks
from ..coarse.block_lp import BlockLP, Solution, alike_edges
from ..coarse.coarsening import blank_program, block_pattern, close, fill
from ..infeasibility import CURE
from .cvar import with_risk
from .extensive_form import Chains, merged
from .tree import Tree, nodes_of

PIVOTS_A_NODE = 4  # beyond MOST_PIVOTS, before HiGHS takes over


class Solved(NamedTuple):
    """A solved tree. Columns and rows go node by node, and then come those of the risk."""

    edges: Ints
    time: int
    nodes: Ints
    sizes: tuple[int, ...]
    vertex: Vertex


class TreeLP:
    def __init__(self, tree: Tree, end_state: bool, gap: float, counts: Counter[str]) -> None:
        self._tree, self._end_state, self._gap, self._counts = tree, end_state, gap, counts
        self.last: Solved | None = None
        self._form: tuple[object, ...] = ()

    def solve(self, members: Bundle, edges: Ints, time: int, deadline: float) -> Floats:
        """The first move."""
        stages, weights = members.mean.stages, members.weights
        tree, counts = self._tree, self._counts
        outline, n_x, width = stages.outline, stages.n_x, stages.layout.width
        check_blocks(stages, len(weights) * (len(edges) - 1))
        blocks = edges if members.mean.final() is None else np.append(edges, edges[-1] + 1)
        last = self.last if self.last and self.last.sizes == stages.sizes else None
        before = _last_nodes(last, blocks, time, len(weights))
        nodes = nodes_of(members, blocks, tree.branches, before)
        chains = self._chains(members, blocks)
        program = merged(chains, self._chain, self._pattern, n_x, nodes, weights)
        self._costs = chains.cost[:, : len(nodes) * width].reshape(len(weights), -1, width)
        if tree.risk:
            unit = self._chain.cost_unit
            program = with_risk(program, self._costs, unit, nodes, weights, tree.risk, tree.tail)
        self.program, self._members, self._gap_left = program, members, 0.0
        vertex, inverse = Vertex.blank(program), Inverse.blank(program)
        solved = Solved(blocks, time, nodes, stages.sizes, vertex)
        if last:
            _carry_basis(last, solved, before)
        try:
            most = MOST_PIVOTS + PIVOTS_A_NODE * int(nodes.max())
            optimise(program, vertex, inverse, bool(last), deadline, counts, most, follow=True)
            if outline.integers:
                single = np.unique(nodes[np.diff(blocks) == 1])[:, None]
                whole = (single * width + n_x + np.array(outline.integers)).ravel()
                program, self._gap_left = make_whole(
                    program, vertex, inverse, whole, self._gap, deadline, counts
                )
        except highs.NoOptimum:
            raise self._failure(members, edges, deadline) from None
        except TimeLimitError:  # the next solve goes on from here
            self.last = self.last if vertex.is_blank() else solved
            raise
        if outline.put_off:
            put_off(program, vertex, inverse, outline.put_off, n_x, counts)
        self.last = solved
        return vertex.z[n_x:width].copy()

    def _chains(self, members: Bundle, edges: Ints) -> Chains:
        """Each member's block LP."""
        stages, K = members.mean.stages, len(edges) - 1
        if (form := (stages.form, stages.sizes, K)) != self._form:
            self._pattern = block_pattern(stages, self._end_state)
            self._chain, self._form = blank_program(stages, self._pattern, K), form
        self._chain = chain = self._chain._replace(cost_unit=members.cost_unit())
        count = len(members.weights)
        chains = Chains._make(
            np.zeros((count, len(getattr(chain, name)))) for name in Chains._fields
        )
        for span, varying, *numbers in zip(members.spans, members.varying, *chains, strict=True):
            own = Program._make((*chain[:3], *numbers, *chain[8:]))
            table = stages.table._replace(varying=varying)
            fill(own, table, self._pattern, 0, edges, span.state, self._end_state, True, True)
            if edges[-1] > span.N:
                close(own, span.final() or Final.free(stages.n_x))
        return chains

    def _failure(self, members: Bundle, edges: Ints, deadline: float) -> SolverError:
        is_unbounded = _is_unbounded(self.program, deadline)
        for number, span in enumerate(members.spans):
            try:
                BlockLP(self._end_state, 0.5, Counter()).solve(span, edges, 0, deadline)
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
        cure = CURE if self._tree.branches is None else f"Nodes share later moves too. {CURE}"
        return InfeasibleError(
            f"Each member has a feasible plan, but no shared move suits them all. {cure}"
        )

    def solutions(self) -> tuple[Solution, list[Solution]]:
        """The members' weighted mean with the objective, and each member's own path and cost."""
        assert self.last is not None
        edges, _, nodes, sizes, vertex = self.last
        weights, (n_x, n_u, n_w), n = self._members.weights, sizes, self.program.width
        odds = np.bincount(nodes.ravel(), np.tile(weights, len(nodes)))[:, None]

        def paths(columns: np.ndarray, rows: np.ndarray, by_odds: bool = False) -> np.ndarray:
            parts = [(columns, n_x + n_u), (rows, n_x + n_w)]
            by_node = [part[: len(odds) * size].reshape(len(odds), size) for part, size in parts]
            own = [(part / odds if by_odds else part)[nodes.T] for part in by_node]
            return np.hstack([part.reshape(len(weights), -1) for part in own])

        status, z = (paths(part, part[n:]) for part in vertex[:2])
        columns = len(nodes) * (n_x + n_u)
        reduced, y = np.hsplit(paths(vertex.reduced, vertex.y, True), [columns])
        reduced = np.hstack([reduced, np.zeros_like(y)])
        costs = (self._costs.reshape(-1, columns) * z[:, :columns]).sum(axis=1)
        mean = Vertex(status[0], *(np.einsum("m,mj", weights, part) for part in (z, y, reduced)))
        mean.z[: n_x + n_u] = z[0, : n_x + n_u]
        rest = sizes, self._gap_left, bool(edges[-1] > self._members.mean.N)
        objective = float((self.program.cost * vertex.z).sum())
        return Solution(edges, self._end_state, mean, objective, *rest), [
            Solution(edges, self._end_state, Vertex(*own), float(cost), *rest)
            for *own, cost in zip(status, z, y, reduced, costs, strict=True)
        ]


def _is_unbounded(program: Program, deadline: float) -> bool:
    """Whether it is feasible and yet has no optimum. HiGHS's status may not tell which."""

    def has_optimum(candidate: Program) -> bool:
        try:
            highs.run(highs.model_of(candidate), deadline, Counter())
        except highs.NoOptimum:
            return False
        return True

    is_feasible = has_optimum(program._replace(cost=np.zeros_like(program.cost)))
    return is_feasible and not has_optimum(program)


def _last_nodes(last: Solved | None, edges: Ints, time: int, count: int) -> Ints:
    """The node that each member was in a step before, at the time of each block."""
    blocks = np.arange(len(edges) - 1)
    if last is None:
        return np.zeros((len(blocks), count), np.int64)
    shift = time - last.time
    if len(edges) > edges[-1] or not alike_edges(last.edges, edges, shift):
        blocks = last.edges[1:-1].searchsorted(edges[:-1] + shift, "right")
    return last.nodes[blocks].take(np.arange(count), axis=1, mode="wrap")


def _carry_basis(old: Solved, new: Solved, before: Ints) -> None:
    """Each node takes the statuses of the one that held one of its members `before`."""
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
