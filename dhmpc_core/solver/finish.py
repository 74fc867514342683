"""Finishes a step after its LP relaxation is solved: enforces integrality, then breaks ties."""

import numpy as np

from .._types import Ints
from ..lp.integers import enforce_integrality
from ..lp.lexicographic import break_ties
from ..lp.lu import LU
from ..lp.program import Program, Vertex
from ..problem.stages import Stages
from .method import Settings


def integer_columns(stages: Stages, single: Ints) -> Ints:
    """Return the LP's column indices of the integer controls in the blocks listed in `single`.

    `single` holds the numbers of the blocks, or tree nodes, that are one stage long.
    """
    controls = stages.n_x + np.array(stages.outline.integers, np.int64)
    return (single[:, None] * stages.layout.width + controls).ravel()


def finish(
    program: Program,
    vertex: Vertex,
    lu: LU,
    stages: Stages,
    integers: Ints | None,
    settings: Settings,
    deadline: float,
    roots: int = 1,
) -> float:
    """Enforce integrality and break ties, starting from the LP relaxation's optimum `vertex`.

    The result overwrites `vertex`. Return the relative MILP gap, which is 0 without integers. Ties
    are broken on the first move, which lies in the first block or in each of a tree's `roots`.
    """
    gap, counts = 0.0, settings.counts
    if integers is not None:
        program, gap = enforce_integrality(
            program, vertex, lu, integers, settings.gap, deadline, counts
        )
    if weights := stages.outline.put_off:
        firsts = range(stages.n_x, roots * stages.layout.width, stages.layout.width)
        break_ties(
            program,
            vertex,
            lu,
            {first + j: w for first in firsts for j, w in weights.items()},
            counts,
        )
    return gap
