"""Explains why an LP has no optimum, using the names of the user's variables and constraints."""

from time import perf_counter

import numpy as np

from .._types import Floats, Ints
from ..errors import InfeasibleError, SolverError
from ..lp import highs
from ..lp.branch_and_bound import INTEGRALITY
from ..lp.program import TOLERANCE, Program
from ..problem import Span
from ..problem.layout import Outline

MAX_NAMED = 8
MAX_SECONDS = 30.0  # for an explanation
CURE = "Widen a bound, or give that constraint a penalty or a priced slack control."


def explain(
    span: Span,
    program: Program,
    edges: Ints,
    end_state: bool,
    integers: Ints | None,
    deadline: float,
) -> SolverError:
    """Return an error that explains why `program` is infeasible or unbounded.

    If `integers` is given, those columns are required to be integer.
    """
    names, deadline = span.stages.outline, min(deadline, perf_counter() + MAX_SECONDS)
    if error := _empty_bounds(span, program, edges, integers):
        return error
    try:
        weights = _weights(program, len(names.states))
        shortfall, z, reduced = highs.least_violation(program, weights, integers, deadline)
    except (highs.NoOptimum, SolverError):  # it ran out of time, or the states grow too fast
        return _unexplained(program)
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


def _unexplained(program: Program) -> InfeasibleError:
    cost = program.cost
    may_fall = np.isinf(np.where(cost > 0, program.lower, program.upper)[cost != 0]).any()
    doubt = ", or else the cost can fall without limit" if may_fall else ""
    return InfeasibleError(
        f"No plan is feasible{doubt}. The search for the cause failed or ran out of time, and a "
        f"shorter horizon may show it. {CURE}"
    )


def _where(span: Span, stage: int, last: int) -> str:
    if stage == span.N:
        return "at the end"
    where = f"at stage {stage:,}" if stage == last else f"over stages {stage:,} to {last:,}"
    clock = span.stages.outline.captions.clock
    return f"{where} ({clock.after(span.first + stage).times(1)[0]})" if clock else where


def _empty_bounds(
    span: Span, program: Program, edges: Ints, integers: Ints | None
) -> InfeasibleError | None:
    """Return an error that names the first variable whose bounds admit no value, or else None."""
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


def _weights(program: Program, n_x: int) -> Floats:
    """Return the penalty on each row's violation, for the elastic LP that locates an infeasibility.

    Later rows are cheaper to violate than earlier rows, and balances are far cheaper than dynamics.
    """
    block, i = np.divmod(np.arange(len(program.rhs)), max(program.height, 1))
    return (2.0 - block / (block.max(initial=0) + 1)) * np.where(i < n_x, 1e4, 1.0)


def _limits(span: Span, program: Program, block: int, z: Floats, reduced: Floats) -> list[str]:
    """Describe the bounds in and next to `block` that would reduce the violation if widened."""
    names, has_terminal = span.stages.outline, span.terminal() is not None
    labels, width = (*names.states, *names.controls), program.width
    near = range(max(block - 1, 0) * width, min((block + 1) * width + len(names.states), len(z)))
    limits = []
    for j in sorted(near, key=lambda j: j // width != block):
        is_idle = has_terminal and j >= len(z) - len(names.controls)  # the final block's
        if abs(reduced[j]) > TOLERANCE and not is_idle:
            label, side = labels[j % width], ">=" if reduced[j] > 0 else "<="
            name = names.captions.limits.get((j % width, side))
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
