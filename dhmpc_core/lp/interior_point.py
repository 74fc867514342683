"""PIQP's interior-point method, for QPs and for LPs that would take a simplex too many pivots.

PIQP keeps Python's lock and has no time limit, so Ctrl-C and a deadline wait for its solve to end.
"""

from collections import Counter
from typing import Any

import numpy as np
from scipy import sparse

from .._types import Floats
from .highs import check_time
from .program import Program

MAX_ITERATIONS = 100  # it takes 10 to 50 on a problem that it can solve
DRIFT = 30.0  # the units are chosen anew once either is off by this factor
FAR = 1e9  # a bound beyond so many times the size only hinders PIQP; the answer is clipped to it
MIN_SIZE = 1e-6
TETHER = 2e-10  # a square on each unbounded variable, which would else drift off if it is free
PENALTY = 1e4  # a cost so many times the ordinary ones is a penalty


class InteriorPoint:
    """One PIQP model of min cost'z + z'Hz, which is updated from solve to solve.

    PIQP's regularisation and tolerances presume that z and the cost's gradient are near 1. So it
    is given z in the unit `size`, and the gradient in the unit `slope`.
    """

    def __init__(self, tolerance: float, counts: Counter[str]) -> None:
        self._tolerance, self._counts = tolerance, counts
        self._solver: Any = None
        self.size = self.slope = 1.0
        self.reach = 1.0  # how far the cost alone is taken to pull z, at most

    def __getstate__(self) -> dict[str, Any]:
        """PIQP's model cannot be copied, so a copy sets up its own."""
        return vars(self) | {"_solver": None}

    def set_matrices(self, matrix: sparse.csc_array, hessian: sparse.csc_array | None) -> None:
        n = matrix.shape[1]
        self._matrix, self._solver = sparse.csc_matrix(matrix), None
        self._hessian = sparse.csc_matrix((n, n) if hessian is None else hessian)
        self.curvature = typical(self._hessian.diagonal())

    def solve(
        self, program: Program, deadline: float, bias: tuple[float, float] | None = None
    ) -> tuple[Floats, Floats] | None:
        """z within its bounds and the row duals, or None if PIQP reports no optimum.

        The caller must check the point: PIQP may have stalled, often just short of its tolerance.
        `bias` multiplies the two units, for another try at a problem that has failed.
        """
        check_time(deadline)
        self._counts["interior_calls"] += 1
        n = len(program.pointers) - 1
        cost, lower, upper = program.cost[:n], program.lower[:n], program.upper[:n]
        if (lower > upper).any():
            return None
        cost = np.where(lower < upper, cost, 0.0)
        size = self.size_of(program, cost)
        slope = ordinary_slope(cost, self.curvature * size)
        drift = np.abs(np.log([size / self.size, slope / self.slope])).max()
        if is_new := bool(bias or not self._solver or drift > np.log(DRIFT)):
            self.size, self.slope = map(float, np.multiply(bias or 1.0, (size, slope)))
        # A QP's first try caps penalties, and takes them to be unpaid. The caller's check tells.
        cap = PENALTY * self.slope if self.curvature and not bias else np.inf
        is_capped = (cost > cap) & (lower > -np.inf)
        cost[is_capped] = cap
        vectors = {"c": cost / self.slope, "b": program.rhs / self.size}
        for name, bound, none in (("x_l", lower, -np.inf), ("x_u", upper, np.inf)):
            vectors[name] = np.where(np.abs(bound) < FAR * self.size, bound / self.size, none)
        if is_new:
            self._solver, hessian = self._new_solver(), self._hessian * (2 * self.size / self.slope)
            if self.curvature and not bias:
                hessian += sparse.diags(TETHER * np.isinf(upper - lower), format="csc")
            self._solver.setup(P=hessian, A=self._matrix, **vectors)
        else:
            self._solver.update(**vectors)
        if self._solver.solve().name not in ("PIQP_SOLVED", "PIQP_MAX_ITER_REACHED"):
            return None
        result = self._solver.result
        z = np.minimum(np.maximum(self.size * result.x, lower), upper)
        return np.where(is_capped, lower, z), -self.slope * result.y

    def size_of(self, program: Program, cost: Floats) -> float:
        """How large z is, by what pushes it away from 0: the rows, the bounds, or the cost."""
        size = float(np.sqrt(np.abs(program.rhs).max(initial=0.0) * typical(program.rhs)))
        pull = np.abs(cost).max() / self.curvature if self.curvature else 1.0
        return max(size, program.lower.max(), -program.upper.min(), min(pull, self.reach), MIN_SIZE)

    def _new_solver(self) -> Any:
        import piqp

        solver = piqp.SparseSolver()
        settings = solver.settings
        settings.eps_abs = settings.eps_duality_gap_abs = self._tolerance
        settings.eps_rel = settings.eps_duality_gap_rel = self._tolerance / 10
        settings.max_iter = MAX_ITERATIONS
        return solver


def typical(values: Floats) -> float:
    """The geometric mean of the sizes that are more than rounding; 0 if there are none."""
    sizes = np.abs(values)
    sizes = sizes[sizes > 1e-9 * sizes.max(initial=0.0)]
    return float(np.exp(np.log(sizes).mean())) if len(sizes) else 0.0


def ordinary_slope(cost: Floats, curved: float) -> float:
    """The typical slope of the cost. Penalties, which are seldom paid, must not hide the rest."""
    slopes = np.abs(np.append(cost, curved))
    slopes = slopes[slopes > 1e-9 * (curved or slopes.max())]
    if not len(slopes):
        return 1.0
    return typical(slopes[slopes <= PENALTY * np.quantile(slopes, 0.25, method="lower")])
