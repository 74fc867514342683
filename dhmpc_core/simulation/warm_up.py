"""Compiles the solver's Numba functions before a controller's first step."""

import numpy as np

from ..grids.adaptive import adaptive_grid
from ..models.response import Response
from ..problem import Ensemble, Problem
from ..solver import Controller, Tree


def compile_kernels() -> None:
    """Compile the solver's Numba functions, or load them from disk, by solving tiny problems.

    Call this before real-time control, so that no step has to wait for the compiler.
    """
    prices = 1.0 + np.arange(40)[:, None] // 2 % 2
    tank = Problem(A=[[1]], B=[[1]], r=prices, v=[0], x_lower=0, x_upper=1, u_lower=-1, u_upper=1)
    tank = tank.replace(final_lower=0)
    for controller in (Controller(), Controller(adaptive_grid(36, 5), shifted_prior=True)):
        for first, N in enumerate((8, 8, 36, 36)):  # growing makes refinement tidy its cuts
            controller.step([0.0], tank.window(first, N))
            _ = controller.plan.x
    for tree in Tree(branches=[2]), Tree(by_history=True):
        Controller(tree=tree).step([0.0], Ensemble([tank.window(0, 8), tank.window(2, 8)]))
    # A leak takes the multilevel method, and the second step updates the subproblems that it kept.
    leaky = Problem(A=[[0.999]], B=[[1]], r=[0], q=[1], state=[0], u_lower=0, u_upper=1, N=3001)
    controller = Controller()
    for first in range(2):
        controller.step([0.0], leaky.window(first, 3000))
    controller, squared = Controller(), tank.replace(R=1)
    for first in range(2):
        controller.step([0.0], squared.window(first, 8))
    Controller().step([0.0], tank.replace(x_upper=1e9, u_upper=1e9).window(0, 8))  # in other units
    switched = Problem(
        A=[[1]], B=[[1, 0, 0]], F=[[1, -1, 1]], r=[1, 0, 0], state=0, u_lower=0, integers=[1], N=2
    )
    Controller().step([0.0], switched)
    Response(tank, np.ones(1), (), ()).answer(
        0, np.ones(1), np.ones(1), np.empty(1)
    )  # a move that overfills
