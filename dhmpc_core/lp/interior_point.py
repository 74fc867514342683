"""PIQP's interior-point method, for QPs and for LPs that would take a simplex too many pivots.

PIQP keeps Python's lock and has no time limit, so Ctrl-C and a deadline wait for its solve to end.
"""

from collections import Counter
from typing import Any

import numpy as np
from scipy import sparse

from .._types import Floats
from .highs import check_time, matrix_of
from .program import Program

MAX_ITERATIONS = 120  # it takes 10 to 50 on a problem that it can solve


class InteriorPoint:
    """One PIQP model of min cost'z + z'Hz, which is updated from solve to solve."""

    def __init__(self, tolerance: float, counts: Counter[str]) -> None:
        self._tolerance, self._counts = tolerance, counts
        self._solver: Any = None

    def set_matrices(self, program: Program, hessian: sparse.sparray | None, unit: float) -> None:
        """The next solve starts a new model, whose costs count in `unit`."""
        n = len(program.pointers) - 1
        hessian = sparse.csc_array((n, n)) if hessian is None else hessian * (2 / unit)
        self._matrices = sparse.csc_matrix(hessian), sparse.csc_matrix(matrix_of(program))
        self._unit, self._solver = unit, None

    def solve(
        self, program: Program, deadline: float, size: float = 1.0
    ) -> tuple[Floats, Floats] | None:
        """z within its bounds and the row duals, or None if PIQP reports no optimum.

        PIQP works on z / `size`.
        """
        check_time(deadline)
        self._counts["interior_calls"] += 1
        n = len(program.pointers) - 1
        lower, upper = program.lower[:n], program.upper[:n]
        if (lower > upper).any():
            return None
        vectors = {"c": program.cost[:n] / (self._unit * size), "b": program.rhs / size}
        vectors |= {"x_l": lower / size, "x_u": upper / size}
        if self._solver is None:
            self._solver = self._new_solver()
            self._solver.setup(P=self._matrices[0], A=self._matrices[1], **vectors)
        else:
            self._solver.update(**vectors)
        if self._solver.solve().name != "PIQP_SOLVED":
            return None
        result = self._solver.result
        return np.minimum(np.maximum(size * result.x, lower), upper), -self._unit * size * result.y

    def _new_solver(self) -> Any:
        import piqp

        solver = piqp.SparseSolver()
        settings = solver.settings
        settings.eps_abs = settings.eps_duality_gap_abs = self._tolerance
        settings.eps_rel = settings.eps_duality_gap_rel = self._tolerance / 10
        settings.max_iter = MAX_ITERATIONS
        return solver
