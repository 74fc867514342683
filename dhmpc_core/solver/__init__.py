"""From a problem to a plan: blocks, their LP, refinement, and the controller that keeps them."""

from .coarse.prior import Prior
from .controller import Controller, solve
from .plan import Plan
from .planner import GridRule
from .stochastic.tree import Tree
