"""Builds the paper's coarse LP. The matrices T and U themselves are in `theory/coarsening.py`.

The paper writes the full LP as min p'z, G z >= d. T repeats a block's variables over its stages,
and U' adds up its constraints, so the coarse LP is

    min (T'p)'z~  such that  (U'G T) z~ >= U'd

This module builds that LP from block sums, in O(K) time for K blocks, without forming G, T or U.
Block k has L stages. Its columns are one state x_k and one control u_k, and its rows are the
dynamics and then the balances. The suffix _bar denotes a mean over the block. There are two block
models, and on one-stage blocks both give the full LP.

"paper" is U'GT, with each block's variables and rows rescaled. In its dynamics, the sums run over
all the block's stages but the last, and the lone A and B are those of the stage before the block:

    (L I - sum A) x_k - (sum B) u_k - A x_{k-1} - B u_{k-1} = L v_bar
    E_bar x_k + F_bar u_k = w_bar

"end_state" is move blocking: it holds only the control constant. x_k is the state at the block's
first stage. The sum of the block's states is taken as s_k = (L - lag) x_k + lag x_{k+1}.
`state_lags` chooses `lag` so that this sum is exact for a state that is coupled to no other:

    x_{k+1} - x_k - (A_bar - I) s_k - L B_bar u_k = sum of v over the block, one stage later
    E_bar s_k / L + F_bar u_k = w_bar

Under "end_state", an inequality (a balance with a cost-free slack) must hold at a point in time,
and not on average. It applies to the state at the block's start, as a bound does. But if a control
in the inequality also moves that state, as the control that raises a billed peak does, the
inequality applies to the state at the block's last stage.
"""

import numpy as np

from ..._jit import kernel, part
from ..._types import Floats, Ints
from ...lp.program import BASIC, Program, Vertex
from ...problem.layout import Terminal
from ...problem.limits import MEAN, START
from ...problem.stages import Stages
from ...problem.table import Table, block_means, stage_values

# The kinds of row in which a block's column can have an entry.
LAST_BALANCE, OWN_DYNAMICS, OWN_BALANCE, NEXT_DYNAMICS = range(4)
FEW_STATES = 8


def block_pattern(stages: Stages, end_state: bool) -> Ints:
    """Return the sparsity pattern of one block's columns, with a row for each non-zero.

    Each row is (column, kind of constraint, index of constraint, reading), sorted by column. The
    reading says whether a balance uses the state's mean, first or last value in the block.
    """
    table = stages.table
    n_x, n = table.dynamics.shape
    is_state, identity = np.arange(n) < n_x, np.eye(n_x, n, dtype=bool)
    dynamics, balances = stages.nonzero(table.dynamics), stages.nonzero(table.balances)
    parts = np.zeros((4, max(n_x, len(balances)), n), dtype=bool)
    parts[LAST_BALANCE, : len(balances)] = balances & is_state & end_state
    parts[OWN_DYNAMICS, :n_x] = identity | (dynamics & (is_state | (not end_state)))
    parts[OWN_BALANCE, : len(balances)] = balances
    parts[NEXT_DYNAMICS, :n_x] = dynamics | (identity & end_state)
    entries = np.argwhere(parts.transpose(2, 0, 1))
    readings = np.zeros(parts.shape[1:], np.int64)
    if end_state:
        readings[: len(balances), :n_x] = stages.limits.readings
    return np.ascontiguousarray(np.column_stack([entries, readings[entries[:, 2], entries[:, 0]]]))


def point_columns(pattern: Ints, n_x: int, width: int) -> np.ndarray:
    """Return a mask of the columns whose values belong to a block's first stage, not to its mean.

    These are the states, and the slacks of the inequalities that limit states at the block's start.
    """
    columns, kinds, rows, readings = pattern.T
    at_start = (kinds == OWN_BALANCE) & np.isin(
        rows, rows[(kinds == OWN_BALANCE) & (readings == START)]
    )
    return (np.arange(width) < n_x) | (np.bincount(columns[~at_start], minlength=width) == 0)


def blank_program(stages: Stages, pattern: Ints, K: int) -> Program:
    n_x, width = stages.table.dynamics.shape
    height = len(stages.table.rhs)
    pointers, rows, columns = _layout(pattern, K, n_x, height, width)
    cost, lower, upper = (np.zeros(K * (width + height)) for _ in range(3))
    values, rhs = np.zeros(len(rows)), np.zeros(K * height)
    return Program(
        pointers, rows, columns, values, cost, lower, upper, rhs, height, width, stages.cost_unit
    )


