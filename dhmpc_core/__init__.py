"""Long-horizon linear MPC, exact or on a grid of growing blocks.

After Shin and Zavala, "Diffusing-Horizon Model Predictive Control". `__all__` is the public API.
"""

from .adaptive import adaptive_grid
from .clock_grids import aligned_grid, clock_grid
from .closed_loop import Record, optimal_cost, simulate
from .controller import Controller, solve
from .errors import Error, InfeasibleError, InputError, SolverError, TimeLimitError
from .grid import Grid, diffusing_grid, equal_grid, full_then_sparse_grid
from .model import Model
from .plan import Plan
from .prior import Prior
from .problem import Problem
from .series import Series
from .warm_up import compile_kernels

__all__ = [
    "Controller",
    "Error",
    "Grid",
    "InfeasibleError",
    "InputError",
    "Model",
    "Plan",
    "Prior",
    "Problem",
    "Record",
    "Series",
    "SolverError",
    "TimeLimitError",
    "adaptive_grid",
    "aligned_grid",
    "clock_grid",
    "compile_kernels",
    "diffusing_grid",
    "equal_grid",
    "full_then_sparse_grid",
    "optimal_cost",
    "simulate",
    "solve",
]
