"""Checks whether a grid destabilises a plant with constant matrices and a quadratic cost.

Without bounds, the first move is a linear feedback u = K x. The closed loop is then stable if the
spectral radius of A + B K is at most 1.
"""

from collections import Counter
from contextlib import suppress

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from ...errors import InputError
from ...problem import Span
from ...problem.scaling import scaled
from ..method import Request, Settings
from ..tree import Tree
from .block_qp import BlockQP, as_matrix, block_hessian

UNSTABLE = 1 + 1e-5  # a state that nothing steers has a radius of 1, give or take rounding
TIES = 1e-12  # a weight on every variable, relative to the largest, which makes the gain unique


def instability(request: Request, end_state: bool) -> str | None:
    """Return a warning if the closed loop is unstable with the request's grid but stable without.

    Otherwise return None. Only problems with constant matrices and a constant quadratic cost are
    checked.
    """
    stages = request.span.stages
    quadratic = stages.outline.quadratic
    if not quadratic or len(quadratic.values) > 1 or stages.varies("A", "B", "E", "F"):
        return None
    with suppress(InputError, RuntimeError):  # the problem is too large, or its matrix singular
        coarse = spectral_radius(request, end_state)
        if coarse > UNSTABLE >= (exact := spectral_radius(request._replace(edges=None), True)):
            other = "" if end_state else ' try blocks="end_state",'
            return (
                f"This grid makes the closed loop unstable: without bounds, its spectral radius is "
                f"{coarse:.4f}, and that of the exact controller {exact:.4f}. Use more blocks,"
                f"{other} or drop the grid."
            )
    return None


def spectral_radius(request: Request, end_state: bool) -> float:
    span = request.span._replace(stages=scaled(request.span.stages))
    method = _Unconstrained(Settings(end_state, 0.0, Tree(), Counter()))
    method.solve(request._replace(span=span))
    A, B = (span.stages.field(name, span.first, 1)[0] for name in "AB")
    return float(np.abs(np.linalg.eigvals(A + B @ method.gain)).max())


class _Unconstrained(BlockQP):
    """Computes the feedback `gain` K in u = K x that the coarse QP gives without its bounds.

    Each column of K comes from solving the KKT system with a unit vector as the initial state.
    """

    def _optimise(self, span: Span, has_new_matrix: bool, deadline: float) -> None:
        program, n_x = self.program, span.stages.n_x
        n, m = len(program.pointers) - 1, len(program.rhs)
        M = sparse.csc_array((program.values, program.rows, program.pointers), (m, n))
        H = as_matrix(*block_hessian(span, self.edges, self.end_state), n)
        is_free = program.lower[:n] < program.upper[:n]
        is_free[:n_x] = True
        M = M @ sparse.diags_array(1.0 * is_free)
        H = H / abs(H).max() + TIES * sparse.eye_array(n)
        kkt = sparse.block_array([[H, M.T], [M, -(TIES**2) * sparse.eye_array(m)]], format="csc")
        z = splu(kkt).solve(np.eye(n + m, n_x, -n)) * np.r_[is_free, np.zeros(m)][:, None]
        self.gain = z[n_x : program.width]
