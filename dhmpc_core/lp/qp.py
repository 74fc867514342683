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
ACCEPTED = 1e-8  # ours, relative to the sizes of the terms
STEEPEST = 100.0  # times the ordinary slope, for a variable that is at 0
RETRIES = ((1.0, 1.0), (0.03, 0.03), (30.0, 30.0), (1.0, 1e3), (1.0, 1e6))  # values of `bias`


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
        self._is_squared = hessian.diagonal() > 0
        self._method.set_matrices(self._matrix, hessian)

    def solve(self, program: Program, vertex: Vertex, near: Floats, deadline: float) -> None:
        """Write a checked optimum into `vertex`. Raises `NoOptimum` if there is none.

        It solves for the squared variables' distance from `near`, one block's (x, u), repeated.
        Around 0, the square of a distance from a large setpoint would be lost in rounding.
        """
        n = len(program.pointers) - 1
        centre = (self._is_squared.reshape(-1, len(near)) * near).ravel()
        program = program._replace(
            cost=program.cost[:n] + 2 * (self._hessian @ centre),
            lower=program.lower[:n] - centre,
            upper=program.upper[:n] - centre,
            rhs=program.rhs - self._matrix @ centre,
        )
        self._method.reach = max(float(np.abs(centre).max()), 1.0)
        self._optimise(program, vertex, deadline)
        vertex.z[:n] += centre

    def _optimise(self, program: Program, vertex: Vertex, deadline: float) -> None:
        if self._attempt(program, vertex, deadline):
            return
        # The simplex method is the judge of feasibility.
        highs.run(highs.model_of(program._replace(cost=0 * program.cost)), deadline, self._counts)
        for bias in RETRIES:
            self._counts["retries"] += 1
            if self._attempt(program, vertex, deadline, bias):
                return
        self._check_bounded(program, deadline)
        raise SolverError(INACCURATE)

    def _attempt(
        self,
        program: Program,
        vertex: Vertex,
        deadline: float,
        bias: tuple[float, float] | None = None,
    ) -> bool:
        if (point := self._method.solve(program, deadline, bias)) is None:
            return False
        (z, y), n = point, len(program.pointers) - 1
        curved = 2 * (self._hessian @ z)
        reduced = program.cost[:n] + curved - self._transposed @ y
        vertex.z[:n], vertex.y[:], vertex.reduced[:n] = z, y, reduced
        return self._is_optimal(program, z, reduced, np.abs(program.cost[:n]) + np.abs(curved))

    def _is_optimal(self, program: Program, z: Floats, reduced: Floats, slopes: Floats) -> bool:
        """The KKT conditions, with complementarity as a duality gap. A NaN fails."""
        n, unit, sizes = len(z), self._method.size, np.abs(z)
        slopes = slopes * (program.lower[:n] < program.upper[:n])
        missed = np.abs(self._matrix @ z - program.rhs)
        if not (missed <= ACCEPTED * (unit + self._sizes @ sizes)).all():
            return False
        # How far each variable could move the way that its reduced cost asks, up to its own size.
        distance = np.where(reduced > 0, z - program.lower[:n], program.upper[:n] - z)
        gap = np.abs(reduced) @ np.minimum(distance, sizes + unit)
        slope = self._method.slope  # a penalty widens the tolerance only as far as it is paid
        allowed = slopes @ sizes + slope * sizes.sum()
        allowed += unit * (np.minimum(slopes, STEEPEST * slope) + slope).sum()
        return bool(gap <= ACCEPTED * allowed)

    def _check_bounded(self, program: Program, deadline: float) -> None:
        """Raise `NoOptimum` if the cost falls without limit along a ray that no square bends."""
        n = len(program.pointers) - 1
        matrix = sparse.vstack(
            [self._matrix, self._hessian / (self._hessian.max() or 1.0)], format="csc"
        )
        lower, upper = (
            np.where(np.isinf(b[:n]), b[:n], 0.0) for b in (program.lower, program.upper)
        )
        rays = highs.load(
            matrix, program.cost[:n] / self._method.slope, lower, upper, np.zeros(matrix.shape[0])
        )
        highs.run(rays, deadline, self._counts)
