"""All that the experiments take from the core beyond its public API."""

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
    """The positions in a stage's (x, u) of the variables that a delay, ramp or limit added."""
    is_linear = isinstance(problem, dh.Problem)
    return span_of(problem).stages.outline.roles.helpers if is_linear else frozenset()


def has_squares(problem: dh.Problem) -> bool:
    """Without unpacking Q and R, which can be large."""
    return span_of(problem).quadratic() is not None


def terminal_input(problem: dh.Problem) -> np.ndarray:
    """v[N], the input to the terminal state."""
    return span_of(problem).following()
