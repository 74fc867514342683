"""Import all public names. The package loads this module when one of those names is first used."""

from .equations.equations import Equations
from .errors import Error, InfeasibleError, InputError, SolverError, TimeLimitError
from .grids.adaptive import adaptive_grid
from .grids.clock import aligned_grid, clock_grid
from .grids.paper import diffusing_grid, equal_grid, full_then_sparse_grid
from .models.model import Model, Plant
from .plotting import plot
from .problem import Ensemble, Grid, Problem, Series
from .simulation.closed_loop import simulate
from .simulation.policy import Policy
from .simulation.record import Record
from .simulation.regret import optimal_cost, regret
from .simulation.warm_up import compile_kernels
from .solver.coarse.prior import Prior
from .solver.controller import Controller, solve
from .solver.plan import Plan
from .solver.tree import Tree
