"""The quadratic part of a cost: x'Qx + u'Ru + 2 x'Su at each stage, and x[N]' final_Q x[N]."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from .._types import Floats, Ints
from ..checks import as_floats
from ..errors import InputError

MATRICES = ("Q", "R", "S", "final_Q")
CURVATURE = 1e-10  # a negative eigenvalue below this share of the largest is rounding


class Quadratic(NamedTuple):
    """A quadratic cost, stored as the sparse entries of a symmetric matrix.

    With z = (x, u), stage t costs the sum over e of `values[t, e] * z[rows[e]] * z[columns[e]]`.
    Entries may repeat. `values` has a single row if the cost is the same at all stages.
    """

    rows: Ints
    columns: Ints
    values: Floats
    terminal: Floats  # final_Q

    def window(self, first: int, N: int) -> Quadratic:
        if len(self.values) == 1:
            return self
        return self._replace(values=self.values[first : first + N])

    def cost(self, z: Floats) -> Floats:
        """Return the quadratic cost of each stage, where `z` has a row (x, u) for each stage."""
        return (self.values * z[:, self.rows] * z[:, self.columns]).sum(axis=1)

    def gradient(self, z: Floats) -> Floats:
        gradient = np.zeros(z.shape)
        np.add.at(gradient.T, self.rows, 2 * (self.values * z[:, self.columns]).T)
        return gradient

    def in_units(self, units: Floats) -> Quadratic:
        of_states = units[: len(self.terminal)]
        return self._replace(
            values=self.values * (units[self.rows] * units[self.columns]),
            terminal=self.terminal * np.outer(of_states, of_states),
        )

    def matrix(self, rows: range, columns: range) -> Floats:
        """Return the given rows and columns of the cost matrix, densely, with time as axis 0."""
        i, j = self.rows - rows.start, self.columns - columns.start
        own = (i >= 0) & (i < len(rows)) & (j >= 0) & (j < len(columns))
        matrix = np.zeros((len(rows), len(columns), len(self.values)))
        np.add.at(matrix, (i[own], j[own]), self.values.T[own])
        return np.moveaxis(matrix, -1, 0)

    def check_convex(self, names: Sequence[str]) -> None:
        """Raise an InputError if a stage cost or the terminal cost is not convex.

        `names` lists the states and then the controls, for the error message.
        """
        _check_semidefinite(self.terminal[None], names, "The final cost")
        used, places = np.unique([self.rows, self.columns], return_inverse=True)
        rows, columns = places.reshape(2, -1)
        distinct = Quadratic(rows, columns, np.unique(self.values, axis=0), self.terminal)
        batch = 2**22 // (len(used) ** 2 + 1) + 1
        for first in range(0, len(distinct.values), batch):
            matrices = distinct.window(first, batch).matrix(range(len(used)), range(len(used)))
            _check_semidefinite(matrices, [names[j] for j in used], "The cost")


def _check_semidefinite(matrices: Floats, names: Sequence[str], what: str) -> None:
    if not matrices.any():
        return
    # Scaled to a unit diagonal, so that the test does not depend on the variables' units.
    sizes = np.sqrt(np.abs(np.diagonal(matrices, axis1=1, axis2=2)))
    sizes = np.where(sizes > 0, sizes, 1e-30)
    values, vectors = np.linalg.eigh(matrices / sizes[:, :, None] / sizes[:, None, :])
    for stage in np.flatnonzero(values[:, 0] < -CURVATURE * np.abs(values).max(axis=1))[:1]:
        direction = np.abs(vectors[stage, :, 0])
        involved = [names[j] for j in np.flatnonzero(direction > 0.2 * direction.max())[:8]]
        raise InputError(
            f"{what} is not convex in {', '.join(involved)}. Give each square a factor from 0, "
            "or make [[Q, S], [S', R]] and final_Q positive semidefinite."
        )


def checked_quadratic(
    given: Mapping[str, Any], names: Sequence[str], n_x: int, N: int
) -> Quadratic | None:
    """Check the arguments `Q`, `R`, `S` and `final_Q` in `given`, and return them as a `Quadratic`.

    Return None if all four are absent or zero.
    """
    if all(given[name] is None for name in MATRICES):
        return None
    n_u = len(names) - n_x
    Q, R, terminal = (
        _symmetric(_checked_matrix(name, given[name], (size, size), length))
        for name, size, length in (("Q", n_x, N), ("R", n_u, N), ("final_Q", n_x, 0))
    )
    S = _checked_matrix("S", given["S"], (n_x, n_u), N)
    length, places, values = max(len(Q), len(R), len(S)), [], []
    for matrix, top, left in ((Q, 0, 0), (R, n_x, n_x), (S, 0, n_x), (S.mT, n_x, 0)):
        i, j = np.nonzero(matrix.any(axis=0))
        places.append([i + top, j + left])
        values.append(np.broadcast_to(matrix[:, i, j], (length, len(i))))
    rows, columns = np.hstack(places)
    if not len(rows) and not terminal.any():
        return None
    quadratic = Quadratic(rows, columns, np.hstack(values), terminal[0])
    quadratic.check_convex(names)
    return quadratic


def _checked_matrix(name: str, given: Any, shape: tuple[int, int], N: int) -> Floats:
    """Check a cost matrix, and return it with time as its first axis.

    If `N` is 0, the matrix must be constant in time.
    """
    matrix = np.zeros(shape) if given is None else as_floats(name, given)
    is_square = shape[0] == shape[1]
    if is_square and matrix.shape in ((), shape[:1]):
        matrix = np.diag(np.broadcast_to(matrix, shape[0]))
    if matrix.shape != shape and (not N or matrix.shape != (N, *shape)):
        diagonal = f"a number, a diagonal of {shape[0]}, or " if is_square else ""
        varying = f", or {(N, *shape)} to vary in time" if N else ""
        raise InputError(
            f"{name} has shape {matrix.shape}: give {diagonal}the shape {shape}{varying}."
        )
    matrix = matrix[None] if matrix.ndim == 2 else matrix[:1] if not matrix.strides[0] else matrix
    if not np.isfinite(matrix).all():
        raise InputError(f"{name} holds NaN or infinity: give finite numbers.")
    return matrix


def _symmetric(matrices: Floats) -> Floats:
    return (matrices + matrices.mT) / 2


def mean_quadratic(members: Sequence[Quadratic | None], weights: Floats) -> Quadratic:
    """Return the weighted mean of the scenarios' quadratic costs, where None counts as zero.

    If all have the same sparsity pattern, their weighted values are added. Otherwise their weighted
    entries are concatenated.
    """
    own = [(each, weight) for each, weight in zip(members, weights, strict=True) if each]
    first, length = own[0][0], max(len(each.values) for each, _ in own)
    values = [w * np.broadcast_to(each.values, (length, len(each.rows))) for each, w in own]
    terminal = np.sum([weight * each.terminal for each, weight in own], axis=0)
    if all(np.array_equal(each[:2], first[:2]) for each, _ in own):
        return first._replace(values=np.sum(values, axis=0), terminal=terminal)
    rows, columns = np.hstack([each[:2] for each, _ in own])
    return Quadratic(rows, columns, np.hstack(values), terminal)
