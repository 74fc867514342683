"""The solver, which turns a problem into a plan.

`controller` holds the public interface. `planner` hands each step to a solution method: the paper's
coarsening in `coarse/`, an exact method in `exact/`, or a scenario tree in `stochastic/`.
"""

from .coarse.prior import Prior
from .controller import Controller, GridRule, solve
from .plan import Plan
from .tree import Tree
