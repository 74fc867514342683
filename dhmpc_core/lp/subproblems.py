"""Extracts a time range of a long banded LP as a small LP, and writes its solution back.

*Link* k is the step from block k to block k+1. It consists of block k's controls and balances, and
block k+1's states and dynamics. A subproblem is a range of links, and meets the rest of the LP at
two interfaces. It takes the state before its first link as given, and it prices its last state at
the duals of the dynamics that follow.
"""

from typing import Any

import numpy as np

from .._jit import kernel
from .program import BASIC, Program, Vertex, is_optimal, price


@kernel
def extract(program: Program, vertex: Vertex, n_x: int, a: int, b: int) -> tuple[Any, ...]:
    """Build the small LP that covers time steps a to b - 1 of `program`.

    Return one flat tuple: the fields of its `Program`, followed by the fields of its `Vertex`.
    """
    old_pointers, old_rows, old_values = program.pointers, program.rows, program.values
    left, top = a * program.width + n_x, a * program.height + n_x
    n, m = (b - a) * program.width, (b - a) * program.height
    capacity = old_pointers[left + n] - old_pointers[left]
    pointers, values = np.zeros(n + 1, np.uint32), np.empty(capacity)
    rows, columns = np.empty(capacity, np.uint32), np.empty(capacity, np.uint32)
    cost, lower, upper, z = np.zeros(n + m), np.zeros(n + m), np.zeros(n + m), np.zeros(n + m)
    status, rhs, y = np.empty(n + m, np.int8), np.empty(m), np.empty(m)
    for i in range(m):
        rhs[i], y[i] = program.rhs[top + i], vertex.y[top + i]
        status[n + i] = vertex.status[len(old_pointers) - 1 + top + i]
    for j in range(left - n_x, left):
        for entry in range(old_pointers[j], old_pointers[j + 1]):
            if old_rows[entry] >= top:
                rhs[old_rows[entry] - top] -= old_values[entry] * vertex.z[j]
    size = np.uint32(0)
    for j in range(n):
        old = np.uint64(left + j)
        cost[j], lower[j], upper[j] = program.cost[old], program.lower[old], program.upper[old]
        status[j], z[j] = vertex.status[old], vertex.z[old]
        for entry in range(old_pointers[old], old_pointers[left + j + 1]):
            row, value = old_rows[entry], old_values[entry]
            if row >= top + m:
                cost[j] -= value * vertex.y[row]
            elif value != 0.0:
                rows[size], columns[size], values[size] = row - top, j, value
                size += np.uint32(1)
        pointers[j + 1] = size
    matrix = pointers, rows[:size], columns[:size], values[:size]
    sizes = program.height, program.width, program.cost_unit
    return (*matrix, cost, lower, upper, rhs, *sizes, status, z, y, np.zeros(n + m))


@kernel
def rejoin(program: Program, vertex: Vertex, n_x: int, a: int, b: int, subproblem: Program) -> None:
    """Update the boundary conditions of a subproblem that was extracted earlier.

    Its initial state and the price of its last state are taken from the whole LP's `vertex`.
    """
    rhs, cost = (
        extract(program, vertex, n_x, a, a + 1)[7],
        extract(program, vertex, n_x, b - 1, b)[4],
    )
    for i in range(program.height):
        subproblem.rhs[i] = rhs[i]
    for j in range(program.width):
        subproblem.cost[(b - 1 - a) * program.width + j] = cost[j]


@kernel
def insert(
    program: Program,
    vertex: Vertex,
    n_x: int,
    a: int,
    solved: Vertex,
    splits: np.ndarray,
    dirty: np.ndarray,
    first: int,
) -> None:
    """Write the solution of the subproblem that starts at time step `a` into the whole LP's vertex.

    Two masks are updated too. `splits` marks the times at which the basis separates into
    independent parts. `dirty` marks the time steps that fail the optimality check, as the steps
    just before and after the subproblem now may.
    """
    width, height, m = program.width, program.height, len(solved.y)
    left, top, n = a * width + n_x, a * height + n_x, len(solved.z) - m
    surplus = 0
    for k in range(n // width):
        splits[a + k], dirty[a + k] = surplus == 0, False
        for j in range(k * width, (k + 1) * width):
            old = np.uint64(left + j)
            vertex.status[old], vertex.z[old] = solved.status[j], solved.z[j]
            vertex.reduced[old] = solved.reduced[j]
            surplus += solved.status[j] == BASIC
        for i in range(k * height, (k + 1) * height):
            vertex.y[top + i] = solved.y[i]
            vertex.status[len(program.pointers) - 1 + top + i] = solved.status[n + i]
            surplus -= solved.status[n + i] != BASIC
    for k in (a - 1, a + n // width):
        if first <= k < len(dirty) and not dirty[k]:
            dirty[k] = not holds(program, vertex, n_x, k)


@kernel
def holds(program: Program, vertex: Vertex, n_x: int, k: int) -> bool:
    """Whether time step k meets the optimality conditions, given the solution before and after it.

    The step's reduced costs in `vertex` are recomputed.
    """
    arrays = extract(program, vertex, n_x, k, k + 1)
    link = Program(*arrays[:11])
    point = Vertex(*arrays[11:])
    price(link, point)
    for j in range(program.width):
        vertex.reduced[k * program.width + n_x + j] = point.reduced[j]
    return is_optimal(link, point, 1.0)
