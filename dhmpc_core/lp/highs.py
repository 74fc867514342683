"""The interface to HiGHS, which solves cold starts, MILPs, and LPs that our simplex gives up on."""

import time
import warnings
from collections import Counter

import highspy
import numpy as np
from highspy import HighsBasisStatus, HighsModelStatus
from scipy import sparse

from .._interrupt import interruptibly
from .._types import Floats, Ints
from ..errors import SolverError, TimeLimitError
from .program import AT_LOWER, AT_UPPER, BASIC, TOLERANCE, Program, Vertex

SMALLEST_ENTRY = 1e-12  # HiGHS cannot be told to keep smaller matrix entries
BRIEF = 10_000  # with up to so many columns, HiGHS is too quick to need a thread for Ctrl-C
# No thread count: asking for another one than the process already uses stops HiGHS from running.
OPTIONS: dict[str, bool | float | str] = {
    "output_flag": False,
    "solver": "simplex",
    "small_matrix_value": SMALLEST_ENTRY,
    "dual_simplex_cost_perturbation_multiplier": 0.0,
    "simplex_dual_edge_weight_strategy": 1,  # devex: steepest edge saves no pivots on these bands
}
# Presolve's aggregator stalls or corrupts memory on chains of 1,000 blocks or more. It stays on for
# short chains, where it decides which of the tied optima the paper's study follows.
AGGREGATOR, MAX_AGGREGATED_BLOCKS = 1 << 12, 200
RETRY_OPTIONS: dict[str, float | str] = {
    "dual_simplex_cost_perturbation_multiplier": 1.0,
    "simplex_dual_edge_weight_strategy": -1,
    "presolve": "off",
}
SEARCH_SECONDS = 60.0  # without a time limit, a search might never end
SEARCH_OPTIONS: dict[str, float | str] = {
    "solver": "choose",
    "dual_simplex_cost_perturbation_multiplier": 1.0,
    "mip_abs_gap": 0.0,
    "mip_feasibility_tolerance": 1e-9,  # a switch that is off by this passes no flow worth noting
}
_STATUS = np.array(
    [
        HighsBasisStatus.kBasic,
        HighsBasisStatus.kLower,
        HighsBasisStatus.kZero,
        HighsBasisStatus.kBasic,
        HighsBasisStatus.kUpper,
    ]
)

_NO_OPTIMUM = (
    HighsModelStatus.kInfeasible,
    HighsModelStatus.kUnbounded,
    HighsModelStatus.kUnboundedOrInfeasible,
)


class NoOptimum(Exception):
    """HiGHS proved the program infeasible or unbounded. The caller explains why."""


def matrix_of(program: Program) -> sparse.csc_array:
    shape = (len(program.rhs), len(program.pointers) - 1)
    values = np.where(np.abs(program.values) > SMALLEST_ENTRY, program.values, 0.0)
    matrix = sparse.csc_array(
        (values, program.rows.astype(np.int32), program.pointers.astype(np.int32)), shape
    )
    matrix.eliminate_zeros()
    return matrix


def load(
    matrix: sparse.csc_array, cost: Floats, lower: Floats, upper: Floats, rhs: Floats
) -> highspy.Highs:
    highs = highspy.Highs()
    for name, value in OPTIONS.items():
        highs.setOptionValue(name, value)
    m, n = matrix.shape
    highs.setOptionValue("presolve_rule_off", AGGREGATOR)
    by_column, minimise, continuous = 1, 1, np.zeros(n, np.int32)
    status = highs.passModel(
        *(n, m, matrix.nnz, by_column, minimise, 0.0, cost, lower, upper, rhs, rhs),
        *(matrix.indptr, matrix.indices, matrix.data, continuous),
    )
    if status == highspy.HighsStatus.kError:
        raise SolverError(
            "HiGHS refuses the problem's numbers. Choose units in which matrix entries stay "
            "below 1e15, and loads and finite bounds below 1e20."
        )
    return highs


def model_of(program: Program) -> highspy.Highs:
    n = len(program.pointers) - 1
    cost = program.cost[:n] / program.cost_unit
    model = load(matrix_of(program), cost, program.lower[:n], program.upper[:n], program.rhs)
    if 1 < n // program.width <= MAX_AGGREGATED_BLOCKS:  # a tree is one block, of any depth
        model.setOptionValue("presolve_rule_off", 0)
    return model


