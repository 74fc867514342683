"""Blocks can destabilise an inverted pendulum. Blocking around a stabilising feedback cannot.

The cure writes the control as u = F x + c, where F is the LQR gain. The offsets c are those of the
last plan, shifted by a stage, plus one constant for each block. The bounds hold at every stage, and
the plan ends in a set in which the LQR alone keeps them. The shifted plan thus stays feasible, and
the cost falls at every step.
"""

import warnings
from contextlib import suppress
from itertools import count
from typing import Any

import numpy as np
import piqp
from scipy.linalg import expm, solve_discrete_are
from scipy.optimize import linprog

import dhmpc_core as dh

N, STEPS, STARTS = 120, 100, 20
# The cart's position and speed, and the pole's angle and rate. The control is a force on the cart.
RATES = [[0, 1, 0, 0, 0], [0, -0.1818, 2.6727, 0, 1.8182], [0, 0, 0, 1, 0]]
RATES += [[0, -0.4545, 31.1818, 0, 4.5455], [0, 0, 0, 0, 0]]
A, B = np.hsplit(expm(0.02 * np.array(RATES))[:4], [4])
Q, R = np.diag([10, 0.1, 1, 0.1]), np.array([[0.01]])
P = solve_discrete_are(A, B, Q, R)
F = -np.linalg.solve(R + B.T @ P @ B, B.T @ P @ A)
X_MAX, U_MAX = np.array([1, np.inf, 0.3, np.inf]), 3.0
LIMITED = np.vstack([np.eye(4)[[0, 2]] / X_MAX[[0, 2], None], F / U_MAX])  # each must be within 1


def terminal_set() -> np.ndarray:
    """The rows H of the largest set |H x| <= 1 in which the LQR keeps the bounds for ever."""
    rows = LIMITED
    for stage in count(1):
        later = LIMITED @ np.linalg.matrix_power(A + B @ F, stage)
        both: Any = {"A_ub": np.vstack([rows, -rows]), "b_ub": np.ones(2 * len(rows))}
        tests = [linprog(-row, **both, bounds=(None, None)) for row in later]
        new = [not test.success or -test.fun > 1 for test in tests]
        if not any(new):
            break
        rows = np.vstack([rows, later[new]])
    return rows


def limits() -> np.ndarray:
    """The rows G for which a plan must have |G (x, c)| <= 1."""
    x, rows = np.eye(4, 4 + N), []
    for stage in range(N):
        offset = np.eye(1, 4 + N, 4 + stage)
        rows.append(LIMITED @ x + np.outer([0, 0, 1 / U_MAX], offset))
        x = (A + B @ F) @ x + B @ offset
    return np.vstack([*rows, terminal_set() @ x])[2:]  # no plan can change the measured state


class StableBlocking:
    """With P as the terminal cost, a plan costs x'Px plus a multiple of the sum of c squared."""

    G = limits()

    def __init__(self, grid: dh.Grid) -> None:
        self.blocks, self.c = np.eye(grid.K).repeat(grid.lengths, axis=0), np.zeros(N)

    def step(self, state: np.ndarray, forecast: dh.Problem, time: int) -> np.ndarray:
        c = self.best(state, self.blocks)
        if c is None:  # at the start, or after a disturbance: one exact solve
            c = self.best(state, np.eye(N))
        if c is None:
            raise dh.InfeasibleError("No plan reaches the terminal set within the bounds.")
        self.c = np.append(c[1:], 0)
        return F @ state + c[0]

    def best(self, state: np.ndarray, T: np.ndarray) -> np.ndarray | None:
        """The cheapest feasible offsets of the form c + T w, if there are any."""
        used, qp = self.G @ np.r_[state, self.c], piqp.DenseSolver()
        hessian, G = np.asfortranarray(T.T @ T), np.asfortranarray(self.G[:, 4:] @ T)
        qp.setup(hessian, T.T @ self.c, G=G, h_l=-1 - used, h_u=1 - used)
        if qp.solve() == piqp.PIQP_SOLVED:
            return self.c + T @ qp.result.x
        # An interior-point method fails where the shifted plan is the only feasible one.
        return self.c if abs(used).max() < 1 + 1e-6 else None


def cost(controller: dh.Policy, x: np.ndarray) -> float:
    """That of a closed loop from `x`, which is infinite if a step fails."""
    with suppress(dh.Error):
        run = dh.simulate(pendulum, controller=controller, horizon=N, steps=STEPS, state=x)
        return float(run.cost.sum() + run.x[-1] @ P @ run.x[-1])
    return np.inf


free = dh.Problem(A=A, B=B, Q=Q, R=R, final_Q=P, state=np.zeros(4), N=N)
pendulum = free.replace(x_lower=-X_MAX, x_upper=X_MAX, u_lower=-U_MAX, u_upper=U_MAX)
with warnings.catch_warnings(record=True) as caught:
    warnings.simplefilter("always")
    dh.Controller(dh.diffusing_grid(N, K=5)).step(np.zeros(4), free)
print(f"With 5 blocks: {caught[0].message}")

# With 10 blocks the loop is stable near the origin, but it can still fail when the force saturates.
random, grid = np.random.default_rng(0), dh.diffusing_grid(N, K=10)
starts: list[tuple[np.ndarray, float]] = []
while len(starts) < STARTS:
    start = random.uniform(-1, 1, 4) * [0.9, 1, 0.2, 0.5]
    if (exact := cost(dh.Controller(), start)) < np.inf:
        starts.append((start, exact))
schemes: dict[str, Any] = {
    "paper": lambda: dh.Controller(grid),
    "end_state": lambda: dh.Controller(grid, blocks="end_state"),
    "the cure": lambda: StableBlocking(grid),
}
for name, make in schemes.items():
    excess = np.array([cost(make(), start) / exact - 1 for start, exact in starts])
    failed = np.isinf(excess)
    print(
        f"{name}: {failed.sum()} of {STARTS} runs fail; "
        f"the others' median cost is {np.median(excess[~failed]):.2%} above the exact loop's"
    )
