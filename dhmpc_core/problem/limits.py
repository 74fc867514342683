"""Finds the limits on states, which a coarse LP must enforce at a stage and not on average.

A limit is a bound or an inequality. An inequality is stored as a balance (an equality constraint)
with a *margin*: a cost-free slack control that appears nowhere else.
"""

from typing import Any, NamedTuple

import numpy as np

from .._types import Floats, Ints
from .table import Table

MEAN, START, LAST = range(3)  # where in a long block a balance reads a state


class Limits(NamedTuple):
    readings: Ints  # MEAN, START or LAST, by balance and state
    deadlines: Ints  # the stages that a grid should have as edges
    switches: list[Ints]  # the stages at which each control bound changes; shortest list first


def find_limits(table: Table, varying_entries: list[tuple[Any, ...]]) -> Limits:
    readings, sides = _readings(table)
    memories = np.abs(table.numbers[table.dynamics.diagonal()])
    deadlines, switches = [np.zeros(0, np.int64)], []
    for (name, j, *_), values in zip(varying_entries, table.varying.T, strict=True):
        if name in ("x_lower", "x_upper"):
            deadlines += _deadlines(values if name == "x_lower" else -values, memories[j])
        elif name == "w" and sides[j] and (readings[j] == START).any():
            deadlines += _deadlines(sides[j] * values, memories[readings[j] == START].min())
        elif name in ("u_lower", "u_upper"):
            switches.append(np.flatnonzero(values[1:] != values[:-1]) + 1)
    return Limits(readings, np.unique(np.concatenate(deadlines)), sorted(switches, key=len))


def _deadlines(floor: Floats, memory: float) -> list[Ints]:
    """Return the stages at which the lower bound `floor` has just risen, or is about to fall.

    `memory` is the share of the state that is left after one stage. A state that decays is best
    raised late, so the stage one time constant before each rise is returned too.
    """
    risen = np.flatnonzero(floor[1:] > floor[:-1]) + 1
    lead = round(min(memory / (1 - memory), len(floor))) if memory < 1 else 0
    return [risen, risen - lead, np.flatnonzero(floor[1:] < floor[:-1])]


def _readings(table: Table) -> tuple[Ints, Floats]:
    """Return where in a long block each balance evaluates each state, and each balance's sense.

    A balance is a row of E x + F u = w. The first array holds MEAN, START or LAST, by balance and
    state. The sense is 1 if the row's w acts as a lower limit, -1 if it acts as an upper limit, and
    0 if the row is a true equality.
    """
    n_x, numbers, moving = len(table.dynamics), table.numbers, table.varying.shape[1]
    is_used = (np.arange(len(numbers)) < moving) | (numbers != 0.0)
    reads = is_used[table.balances[:, :n_x]]
    if not np.count_nonzero(reads):
        return np.zeros(reads.shape, np.int64), np.zeros(len(reads))
    moves, uses = is_used[table.dynamics[:, n_x:]], is_used[table.balances[:, n_x:]]
    margins = (uses.sum(axis=0) == 1) & ~moves.any(axis=0) & ~is_used[table.columns[0, n_x:]]
    in_limit = np.outer(uses[:, margins].any(axis=1), is_used[table.dynamics.diagonal()]) & reads
    lower, upper = numbers[table.columns[1:, n_x:]]
    ways = margins * np.where(np.abs(lower) < np.abs(upper), 1.0, -1.0)  # in which they are free
    sides = -np.sign(numbers[table.balances[:, n_x:]] @ ways)
    return in_limit * np.where(uses @ moves.T, LAST, START), sides
