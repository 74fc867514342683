"""Theorem 1: the optimal bases along a straight line between two data vectors."""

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
    """`bases[k]` is optimal for the data (1 - s) d + s d' while `s[k] <= s <= s[k + 1]`.

    Neighbouring bases have the same basic solution where they meet, so the optimum never jumps.

    Attributes:
        s: The points at which the basis changes, from 0 to 1.
        bases: One basis for each interval between them.
    """

    s: Floats
    bases: tuple[Basis, ...]

    @property
    def constants(self) -> Constants:
        """Gamma and rho over these bases, which is all that the proof of Theorem 3 uses."""
        each = [basis.constants for basis in self.bases]
        smallest, largest = min(c.sigma_min for c in each), max(c.sigma_max for c in each)
        return Constants(smallest, largest, "visited bases")


def basis_path(form: CompactForm, d: ArrayLike) -> BasisPath:
    """Follow an optimum from the form's data to `d`, by the parametric dual simplex method.

    The multipliers of a basis do not depend on the data, so it stays optimal until its solution
    meets another row. That row then enters, and one leaves so that no multiplier turns negative.
    Ties go to the lowest row, which rules out cycles.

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
    """Up to which s the basis stays feasible, and the row that stops it there."""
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
    """The position in the basis whose multiplier reaches zero first as the new row's grows."""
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
