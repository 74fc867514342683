"""Why an LP has no optimum, in the problem's own names."""

from collections import Counter

import numpy as np
from scipy import sparse

from .._types import Floats, Ints
from ..errors import InfeasibleError, SolverError
from ..lp import highs
from ..lp.branch_and_bound import INTEGRALITY
from ..lp.program import TOLERANCE, Program
from ..lp.solver import INACCURATE
from ..problem import Span
from ..problem.layout import Outline

MAX_NAMED = 8
CURE = "Widen a bound, or give that constraint a penalty or a priced slack control."


def explain(
    span: Span,
    program: Program,
    edges: Ints,
    end_state: bool,
    integers: Ints | None,
    deadline: float,
) -> SolverError:
    """The error for a program that has no optimum, or none with the columns `integers` integer."""
    names = span.stages.outline
    if error := _empty_bounds(span, program, edges, integers):
        return error
    try:
        shortfall, z, reduced = _elastic_solve(program, len(names.states), integers, deadline)
    except highs.NoOptimum:  # only rounding can do that, as every row may give way
        return SolverError(INACCURATE)
    if np.abs(shortfall).max(initial=0.0) <= TOLERANCE:
        return _unbounded(names, program)
    row = int(np.argmax(np.abs(shortfall) > TOLERANCE))
    if names.scale is not None:
        shortfall, z = (
            shortfall * np.resize(names.scale.rows, len(shortfall)),
            z * np.resize(names.scale.columns, len(z)),
        )
    block, i = divmod(row, program.height)
    label = (*names.states, *names.balances)[i]
    fault = f"the {'dynamics of' if i < len(names.states) else 'balance'} {label.name}"
    stage, last = int(edges[block]), int(edges[block + 1]) - 1
    if end_state and i < len(names.states) and block:
        stage, last = int(edges[block - 1]) + 1, stage
    where = _where(span, stage, last)
    limits = _limits(span, program, block, z, reduced)
    if integers is not None:
        limits.append(
            f"whole numbers for {', '.join(names.controls[j].name for j in names.integers)}"
        )
    message = f"No plan is feasible {where}: {fault} misses by {label.amount(abs(shortfall[row]))}"
    if limits:
        message += f", held by {', '.join(limits)}"
    return InfeasibleError(f"{message}. {CURE}", stage, (fault, *limits))


def _where(span: Span, stage: int, last: int) -> str:
    if stage == span.N:
        return "at the end"
    where = f"at stage {stage:,}" if stage == last else f"over stages {stage:,} to {last:,}"
    clock = span.stages.outline.clock
    return f"{where} ({clock.after(span.first + stage).times(1)[0]})" if clock else where


def _empty_bounds(
    span: Span, program: Program, edges: Ints, integers: Ints | None
) -> InfeasibleError | None:
    """The error for the first variable whose bounds leave it no value, if there is one."""
    names, is_empty = span.stages.outline, program.lower > program.upper
    if integers is not None:
        is_empty[integers] = (
            np.ceil(program.lower[integers] - INTEGRALITY) > program.upper[integers] + INTEGRALITY
        )
    if not is_empty.any():
        return None
    column = int(is_empty.argmax())
    block, j = divmod(column, program.width)
    label, unit = (*names.states, *names.controls)[j], names.scale.columns[j] if names.scale else 1
    lower, upper = program.lower[column] * unit, program.upper[column] * unit
    limits = f"{label.name} >= {label.amount(lower)}", f"{label.name} <= {label.amount(upper)}"
    stage = int(edges[block])
    return InfeasibleError(
        f"No plan is feasible {_where(span, stage, int(edges[block + 1]) - 1)}: no "
        f"{'value' if lower > upper else 'whole number'} meets {' and '.join(limits)}. {CURE}",
        stage,
        limits,
    )


def _elastic_solve(
    program: Program, n_x: int, integers: Ints | None, deadline: float
) -> tuple[Floats, Floats, Floats]:
    """Minimise the rows' violations, preferring those of later rows and of balances.

    Returns each row's violation, z, and the reduced costs.
    """
    matrix = highs.matrix_of(program)
    m, n = matrix.shape
    if not m:
        return np.zeros(0), np.zeros(n), np.zeros(n)
    block, i = np.divmod(np.arange(m), program.height)
    weight = (2.0 - block / (block[-1] + 1)) * np.where(i < n_x, 1e4, 1.0)
    elastic = highs.load(
        sparse.hstack([matrix, sparse.eye_array(m), -sparse.eye_array(m)], format="csc"),
        np.concatenate([np.zeros(n), weight, weight]),
        np.concatenate([program.lower[:n], np.zeros(2 * m)]),
        np.concatenate([program.upper[:n], np.full(2 * m, np.inf)]),
        program.rhs,
    )
    if integers is None:
        highs.run(elastic, deadline, Counter())
    else:
        highs.search(elastic, integers, 0.01, deadline, Counter())
    solution = elastic.getSolution()
    z, over, under = np.split(np.array(solution.col_value), [n, n + m])
    return over - under, z, np.array(solution.col_dual[:n]) if integers is None else np.zeros(n)


def _limits(span: Span, program: Program, block: int, z: Floats, reduced: Floats) -> list[str]:
    """The bounds in and beside `block` whose widening would lessen the violation."""
    names, has_terminal = span.stages.outline, span.terminal() is not None
    labels, width = (*names.states, *names.controls), program.width
    near = range(max(block - 1, 0) * width, min((block + 1) * width + len(names.states), len(z)))
    limits = []
    for j in sorted(near, key=lambda j: j // width != block):
        is_idle = has_terminal and j >= len(z) - len(names.controls)  # the final block's
        if abs(reduced[j]) > TOLERANCE and not is_idle:
            label, side = labels[j % width], ">=" if reduced[j] > 0 else "<="
            name = names.limits.get((j % width, side))
            limit = f"{label.name} {side} {label.amount(z[j])}"
            limits.append(f"{name} ({limit})" if name else limit)
    return list(dict.fromkeys(limits))[:MAX_NAMED]


def _unbounded(names: Outline, program: Program) -> SolverError:
    n = len(program.pointers) - 1
    open_ended = np.isinf(program.upper[:n] - program.lower[:n]).reshape(-1, program.width)
    labels = (*names.states, *names.controls)
    loose = [label.name for j, label in enumerate(labels) if open_ended[:, j].any()]
    if not loose:
        return SolverError(
            "The problem is on the very edge of feasibility, and HiGHS finds no plan. "
            "Widen its tightest bound."
        )
    return SolverError(
        f"If feasible, the cost can fall without limit. Bound some of: {', '.join(loose)}."
    )
