"""Adds CVaR to a scenario tree's LP, in the linear form of Rockafellar and Uryasev.

Each scenario m, with probability p_m, adds a row:

    m's cost along its path - threshold - excess_m + margin_m = 0,   excess_m, margin_m >= 0

The objective becomes (1 - risk) expected cost + risk (threshold + sum of p_m excess_m / tail).
"""

import numpy as np
from scipy import sparse

from ..._types import Floats, Ints
from ...lp import highs
from ...lp.program import Program
from .extensive_form import single_block


def with_cvar(
    program: Program,
    costs: Floats,
    constants: Floats,
    unit: float,
    nodes: Ints,
    weights: Floats,
    risk: float,
    tail: float,
) -> Program:
    """Return `program` with the CVaR's rows and columns appended, and its objective reweighted.

    The new rows and columns measure cost in multiples of `unit`. `costs` holds the cost
    coefficients, indexed by scenario, block and column. `constants` holds each scenario's constant
    cost.
    """
    n, count, width = program.width, len(weights), costs.shape[2]
    member, block, column = np.nonzero(costs)
    at = member, nodes[block, member] * width + column
    paths = sparse.csc_array((costs[member, block, column] / unit, at), (count, n))
    own = np.hstack([-np.ones((count, 1)), -np.eye(count), np.eye(count)])
    matrix = sparse.block_array([[highs.matrix_of(program), None], [paths, own]], format="csc")
    cost = np.r_[
        (1 - risk) * program.cost[:n], risk * unit, risk * unit * weights / tail, np.zeros(count)
    ]
    lower = np.r_[program.lower[:n], -np.inf, np.zeros(2 * count)]
    upper = np.r_[program.upper[:n], np.full(2 * count + 1, np.inf)]
    rhs = np.append(program.rhs, (weights @ constants - constants) / unit)
    return single_block(matrix, rhs, program.cost_unit, cost, lower, upper)
