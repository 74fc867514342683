"""Random problems, and the paper's formulas applied literally, with dense matrices."""

import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.linalg import block_diag
from scipy.optimize import linprog

import dhmpc_core as dh


def seeded(examples):
    quick = settings(max_examples=examples, deadline=None, derandomize=True, database=None)
    return lambda test: quick(given(seed=st.integers(0, 2**32 - 1))(test))


def random_problem(rng, N=None):
    """Everything varies in time. Priced slacks on every row keep any grid and state feasible."""
    N, n_x, n_w, free = N or int(rng.integers(1, 16)), *rng.integers([1, 0, 1], [4, 3, 4])
    rows = n_x + n_w
    slacks = np.broadcast_to(np.hstack([np.eye(rows), -np.eye(rows)]), (N, rows, 2 * rows))
    inputs = np.concatenate([rng.normal(size=(N, rows, free)), slacks], axis=2)
    v = rng.normal(size=(N, n_x))
    v[0] = rng.uniform(-1, 1, n_x)
    return dh.Problem(
        A=rng.normal(size=(N, n_x, n_x)) * 0.3 * (rng.random((n_x, n_x)) < 0.8) + 0.5 * np.eye(n_x),
        B=inputs[:, :n_x],
        E=rng.normal(size=(N, n_w, n_x)),
        F=inputs[:, n_x:],
        q=rng.normal(size=(N, n_x)),
        r=np.hstack([rng.normal(size=(N, free)), rng.uniform(2, 9, (N, 2 * rows))]),
        v=v,
        w=rng.normal(size=(N, n_w)),
        x_lower=-rng.uniform(1, 3, (N, n_x)),
        x_upper=rng.uniform(1, 3, (N, n_x)),
        u_lower=np.hstack([-rng.uniform(0, 2, (N, free)), np.zeros((N, 2 * rows))]),
        u_upper=np.hstack([rng.uniform(0, 2, (N, free)), np.full((N, 2 * rows), 1e3)]),
    )


def random_storage(rng, N):
    """Has the structure of refinement: prices, bounds and B change now and then, v and w always."""

    def steps(low, high, size, every):
        return np.repeat(rng.uniform(low, high, (N // every + 1, *size)), every, axis=0)[:N]

    # Controls: a cheap source, a dear one, the discharge, and slacks on the load and on the tank.
    B, r, u_upper = np.zeros((N, 1, 6)), np.full((N, 6), 30.0), np.full((N, 6), np.inf)
    B[:, 0, 2], B[:, 0, 5] = -steps(0.1, 0.3, (), 41), -1
    r[:, 0], r[:, 1], r[:, 2] = steps(-0.5, 2, (), 12), 3, 0
    u_upper[:, :3] = steps(1, 3, (3,), 29)
    v = rng.uniform(0, 0.05, (N, 1))
    return dh.Problem(
        A=[[1]],
        B=B,
        F=[[1, 1, 1, 1, -1, 0]],
        r=r,
        v=v,
        w=2 + np.sin(np.arange(N) / 5)[:, None] + rng.normal(0, 0.1, (N, 1)),
        x_lower=0,
        x_upper=steps(1, 4, (1,), 37),
        u_lower=[0, 0, -2, 0, 0, 0],
        u_upper=u_upper,
    )


def random_grid(rng, N):
    return dh.Grid([0, *np.flatnonzero(rng.random(N - 1) < 0.4) + 1], N)


def compact(problem):
    """G, d, p of the paper's problem (3), and the sizes m and n of a stage."""
    p, n_x, n_u = problem, problem.n_x, problem.n_u
    n, m = n_x + n_u, 4 * n_x + 2 * n_u + 2 * p.n_w
    x, u = np.eye(n)[:n_x], np.eye(n)[n_x:]
    G = np.zeros((p.N * m, p.N * n))
    for i in range(p.N):
        H = np.hstack([p.E[i], p.F[i]])
        G[i * m : (i + 1) * m, i * n : (i + 1) * n] = np.vstack([x, -x, H, -H, x, -x, u, -u])
        if i:
            M = np.hstack([p.A[i - 1], p.B[i - 1]])
            G[i * m : i * m + 2 * n_x, (i - 1) * n : i * n] = np.vstack([-M, M])
    d = np.hstack([p.v, -p.v, p.w, -p.w, p.x_lower, -p.x_upper, p.u_lower, -p.u_upper])
    return G, d.ravel(), np.hstack([p.q, p.r]).ravel(), m, n


def operator(grid, size):
    return block_diag(*(np.tile(np.eye(size), (L, 1)) / np.sqrt(L) for L in grid.lengths))


def minimum(G, d, p):
    finite = np.isfinite(d)
    result = linprog(p, A_ub=-G[finite], b_ub=-d[finite], bounds=(None, None))
    assert result.status == 0, result.message
    return result.fun


def violation(problem, plan):
    """The most by which the plan breaks any constraint of any stage."""
    p, x, u = problem, plan.x, plan.u
    reached = np.einsum("ijk,ik->ij", p.A, x) + np.einsum("ijk,ik->ij", p.B, u)
    dynamics = x - p.v - np.vstack([np.zeros(p.n_x), reached[:-1]])
    balances = np.einsum("ijk,ik->ij", p.E, x) + np.einsum("ijk,ik->ij", p.F, u) - p.w
    parts = abs(dynamics), abs(balances), p.x_lower - x, x - p.x_upper, p.u_lower - u, u - p.u_upper
    return max(part.max(initial=0) for part in parts)


def cost(problem, plan):
    return (problem.q * plan.x).sum() + (problem.r * plan.u).sum()


def direct(problem):
    return dh.solve(problem, dh.Grid(range(problem.N), problem.N))
