"""PIQP's interior-point method, for QPs and for LPs that would take a simplex too many pivots.

PIQP holds Python's GIL and has no time limit. So Ctrl-C and deadlines take effect only after its
solve has ended.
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
    """A PIQP model that minimises cost'z + z'Hz, and is reused from one solve to the next.

    PIQP's regularisation and tolerances presume that z and the cost's gradient are of order 1. So z
    is divided by the scale `size`, and the gradient by the scale `slope`.
    """

    def __init__(self, tolerance: float, counts: Counter[str]) -> None:
        self._tolerance, self._counts = tolerance, counts
        self._solver: Any = None
        self.size = self.slope = 1.0
        self.reach = 1.0  # how far the cost alone is taken to pull z, at most

    def __getstate__(self) -> dict[str, Any]:
        """Leave PIQP's model out of copies, as it cannot be copied. A copy builds a new one."""
        return vars(self) | {"_solver": None}

    def set_matrices(self, matrix: sparse.csc_array, hessian: sparse.csc_array | None) -> None:
        n = matrix.shape[1]
        self._matrix, self._solver = sparse.csc_matrix(matrix), None
        self._hessian = sparse.csc_matrix((n, n) if hessian is None else hessian)
        self.curvature = typical(self._hessian.diagonal())

    def solve(
        self, program: Program, deadline: float, bias: tuple[float, float] | None = None
    ) -> tuple[Floats, Floats] | None:
        """Return (z, row duals) with z clipped to its bounds, or None if PIQP reports no optimum.

        The caller must check the point, because PIQP may have stalled, often just short of its
        tolerance. To retry a failed problem, give `bias`: two factors for the scales of z and of
        the gradient.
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
        """Estimate the magnitude of the optimal z, for use as a scale.

        The estimate is the largest that the right-hand sides, the bounds or the cost suggest.
        """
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
    """Return the geometric mean of the absolute values, leaving out those that are nearly zero.

    Return 0 if all values are zero.
    """
    sizes = np.abs(values)
    sizes = sizes[sizes > 1e-9 * sizes.max(initial=0.0)]
    return float(np.exp(np.log(sizes).mean())) if len(sizes) else 0.0


def ordinary_slope(cost: Floats, curved: float) -> float:
    """Return the typical magnitude of the cost's gradient, leaving out very large penalties.

    Penalties are seldom paid, and would swamp the other costs. `curved` is the typical gradient of
    the quadratic term.
    """
    slopes = np.abs(np.append(cost, curved))
    slopes = slopes[slopes > 1e-9 * (curved or slopes.max())]
    if not len(slopes):
        return 1.0
    return typical(slopes[slopes <= PENALTY * np.quantile(slopes, 0.25, method="lower")])
