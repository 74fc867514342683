"""Weighted least-norm solutions of small linear systems, for use in Numba-compiled code."""

import numpy as np

from .._jit import part
from .._types import Floats


@part
def least_norm_gain(matrix: Floats, weights: Floats) -> Floats:
    """Return the matrix G such that t = G b minimises sum(t^2 / weights) subject to matrix t = b.

    A variable with zero weight stays at zero. A row is ignored if it depends linearly on earlier
    rows, once the columns of those variables are left out.
    """
    m, n = matrix.shape
    gain = np.zeros((n, m))
    basis = np.zeros((m, n + m))  # orthonormal rows, and the row operations that made them
    for i in range(m):
        before = after = 0.0
        for j in range(n):
            basis[i, j] = matrix[i, j] * np.sqrt(weights[j])
            before += basis[i, j] ** 2
        basis[i, n + i] = 1.0
        for turn in range(2 * i if before else 0):  # twice, which makes Gram-Schmidt exact
            earlier = turn if turn < i else turn - i
            overlap = 0.0
            for j in range(n):
                overlap += basis[i, j] * basis[earlier, j]
            if overlap != 0.0:
                for j in range(n + m):
                    basis[i, j] -= overlap * basis[earlier, j]
        for j in range(n):
            after += basis[i, j] ** 2
        scale = 1.0 / np.sqrt(after) if after > 1e-20 * before else 0.0
        for j in range(n + m):
            basis[i, j] *= scale
        for j in range(n):
            if basis[i, j] != 0.0:
                for row in range(i + 1):
                    gain[j, row] += np.sqrt(weights[j]) * basis[i, j] * basis[i, n + row]
    return gain
