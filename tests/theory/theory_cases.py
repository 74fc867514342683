"""Seeded problems, and the paper's formulas written out densely with no help from the package."""

import numpy as np
from scipy.linalg import block_diag
from scipy.optimize import linprog

import dhmpc_core as dh


def random_problem(rng, N=8, n_x=2, n_u=3, n_w=1, coupling=1.0):
    """A problem in which everything varies with time, and a plan that is feasible for it."""
    A, B = (coupling * rng.uniform(-1, 1, (N, n_x, size)) for size in (n_x, n_u))
    E, F = rng.uniform(-1, 1, (N, n_w, n_x)), rng.uniform(-1, 1, (N, n_w, n_u))
    x, u = rng.normal(size=(N, n_x)), rng.normal(size=(N, n_u))
    v = x.copy()
    v[1:] -= _times(A, x)[:-1] + _times(B, u)[:-1]
    balances = {"E": E, "F": F, "w": _times(E, x) + _times(F, u)} if n_w else {}
    problem = dh.Problem(
        A=A,
        B=B,
        v=v,
        q=rng.normal(size=x.shape),
        r=rng.normal(size=u.shape),
        x_lower=x - rng.uniform(0.3, 1.5, x.shape),
        x_upper=x + rng.uniform(0.3, 1.5, x.shape),
        u_lower=u - rng.uniform(0.3, 1.5, u.shape),
        u_upper=u + rng.uniform(0.3, 1.5, u.shape),
        **balances,
    )
    return problem, dh.Prior(x=x, u=u)


def _times(matrices, vectors):
    return np.einsum("ijk,ik->ij", matrices, vectors)


def any_problem(rng):
    n_x, n_u = rng.integers(1, 4, 2)
    return random_problem(rng, int(rng.integers(2, 11)), n_x, n_u, rng.integers(0, n_u))


