"""Convex piecewise-linear costs that change at every step, and need only one LP row per stage.

    cost = slope * amount + sum_k weights[k] * max(amount - kinks[k], 0)

Each max(., 0) term is a hinge. The amount is split into the pieces between neighbouring kinks.
Their slopes rise, so the optimum fills them in order. With `m.max`, each hinge would take a row of
its own. A plant declares the pieces once, and `with_hinges` fills in their numbers at each step,
which is quicker than building the problem anew.
"""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

import dhmpc_core as dh


class Hinges(NamedTuple):
    """A convex cost: slope * amount + sum_k weights[k] * max(amount - kinks[k], 0).

    The arrays have a row for each k, and a column for each stage. No weight is negative.
    """

    kinks: np.ndarray
    weights: np.ndarray | float
    slope: float = 0.0


def declare_hinges(m: dh.Equations, name: str, amount: Any, count: int) -> None:
    """Add the variables and the constraint for a piecewise-linear cost of `amount`.

    The cost has `count` kinks. `with_hinges` later fills in its numbers, under the same `name`.
    """
    below = m.control(f"{name} below", lower=0)
    pieces = m.control(f"{name} piece", size=count, lower=0)
    m.require(amount + below - pieces.sum() == 0, name=name)


def with_hinges(problem: dh.Problem, costs: Mapping[str, Hinges]) -> dh.Problem:
    """Return `problem` with the piecewise-linear `costs` filled in, up to a constant.

    The keys of `costs` are the names that were given to `declare_hinges`.
    """
    controls = [label.name for label in problem.controls]
    balances = [label.name for label in problem.balances]
    r, w, upper = problem.r.copy(), problem.w.copy(), problem.u_upper.copy()
    for name, (kinks, weights, slope) in costs.items():
        order = kinks.argsort(axis=0, kind="stable"), np.arange(problem.N)
        rising, slopes = kinks[order], np.broadcast_to(weights, kinks.shape)[order].cumsum(axis=0)
        below = controls.index(f"{name} below")
        last = below + len(kinks)
        r[:, below], r[:, below + 1 : last + 1] = -slope, slope + slopes.T
        upper[:, below + 1 : last] = (rising[1:] - rising[:-1]).T
        w[:, balances.index(name)] = rising[0]
    return problem.replace(r=r, w=w, u_upper=upper)
