"""The paper's Theorem 1: the optimal bases as an LP's right-hand side moves along a line."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy.sparse.linalg import SuperLU

from .._types import Floats
from ..errors import InputError, SolverError
from .basis import Basis, factorize, optimal_basis
from .bounds import Constants
from .compact import CompactForm, Indices, data_change

MAX_VARIABLES = 25_000
MAX_STORED_ROWS = 25_000_000
MAX_PIVOTS = 50_000
TOLERANCE = 1e-9


@dataclass(frozen=True, eq=False)
class BasisPath:
    """The sequence of optimal bases as the LP's right-hand side moves from d to d'.

    `bases[k]` is optimal for the right-hand side (1 - t) d + t d' while `s[k] <= t <= s[k + 1]`.

    Neighbouring bases have the same basic solution where they meet, so the optimum never jumps.

    Attributes:
        s: The points at which the basis changes, from 0 to 1.
        bases: One basis for each interval between them.
    """

    s: Floats
    bases: tuple[Basis, ...]

    @property
    def constants(self) -> Constants:
        """The decay constants Gamma and rho, taken over the bases on this path.

        The proof of the paper's Theorem 3 uses only these bases.
        """
        each = [basis.constants for basis in self.bases]
        smallest, largest = min(c.sigma_min for c in each), max(c.sigma_max for c in each)
        return Constants(smallest, largest, "visited bases")


def basis_path(form: CompactForm, d: ArrayLike) -> BasisPath:
    """Return the optimal bases as the right-hand side moves along a line from `form.d` to `d`.

    This is the parametric dual simplex method. A basis's multipliers do not depend on the
    right-hand side, so the basis stays optimal until its solution reaches another constraint. That
    row then enters the basis, and the leaving row is chosen so that no multiplier turns negative.
    Ties go to the lowest row, which rules out cycling.

    Args:
        form: The problem, from `compact_form`.
        d: The data at the end of the path.

    Returns:
        The path. The solutions at its ends are a pair of optima for which Theorem 3 holds.

    Raises:
        InfeasibleError: One end has no feasible point.
        InputError: `d` does not fit the form, or the problem has over 25,000 variables.
        SolverError: Rounding or the limit on pivots stopped the path.
    """
    if form.p.size > MAX_VARIABLES:
        raise InputError(
            f"A basis path is limited to {MAX_VARIABLES:,} variables, but this problem has "
            f"{form.p.size:,}. Use at most {MAX_VARIABLES // form.n:,} stages."
        )
    change = data_change(form, d)
    optimal_basis(form, d)  # refuses infeasible data before any pivot
    rows = optimal_basis(form).rows
    s, bases = [0.0], []
    limit = min(MAX_PIVOTS, MAX_STORED_ROWS // rows.size)
    for _ in range(limit):
        lu = factorize(form, rows)
        end, entering = _next_row(form, change, rows, lu, s[-1])
        if end > s[-1]:
            s.append(end)
            bases.append(Basis(form, rows))
        if end == 1:
            return BasisPath(np.array(s), tuple(bases))
        rows = np.sort(np.r_[np.delete(rows, _leaving(form, lu, entering)), entering])
    raise SolverError(
        f"The path reached s = {s[-1]:.3g} in its limit of {limit:,} pivots. "
        "Shorten the horizon, or choose data that is closer."
    )


def _next_row(
    form: CompactForm, change: Floats, rows: Indices, lu: SuperLU, s: float
) -> tuple[float, int]:
    """Return the path parameter at which the basis `rows` turns infeasible, and the blocking row.

    The search starts at the parameter `s`. Return (1.0, -1) if the basis is feasible to the end.
    """
    d = form.d + s * change
    z, direction = lu.solve(d[rows]), lu.solve(change[rows])
    slack, rate = form.G @ z - d, form.G @ direction - change
    noise = TOLERANCE * abs(change).max() + 1e-13 * (abs(form.G) @ abs(z))
    broken_at_end = (slack + (1 - s) * rate < -noise) & (rate < -noise)
    broken_at_end[rows] = False
    candidates = np.flatnonzero(broken_at_end)
    if candidates.size == 0:
        return 1.0, -1
    headroom = np.where(slack > noise, slack, 0.0)[candidates]
    steps = headroom / -rate[candidates]
    return s + float(steps.min()), int(candidates[steps.argmin()])


def _leaving(form: CompactForm, lu: SuperLU, entering: int) -> int:
    """Return the position in the basis of the row that leaves when the row `entering` enters.

    The leaving row's multiplier is the first to reach zero as the entering row's multiplier grows.
    """
    multipliers = lu.solve(form.p, "T")
    multipliers[multipliers < 1e-13 * abs(multipliers).max()] = 0.0
    weights = lu.solve(form.G[[entering]].toarray()[0], "T")
    candidates = np.flatnonzero(weights > TOLERANCE * abs(weights).max())
    if candidates.size == 0:
        raise SolverError(
            "Rounding stopped the basis path: a basis on it is nearly singular, or the data is "
            "barely feasible. Shorten the horizon, or bring the units to a similar size."
        )
    return int(candidates[np.argmin(multipliers[candidates] / weights[candidates])])