def storage_problem(rng, N=36):
    """A lossless store under prices that hold for six stages: it suits refinement, and has ties."""
    prices = np.repeat(rng.integers(1, 5, N // 6), 6)
    v = np.zeros((N, 1))
    v[0] = rng.uniform(0, 5)
    return dh.Problem(
        A=[[1.0]],
        B=[[-1.0, 0.0]],
        F=[[1.0, 1.0]],
        w=rng.uniform(0.5, 2, (N, 1)),
        r=np.c_[np.zeros(N), prices],
        v=v,
        x_lower=[0],
        x_upper=[5],
        u_lower=[-1, 0],
        u_upper=[1, 2.5],
    )


def fund_problem(rng, N=60):
    """A fund that about doubles each stage. The first deposit pays for all later withdrawals.

    So far-off data does reach the first move, with an effect that halves with each stage.
    """
    A, B = rng.uniform(1.9, 2.1, (N, 1, 1)), rng.uniform(0.1, 0.2, (N, 1, 1))
    A[0], B[0] = 0, 2
    v = -rng.uniform(0.3, 0.6, (N, 1))
    v[0] = 0
    box = {"x_lower": [0], "x_upper": [1], "u_lower": [0], "u_upper": [1]}
    return dh.Problem(A=A, B=B, v=v, q=[0.1], r=rng.uniform(0.9, 1.1, (N, 1)), **box)


def random_grid(rng, N, head=1):
    """`head` blocks start at the first stages, and the others anywhere."""
    return dh.Grid([i for i in range(N) if i < head or rng.random() < 0.45], N)


def with_random_duals(rng, problem, prior):
    """The prior with multipliers on about half of the stages."""
    m = 4 * problem.n_x + 2 * problem.n_u + 2 * problem.n_w
    duals = rng.uniform(0, 1, (problem.N, m)) * (rng.random((problem.N, 1)) < 0.5)
    return dh.Prior(x=prior.x, u=prior.u, duals=duals)


def other_data(rng, form, size=0.5):
    """Feasible data a share `size` of the way to that of an unrelated point in an unrelated box."""
    room = np.zeros((form.N, form.m))
    room[:, -2 * form.n :] = rng.uniform(0.3, 1.5, (form.N, 2 * form.n))
    far = form.G @ rng.normal(size=form.p.size) - room.ravel()
    return form.d + size * (far - form.d)


def dense_form(problem):
    """G, d and p, block by block as printed."""
    N, n_x, n_u, n_w = problem.N, problem.n_x, problem.n_u, problem.n_w
    n, m = n_x + n_u, 4 * n_x + 2 * n_u + 2 * n_w
    G, d = np.zeros((N * m, N * n)), []
    pick_x, pick_u = np.eye(n)[:n_x], np.eye(n)[n_x:]
    for i in range(N):
        EF = np.hstack([problem.E[i], problem.F[i]])
        diagonal = [pick_x, -pick_x, EF, -EF, pick_x, -pick_x, pick_u, -pick_u]
        G[i * m : (i + 1) * m, i * n : (i + 1) * n] = np.vstack(diagonal)
        if i:
            AB = np.hstack([problem.A[i - 1], problem.B[i - 1]])
            G[i * m : i * m + 2 * n_x, (i - 1) * n : i * n] = np.vstack([-AB, AB])
        d += [problem.v[i], -problem.v[i], problem.w[i], -problem.w[i]]
        d += [problem.x_lower[i], -problem.x_upper[i], problem.u_lower[i], -problem.u_upper[i]]
    return G, np.concatenate(d), np.hstack([problem.q, problem.r]).ravel()


def dense_operator(grid, size):
    return block_diag(*[np.tile(np.eye(size), (L, 1)) / np.sqrt(L) for L in grid.lengths])


class DenseCoarse:
    """The coarse LP U'GT of a problem, a grid and a prior."""

    def __init__(self, problem, grid, prior=None):
        G, d, p = dense_form(problem)
        self.T, self.U = (dense_operator(grid, len(full) // problem.N) for full in (p, d))
        self.z0 = 0 * p if prior is None else stack(prior)
        self.duals0 = 0 * d if prior is None or prior.duals is None else np.ravel(prior.duals)
        self.G = self.U.T @ G @ self.T
        self.d = self.U.T @ (d - G @ self.z0)
        self.p = self.T.T @ (p - G.T @ self.duals0)

    def variables(self, z):
        """The coarse point that z is the projection of."""
        y = self.T.T @ (np.ravel(z) - self.z0)
        np.testing.assert_allclose(self.z0 + self.T @ y, np.ravel(z), atol=1e-7)
        return y

    def multipliers(self, duals):
        coarse = self.U.T @ (np.ravel(duals) - self.duals0)
        np.testing.assert_allclose(self.duals0 + self.U @ coarse, np.ravel(duals), atol=1e-7)
        return coarse


def stack(plan):
    return np.hstack([plan.x, plan.u]).ravel()


def minimise(p, G, d):
    return linprog(p, -G, -d, bounds=(None, None))


def assert_optimal(p, G, d, z):
    best = minimise(p, G, d)
    assert best.status == 0
    assert (G @ np.ravel(z) - d).min() > -1e-7
    np.testing.assert_allclose(p @ np.ravel(z), best.fun, rtol=1e-7, atol=1e-7)


def assert_primal_dual_optimal(p, G, d, z, duals):
    slack = G @ z - d
    assert slack.min() > -1e-7
    assert duals.min() > -1e-7
    np.testing.assert_allclose(G.T @ duals, p, atol=1e-7)
    np.testing.assert_allclose(duals * slack, 0, atol=1e-6)  # complementary slackness
    np.testing.assert_allclose(p @ z, d @ duals, rtol=1e-7, atol=1e-7)  # strong duality


def box_diagonals(problem):
    """No two plans within the bounds are further apart at a stage than this."""
    widths = np.hstack([problem.x_upper - problem.x_lower, problem.u_upper - problem.u_lower])
    return np.linalg.norm(widths, axis=1)


def distances(a, b, N):
    return np.linalg.norm((np.ravel(a) - np.ravel(b)).reshape(N, -1), axis=1)
