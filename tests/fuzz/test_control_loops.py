"""Warm closed loops on random control problems, whose moves are unique and are compared too.

The oracle knows nothing of our sparse form. It eliminates the states around a stabilising feedback,
and solves the dense QP by Goldfarb and Idnani's dual method, as DAQP implements it.
"""

import os

import daqp
import numpy as np
import pytest
from scipy import linalg

import dhmpc_core as dh

SEEDS = range(*map(int, os.environ.get("DHMPC_FUZZ", "0:40").split(":")))
STEPS = 12


class Regulator:
    """x' = A x + B u, with a limit |C x| <= 1 that is hard, soft or absent."""

    def __init__(self, rng):
        self.n, self.m = n, m = int(rng.integers(1, 6)), int(rng.integers(1, 3))
        rates = rng.normal(0, 1, (n, n))
        if rng.random() < 0.4:  # it oscillates
            rates = 2 * (rates - rates.T)
        rates -= (np.linalg.eigvals(rates).real.max() - rng.choice([-0.3, 0, 0.4])) * np.eye(n)
        held = linalg.expm(
            0.2 * np.block([[rates, rng.normal(0, 1, (n, m))], [np.zeros((m, n + m))]])
        )
        self.A, self.B = held[:n, :n], held[:n, n:]
        root = np.eye(n + m) + rng.choice([0, 0.4]) * rng.normal(
            0, 1, (n + m, n + m)
        )  # cross terms
        root *= 10.0 ** rng.uniform(-1, 1, n + m)
        self.weight = rng.choice([1, 1, 1e-6, 1e3])
        self.H, self.N = root.T @ root, int(rng.integers(3, 31))
        self.top, self.loose = rng.choice([0.5, 2, 1e6]), rng.choice([np.inf, 1e6])
        self.C = rng.normal(0, 1, n) if rng.random() < 0.75 else None
        self.penalty = None if rng.random() < 0.4 else 10.0 ** rng.integers(0, 8)

    def equations(self, m):
        x = m.state("x", size=self.n, lower=-self.loose, upper=self.loose)
        u = m.control("u", size=self.m, lower=-self.top, upper=self.top)
        z = np.concatenate([x, u])
        m.step(x, self.A @ x + self.B @ u)
        m.cost(self.weight * (z @ self.H @ z))
        for sign in (1, -1) if self.C is not None else ():
            m.require(sign * self.C @ x <= 1, penalty=self.penalty and self.weight * self.penalty)

    def move(self, state):
        """The optimal first move, or None if there is none."""
        A, B, H, n, m, N = self.A, self.B, self.H, self.n, self.m, self.N
        P = linalg.solve_discrete_are(A, B, H[:n, :n], H[n:, n:], s=H[:n, n:])
        gain = np.linalg.solve(H[n:, n:] + B.T @ P @ B, B.T @ P @ A + H[n:, :n])
        x, stages = np.c_[np.zeros((n, N * m)), state], []  # affine in the offsets from feedback
        for k in range(N):
            stages.append(z := np.vstack([x, np.eye(m, N * m + 1, k * m) - gain @ x]))
            x = np.hstack([A, B]) @ z
        cost = sum(z.T @ H @ z for z in stages)
        rows = np.vstack([z[n:] for z in stages])
        limit, soft = np.full(len(rows), self.top), np.zeros(len(rows), bool)
        if self.C is not None:
            if self.penalty is None and abs(self.C @ state) > 1 + 1e-7:
                return None
            states = [z[:n] for z in stages[1:]]
            states += [x] * (n == 1 and self.penalty is None)  # a bound holds at the end too
            rows = np.vstack([rows, *(self.C @ each for each in states)])
            limit = np.append(limit, np.ones(len(states)))
            soft = np.append(soft, np.full(len(states), self.penalty is not None))
        offsets = dense_optimum(cost, rows, limit, soft, self.penalty)
        return None if offsets is None else stages[0][n:] @ np.append(offsets, 1)


def dense_optimum(cost, rows, limit, soft, penalty):
    """Minimise [v, 1]' cost [v, 1], where |rows [v, 1]| <= limit, or else the soft ones pay.

    A soft row is either held as a hard one, or is beyond its limit and pays a linear cost. Rows
    change between those cases until the multipliers and the sides agree.
    """
    G, g, side = np.ascontiguousarray(rows[:, :-1]), rows[:, -1], np.zeros(len(rows))
    hessian = 2 * cost[:-1, :-1]

    def solve(sense, **keys):
        slope = 2 * cost[:-1, -1] + (penalty or 0) * side @ G
        upper = np.select([side > 0, side < 0], [1e30, -limit - g], limit - g)
        lower = np.select([side > 0, side < 0], [limit - g, -1e30], -limit - g)
        v, _, status, info = daqp.solve(
            hessian, slope, G, upper, lower, sense.astype(np.intc), **keys
        )
        return v, status, info["lam"]

    hard = np.zeros(len(rows))
    if soft.any() and solve(hard, primal_tol=1e-11)[1] < 0:  # start from the least violation
        v = solve(8 * soft, rho_soft=1e-6)[0]
        side = soft * np.sign(G @ v + g) * (abs(G @ v + g) > limit)
    for _ in range(300):
        v, status, multipliers = solve(hard, primal_tol=1e-11)
        if status == -1 and not soft.any():
            return None
        assert status == 1, "the oracle failed"
        wrong = soft & (abs(multipliers) > (penalty or 0) * (1 + 1e-9))
        wrong &= (side == 0) | (side * multipliers < 0)
        if not wrong.any():
            return v
        i = np.argmax(wrong * abs(multipliers))
        side[i] = 0 if side[i] else np.sign(multipliers[i])
    raise AssertionError("the oracle cycles")


@pytest.mark.slow
@pytest.mark.parametrize("seed", SEEDS)
def test_each_move_is_the_dense_optimum(seed):
    rng = np.random.default_rng(seed)
    plant, controller = Regulator(rng), dh.Controller()
    problem = dh.Plant(plant.equations).problem(dh.Series(dt=1.0, length=plant.N))
    state = np.zeros(plant.n)  # at rest
    for step in range(STEPS):
        if step and (not state.any() or rng.random() < 0.2):
            state = rng.normal(0, rng.choice([0.01, 0.3, 1]), plant.n)
        try:
            move = controller.step(state, problem)[: plant.m]
        except (dh.InfeasibleError, dh.InputError):  # a limit on one state is its bound
            assert plant.move(state) is None
            state = np.zeros(plant.n)
            continue
        best = plant.move(state)
        assert best is not None
        assert move == pytest.approx(best, abs=1e-6 * (abs(best).max() + abs(state).max()) + 1e-12)
        state = plant.A @ state + plant.B @ move
