"""Turns a model's stage constraints into bounds, rows, or rows with penalised slacks."""

from math import inf
from typing import Any

import numpy as np

from .expression import FLIPPED, Number, Relation
from .system import HELPER, SLACK, System


def add(
    system: System, relation: Relation, name: str, is_named: bool, holds: Any, price: Number | None
) -> None:
    """Add the constraint at the stages where `holds` is true, or at all stages if it is None.

    If `price` is given, the constraint is soft, and each unit of violation costs `price` a stage.
    `is_named` says whether the user chose `name`.
    """
    difference, side = relation.difference, relation.side
    system.check_convex(difference, side, f"The requirement {name}")
    if isinstance(holds, np.ndarray) and any(
        system.variables[j].is_state for j in difference.terms
    ):
        system.onsets += (np.flatnonzero(holds[1:] > holds[:-1]) + 1).tolist()
    if holds is not None and not np.any(holds):
        system.idle.add(name)
    (j, factor), *others = difference.terms.items()
    if price is None and not others and type(factor) is float and factor != 0.0:
        side = side if factor > 0 else FLIPPED[side]
        _bound(system, j, -difference.constant / factor, side, holds)
        if is_named:
            system.name_bound(j, side, name)
        return
    if not others and system.variables[j].is_state and type(factor) is float and factor != 0.0:
        limit = -difference.constant / factor
        system.soft_limits.append((j, limit if holds is None else np.where(holds, limit, inf)))
    unit = system.unit(difference)
    if holds is not None:
        difference = difference * holds
    for word, sign, unneeded in (("shortfall", 1.0, "<="), ("excess", -1.0, ">=")):
        if price is not None and side != unneeded:
            slack = system.helper(f"{name} {word}", unit, lower=0.0, role=SLACK)
            system.cost.accumulate(slack * price)
            difference = difference.plus(slack, sign)
    if side == "==":
        system.row(name, unit, difference)
    else:
        system.inequality(name, unit, difference, side)


def _bound(system: System, j: int, limit: Number, side: str, holds: Any) -> None:
    """Tighten the bounds of variable `j` to `limit`, so that the constraint needs no row.

    The limit applies at the stages where `holds` is true, or at all stages if it is None.
    """
    variable = system.variables[j]
    if side != "<=":
        lower = limit if holds is None else np.where(holds, limit, -inf)
        variable.lower = system.number(np.maximum(variable.lower, lower))
    if side != ">=":
        upper = limit if holds is None else np.where(holds, limit, inf)
        variable.upper = system.number(np.minimum(variable.upper, upper))
    if variable.is_state and variable.role != HELPER and np.ndim(holds) == 0 and holds is not False:
        if side != "<=":
            variable.end_lower = system.number(np.maximum(variable.end_lower, limit))
        if side != ">=":
            variable.end_upper = system.number(np.minimum(variable.end_upper, limit))
