"""The inputs of a solve: the problem, the time series it is built from, and the time grid."""

from .ensemble import Ensemble
from .grid import Grid
from .problem import Problem, problem_of, span_of
from .series import Series
from .stages import Span
