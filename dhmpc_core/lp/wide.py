"""Solves a *wide* LP, one with many states or rows in each block, at each MPC step.

The first step uses the interior-point method, and later steps pivot from the previous basis. Our
own simplex is quickest while its LU factors stay sparse, as they do for a fleet of separate stores.
If the factors fill in, as on a network, or if the LP is very large, one HiGHS model is kept and
updated instead. No choice depends on measured time, so runs repeat exactly.
"""

from collections import Counter
from typing import Any

import highspy
import numpy as np

from ..errors import TimeLimitError
from . import highs
from .crossover import CLEAN_UP, optimise_from_interior
from .lu import FACTORED, LU, drop_factors
from .program import Program, Vertex, verify
from .solver import optimise, pivot

# Our own pivots beat HiGHS's up to so many operations of the LU a row, and up to so many rows.
SPARSE_LU, MAX_ROWS = 16, 8000
MAX_PIVOTS = 3000
MAX_CHANGES = 1000  # entries of the matrix, which HiGHS takes one at a time


class WideLP:
    """A solver for a series of LPs with many states or rows in each block.

    Warm-started solves use our own simplex if `is_sparse` is true, and HiGHS otherwise.
    """

    def __init__(self, counts: Counter[str]) -> None:
        self._counts, self.is_sparse = counts, True
        self._model: highspy.Highs | None = None
        self._status = np.zeros(0, np.int8)  # of the basis that the model has

    def __getstate__(self) -> dict[str, Any]:
        """Leave HiGHS's model out of copies, as it cannot be copied. A copy builds a new one."""
        return vars(self) | {"_model": None}

    def solve(self, program: Program, vertex: Vertex, lu: LU, warm: bool, deadline: float) -> None:
        """Solve the LP, check the optimum, and write it into `vertex`.

        Raise `NoOptimum` if the LP is infeasible or unbounded.
        """
        lp, counts = (program, vertex, lu), self._counts
        if not warm:
            if not optimise_from_interior(*lp, True, deadline, counts):
                # The next step needs a basis, whatever it costs now.
                highs.crossover(program, vertex, deadline)
                optimise(*lp, True, deadline, counts, CLEAN_UP)
            rows = len(program.rhs)
            self.is_sparse = rows <= MAX_ROWS and 0 < lu.sizes[FACTORED] < SPARSE_LU * rows
        elif not (self.is_sparse and pivot(*lp, MAX_PIVOTS, deadline, counts, False)):
            drop_factors(lu)
            self._by_highs(program, vertex, deadline)
            if not (verify(program, vertex, 1.0) or pivot(*lp, CLEAN_UP, deadline, counts, False)):
                self.solve(*lp, False, deadline)

    def _by_highs(self, program: Program, vertex: Vertex, deadline: float) -> None:
        model, self._model = self._model, None  # an interrupted model may still be running
        if model is None or not self._update(model, program):
            model = highs.model_of(program)
            model.setOptionValue("simplex_strategy", 0)  # primal or dual, as the basis suits
            model.setOptionValue("simplex_dual_edge_weight_strategy", -1)  # kept weights pay
            highs.set_basis(model, program, vertex)
        elif not np.array_equal(vertex.status, self._status):
            highs.set_basis(model, program, vertex)
        try:
            highs.run(model, deadline, self._counts)
        except TimeLimitError:
            highs.read_progress(model, program, vertex)
            raise
        highs.read(model, program, vertex, has_factors=True)
        self._model, self._status = model, vertex.status.copy()
        self._last = Program._make(np.copy(field) for field in program)

    def _update(self, model: highspy.Highs, program: Program) -> bool:
        """Update HiGHS's `model` with the entries of `program` that changed since the last solve.

        Return False, without updating, if the sparsity pattern or too many matrix entries changed.
        """
        last, n = self._last, len(program.pointers) - 1
        if not all(map(np.array_equal, program[:2], last[:2])):
            return False
        if len(entries := np.flatnonzero(program.values != last.values)) > MAX_CHANGES:
            return False
        for entry in zip(*(each[entries].tolist() for each in program[1:4]), strict=True):
            model.changeCoeff(*entry)
        cost = program.cost[:n] / program.cost_unit
        j = _places(cost != last.cost[:n] / last.cost_unit)
        model.changeColsCost(len(j), j, cost[j])
        j = _places((program.lower != last.lower)[:n] | (program.upper != last.upper)[:n])
        model.changeColsBounds(len(j), j, program.lower[j], program.upper[j])
        i = _places(program.rhs != last.rhs)
        model.changeRowsBounds(len(i), i, program.rhs[i], program.rhs[i])  # type: ignore[attr-defined]
        return True


def _places(differs: np.ndarray) -> np.ndarray:
    return np.flatnonzero(differs).astype(np.int32)
