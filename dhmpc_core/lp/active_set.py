"""The active-set method for a QP.

It guesses which bounds are active, solves for the other variables, and corrects the guess. An
answer is accepted only if it meets the QP's optimality conditions. Each condition's tolerance is
relative to that condition's own terms, so a large penalty elsewhere does not loosen it.
"""

import numpy as np

from .._jit import kernel, part
from .._types import Floats
from .ldl import KKT, factorise, solve
from .program import AT_LOWER, AT_UPPER, BASIC, Program, Vertex

TOLERANCE = 1e-12  # relative to a condition's terms
STALLED = 1e4  # times the tolerance, for a point that iterative refinement no longer improves
SPILL = 1e-3  # the share of the largest value or multiplier that counts among any one's terms
MIN_SIZE = 1e-6
REFINEMENTS = 12


@kernel
def settle(
    kkt: KKT, program: Program, vertex: Vertex, max_rounds: int, singly: bool
) -> tuple[bool, int]:
    """Run the active-set method from `vertex`, in place. Return (whether optimal, iterations made).

    By default, an iteration corrects every wrongly guessed bound at once. This primal-dual method
    is quick, but can cycle. If `singly` is true, an iteration adds the first blocking bound, or
    else releases one bound. This primal method needs a starting point that is nearly feasible.
    """
    order, n, size = kkt.order, kkt.n, len(kkt.order)
    w, b, lower, upper = np.empty(size), np.empty(size), np.empty(size), np.empty(size)
    held = np.zeros(size, np.int8)
    for i in range(size):
        j = order[i]
        if j >= n:
            w[i], b[i], lower[i], upper[i] = -vertex.y[j - n], program.rhs[j - n], -np.inf, np.inf
            continue
        b[i], lower[i], upper[i] = -program.cost[j], program.lower[j], program.upper[j]
        if lower[i] > upper[i]:
            return False, 0
        w[i] = min(max(vertex.z[j], lower[i]), upper[i])
        if lower[i] == upper[i] or (vertex.status[j] == AT_LOWER and lower[i] > -np.inf):
            held[i], w[i] = AT_LOWER, lower[i]
        elif vertex.status[j] == AT_UPPER and upper[i] < np.inf:
            held[i], w[i] = AT_UPPER, upper[i]
    target, r, allowed = np.empty(size), np.zeros(size), np.empty(size)
    rounds, changes, is_solved = 0, 1, False
    while changes and rounds < max_rounds:
        rounds += 1
        factorise(kkt, held)
        target[:] = w
        error, margin = _refine(kkt, held, b, target, r, allowed)
        if not error < np.inf:
            return False, rounds
        is_solved, changes, share, chosen = error <= STALLED, 0, 1.0, -1
        for i in range(size):
            bound = min(max(target[i], lower[i]), upper[i])
            if abs(target[i] - bound) > margin + TOLERANCE * abs(bound):
                side = AT_LOWER if target[i] < bound else AT_UPPER
                if not singly:
                    held[i], w[i], changes = 2 * side, bound, changes + 1
                elif abs(bound - w[i]) < share * abs(target[i] - w[i]):
                    share, chosen = (bound - w[i]) / (target[i] - w[i]), i
        if chosen >= 0:
            held[chosen], changes = AT_LOWER if target[chosen] < w[chosen] else AT_UPPER, 1
        else:
            changes += _release(held, lower, upper, r, allowed, singly)
        for i in range(size):
            if held[i]:
                held[i] = AT_LOWER if held[i] > 0 else AT_UPPER
                w[i] = lower[i] if held[i] > 0 else upper[i]
            # Where the held bounds contradict the rows, the multipliers run off to infinity.
            elif is_solved or (singly and order[i] < n):
                moved = target[i] if share == 1 else w[i] + share * (target[i] - w[i])
                w[i] = min(max(moved, lower[i]), upper[i])
    for i in range(size):
        j = order[i]
        if j < n:
            vertex.z[j], vertex.reduced[j] = w[i], -r[i]
            vertex.status[j] = held[i] if held[i] else BASIC
        else:
            vertex.y[j - n] = -w[i]
    return is_solved and not changes, rounds


@part
def _release(
    held: np.ndarray, lower: Floats, upper: Floats, r: Floats, allowed: Floats, singly: bool
) -> int:
    """Release the active bounds whose multipliers have the wrong sign, and return their number.

    If `singly` is true, release only the bound with the worst multiplier.
    """
    count, worst, chosen = 0, 0.0, -1
    for i in range(len(held)):
        if abs(held[i]) == 1 and lower[i] < upper[i] and held[i] * r[i] > allowed[i]:
            if not singly:
                held[i], count = 0, count + 1
            elif abs(r[i]) > worst:
                worst, chosen, count = abs(r[i]), i, 1
    if chosen >= 0:
        held[chosen] = 0
    return count


@part
def _refine(
    kkt: KKT, held: np.ndarray, b: Floats, w: Floats, r: Floats, allowed: Floats
) -> tuple[float, float]:
    """Solve the KKT system K w = b for the free unknowns, by iterative refinement of `w` in place.

    The residual is left in `r`. Return the largest ratio of a residual to its tolerance, and the
    tolerance for violating a bound.
    """
    last, step = np.inf, np.empty(len(w))
    for refinement in range(REFINEMENTS):
        error, margin = _residual(kkt, held, b, w, r, allowed)
        if error <= 1 or refinement == REFINEMENTS - 1 or (refinement > 1 and not error < last / 2):
            break
        last, step[:] = error, r
        solve(kkt, step)
        for i in range(len(w)):
            w[i] += step[i]
    return error, margin


@part
def _residual(
    kkt: KKT, held: np.ndarray, b: Floats, w: Floats, r: Floats, allowed: Floats
) -> tuple[float, float]:
    pointers, columns, values, order, n = kkt.pointers, kkt.columns, kkt.values, kkt.order, kkt.n
    largest_z = largest_y = error = 0.0
    for i in range(len(w)):
        total, terms = b[i], abs(b[i])
        for entry in range(pointers[i], pointers[i + 1]):
            term = values[entry] * w[columns[entry]]
            total, terms = total - term, terms + abs(term)
        r[i], allowed[i] = total, terms
        if order[i] < n:
            largest_z = max(largest_z, abs(w[i]))
        else:
            largest_y = max(largest_y, abs(w[i]))
    size = max(SPILL * largest_z, MIN_SIZE)
    slope = max(SPILL * largest_y, MIN_SIZE * kkt.curvature)
    for i in range(len(w)):
        allowed[i] = TOLERANCE * (allowed[i] + (slope if order[i] < n else size))
        if not held[i] and not abs(r[i]) <= error * allowed[i]:
            error = abs(r[i]) / allowed[i] if abs(r[i]) < np.inf else np.inf
    return error, TOLERANCE * size
