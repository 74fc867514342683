"""What is to be solved: a problem, the series that it is built from, and a grid over it."""

from .ensemble import Ensemble
from .grid import Grid
from .problem import Problem, problem_of, span_of
from .series import Series
from .stages import Span
