"""Rescales a problem whose numbers are too large or too small for the solver's tolerances.

The factors are powers of two, so nothing is rounded. Most problems are left as they are.
"""

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components
from scipy.sparse.linalg import lsqr

from .._jit import kernel, part
from .._types import Floats
from ..errors import InputError
from .layout import Scale
from .stages import Stages
from .table import Table

TYPICAL = 10  # the power of two that loads and levels are brought to
LARGEST, SMALLEST = 1e7, 1e-2  # of the loads, levels and bounds that need no scaling
WIDEST = 1e4  # likewise, how far from 1 a column's largest entry may be
SMALLEST_ROW = 1e-1  # likewise, the largest term of a row
STEEPEST = 1e2  # likewise, an entry of A or B: errors in a state's reduced cost add up over time
REWEIGHTINGS = 3
FAINT = 1e-3  # an entry of A or B below this share of its column's largest
LARGEST_M = 1e7  # times the flows; a search takes an integer that is off by 1e-9 for exact
MAX_KEPT = 64
_SCALES: dict[tuple[object, ...], Scale] = {}


def scaled(stages: Stages) -> Stages:
    """Return `stages` itself if it is well scaled, and otherwise a rescaled copy, which is cached.

    The copy keeps its scaling factors in `outline.scale`.
    """
    if stages.in_own_units is None:
        is_tame = _is_tame(stages.table, _is_integer(stages)) and _has_tame_squares(stages)
        stages.in_own_units = False if is_tame else in_units(stages, _kept_scale(stages))
    return stages.in_own_units or stages


def in_units(stages: Stages, scale: Scale) -> Stages:
    columns, rows = scale
    matrix = (columns / rows[:, None]).ravel()
    factors = np.concatenate([matrix, columns, 1 / columns, 1 / columns, 1 / rows])
    series = {
        place: stages.varying[:-1, k] * factors[place] for k, place in enumerate(stages.places)
    }
    copy = Stages(
        stages.first_stage() * factors, series, stages.length, stages.outline.in_units(scale)
    )
    copy.in_own_units = False
    return copy


def _has_tame_squares(stages: Stages) -> bool:
    """Whether the diagonal quadratic weights, if any, lie within a factor WIDEST of each other.

    Very different weights reveal variables of very different size, which loose bounds can hide.
    """
    if (quadratic := stages.outline.quadratic) is None:
        return True
    weights = np.abs(quadratic.values[:, quadratic.rows == quadratic.columns]).max(axis=0)
    weights = np.append(weights, quadratic.terminal.diagonal())
    return bool(weights.max() <= WIDEST * weights[weights > 0].min(initial=np.inf))


def _is_integer(stages: Stages) -> np.ndarray:
    """Return a mask over a stage's variables (x, u) that is true for the integer controls."""
    is_integer = np.zeros(stages.layout.width, bool)
    for j in stages.outline.integers:
        is_integer[stages.n_x + j] = True
    return is_integer


@kernel
def _is_tame(table: Table, is_integer: np.ndarray) -> bool:
    """Whether the problem can be solved without scaling.

    The magnitudes in each column, in each row, and in the problem as a whole must all suit the
    solver's tolerances.
    """
    sizes, n_x = _sampled_sizes(table), len(table.dynamics)
    bounds, largest = np.zeros(len(is_integer)), 0.0
    for j in range(len(bounds)):
        entry = 1.0 * (j < n_x)
        for matrix in (table.dynamics, table.balances):
            for i in range(len(matrix)):
                entry = max(entry, sizes[matrix[i, j]])
        if entry and not 1 / WIDEST <= entry <= WIDEST:
            return False
        bounds[j] = max(sizes[table.columns[1, j]], sizes[table.columns[2, j]])
        largest = max(largest, bounds[j])
    for i in range(len(table.rhs)):
        slots = table.dynamics[i] if i < n_x else table.balances[i - n_x]
        load, term, has_small_entry = sizes[table.rhs[i]], bounds[i] if i < n_x else 0.0, False
        largest = max(largest, load)
        for j in range(len(slots)):
            if is_integer[j] and sizes[slots[j]]:
                load = 0.0  # it may be the M of flow <= M * (1 - off)
            elif i < n_x and sizes[slots[j]] > STEEPEST:
                return False
            else:
                term = max(term, sizes[slots[j]] * bounds[j])
                has_small_entry |= 0.0 < sizes[slots[j]] < 1 / WIDEST
        term = max(term, load)
        # Without a load or a bound, only a row's entries show how small its terms are.
        if term < SMALLEST_ROW and (term > 0.0 or has_small_entry):
            return False
    return largest == 0.0 or SMALLEST <= largest <= LARGEST


