"""Diffusing-horizon MPC as Shin and Zavala state it, in their symbols, with NumPy and SciPy alone.

The plant is a leaking store x that serves a load w. Its controls u are (charge, purchase).
"""

import numpy as np
from numpy.typing import NDArray as Array
from scipy import sparse
from scipy.optimize import linprog

A, B, E, F = np.array([[0.99]]), np.array([[1.0, 0.0]]), np.zeros((1, 1)), np.array([[-1.0, 1.0]])
BOUNDS = [0, -20, -2, 0, -2, -10]  # x_lower, -x_upper, u_lower, -u_upper
n, m = 3, 10  # the variables and the rows of one stage


def compact_form(x_1: Array, price: Array, w: Array) -> tuple[sparse.sparray, Array, Array]:
    """G, d and p of the full LP: minimise p'z subject to G z >= d, where z_i = (x_i, u_i)."""
    N, on_x, on_u = len(price), np.eye(n)[:1], np.eye(n)[1:]
    AB, EF = np.hstack([A, B]), np.hstack([E, F])
    G_own = np.vstack([on_x, -on_x, EF, -EF, on_x, -on_x, on_u, -on_u])  # G_{i,i}
    G_before = np.vstack([-AB, AB, np.zeros((m - 2, n))])  # G_{i,i-1}
    G = sparse.kron(sparse.eye_array(N), G_own) + sparse.kron(sparse.eye_array(N, k=-1), G_before)
    v = np.r_[x_1, np.zeros(N - 1)]
    d = np.column_stack([v, -v, w, -w, np.tile(BOUNDS, (N, 1))])
    return G, d.ravel(), np.outer(price, [0, 0, 1]).ravel()


def diffusing_grid(N: int, K: int) -> list[int]:
    """M_k, the first stage of block k. Both count from 1. The case study also sets M_2 = 2."""
    return [max(k, int((N + 1) ** ((k - 1) / K))) for k in range(1, K + 1)]


def coarsening_operator(M: list[int], N: int, size: int) -> sparse.sparray:
    """T for size n, and U for size m: block k stacks L_k identities, over sqrt(L_k)."""
    lengths = np.diff([*M, N + 1])
    return sparse.block_diag([np.tile(np.eye(size), (L, 1)) / np.sqrt(L) for L in lengths], "csr")


def solve_coarse(
    G: sparse.sparray, d: Array, p: Array, M: list[int], z_o: Array, lambda_o: Array
) -> tuple[Array, Array]:
    """Solve the coarse LP around the prior (z_o, lambda_o), and project it to every stage."""
    T, U = (coarsening_operator(M, len(p) // n, size) for size in (n, m))
    G_c, d_c, p_c = U.T @ G @ T, U.T @ (d - G @ z_o), T.T @ (p - G.T @ lambda_o)
    coarse = linprog(p_c, A_ub=-G_c, b_ub=-d_c, bounds=(None, None))
    if not coarse.success:
        raise RuntimeError(coarse.message)
    return z_o + T @ coarse.x, lambda_o + U @ -coarse.ineqlin.marginals


def receding_horizon(x: Array, price: Array, w: Array, M: list[int], N: int) -> Array:
    """At each step, plan N stages with the zero prior, and apply the first controls."""
    moves = []
    for t in range(len(price) - N + 1):
        G, d, p = compact_form(x, price[t : t + N], w[t : t + N])
        z, _ = solve_coarse(G, d, p, M, np.zeros(n * N), np.zeros(m * N))
        moves.append(u := z[1:n])
        x = A @ x + B @ u
    return np.array(moves)


if __name__ == "__main__":
    N, steps = 96, 48
    hour = np.arange(N + steps - 1)
    price, w = 2 + np.sin(hour / 3.8) + 0.5 * np.sin(hour / 11), 3 + np.cos(hour / 3.8)
    for M in (list(range(1, N + 1)), diffusing_grid(N, K=20)):
        u = receding_horizon(np.array([10.0]), price, w, M, N)
        print(f"K = {len(M)}: {len(u)} steps cost {price[: len(u)] @ u[:, 1]:.2f}")
