"""Solves a scenario tree whose scenarios have quadratic costs."""

import numpy as np

from ...errors import InputError
from ...lp.qp import QP
from ..coarse.block_qp import BlockQP, as_matrix, block_hessian
from ..method import Settings, Solution
from .tree_lp import Solved, TreeLP


class TreeQP(TreeLP):
    """The solution method for an ensemble of scenarios with quadratic costs.

    Each scenario adds its Hessian, times its probability, to the nodes on its path through the
    tree.
    """

    one_member = BlockQP

    def __init__(self, settings: Settings, start: Solution | None = None) -> None:
        if settings.tree.risk:
            raise InputError(
                "A cost with squares cannot go with CVaR, whose rows would then be quadratic. "
                "Give risk=0, or write the curve with m.piecewise."
            )
        super().__init__(settings)
        self._qp = QP(settings.counts)

    def _optimise(self, tree: Solved, warm: bool, deadline: float) -> None:
        members, width, parts = self._members, self._members.mean.stages.layout.width, []
        for span, weight, path in zip(members.spans, members.weights, tree.nodes.T, strict=True):
            values, *places = block_hessian(span, tree.edges, self._end_state)
            parts.append([weight * values, *(path[j // width] * width + j % width for j in places)])
        values, rows, columns = map(np.concatenate, zip(*parts, strict=True))
        hessian = as_matrix(values, rows, columns, self.program.width)
        self._qp.set_matrices(self.program, hessian, members.mean.stages.n_x, width)
        self._qp.solve(self.program, tree.vertex, members.mean.state, deadline, warm)