@part
def _sampled_sizes(table: Table) -> Floats:
    """Estimate the largest finite magnitude over time of each entry of `table.numbers`.

    A time-varying entry is sampled at about three stages. If all samples are small, every stage is
    scanned.
    """
    sizes, varying = np.abs(table.numbers), table.varying
    for slot in range(len(sizes)):
        sizes[slot] = sizes[slot] if sizes[slot] < np.inf else 0.0
    for slot in range(varying.shape[1]):
        for stride in (max(len(varying) // 2 - 1, 1), 1):
            for stage in range(0, len(varying) - 1, stride):
                size = abs(varying[stage, slot])
                sizes[slot] = max(sizes[slot], size if size < np.inf else 0.0)
            if sizes[slot] >= SMALLEST_ROW:
                break
    return sizes


def _kept_scale(stages: Stages) -> Scale:
    """Return the scaling factors for `stages`, from a cache if possible.

    Successive forecasts for one plant share their factors until the magnitudes drift. The factors
    depend on the time-varying magnitudes only after rounding up to powers of two. They therefore do
    not depend on which forecast filled the cache.
    """
    sizes, moving = np.abs(stages.numbers), len(stages.places)
    sizes[:moving] = 2.0 ** np.ceil(np.log2(_largest(stages.varying).clip(1e-300)))
    sizes[np.isinf(sizes) | (sizes < 1e-299)] = 0.0
    key = stages.form, stages.sizes, stages.outline.integers, sizes[:moving].tobytes()
    if (scale := _SCALES.get(key)) is None:
        if len(_SCALES) >= MAX_KEPT:
            _SCALES.clear()
        scale = _SCALES[key] = _scale(stages, sizes)
    return scale


@kernel
def _largest(varying: Floats) -> Floats:
    """Return the largest finite absolute value in each column."""
    largest = np.zeros(varying.shape[1])
    for row in varying:
        for j, value in enumerate(row):
            largest[j] = max(largest[j], abs(value) if abs(value) < np.inf else 0.0)
    return largest


def _scale(stages: Stages, sizes: Floats) -> Scale:
    """Return row and column scaling factors that bring the matrix's entries near 1.

    The factors are fitted by least squares on logarithms. That leaves one free factor for each
    connected group of rows and columns. This factor brings the group's largest right-hand side, or
    else its tightest bound, to 2^TYPICAL. Integer variables are not scaled. The big M in
    `flow <= M * on` may be far above the flow, so it counts only as one more bound.
    """
    table, n_x, n = stages.table, stages.n_x, stages.layout.width
    matrix = sizes[np.vstack([table.dynamics, table.balances])]
    is_integer = _is_integer(stages)
    switched, matrix = (matrix * is_integer).max(axis=1), matrix * ~is_integer
    np.fill_diagonal(matrix[:n_x], 0.0)  # a state's own factor says nothing about units
    # Of two states that drive each other, only the ratio of the two factors tells of their units.
    A = matrix[:n_x, :n_x]
    i, j = np.nonzero((A > 0) & (A.T > 0))
    A[i, j] = np.sqrt(A[i, j]) / np.sqrt(A[j, i])
    # The unknowns: the columns' units and the balances'. A state's law is in the state's unit.
    unknown = np.concatenate([np.arange(n_x), n + np.arange(stages.n_w)])
    i, j = np.nonzero(matrix)
    count, equations = n + stages.n_w, np.tile(np.arange(len(i)), 2)
    signs = np.repeat([1.0, -1.0], len(i))
    links = sparse.csr_array((signs, (equations, np.r_[unknown[i], j])), (len(i), count))
    is_faint = matrix[i, j] < FAINT * matrix[:n_x].max(axis=0, initial=0.0)[j]
    trust = np.where(i < n_x, np.where(is_faint, 0.003, 0.3), 3.0)
    own_bounds = sizes[table.columns[1:]].max(axis=0)
    logs = _fitted_logs(links, np.log2(matrix[i, j]), i, trust, own_bounds)
    groups = connected_components(
        sparse.csr_array((signs[: len(i)], (unknown[i], j)), (count, count)), directed=False
    )[1]
    loads, bounds = np.zeros((2, count))
    loads[unknown] = np.where(switched > 0, 0.0, sizes[table.rhs])
    bounds[unknown] = switched
    bounds[:n] = np.where(own_bounds > 0, own_bounds, bounds[:n])
    for group in np.unique(groups):
        own = groups == group
        if (known := own & (loads > 0)).any():
            logs[own] += np.max(np.log2(loads[known]) - logs[known]) - TYPICAL
        elif (known := own & (bounds > 0)).any():
            logs[own] += np.min(np.log2(bounds[known]) - logs[known]) - TYPICAL
    is_sized = np.isin(groups, groups[(loads > 0) | (bounds > 0)])
    if is_sized.any():  # the rest, such as the slack of a limit that never applies, follow suit
        logs[~is_sized] += np.median(logs[is_sized])
    ratios = switched / 2.0 ** (logs[unknown] + TYPICAL)  # of each row's M to its flows
    _check_big_m(stages, ratios)
    for group in np.unique(groups[unknown[ratios > 1]]):  # HiGHS's search fails on huge entries
        logs[groups == group] += min(np.log2(ratios[groups[unknown] == group].max()), TYPICAL)
    units = 2.0 ** logs.round()
    units[:n][is_integer] = 1.0
    return Scale(units[:n], units[unknown])


def _fitted_logs(
    links: sparse.csr_array,
    wanted: Floats,
    rows: np.ndarray,
    weights: Floats,
    bounds: Floats,
) -> Floats:
    """Return the log scaling factors that fit `links @ logs = wanted`, by reweighted least squares.

    There is one equation for each matrix entry, and `rows` gives that entry's row. The exact
    discretisation of coupled states has many tiny entries, which must not distort the factors. So
    the first fit relies on the variables' `bounds` and the given `weights`. Each later fit gives
    most weight to the largest entries of each row.
    """
    if not len(rows):
        return np.zeros(links.shape[1])
    (bounded,) = np.nonzero(bounds)
    anchors = sparse.eye_array(links.shape[1], format="csr")[bounded]
    system = sparse.vstack([sparse.diags_array(weights) @ links, anchors])
    logs = lsqr(system, np.append(weights * wanted, np.log2(bounds[bounded])))[0]
    for _ in range(REWEIGHTINGS):
        sizes, leading = wanted - links @ logs, np.full(rows.max() + 1, -np.inf)
        np.maximum.at(leading, rows, sizes)
        weights = 1 / (1 + leading[rows] - sizes) ** 3
        logs += lsqr(sparse.diags_array(weights) @ links, weights * sizes)[0]
    return logs


def _check_big_m(stages: Stages, ratios: Floats) -> None:
    if ratios.max(initial=0.0) > LARGEST_M:
        name = (*stages.outline.states, *stages.outline.balances)[ratios.argmax()].name
        raise InputError(
            f"In {name}, an integer's factor is about {ratios.max():.0e} times the other terms. "
            f"With so large an M, above {LARGEST_M:.0e}, flow <= M * on cannot hold the flow at 0. "
            "Make M the flow's real limit."
        )
