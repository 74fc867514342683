"""Other units for a problem whose numbers are too large or too small for the tolerances.

They differ by powers of two, so that nothing is rounded. Most problems are left as they are.
"""

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components
from scipy.sparse.linalg import lsqr

from ..lp.kernel import kernel
from .layout import Final, Scale
from .stages import Stages
from .table import Table

TYPICAL = 10  # the power of two that loads and levels are brought to
LARGEST, SMALLEST = 1e7, 1e-2  # of the loads, levels and bounds that need no scaling
WIDEST = 1e4  # likewise, how far from 1 a column's largest entry may be


def scaled(stages: Stages) -> Stages:
    """`stages` itself, or its copy in other units, whose outline has the `scale`."""
    if stages.in_own_units is None:
        stages.in_own_units = False if _is_tame(stages.table) else in_units(stages, _scale(stages))
    return stages.in_own_units or stages


def in_units(stages: Stages, scale: Scale) -> Stages:
    columns, rows = scale
    matrix = (columns / rows[:, None]).ravel()
    factors = np.concatenate([matrix, columns, 1 / columns, 1 / columns, 1 / rows])
    series = {
        place: stages.varying[:-1, k] * factors[place] for k, place in enumerate(stages.places)
    }
    outline, units = stages.outline, columns[: stages.n_x]
    final = outline.final and Final(
        outline.final.cost * units, outline.final.lower / units, outline.final.upper / units
    )
    outline = outline._replace(following=outline.following / units, final=final, scale=scale)
    copy = Stages(stages.first_stage() * factors, series, stages.length, outline)
    copy.in_own_units = False
    return copy


@kernel
def _is_tame(table: Table) -> bool:
    """Judged by the first, the middle and the last stage."""
    sizes, varying = np.abs(table.numbers), table.varying
    for slot in range(varying.shape[1]):
        for stage in (len(varying) // 2, len(varying) - 2):
            sizes[slot] = max(sizes[slot], abs(varying[stage, slot]))
    largest = 0.0
    for slot in table.rhs:
        largest = max(largest, sizes[slot])
    for j in range(table.columns.shape[1]):
        entry = 1.0 * (j < len(table.dynamics))
        for matrix in (table.dynamics, table.balances):
            for i in range(len(matrix)):
                entry = max(entry, sizes[matrix[i, j]])
        if entry and not 1 / WIDEST <= entry <= WIDEST:
            return False
        for side in (1, 2):
            bound = sizes[table.columns[side, j]]
            largest = max(largest, bound if bound < np.inf else 0.0)
    return largest == 0.0 or SMALLEST <= largest <= LARGEST


def _scale(stages: Stages) -> Scale:
    """Least squares in logarithms bring the matrix's entries near 1. That leaves one factor free
    for each linked group, which brings its loads, or else its tighter bounds, to TYPICAL."""
    table, n_x, n = stages.table, stages.n_x, stages.layout.width
    sizes, moving = np.abs(table.numbers), np.abs(table.varying)
    sizes[: moving.shape[1]] = np.where(np.isfinite(moving), moving, 0.0).max(axis=0)
    sizes[np.isinf(sizes)] = 0.0
    matrix = sizes[np.vstack([table.dynamics, table.balances])]
    # The unknowns: the columns' units and the balances'. A state's law is in the state's unit.
    unknown = np.concatenate([np.arange(n_x), n + np.arange(stages.n_w)])
    i, j = np.nonzero(matrix)
    count, equations = n + stages.n_w, np.tile(np.arange(len(i)), 2)
    signs = np.repeat([1.0, -1.0], len(i))
    links = sparse.csr_array((signs, (equations, np.r_[unknown[i], j])), (len(i), count))
    logs = lsqr(links, np.log2(matrix[i, j]))[0] if len(i) else np.zeros(count)
    groups = connected_components(
        sparse.csr_array((signs[: len(i)], (unknown[i], j)), (count, count)), directed=False
    )[1]
    loads, bounds = np.zeros((2, count))
    loads[unknown], bounds[:n] = sizes[table.rhs], sizes[table.columns[1:]].max(axis=0)
    for group in np.unique(groups):
        own = groups == group
        if (known := own & (loads > 0)).any():
            logs[own] += np.max(np.log2(loads[known]) - logs[known]) - TYPICAL
        elif (known := own & (bounds > 0)).any():
            logs[own] += np.min(np.log2(bounds[known]) - logs[known]) - TYPICAL
    units = 2.0 ** logs.round()
    units[[n_x + j for j in stages.outline.integers]] = 1.0
    return Scale(units[:n], units[unknown])
