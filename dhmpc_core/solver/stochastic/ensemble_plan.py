"""The plan for an ensemble of scenarios."""

from functools import cached_property

import numpy as np

from ..._types import Floats
from ...problem.ensemble import Bundle
from ..method import Solution
from ..plan import Plan


class EnsemblePlan(Plan):
    """The weighted mean of the scenarios' plans, which are in `members` and share `u[0]`.

    `objective` is the expected cost, or the weighted sum of expected cost and CVaR if the tree has
    a `risk`. `nodes[k, m]` is the number of scenario m's tree node in block k.
    """

    def __init__(self, members: Bundle, solution: Solution, has_risk: bool) -> None:
        super().__init__(members.mean, solution)
        self.members = tuple(map(Plan, members.spans, solution.members))
        self._weights, self._has_risk, K = members.weights, has_risk, self.grid.K
        assert solution.nodes is not None
        _, first, places = np.unique(solution.nodes[:K].T, return_index=True, return_inverse=True)
        self.nodes = first.argsort().argsort()[places].reshape(-1, K).T  # member by member

    @cached_property
    def objective(self) -> float:
        if self._has_risk:
            return self._solution.objective + self._span.stages.outline.final_constant
        return float(self._weights @ [each.objective for each in self.members])

    @property
    def final_state(self) -> Floats:
        return np.average([each.final_state for each in self.members], 0, self._weights)
