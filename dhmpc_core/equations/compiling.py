"""Compiles a model's equations to a `Problem`, without building dense matrices for every stage."""

from math import inf

import numpy as np

from .._types import Floats, Ints
from ..errors import InputError
from ..problem import Problem, Series, Span, problem_of
from ..problem.layout import (
    Captions,
    Label,
    Layout,
    Meter,
    Outline,
    Roles,
    Timing,
    end_bounds,
    layout_of,
)
from ..problem.problem import with_quadratic
from ..problem.series import clock_of
from ..problem.stages import Stages
from ..problem.validation import NO_BOUND, check_bounds, check_sizes, final_terms
from . import squares, terminal
from .expression import Expression, Number, is_zero
from .rates import integrate
from .system import HELPER, RECOURSE, SLACK, System, Variable


def compile_problem(system: System, series: Series, bounds_final_state: bool) -> Problem:
    """Return the `Problem` that the equations in `system` describe over the stages of `series`.

    If `bounds_final_state` is true, the states' bounds also apply to the terminal state. The
    initial state is not checked here, because a controller may supply a different state.
    """
    system.cost, running = squares.expand(system, system.cost, "The cost")
    system.final_cost, at_end = squares.expand(system, system.final_cost, "The final cost")
    system.check_convex(system.cost, "<=", "The cost")
    n_x = sum(variable.is_state for variable in system.variables)
    check_sizes(n_x, len(system.variables) - n_x, len(system.rows), system.N)
    steps = system.steps | integrate(system, series.step_hours)
    for j, variable in enumerate(system.variables):
        if variable.is_state and j not in steps:
            raise InputError(f"The state {variable.label.name} has no law: give m.rate or m.step.")
    terminal_values = terminal.terms(system, steps)
    # A problem has no constant cost, so a control bears it. That of a square can be huge, and as
    # the price of a control that is fixed at 1, it stays out of the QP solver's tolerances.
    if not is_zero(system.cost.constant) and (running or at_end):
        fixed = system.helper("fixed cost", "", lower=1.0, upper=1.0)
        system.cost = Expression(system, system.cost.terms) + fixed * system.cost.constant
    elif not is_zero(system.cost.constant):
        fixed = system.helper("fixed cost", "")
        system.row(fixed.text(), "", fixed - system.cost.constant)
        system.cost = Expression(system, system.cost.terms) + fixed
    order = sorted(range(len(system.variables)), key=lambda j: j not in steps)
    columns = {j: column for column, j in enumerate(order)}
    variables, n_x = [system.variables[j] for j in order], len(steps)
    if n_x == len(order):
        raise InputError("The model has nothing to choose: declare a control with m.control.")
    check_sizes(n_x, len(order) - n_x, len(system.rows), system.N)
    layout = layout_of(n_x, len(order) - n_x, len(system.rows))

    rows = [*(steps[j] for j in order[:n_x]), *(row for _, row in system.rows.values())]
    entries = {layout.cost + columns[j]: factor for j, factor in system.cost.terms.items()}
    following = np.empty(n_x)
    for i, row in enumerate(rows):
        for j, factor in row.terms.items():
            entries[i * layout.width + columns[j]] = factor
        if i < n_x:
            entries[layout.rhs + i], following[i] = _a_stage_later(row.constant)
        else:
            entries[layout.rhs + i] = -row.constant
    labels = tuple(variable.label for variable in variables)
    outline = Outline(
        labels[:n_x],
        labels[n_x:],
        tuple(Label(name, unit) for name, (unit, _) in system.rows.items()),
        following,
        final_terms(terminal_values, labels[:n_x]) if terminal_values else None,
        float(system.final_cost.constant),
        integers=tuple(k for k, variable in enumerate(variables[n_x:]) if variable.is_integer),
        put_off={k: each.put_off for k, each in enumerate(variables[n_x:]) if each.put_off},
        timing=Timing(_stages(system.edges), _stages(system.onsets), late_inputs=True),
        roles=_roles(system, columns),
        captions=Captions(
            clock_of(series),
            {(columns[j], side): name for (j, side), name in system.limits.items()},
            tuple((columns[j], limit) for j, limit in system.soft_limits),
            frozenset(system.idle),
        ),
    )
    for place, value in entries.items():
        if not abs(value if type(value) is float else np.add.reduce(value, None)) < NO_BOUND:
            raise _not_finite(layout, outline, place)
    for k, variable in enumerate(variables):
        bounds = _checked_bounds(variable.label, variable.lower, variable.upper)
        entries[layout.lower + k], entries[layout.upper + k] = bounds
    if bounds_final_state and n_x:
        outline = outline._replace(end_bounds=_end_bounds(variables[:n_x], outline))
    if running or at_end:
        names = [label.name for label in labels]
        outline = with_quadratic(
            outline, squares.quadratic_of(running, at_end, columns, names, n_x, system.N)
        )
    numbers, moving = layout.blank.copy(), {}
    for place, value in entries.items():
        if isinstance(value, np.ndarray):
            moving[place] = value
        else:
            numbers[place] = value
    state = np.array([variable.start for variable in variables[:n_x]])
    return problem_of(Span(Stages(numbers, moving, system.N, outline), 0, system.N, state))


