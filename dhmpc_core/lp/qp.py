"""A convex QP from step to step: a program's LP with z'Hz added to its cost."""

from collections import Counter

import numpy as np
from scipy import sparse

from .._types import Floats
from ..errors import SolverError
from . import highs
from .interior_point import InteriorPoint
from .program import Program, Vertex
from .solver import INACCURATE

TOLERANCE = 1e-9  # PIQP's
ACCEPTED = 1e-7  # ours, relative to the sizes of the terms
MIN_SIZE = 1e-6  # of the unit of z that PIQP is given
RETRIES = (1e3, 1e-3, 1e6)  # factors on the unit of cost, which steers PIQP's regularisation


class QP:
    """Keeps PIQP's model for as long as the matrices stay the same."""

    def __init__(self, counts: Counter[str]) -> None:
        self._method, self._counts = InteriorPoint(TOLERANCE, counts), counts
        self._key: list[np.ndarray] = []

    def set_matrices(self, program: Program, hessian: sparse.csc_array) -> None:
        key = [program.rows, program.values, hessian.indptr, hessian.indices, hessian.data]
        if len(self._key) and all(map(np.array_equal, key, self._key)):
            return
        self._key, self._hessian = [array.copy() for array in key], hessian
        self._matrix = highs.matrix_of(program)
        self._transposed, self._sizes = self._matrix.T, abs(self._matrix)
        diagonal, n = hessian.diagonal(), hessian.shape[0]
        self._unit = float(np.median(diagonal[diagonal > 0])) if diagonal.any() else np.inf
        if program.cost[:n].any() or self._unit == np.inf:
            self._unit = min(self._unit, program.cost_unit)
        self._method.set_matrices(program, hessian, self._unit)

    def solve(self, program: Program, vertex: Vertex, deadline: float) -> None:
        """Write a checked optimum into `vertex`. Raises `NoOptimum` if there is none."""
        if self._attempt(program, vertex, deadline):
            return
        # The simplex method is the judge of feasibility.
        highs.run(highs.model_of(program._replace(cost=0 * program.cost)), deadline, self._counts)
        self._key = []
        for factor in RETRIES:
            self._counts["retries"] += 1
            self._method.set_matrices(program, self._hessian, self._unit * factor)
            if self._attempt(program, vertex, deadline):
                return
        self._check_bounded(program, deadline)
        raise SolverError(INACCURATE)

    def _attempt(self, program: Program, vertex: Vertex, deadline: float) -> bool:
        n = len(program.pointers) - 1
        # Near the origin, as in regulation, PIQP's absolute tolerances would swamp the answer.
        size = max(np.abs(program.rhs).max(initial=0.0), np.abs(program.cost).max() / self._unit)
        if size < 1:
            size = max(size, program.lower.max(), -program.upper.min(), MIN_SIZE)
        if (point := self._method.solve(program, deadline, min(size, 1.0))) is None:
            return False
        z, y = point
        curved = 2 * (self._hessian @ z)
        reduced = program.cost[:n] + curved - self._transposed @ y
        vertex.z[:n], vertex.y[:], vertex.reduced[:n] = z, y, reduced
        return self._is_optimal(program, z, reduced, np.abs(program.cost[:n]) + np.abs(curved))

    def _is_optimal(self, program: Program, z: Floats, reduced: Floats, slopes: Floats) -> bool:
        """The KKT conditions, with complementarity as a duality gap. A NaN fails."""
        n, size = len(z), np.abs(z)
        missed = np.abs(self._matrix @ z - program.rhs)
        if not (missed <= ACCEPTED * (1 + 0.01 * (self._sizes @ size).max(initial=0.0))).all():
            return False
        # How far each variable could move the way that its reduced cost asks, up to its own size.
        distance = np.where(reduced > 0, z - program.lower[:n], program.upper[:n] - z)
        gap = np.abs(reduced) @ np.minimum(distance, size + 1)
        return bool(gap <= ACCEPTED * (slopes @ (size + 1) + self._unit))

    def _check_bounded(self, program: Program, deadline: float) -> None:
        """Raise `NoOptimum` if the cost falls without limit along a ray that no square bends."""
        n = len(program.pointers) - 1
        matrix = sparse.vstack([self._matrix, self._hessian / self._unit], format="csc")
        lower, upper = (
            np.where(np.isinf(b[:n]), b[:n], 0.0) for b in (program.lower, program.upper)
        )
        rays = highs.load(
            matrix, program.cost[:n] / self._unit, lower, upper, np.zeros(matrix.shape[0])
        )
        highs.run(rays, deadline, self._counts)
