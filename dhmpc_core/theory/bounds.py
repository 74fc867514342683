"""The error bounds of the paper's Theorems 2 to 4, and their constants Gamma and rho."""

from __future__ import annotations

from dataclasses import dataclass
from itertools import combinations, islice
from math import comb
from typing import TYPE_CHECKING, Literal

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .._types import Floats
from ..errors import InputError
from .compact import CompactForm, bound_rows, data_change, equation_rows

if TYPE_CHECKING:
    from .residual import Delta

MAX_VARIABLES = 40
MAX_ROW_SETS = 200_000


@dataclass(frozen=True)
class Constants:
    """The constants in the paper's bounds: the factor Gamma and the decay rate rho.

    They follow from the extreme singular values of G[B, :], taken over a set of bases B:

    Gamma = sigma_max / sigma_min^2
    rho   = (sigma_max^2 - sigma_min^2) / (sigma_max^2 + sigma_min^2)

    Attributes:
        sigma_min: The smallest singular value.
        sigma_max: The largest singular value.
        over: The set of bases that was used. Theorems 3 and 4 are stated for all bases. Fewer bases
            give constants that are no larger.
    """

    sigma_min: float
    sigma_max: float
    over: Literal["one basis", "visited bases", "all bases"]

    @property
    def gamma(self) -> float:
        return self.sigma_max / self.sigma_min / self.sigma_min

    @property
    def gap(self) -> float:
        """The value 1 - rho, computed directly so that it stays accurate when rho rounds to 1."""
        return 2 * self.sigma_min**2 / (self.sigma_max**2 + self.sigma_min**2)

    @property
    def rho(self) -> float:
        return 1 - self.gap


def exact_constants(form: CompactForm) -> Constants:
    """Return the constants Gamma and rho of Theorem 3, by enumerating all bases of a tiny problem.

    The theorem ranges over the bases that are optimal for some right-hand side d. Every basis
    qualifies, because d = G z makes z the only feasible point, with all rows active.

    Args:
        form: The problem, from `compact_form`.

    Returns:
        The constants over all bases.

    Raises:
        InputError: The problem has over 40 variables, or over 200,000 sets of rows.
    """
    size = form.N * form.n
    rows = np.r_[equation_rows(form)[0], bound_rows(form)[0]]  # a row's sign changes no sigma
    if size > MAX_VARIABLES or comb(len(rows), size) > MAX_ROW_SETS:
        raise InputError(
            f"Trying every basis is limited to {MAX_VARIABLES} variables and {MAX_ROW_SETS:,} "
            f"sets of rows, but this problem picks {size:,} of {len(rows):,} rows. Shorten the "
            "horizon, or use basis_path(...).constants, which covers the visited bases."
        )
    G = form.G[rows].toarray()
    row_sets = combinations(range(len(rows)), size)
    smallest, largest = 1.0, 1.0  # those of the basis that is made of bounds alone
    while batch := list(islice(row_sets, 2000)):
        sigma = np.linalg.svdvals(G[np.array(batch)])
        regular = sigma[sigma[:, -1] > size * np.finfo(float).eps * sigma[:, 0]]
        smallest, largest = regular.min(initial=smallest), regular.max(initial=largest)
    return Constants(float(smallest), float(largest), "all bases")


def sensitivity_bound(constants: Constants, form: CompactForm, d: ArrayLike) -> Floats:
    """Bound how far each stage i of the optimum moves when the right-hand side changes to `d`.

    This is the exponential decay of sensitivity, from the paper's Theorems 2 and 3:

    bound_i = sum_j Gamma rho^max(|i - j| - 1, 0) |d_j - form.d_j|

    Args:
        constants: Gamma and rho, from a basis, a path or `exact_constants`.
        form: The problem, from `compact_form`.
        d: The new data.

    Returns:
        The bound for each stage.

    Raises:
        InputError: `d` does not fit the form, or a bound is infinite in only one of the two.
    """
    change = data_change(form, d).reshape(form.N, form.m)
    return _spread(constants, np.linalg.norm(change, axis=1))


def coarsening_bound(constants: Constants, delta: Delta, free: NDArray[np.bool_]) -> Floats:
    """Bound the distance between a coarse plan and a full optimum at each stage i (Theorem 4).

    bound_i = sum over the stages j that are not `free` of Gamma Delta rho^max(|i - j| - 1, 0)

    Args:
        constants: Gamma and rho, from a basis, a path or `exact_constants`.
        delta: The largest residual, from `delta`.
        free: The stages that are not coarsened, from `free_stages`.

    Returns:
        The bound for each stage.

    Raises:
        InputError: `free` is not one flag a stage.
    """
    if np.ndim(free) != 1 or np.asarray(free).dtype != bool:
        raise InputError("`free` needs one True or False a stage. Take it from free_stages().")
    return _spread(constants, np.where(free, 0.0, delta.value))


def _spread(constants: Constants, sizes: Floats) -> Floats:
    """Return sum_j Gamma rho^max(|i - j| - 1, 0) sizes[j] for every stage i.

    One forward and one backward pass compute all the sums in O(N) time.
    """
    rho = constants.rho
    total = sizes.copy()
    for direction in (1, -1):
        source, target = sizes[::direction].tolist(), total[::direction]
        carried = 0.0
        for i, size in enumerate(source[:-1]):
            carried = size + (rho * carried if rho else 0.0)  # 0 * inf would be NaN
            target[i + 1] += carried
    return constants.gamma * total
