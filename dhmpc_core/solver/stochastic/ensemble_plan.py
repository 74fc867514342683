"""A plan for several futures."""

from functools import cached_property

import numpy as np

from ..._types import Floats, Ints
from ...problem import Span
from ..coarse.block_lp import Solution
from ..plan import Plan


class EnsemblePlan(Plan):
    """The weighted mean of the plans in `members`, which share `u[0]`.

    `objective` is the expected cost, or with a risk the sum that was minimised. `nodes[k, m]`
    numbers the node of member m in block k.
    """

    def __init__(
        self,
        span: Span,
        solution: Solution,
        members: list[Plan],
        weights: Floats,
        nodes: Ints,
        has_risk: bool,
    ) -> None:
        super().__init__(span, solution)
        self.members, self._weights, self._has_risk = tuple(members), weights, has_risk
        self.nodes = np.unique(nodes[: self.grid.K], return_inverse=True)[1].reshape(
            self.grid.K, -1
        )

    @cached_property
    def objective(self) -> float:
        if self._has_risk:
            return self._solution.objective
        return float(self._weights @ [each.objective for each in self.members])

    @property
    def final_state(self) -> Floats:
        return np.average([each.final_state for each in self.members], 0, self._weights)
