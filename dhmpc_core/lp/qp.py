"""Solves a convex QP at each MPC step. The QP is a `Program` with z'Hz added to its cost.

A warm-started step runs an active-set method from the previous step's active set. PIQP supplies the
starting point of a cold step, and takes over when the active-set method does not converge.
"""

from collections import Counter

import numpy as np
from scipy import sparse

from .._types import Floats
from ..errors import SolverError
from . import highs
from .active_set import settle
from .crossover import Backoff
from .interior_point import InteriorPoint, ordinary_slope
from .ldl import kkt_of
from .program import AT_LOWER, AT_UPPER, BASIC, Program, Vertex
from .solver import INACCURATE

TOLERANCE = 1e-9  # PIQP's
ACCEPTED = 1e-8  # for an answer of PIQP's that the active set does not improve
STEEPEST = 100.0  # times the ordinary slope, for a variable that is at 0
RETRIES = ((1.0, 1.0), (0.03, 0.03), (30.0, 30.0), (1.0, 1e3), (1.0, 1e6))  # values of `bias`
ROUNDS = 12  # of the active-set method, between two looks at the clock
POLISHING, LAST_RESORT = 5, 200  # batches of such rounds


class QP:
    """A solver for a series of convex QPs.

    It reuses its KKT factors and its PIQP model for as long as the matrices stay the same.
    """

    def __init__(self, counts: Counter[str]) -> None:
        self._method, self._counts = InteriorPoint(TOLERANCE, counts), counts
        self._key: list[np.ndarray] = []
        self._backoff = Backoff()

    def set_matrices(
        self, program: Program, hessian: sparse.csc_array, n_x: int, width: int
    ) -> None:
        """Set the constraint matrix and the Hessian. If neither has changed, the factors are kept.

        Each block has `width` variables, of which the first `n_x` are states.
        """
        key = [program.rows, program.values, hessian.indptr, hessian.indices, hessian.data]
        if len(self._key) and all(map(np.array_equal, key, self._key)):
            return
        self._key, self._hessian = [array.copy() for array in key], hessian
        self._matrix, self._width = highs.matrix_of(program), width
        self._kkt, self._method_is_set = kkt_of(self._matrix, hessian, n_x, width), False

    def solve(
        self, program: Program, vertex: Vertex, state: Floats, deadline: float, warm: bool
    ) -> None:
        """Solve the QP, check the optimum, and write it into `vertex`.

        If `warm` is true, start from the active set in `vertex`. `state` is the plant's initial
        state. Raise `NoOptimum` if the QP is infeasible or unbounded.
        """
        self._backoff.solve(  # on a nearly linear QP, the active set seldom settles
            warm,
            lambda: self._settle(program, vertex, deadline),
            lambda _: self._solve_cold(program, vertex, state, deadline),
        )

    def _solve_cold(self, program: Program, vertex: Vertex, state: Floats, deadline: float) -> bool:
        if self._from_interior(program, vertex, state, deadline):
            return True
        n = self._matrix.shape[1]
        _start_at(vertex, np.zeros(n))  # the states of a plant that runs away are too big for PIQP
        if self._settle(program, vertex, deadline):
            return True
        point = highs.feasible_point(program, deadline)  # the simplex method is the judge
        for bias in RETRIES:
            self._counts["retries"] += 1
            if self._from_interior(program, vertex, state, deadline, bias):
                return True
        self._check_bounded(program, deadline)
        # The rows may hold only to the judge's tolerance, as when a measured state rides a limit.
        _start_at(vertex, point)
        if not self._settle(
            program._replace(rhs=self._matrix @ point), vertex, deadline, LAST_RESORT
        ):
            raise SolverError(INACCURATE)
        return True

    def _settle(self, program: Program, vertex: Vertex, deadline: float, batches: int = 0) -> bool:
        """Run the active-set method from `vertex`, and return whether it reached the optimum.

        By default, run one batch of primal-dual iterations. If `batches` is positive, run up to
        that many batches of the slower but safer primal method instead.
        """
        if self._kkt is None:
            return False
        for _ in range(batches or 1):
            highs.check_time(deadline)
            is_optimal, rounds = settle(self._kkt, program, vertex, ROUNDS, batches > 0)
            self._counts["rounds"] += rounds
            if is_optimal or rounds < ROUNDS:
                return is_optimal
        return False

    def _from_interior(
        self,
        program: Program,
        vertex: Vertex,
        state: Floats,
        deadline: float,
        bias: tuple[float, float] | None = None,
    ) -> bool:
        """Solve by PIQP, and polish by the active-set method. Return whether `vertex` is optimal.

        States with a quadratic cost are passed to PIQP as deviations from the initial `state`.
        Otherwise, a small squared deviation from a large setpoint would be lost in rounding.
        """
        method, matrix, hessian = self._method, self._matrix, self._hessian
        if not self._method_is_set:
            method.set_matrices(matrix, hessian)
            self._method_is_set = True
        n, near = matrix.shape[1], np.pad(state, (0, self._width - len(state)))
        centre = ((hessian.diagonal() > 0).reshape(-1, self._width) * near).ravel()
        centred = program._replace(
            cost=program.cost[:n] + 2 * (hessian @ centre),
            lower=program.lower[:n] - centre,
            upper=program.upper[:n] - centre,
            rhs=program.rhs - matrix @ centre,
        )
        method.reach = max(float(np.abs(centre).max()), 1.0)
        if (point := method.solve(centred, deadline, bias)) is None:
            return False
        z, y = point
        reduced = centred.cost + 2 * (hessian @ z) - matrix.T @ y
        pull = reduced * (method.size / method.slope)
        status = np.select(
            [z - centred.lower < pull, centred.upper - z < -pull], [AT_LOWER, AT_UPPER], BASIC
        )

        def restore() -> None:
            vertex.z[:n], vertex.y[:] = z + centre, y
            vertex.reduced[:n], vertex.status[:n] = reduced, status

        for batches in (0, POLISHING):
            restore()
            if self._settle(program, vertex, deadline, batches):
                return True
        restore()
        return self._closes_gap(centred, z, reduced)

    def _closes_gap(self, program: Program, z: Floats, reduced: Floats) -> bool:
        """Whether the interior point `z` is optimal, judged by its row residuals and duality gap.

        The tolerances depend only on this problem and this point. A NaN fails the check.
        """
        cost = program.cost * (program.lower < program.upper)
        unit, sizes = self._method.size_of(program, cost), np.abs(z)
        missed = np.abs(self._matrix @ z - program.rhs)
        if not (missed <= ACCEPTED * (unit + abs(self._matrix) @ sizes)).all():
            return False
        # How far each variable could move the way that its reduced cost asks, up to its own size.
        distance = np.where(reduced > 0, z - program.lower, program.upper - z)
        gap = np.abs(reduced) @ np.minimum(distance, sizes + unit)
        slopes, curved = np.abs(cost) + 2 * np.abs(self._hessian @ z), self._method.curvature * unit
        # A penalty widens the tolerance only as far as it is paid.
        paid = slopes @ sizes
        slope = min(ordinary_slope(cost, curved), curved + paid / (sizes.sum() + unit))
        allowed = paid + slope * sizes.sum()
        allowed += unit * (np.minimum(slopes, STEEPEST * slope) + slope).sum()
        return bool(gap <= ACCEPTED * allowed)

    def _check_bounded(self, program: Program, deadline: float) -> None:
        """Raise `NoOptimum` if the cost is unbounded along a feasible ray of zero curvature."""
        n = len(program.pointers) - 1
        matrix = sparse.vstack(
            [self._matrix, self._hessian / (self._hessian.max() or 1.0)], format="csc"
        )
        lower, upper = (
            np.where(np.isinf(b[:n]), b[:n], 0.0) for b in (program.lower, program.upper)
        )
        cost = program.cost[:n] / ordinary_slope(program.cost[:n], 0.0)
        rays = highs.load(matrix, cost, lower, upper, np.zeros(matrix.shape[0]))
        highs.run(rays, deadline, self._counts)


def _start_at(vertex: Vertex, z: Floats) -> None:
    """Set `vertex` to the point `z`, with an empty active set and zero duals."""
    vertex.z[: len(z)], vertex.status[: len(z)], vertex.y[:] = z, BASIC, 0.0