def blank_vertex(program: Program, n_x: int) -> Vertex:
    """Return the starting vertex for a cold solve.

    If there are many states, they are marked as basic, which saves HiGHS time.
    """
    vertex, n = Vertex.blank(program), len(program.pointers) - 1
    if n_x > FEW_STATES:
        vertex.status[:n].reshape(-1, program.width)[:, :n_x] = BASIC
        vertex.status[n:].reshape(-1, program.height)[:, n_x:] = BASIC
    return vertex


@kernel
def set_state_terms(program: Program, block: int, terms: Terminal) -> None:
    """Set the cost and bounds of the state variables in `block` to those in `terms`."""
    for j in range(len(terms.cost)):
        column = block * program.width + j
        program.cost[column] = terms.cost[j]
        program.lower[column], program.upper[column] = terms.lower[j], terms.upper[j]


@kernel
def set_terminal_block(program: Program, terminal: Terminal) -> None:
    """Turn the last block of a filled program into the terminal state.

    The block's state gets the terminal cost and bounds. Its controls and balances are zeroed.
    """
    n_x, end = len(terminal.cost), len(program.pointers) - 1
    first, balances = end - program.width, len(program.rhs) - program.height + n_x
    set_state_terms(program, first // program.width, terminal)
    for j in range(first + n_x, end):
        program.cost[j] = program.lower[j] = program.upper[j] = 0.0
    for entry in range(program.pointers[first], len(program.values)):
        if program.rows[entry] >= balances:
            program.values[entry] = 0.0
    for i in range(balances, len(program.rhs)):
        program.rhs[i] = 0.0


@kernel
def _layout(pattern: Ints, K: int, n_x: int, height: int, width: int) -> tuple[np.ndarray, ...]:
    pointers = np.zeros(K * width + 1, np.uint32)
    rows, columns = np.empty(K * len(pattern), np.uint32), np.empty(K * len(pattern), np.uint32)
    offsets = (n_x - height, 0, n_x, height)
    for k in range(K):
        for e in range(len(pattern)):
            j, row = k * width + pattern[e, 0], k * height + offsets[pattern[e, 1]] + pattern[e, 2]
            # An entry beyond either end is always zero, and is parked in the block's own row.
            rows[k * len(pattern) + e] = row if 0 <= row < K * height else k * height
            columns[k * len(pattern) + e] = j
            pointers[j + 1] += 1
    for j in range(K * width):
        pointers[j + 1] += pointers[j]
    return pointers, rows, columns


@kernel
def fill(
    program: Program,
    table: Table,
    pattern: Ints,
    first: int,
    edges: Ints,
    state: Floats,
    end_state: bool,
    matrix: bool,
    blank: bool,
) -> None:
    """Write the coarse LP's numbers into `program`, for the window that starts at stage `first`.

    Costs, bounds and right-hand sides are written, and the constraint matrix too if `matrix` is
    true. Constant entries are kept from the previous call, unless `blank` says that the program is
    new.
    """
    means, varying = block_means(table, first, edges), table.varying.shape[1]
    n_x, columns, rhs_slots, rhs = len(state), table.columns, table.rhs, program.rhs
    width, height, everything = program.width, program.height, matrix or end_state
    for j in range(width):
        if everything or columns[0, j] < varying:
            _write(program.cost, j, width, means, columns[0, j], edges, True)
        if blank or columns[1, j] < varying or columns[2, j] < varying:
            _write(program.lower, j, width, means, columns[1, j], edges, False)
            _write(program.upper, j, width, means, columns[2, j], edges, False)
    for i in range(height):
        if everything or rhs_slots[i] < varying or i < n_x:
            _write(rhs, i, height, means, rhs_slots[i], edges, i < n_x)
    if end_state:
        starting, lags = stage_values(table, first, edges[:-1]), state_lags(table, means, edges)
        _shift_to_block_starts(program, table, starting, lags, edges)
        if matrix:
            _end_state_matrix(program, table, pattern, means, lags, edges)
    elif matrix:
        ending = stage_values(table, first - 1, edges[1:])
        _paper_matrix(program, table, pattern, means, ending, edges)
    opening = stage_values(table, first, edges[:1])
    for i in range(n_x):  # the state stands in for the first stage's v
        rhs[i] = state[i] + (0.0 if end_state else rhs[i] - opening[0, rhs_slots[i]])


@part
def _write(
    vector: Floats, offset: int, stride: int, means: Floats, slot: int, edges: Ints, summed: bool
) -> None:
    """Set `vector[k * stride + offset]` to `means[k, slot]` for each block k.

    If `summed` is true, the mean is multiplied by the block's length, which gives the block's sum.
    """
    for k in range(len(means)):
        length = edges[k + 1] - edges[k] if summed else 1
        vector[np.uint64(k * stride + offset)] = length * means[k, slot]


@part
def _paper_matrix(
    program: Program, table: Table, pattern: Ints, means: Floats, ending: Floats, edges: Ints
) -> None:
    values, dynamics, balances = program.values, table.dynamics, table.balances
    for e in range(len(pattern)):
        j, kind, i = pattern[e, 0], pattern[e, 1], pattern[e, 2]
        slot = balances[i, j] if kind == OWN_BALANCE else dynamics[i, j]
        for k in range(len(means)):
            length = edges[k + 1] - edges[k]
            if kind == OWN_BALANCE:
                value = means[k, slot]
            elif kind == OWN_DYNAMICS:
                value = length * ((i == j) - means[k, slot]) + ending[k, slot]
                value = value if length > 1 else 1.0 * (i == j)
            else:
                value = -ending[k, slot] if k + 1 < len(means) else 0.0
            values[np.uint64(k * len(pattern) + e)] = value


@part
def state_lags(table: Table, means: Floats, edges: Ints) -> Floats:
    """Return the weight `lag` for each block and state, for summing the state over the block.

    Over a block of L stages, the state sums to (L - lag) x_start + lag x_end. The weight follows
    from L and from the state's decay factor, which is its diagonal entry of A.
    """
    lags = np.empty((len(means), len(table.dynamics)))
    for k in range(len(means)):
        length = edges[k + 1] - edges[k]
        for i in range(lags.shape[1]):
            a = max(means[k, table.dynamics[i, i]], 0.0)
            if length == 1 or abs(1.0 - a) * length < 1e-5:  # the formula's limit as a nears 1
                lags[k, i] = (length - 1) / 2 + (1.0 - a) * (length**2 - 1) / 12
            else:
                lags[k, i] = -length / np.expm1(length * np.log(a)) - 1.0 / (1.0 - a)
    return lags


@part
def _shift_to_block_starts(
    program: Program, table: Table, starting: Floats, lags: Floats, edges: Ints
) -> None:
    """Convert the states' costs, bounds and inputs v in `program` to the "end_state" block model.

    They arrive as sums or means over each block. In "end_state", a block's state variable is the
    state at its first stage, so costs and inputs move partly to the next block.
    """
    cost, rhs, height, width = program.cost, program.rhs, program.height, program.width
    lower, upper, columns, rhs_slots = program.lower, program.upper, table.columns, table.rhs
    for i in range(lags.shape[1]):
        carried_cost = carried_input = 0.0
        for k in range(len(lags)):
            j, row, v = k * width + i, k * height + i, starting[k, rhs_slots[i]]
            carried_input, rhs[row] = rhs[row] - v, carried_input + v
            late = cost[j] * lags[k, i] / (edges[k + 1] - edges[k])
            carried_cost, cost[j] = late, cost[j] - late + carried_cost
            lower[j], upper[j] = starting[k, columns[1, i]], starting[k, columns[2, i]]


@part
def _end_state_matrix(
    program: Program, table: Table, pattern: Ints, means: Floats, lags: Floats, edges: Ints
) -> None:
    values, dynamics, balances = program.values, table.dynamics, table.balances
    for e in range(len(pattern)):
        j, kind, i = pattern[e, 0], pattern[e, 1], pattern[e, 2]
        slot = balances[i, j] if kind in (LAST_BALANCE, OWN_BALANCE) else dynamics[i, j]
        is_state, same = j < len(dynamics), 1.0 * (i == j)
        for k in range(len(means)):
            length = edges[k + 1] - edges[k]
            weight = length - lags[k, j] if is_state else length
            if kind == OWN_BALANCE:
                late = _lateness(pattern[e, 3], lags[k, j], length) if is_state else 0.0
                value = means[k, slot] * (1.0 - late)
            elif kind == NEXT_DYNAMICS:
                value = -same - (means[k, slot] - same) * weight if k + 1 < len(means) else 0.0
            elif k == 0:
                value = same if kind == OWN_DYNAMICS else 0.0
            elif kind == OWN_DYNAMICS:
                value = same - (means[k - 1, slot] - same) * lags[k - 1, j]
            else:
                late = _lateness(pattern[e, 3], lags[k - 1, j], edges[k] - edges[k - 1])
                value = means[k - 1, slot] * late
            values[np.uint64(k * len(pattern) + e)] = value


@part
def _lateness(reading: int, lag: float, length: int) -> float:
    """Return the weight w in (1 - w) x_start + w x_end, the value of a state that a balance uses.

    `reading` says whether the balance uses the state's mean, first or last value in the block.
    """
    return (lag if reading == MEAN else 0.0 if reading == START else length - 1.0) / length
