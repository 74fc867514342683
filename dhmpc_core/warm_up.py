"""Compiling the kernels ahead of the first step."""

import numpy as np

from .adaptive import adaptive_grid
from .controller import Controller
from .problem import Problem


def compile_kernels() -> None:
    """Load the kernels, or compile them on a first run, so that no step with a deadline has to."""
    N, steps = 12, 3
    prices = 1.0 + np.arange(N + steps)[:, None] // 4 % 2
    tank = Problem(A=[[1]], B=[[1]], r=prices, v=[0], x_lower=0, x_upper=1, u_lower=-1, u_upper=1)
    for controller in (Controller(), Controller(adaptive_grid(N, 5), shifted_prior=True)):
        for first in range(steps):
            controller.step([0.0], tank.window(first, N))
            controller._exact._crowded = 1.0  # so that the next step drops its idle cuts
            _ = controller.plan.x
