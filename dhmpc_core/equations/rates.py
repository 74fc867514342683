"""Discretises continuous-time dynamics exactly, with a zero-order hold on controls and series.

If dx/dt = M x + rest, the next state is exp(M dt) x + G rest, where G is the integral of exp(M t)
from 0 to dt.
"""

from functools import lru_cache
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.linalg import expm
from scipy.sparse.csgraph import connected_components, shortest_path

from .._types import Floats, Ints
from ..errors import InputError
from .expression import Expression, Number
from .system import System

MAX_VARYING = 50_000_000  # entries of A and B, times the stages, that varying rates may fill
AT_ONCE = 4_000_000  # entries of the matrices whose exponentials are taken together
Places = tuple[tuple[int, int], ...]  # where M has entries


def integrate(system: System, dt: float) -> dict[int, Expression]:
    """Return the exact discrete-time update of each state that has a rate, by variable index."""
    check_size(system, system.N)
    rates, factors = system.rates, _factors(system)
    rest = {
        i: Expression(
            system, {j: f for j, f in rate.terms.items() if j not in rates}, rate.constant
        )
        for i, rate in rates.items()
    }
    steps = {i: Expression(system, {i: 1.0}) + own * dt for i, own in rest.items()}
    groups, values = _coupled_groups(tuple(factors)) if factors else [], list(factors.values())
    for group in groups:
        flows, n = _flows(group, [values[k] for k in group.entries], dt), len(group.states)
        for row in {row for row, _ in group.places}:
            step = Expression(system, {})
            for column in np.flatnonzero(group.reached[row]).tolist():
                j = group.states[column]
                step.terms[j] = system.number(flows[row, column])
                step.accumulate(rest[j] * flows[row, n + column])
            steps[group.states[row]] = step
    return steps


class Group(NamedTuple):
    """A set of states whose rates depend on one another, and so share one matrix exponential."""

    states: list[int]
    entries: list[int]  # which of all entries of M are this group's
    places: Places  # where those lie among its states
    reached: np.ndarray  # by row and column, whether the exponential has more than rounding


@lru_cache(64)
def _coupled_groups(places: Places) -> list[Group]:
    rows, columns = np.array(places).T
    size = max(rows.max(), columns.max()) + 1
    linked = sparse.csr_array(
        (np.ones(len(rows)), (rows.astype(np.int32), columns.astype(np.int32))), (size, size)
    )
    labels: Ints = connected_components(linked, directed=False)[1]
    groups = []
    for label in np.unique(labels[rows]):
        states, entries = np.flatnonzero(labels == label), np.flatnonzero(labels[rows] == label)
        own = states.searchsorted(np.column_stack([rows[entries], columns[entries]]))
        reached = np.isfinite(shortest_path(linked[states][:, states], unweighted=True))
        groups.append(
            Group(states.tolist(), entries.tolist(), tuple(map(tuple, own.tolist())), reached)
        )
    return groups


def _factors(system: System) -> dict[tuple[int, int], Number]:
    """Return the entries of M in dx/dt = M x + rest, keyed by (row, column) variable indices."""
    rates = system.rates
    return {(i, j): f for i, rate in rates.items() for j, f in rate.terms.items() if j in rates}


def check_size(system: System, N: int) -> None:
    """Raise an InputError if discretising time-varying rates for N stages needs too much memory.

    One time-varying coefficient makes the whole discretisation of its coupled states vary. All of
    those entries must then be stored for every stage.
    """
    factors, rates = _factors(system), system.rates
    varies = [isinstance(factor, np.ndarray) for factor in factors.values()]
    if not any(varies):
        return
    varying = [g for g in _coupled_groups(tuple(factors)) if any(varies[k] for k in g.entries)]
    entries = sum(
        len(states) * len({*states, *(j for i in states for j in rates[i].terms)})
        for states, *_ in varying
    )
    if entries * N > MAX_VARYING:
        states = max((group.states for group in varying), key=len)
        name = system.variables[states[0]].label.name
        raise InputError(
            f"The rates of {len(states):,} coupled states, {name} among them, have a factor that "
            f"varies. Their exact steps take {entries:,} numbers at each of {N:,} stages, "
            f"and the limit is {MAX_VARYING:,} in all. Give fewer stages or a constant factor, "
            "or write the steps with m.step."
        )


def _flows(group: Group, entries: list[Number], dt: float) -> Floats:
    """Return [exp(M dt), G] for a group of coupled states, where G integrates exp(M t) over dt.

    `entries` are the non-zeros of M. If any of them varies in time, the result has a last axis for
    the stages.
    """
    n = len(group.states)
    if not any(isinstance(entry, np.ndarray) for entry in entries):
        return _constant_flows(group.places, tuple(entries), n, dt)
    table = np.column_stack(np.broadcast_arrays(*entries))
    distinct, which = np.unique(table, axis=0, return_inverse=True)
    flows, batch = np.empty((n, 2 * n, len(distinct))), AT_ONCE // (4 * n * n) + 1
    for first in range(0, len(distinct), batch):
        part = _exponentials(group.places, distinct[first : first + batch], n, dt)
        flows[..., first : first + batch] = np.moveaxis(part, 0, -1)
    return flows.take(which.ravel(), axis=-1)


def _exponentials(places: Places, entries: Floats, n: int, dt: float) -> Floats:
    """Return [exp(M dt), G] for several n-by-n matrices M, by Van Loan's method.

    G is the integral of exp(M t) from 0 to dt. Each row of `entries` holds the non-zeros of one M,
    and `places` gives their (row, column) positions.
    """
    rows, columns = zip(*places, strict=True)
    augmented = np.zeros((len(entries), 2 * n, 2 * n))
    augmented[:, rows, columns], augmented[:, :n, n:] = entries, np.eye(n)
    return expm(dt * augmented)[:, :n]


@lru_cache(256)
def _constant_flows(places: Places, entries: tuple[float, ...], n: int, dt: float) -> Floats:
    return _exponentials(places, np.array([entries]), n, dt)[0]
