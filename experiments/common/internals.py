"""The one module through which the experiments use non-public parts of `dhmpc_core`."""

from __future__ import annotations

import numpy as np

import dhmpc_core as dh
from dhmpc_core.checks import nearest, whole_number
from dhmpc_core.data.units import is_price
from dhmpc_core.models.model import NonlinearModel
from dhmpc_core.problem import span_of
from dhmpc_core.runs.console import as_command
from dhmpc_core.runs.files import write_atomically
from dhmpc_core.runs.replaced import INCIDENTAL
from dhmpc_core.runs.worker import describe
from dhmpc_core.simulation.outlook import with_bills
from dhmpc_core.simulation.regret import cost_to_go

__all__ = [
    "INCIDENTAL",
    "NonlinearModel",
    "as_command",
    "auxiliary_columns",
    "cost_to_go",
    "describe",
    "has_squares",
    "is_price",
    "nearest",
    "terminal_input",
    "whole_number",
    "with_bills",
    "write_atomically",
]


def auxiliary_columns(problem: dh.Problem) -> frozenset[int]:
    """Return the positions of the auxiliary variables in a stage's vector (x, u).

    These are the variables that were added to model a delay, a ramp or a limit.
    """
    is_linear = isinstance(problem, dh.Problem)
    return span_of(problem).stages.outline.roles.helpers if is_linear else frozenset()


def has_squares(problem: dh.Problem) -> bool:
    """Whether the problem has a quadratic cost.

    This avoids building Q and R, which can be large.
    """
    return span_of(problem).quadratic() is not None


def terminal_input(problem: dh.Problem) -> np.ndarray:
    """Return v[N], the additive input in the dynamics of the terminal state x[N]."""
    return span_of(problem).following()