def run(
    highs: highspy.Highs, deadline: float, counts: Counter[str], is_degenerate: bool = False
) -> None:
    """Run HiGHS to optimality. If that fails, retry once from a cold start, and then raise.

    Set `is_degenerate` for an LP whose costs are mostly zero, which would stall with our usual
    options.
    """
    counts["highs_calls"] += 1
    for name in RETRY_OPTIONS.keys() - {"presolve"} if is_degenerate else ():
        highs.setOptionValue(name, RETRY_OPTIONS[name])
    for retry in (False, True):
        if retry:
            counts["retries"] += 1
            highs.clearSolver()
            for name, value in RETRY_OPTIONS.items():
                highs.setOptionValue(name, value)
        check_time(deadline)
        # HiGHS's clock adds up over its runs.
        remaining = max(deadline - time.perf_counter(), 0.0)
        highs.setOptionValue("time_limit", highs.getRunTime() + remaining)
        if highs.getNumCol() <= BRIEF and not (retry or is_degenerate):
            highs.run()
        else:
            _run_in_thread(highs)
        status = highs.getModelStatus()
        if status == HighsModelStatus.kOptimal:
            return
        if status == HighsModelStatus.kTimeLimit:
            check_time(-np.inf)
    if status in _NO_OPTIMUM:
        raise NoOptimum
    raise SolverError(
        f"HiGHS twice ended without an answer ({highs.modelStatusToString(status)}). That points "
        "to bad scaling: choose units that bring the problem's numbers closer together."
    )


def search(
    highs: highspy.Highs, integers: Ints, gap: float, deadline: float, counts: Counter[str]
) -> tuple[Floats, float]:
    """Solve the MILP whose integer columns are `integers`. Return (best point, relative gap).

    Running out of time raises an error only if no feasible point has been found. Otherwise it
    warns.
    """
    counts["highs_calls"] += 1
    check_time(deadline)
    seconds = max(deadline - time.perf_counter(), 0.0) if deadline < np.inf else SEARCH_SECONDS
    highs.changeColsIntegrality(
        len(integers), integers.astype(np.int32), np.ones(len(integers), np.uint8)
    )
    for name, value in {**SEARCH_OPTIONS, "mip_rel_gap": gap, "time_limit": seconds}.items():
        highs.setOptionValue(name, value)
    _run_in_thread(highs)
    status, info = highs.getModelStatus(), highs.getInfo()
    if status in _NO_OPTIMUM:
        raise NoOptimum
    if status == HighsModelStatus.kTimeLimit:
        if info.primal_solution_status != highspy.SolutionStatus.kSolutionStatusFeasible:
            check_time(-np.inf)
        warn_cut_short(counts)
    elif status != HighsModelStatus.kOptimal:
        raise SolverError(
            f"HiGHS's search for whole numbers failed ({highs.modelStatusToString(status)}). "
            "Give the integer controls, and those that they switch, tight bounds."
        )
    return np.array(highs.getSolution().col_value), info.mip_gap


def warn_cut_short(counts: Counter[str]) -> None:
    counts["searches_cut_short"] += 1
    warnings.warn(
        "The search for whole numbers ran out of time, and its best plan is used: see "
        "plan.gap. Raise time_limit or gap, or use a grid with fewer one-stage blocks.",
        stacklevel=1,
    )


def _run_in_thread(highs: highspy.Highs) -> None:
    highs.HandleUserInterrupt = True
    interruptibly(highs.run, highs.cancelSolve)
    highs.HandleUserInterrupt = False  # its callback would keep the model alive


def check_time(deadline: float) -> None:
    if time.perf_counter() > deadline:
        raise TimeLimitError(
            "The solve ran out of time. Raise time_limit, or use a grid with fewer blocks."
        )


def optimise(program: Program, vertex: Vertex, deadline: float, counts: Counter[str]) -> None:
    """Solve the LP with HiGHS, and write the optimum into `vertex`.

    If `vertex` already holds a basis, HiGHS starts from that basis.
    """
    highs = model_of(program)
    if not vertex.is_blank():
        set_basis(highs, program, vertex)
    elif deadline < np.inf:
        highs.setOptionValue("presolve", "off")  # or else a time-out leaves no basis
    try:
        run(highs, deadline, counts)
    except TimeLimitError:
        read_progress(highs, program, vertex)
        raise
    except SolverError:  # on an unstable plant, HiGHS may fail to prove what is infeasible
        feasible_point(program, deadline)
        raise
    read(highs, program, vertex)


