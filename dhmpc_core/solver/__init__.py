"""From a problem to a plan.

`controller` is the public face, and `planner` hands each step to a method: the paper's in
`coarse/`, the exact optimum in `exact/`, or a scenario tree in `stochastic/`.
"""

from .coarse.prior import Prior
from .controller import Controller, GridRule, solve
from .plan import Plan
from .tree import Tree
