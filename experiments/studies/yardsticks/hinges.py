"""Convex costs that change at every step, each as one row of an LP.

    cost = slope * amount + sum_k weights[k] * max(amount - kinks[k], 0)

The amount is split into the pieces between neighbouring kinks. Their slopes rise, so the optimum
fills them in order. With `m.max`, each hinge would take a row of its own. A plant declares the
pieces, and `with_hinges` fills in their numbers, which is quicker than building it anew.
"""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

import dhmpc_core as dh


class Hinges(NamedTuple):
    """The arrays have a row for each hinge, and a column for each stage. No weight is negative."""

    kinks: np.ndarray
    weights: np.ndarray | float
    slope: float = 0.0


def declare_hinges(m: dh.Equations, name: str, amount: Any, count: int) -> None:
    """Prepare `amount` for a cost of `count` hinges."""
    below = m.control(f"{name} below", lower=0)
    pieces = m.control(f"{name} piece", size=count, lower=0)
    m.require(amount + below - pieces.sum() == 0, name=name)


def with_hinges(problem: dh.Problem, costs: Mapping[str, Hinges]) -> dh.Problem:
    """The problem with these costs for each stage, by their declared names, less a constant."""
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