def _stages(marks: list[int]) -> Ints:
    return np.array(sorted(set(marks)), np.int64)


def _roles(system: System, columns: dict[int, int]) -> Roles:
    def having(role: str) -> frozenset[int]:
        return frozenset(k for j, k in columns.items() if system.variables[j].role == role)

    meters = tuple(
        Meter(list(system.rows).index(row), *map(columns.__getitem__, own))
        for row, *own in system.meters
    )
    unpriced = frozenset(columns[j] for j in system.unpriced)
    return Roles(having(HELPER), having(SLACK), having(RECOURSE), unpriced, meters)


def _end_bounds(states: list[Variable], outline: Outline) -> Floats | None:
    given = [*(each.end_lower for each in states), *(each.end_upper for each in states)]
    if any(isinstance(bound, np.ndarray) for bound in given):
        given = list(np.broadcast_arrays(*given))
    lower, upper = np.array(given).reshape(2, len(states), -1).transpose(0, 2, 1)
    lower, upper = np.where(lower > -NO_BOUND, lower, -inf), np.where(upper < NO_BOUND, upper, inf)
    if (terminal := outline.terminal) is not None:
        loosest = (
            np.maximum(terminal.lower, lower.min(axis=0)),
            np.minimum(terminal.upper, upper.max(axis=0)),
        )
        check_bounds(loosest[0][None], loosest[1][None], outline.states, " at the end")
    return end_bounds(lower, upper)


def _a_stage_later(values: Number) -> tuple[Number, float]:
    """Return the constant term of a state's dynamics as the input v, and separately v[N].

    The constant of stage t enters x[t + 1], so a time series is shifted one stage later. Its last
    value becomes v[N].
    """
    if isinstance(values, np.ndarray):
        return np.concatenate([values[:1], values[:-1]]), values[-1]
    return values, values


def _checked_bounds(label: Label, lower: Number, upper: Number) -> tuple[Number, Number]:
    if type(lower) is float and type(upper) is float:
        if lower <= upper and lower < NO_BOUND and upper > -NO_BOUND:
            return lower if lower > -NO_BOUND else -inf, upper if upper < NO_BOUND else inf
    elif np.all(lower <= upper) and np.max(lower) < NO_BOUND and np.min(upper) > -NO_BOUND:
        return _opened(lower, -inf), _opened(upper, inf)
    check_bounds(np.reshape(lower, (-1, 1)), np.reshape(upper, (-1, 1)), (label,))
    raise InputError(
        f"A bound of {label.name} is NaN, or infinite on the wrong side: give a number."
    )


def _opened(bound: Number, none: float) -> Number:
    values: Floats = np.where(np.abs(bound) < NO_BOUND, bound, none)
    return values if values.ndim else float(values)


def _not_finite(layout: Layout, outline: Outline, place: int) -> InputError:
    field, index, *_ = layout.entry(place)
    if field in "qr":
        what = f"The cost of {(outline.states if field == 'q' else outline.controls)[index].name}"
    elif field in "ABv":
        what = f"The law of {outline.states[index].name}"
    else:
        what = f"The requirement {outline.balances[index].name}"
    return InputError(f"{what} has a number that is NaN or infinite. Check what it is made from.")
