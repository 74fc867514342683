"""Six standard regulation problems, of the kinds that papers on QP solvers use as benchmarks.

Each starts far from its equilibrium.
"""

from __future__ import annotations

from typing import Any

import numpy as np
from scipy.linalg import expm

import dhmpc_core as dh


def _sampled(rates: Any, inputs: Any, dt: float, **fields: Any) -> dh.Problem:
    n, m = np.shape(inputs)
    step = expm(dt * np.block([[np.array(rates), np.array(inputs)], [np.zeros((m, n + m))]]))
    return dh.Problem(
        A=step[:n, :n], B=step[:n, n:], u_lower=-np.array(fields["u_upper"]), **fields
    )


def _masses(count: int, N: int) -> dh.Problem:
    """Return the problem of a chain of unit masses and springs between two walls.

    An actuator acts between the masses of each pair.
    """
    springs, none = (
        np.eye(count, k=1) + np.eye(count, k=-1) - 2 * np.eye(count),
        np.zeros((count,) * 2),
    )
    forces = (np.eye(count) - np.eye(count, k=-1))[:, ::2]
    rates, start = np.block([[none, np.eye(count)], [springs, none]]), np.cos(np.arange(count))
    limits = {"x_lower": -4, "x_upper": 4, "u_upper": 0.5}
    inputs, state = np.vstack([0 * forces, forces]), np.append(2 * start, 0 * start)
    return _sampled(rates, inputs, 0.5, Q=1, R=1, state=state, N=N, **limits)


def plants() -> dict[str, dh.Problem]:
    speed, attack = np.array([np.inf, 1]), np.array([np.inf, 0.5, np.inf, 100])
    pendulum = [[0, 1, 0, 0], [0, -0.1, -0.98, 0], [0, 0, 0, 1], [0, 0.2, 21.56, 0]]
    aircraft = [
        [-0.0151, -60.5651, 0, -32.174],
        [-0.0001, -1.3411, 0.9929, 0],
        [0.00018, 43.2541, -0.86939, 0],
        [0, 0, 1, 0],
    ]
    flaps = [[-2.516, -13.136], [-0.1689, -0.2514], [-17.251, -1.5766], [0, 0]]
    a, b, c, d = 1 / np.array([62, 90, 23, 30])  # Johansson's time constants, in seconds
    tanks = [[-a, 0, c, 0], [0, -b, 0, d], [0, 0, -c, 0], [0, 0, 0, -d]]
    pumps = [[0.083, 0], [0, 0.063], [0, 0.048], [0.031, 0]]
    return {
        "double integrator": _sampled(
            [[0, 1], [0, 0]], [[0], [1]], 0.1,
            Q=1, R=0.1, u_upper=1, x_lower=-speed, x_upper=speed, state=[5, 0], N=20,
        ),
        "pendulum on a cart": _sampled(
            pendulum, [[0], [1], [0], [-2]], 0.05,
            Q=[1, 0.1, 10, 0.1], R=0.01, u_upper=5, state=[1, 0, 0.1, 0], N=50,
        ),
        "AFTI-16": _sampled(
            aircraft, flaps, 0.05,
            Q=[0, 100, 0, 100], R=0.01, u_upper=25, x_lower=-attack, x_upper=attack,
            state=[0, 0, 0, 10], N=10,
        ),
        "four tanks": _sampled(
            tanks, pumps, 3, Q=[1, 1, 0, 0], R=0.01, u_upper=1, state=[8, -6, 1, -1], N=100
        ),
        "6 masses": _masses(6, 30),
        "12 masses": _masses(12, 100),
    }  # fmt: skip
