"""Expands the squares and products in a model's costs into the matrices Q, R, S and final_Q."""

import numpy as np

from ..errors import InputError
from ..problem.quadratic import Quadratic
from .expression import Expression, Number, Product, is_zero
from .memory import value_range
from .system import System

MAX_TERMS = 8  # a longer sum of controls is squared by way of a helper, as its R would be dense
Entries = dict[tuple[int, int], Number]  # the factor of z_i z_j, by the variables' indices


def expand(system: System, cost: Expression, what: str) -> tuple[Expression, Entries]:
    """Multiply out the squares in `cost`, and return its affine part and its quadratic entries.

    `what` names the cost in error messages.
    """
    entries: Entries = {}
    if not cost.products:
        return cost, entries
    affine = Expression(system, cost.terms.copy(), cost.constant)
    # A helper would hide the square's curvature from a term that is convex only beside it.
    is_sum_of_squares = all(
        (a is b and np.all(weight >= 0)) or len(_kinds(system, a) | _kinds(system, b)) == 1
        for weight, a, b in cost.products
    )
    for product in cost.products:
        weight, a, b = product
        if a is b:
            _check_square(system, product, what)
            a = b = _separable(system, a) if is_sum_of_squares else a
        for one, other in ((a, b), (b, a)):
            affine.accumulate(Expression(system, one.terms) * (weight * other.constant))
        # A series that happens to be zero still counts, so that every window has the same controls.
        if not (is_zero(a.constant) or is_zero(b.constant)):
            affine.constant = affine.constant + weight * a.constant * b.constant
        for i, first in a.terms.items():
            for j, second in b.terms.items():
                half = weight * first * second / 2
                for place in ((i, j), (j, i)):
                    entries[place] = entries.get(place, 0.0) + half
    return affine, entries


def _kinds(system: System, amount: Expression) -> set[bool]:
    return {system.variables[j].is_state for j in amount.terms}


def _separable(system: System, amount: Expression) -> Expression:
    """Return the expression to square in place of `amount`, so that the Hessian stays sparse.

    If `amount` mixes states and controls, or sums many controls, the result is a new auxiliary
    control that is constrained to equal it. Otherwise the result is `amount` itself.
    """
    kinds = _kinds(system, amount)
    if kinds == {True} or (kinds == {False} and len(amount.terms) <= MAX_TERMS):
        return amount
    helper = system.helper(f"sum of {amount.text()}", system.unit(amount))
    system.row(system.unused(f"square of {amount.text()}"), system.unit(amount), amount - helper)
    return helper


def _check_square(system: System, square: Product, what: str) -> None:
    """Raise an InputError if a squared expression that contains an abs or a max is not convex.

    Such a square is convex only if it never falls as the abs or max grows.
    """
    weight, amount, _ = square
    if extremes := [j for j in amount.terms if system.variables[j].is_maximum]:
        minimum, maximum = value_range(system, amount)
        sign = np.where(minimum >= 0, 1.0, np.where(maximum <= 0, -1.0, np.nan))
        if np.isnan(sign).any() or np.any(weight < 0):
            raise InputError(
                f"{what} is not convex in {system.name(extremes[0])}. Pay for the square of an abs "
                "or a max only where it cannot be negative, as in m.max(amount, 0) ** 2."
            )
        system.check_convex(amount * sign, "<=", what)
        system.unpriced.update(j for j in extremes if not system.variables[j].is_state)


def quadratic_of(
    running: Entries, terminal: Entries, columns: dict[int, int], names: list[str], n_x: int, N: int
) -> Quadratic:
    """Return the `Quadratic` of the stage cost's entries `running` and the `terminal` entries.

    `columns` maps each variable's index to its column in (x, u), and `names` names those columns.
    Raise an InputError if the cost is not convex or a stage cost is not finite.
    """
    places = np.array([(columns[i], columns[j]) for i, j in running], np.int64).reshape(-1, 2)
    varies = any(isinstance(value, np.ndarray) for value in running.values())
    values, final_Q = np.empty((N if varies else 1, len(running))), np.zeros((n_x, n_x))
    for e, value in enumerate(running.values()):
        values[:, e] = value
    for (i, j), value in terminal.items():
        final_Q[columns[i], columns[j]] = value
    for e in np.flatnonzero(~np.isfinite(values).all(axis=0))[:1]:
        raise InputError(
            f"The square of {names[places[e, 0]]} has a factor that is NaN or infinite."
        )
    quadratic = Quadratic(places[:, 0], places[:, 1], values, final_Q)
    quadratic.check_convex(names)
    return quadratic
