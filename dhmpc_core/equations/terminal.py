"""Turns a model's terminal costs and constraints into the `final_*` terms of a `Problem`."""

from math import inf, isfinite

import numpy as np

from ..errors import InputError
from .expression import FLIPPED, Expression
from .system import System


def check(system: System, expression: Expression, what: str) -> None:
    if not all(system.variables[j].is_state for j in expression.variables()):
        raise InputError(
            f"{what} has ({expression.text()}), but only states exist at the end. For an abs or a "
            "max, give require_final a penalty."
        )
    numbers = [*expression.terms.values(), expression.constant]
    for weight, a, b in expression.products:
        numbers += [weight, a.constant, b.constant, *a.terms.values(), *b.terms.values()]
    if any(map(np.ndim, numbers)):
        raise InputError(f"{what} has a series, but is the same for every horizon: give numbers.")
    if not all(map(isfinite, numbers)):
        raise InputError(f"{what} has a number that is NaN or infinite: give finite ones.")


def terms(system: System, steps: dict[int, Expression]) -> dict[str, list[float]]:
    """Return `final_cost`, `final_lower` and `final_upper`, each with one value for each state.

    The terminal cost's constant is left out. A constraint on a sum of states, or a soft constraint,
    becomes a bound on a new auxiliary state, whose dynamics are added to `steps`. Return an empty
    dict if there is no linear terminal cost and no terminal constraint.
    """
    cost = system.final_cost
    if not (system.final_limits or cost.terms):
        return {}
    system.check_convex(cost, "<=", "The final cost")

    def as_state(amount: Expression, name: str) -> Expression:
        after = Expression(system, {}, amount.constant)
        for j, factor in amount.terms.items():
            after += steps.get(j, Expression(system, {j: 1.0})) * factor
        state = system.helper(name, system.unit(amount), True)
        steps[len(system.variables) - 1] = after
        return state

    lower: dict[int, float] = {}
    upper: dict[int, float] = {}
    for relation, name, penalty in system.final_limits:
        amount = Expression(system, relation.difference.terms)
        both = relation.side == "==" and penalty is not None
        for side in ("<=", ">=") if both else (relation.side,):
            limited = amount
            if penalty is not None:
                # Paid through the states: a long last block would pay a control once a stage.
                sign, word = (1.0, "shortfall") if side == ">=" else (-1.0, "excess")
                slack = system.helper(f"{name} {word}", system.unit(amount), lower=0.0)
                limited = as_state(amount.plus(slack, sign), name)
                cost += (limited - amount) * (sign * penalty)
            elif len(amount.terms) > 1 or not all(amount.terms.values()):
                limited = as_state(amount, name)
            ((j, factor),) = limited.terms.items()
            limit = float(-relation.difference.constant / factor)
            bound = side if factor > 0 else FLIPPED[side]
            if bound != "<=":
                lower[j] = max(lower.get(j, -inf), limit)
            if bound != ">=":
                upper[j] = min(upper.get(j, inf), limit)
    return {
        "final_cost": [float(cost.terms.get(j, 0.0)) for j in sorted(steps)],
        "final_lower": [lower.get(j, -inf) for j in sorted(steps)],
        "final_upper": [upper.get(j, inf) for j in sorted(steps)],
    }