def set_basis(highs: highspy.Highs, program: Program, vertex: Vertex) -> None:
    n, basis = len(program.pointers) - 1, highspy.HighsBasis()
    basis.col_status = _STATUS[vertex.status[:n]].tolist()
    basis.row_status = _STATUS[vertex.status[n:]].tolist()
    highs.setBasis(basis)  # if it refuses this hint, it starts cold


def read_progress(highs: highspy.Highs, program: Program, vertex: Vertex) -> None:
    """After a time-out, copy HiGHS's current basis into `vertex`, if HiGHS has made any pivots."""
    if highs.getBasis().valid and highs.getInfo().simplex_iteration_count > 0:
        read(highs, program, vertex)


def feasible_point(program: Program, deadline: float) -> Floats:
    """Return a point that meets the bounds exactly and the rows to within the LP's tolerance.

    Raise `NoOptimum` if there is no such point.
    """
    violation, z, _ = least_violation(program, np.ones(len(program.rhs)), None, deadline)
    if np.abs(violation).max(initial=0.0) > TOLERANCE:
        raise NoOptimum
    return z.clip(program.lower[: len(z)], program.upper[: len(z)])


def least_violation(
    program: Program, weights: Floats, integers: Ints | None, deadline: float
) -> tuple[Floats, Floats, Floats]:
    """Solve the elastic LP, which minimises the rows' weighted violations.

    Returns each row's violation, z, and the reduced costs.
    """
    matrix = matrix_of(program)
    m, n = matrix.shape
    elastic = load(
        sparse.hstack([matrix, sparse.eye_array(m), -sparse.eye_array(m)], format="csc"),
        np.concatenate([np.zeros(n), weights, weights]),
        np.concatenate([program.lower[:n], np.zeros(2 * m)]),
        np.concatenate([program.upper[:n], np.full(2 * m, np.inf)]),
        program.rhs,
    )
    if integers is None:
        run(elastic, deadline, Counter(), is_degenerate=True)
    else:
        search(elastic, integers, 0.01, deadline, Counter())
    solution = elastic.getSolution()
    z, over, under = np.split(np.array(solution.col_value), [n, n + m])
    return over - under, z, np.array(solution.col_dual[:n]) if integers is None else np.zeros(n)


def crossover(program: Program, vertex: Vertex, deadline: float) -> None:
    """Turn the optimal point in `vertex` into a basic solution, by HiGHS's crossover.

    If the crossover fails, `vertex` is left unchanged.
    """
    n, highs, point = len(program.pointers) - 1, model_of(program), highspy.HighsSolution()
    z, reduced = vertex.z[:n], vertex.reduced[:n] / program.cost_unit
    is_held = ((z == program.lower[:n]) & (reduced > 0)) | (
        (z == program.upper[:n]) & (reduced < 0)
    )
    point.col_value, point.col_dual = z, np.where(is_held, reduced, 0.0)
    point.row_value, point.row_dual = program.rhs, vertex.y / program.cost_unit
    point.value_valid = point.dual_valid = True
    highs.setOptionValue("time_limit", max(deadline - time.perf_counter(), 0.0))
    if highs.crossover(point) != highspy.HighsStatus.kError and highs.getBasis().valid:
        read(highs, program, vertex)


def read(highs: highspy.Highs, program: Program, vertex: Vertex, has_factors: bool = False) -> None:
    """Copy HiGHS's solution and basis into `vertex`.

    Set `has_factors` if HiGHS holds a factorised basis, as it does after a warm-started solve. The
    basis can then be read more quickly.
    """
    n, unit, solution = len(program.pointers) - 1, program.cost_unit, highs.getSolution()
    lower, upper = program.lower[:n], program.upper[:n]
    z = np.array(solution.col_value)
    vertex.z[:n], vertex.z[n:] = z, 0.0
    vertex.y[:] = unit * np.array(solution.row_dual)
    vertex.reduced[:n] = unit * np.array(solution.col_dual)
    vertex.status[:n], vertex.status[n:] = (
        np.where(upper - z < z - lower, AT_UPPER, AT_LOWER),
        AT_LOWER,
    )
    if has_factors:
        basic = highs.getBasicVariables()[1]  # type: ignore[attr-defined]
        vertex.status[np.where(basic >= 0, basic, n - 1 - basic)] = BASIC
    else:
        basis = highs.getBasis()
        statuses = basis.col_status + basis.row_status
        vertex.status[np.array([each == HighsBasisStatus.kBasic for each in statuses])] = BASIC
