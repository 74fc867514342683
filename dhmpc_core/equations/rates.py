"""Rates of change as exact steps, with the controls and series held over a stage."""

from functools import lru_cache

import numpy as np
from scipy.linalg import expm
from scipy.sparse.csgraph import shortest_path

from ..lp.kernel import Floats
from .expression import Expression
from .system import System


def integrate(system: System, dt: float) -> dict[int, Expression]:
    """dx/dt = M x + rest gives x' = exp(M dt) x + (the integral of exp(M t) over dt) rest."""
    rates = system.rates
    states = list(rates)
    rest = [
        Expression(system, {j: f for j, f in rate.terms.items() if j not in rates}, rate.constant)
        for rate in rates.values()
    ]
    steps = {
        j: Expression(system, {j: 1.0}) + own * dt for j, own in zip(states, rest, strict=True)
    }
    factors = {
        (row, states.index(j)): factor
        for row, rate in enumerate(rates.values())
        for j, factor in rate.terms.items()
        if j in rates
    }
    if not factors:
        return steps
    n, entries = len(states), np.column_stack(np.broadcast_arrays(*factors.values()))
    if len(entries) == 1:
        flows = _constant_flows(tuple(factors), tuple(entries[0]), n, dt)[0]
    else:
        distinct, which = np.unique(entries, axis=0, return_inverse=True)
        flows = np.moveaxis(_flows(tuple(factors), distinct, n, dt)[which.ravel()], 0, -1)
    for row in {row for row, _ in factors}:
        step = Expression(system, {})
        for column, j in enumerate(states):
            if flows[row, n + column].any():
                step += Expression(system, {j: 1.0}) * flows[row, column]
                step += rest[column] * flows[row, n + column]
        steps[states[row]] = step
    return steps


def _flows(places: tuple[tuple[int, int], ...], entries: Floats, n: int, dt: float) -> Floats:
    """For each row of `entries` of M: exp(M dt) beside its integral."""
    rows, columns = zip(*places, strict=True)
    augmented, linked = np.zeros((len(entries), 2 * n, 2 * n)), np.zeros((n, n))
    augmented[:, rows, columns], augmented[:, :n, n:], linked[rows, columns] = entries, np.eye(n), 1
    reached = np.isfinite(shortest_path(linked))  # elsewhere there is only rounding
    return expm(dt * augmented)[:, :n] * np.tile(reached, 2)


@lru_cache(64)
def _constant_flows(
    places: tuple[tuple[int, int], ...], entries: tuple[float, ...], n: int, dt: float
) -> Floats:
    return _flows(places, np.array([entries]), n, dt)
