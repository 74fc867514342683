"""The scenario tree: which members of an ensemble share a node in each block."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from numbers import Real

import numpy as np

from ..._types import Ints
from ...checks import listed, whole_number
from ...errors import InputError
from ...problem.ensemble import Bundle, bounded_in_some
from .clustering import cluster

# Splits lie at lead times from N^FIRST toward N^LAST. Sooner, members have shown too little to be
# sorted by. Chosen on scenarios 0, 1 and 3 of the Stanford and the volatile data.
FIRST, LAST = 0.4, 0.9


@dataclass(frozen=True)
class Tree:
    """How a controller plans on an `Ensemble`: its non-anticipativity constraints, and its risk.

    All members share the first move. The objective is (1 - risk) * expected cost + risk * CVaR.

    Args:
        members: How many members `simulate` asks of its forecast, at most.
        branches: None for a fan, which is a two-stage program: after the first stage, each member
            goes its own way. With [2, 2, 2], each node splits in two, three times, at lead times
            that grow geometrically. Members are sorted into nodes by what they have shown so far,
            and a node holds the mean of its members.
        risk: The weight of the CVaR, from 0 to 1.
        tail: The share of the worst outcomes whose mean cost is the CVaR.

    Raises:
        InputError: An argument is out of its range.
    """

    members: int = 7
    branches: Sequence[int] | None = None
    risk: float = 0.0
    tail: float = 0.1

    def __post_init__(self) -> None:
        vars(self)["members"] = whole_number("members", self.members)
        if self.branches is not None:
            counts = (whole_number("Each of branches", each) for each in listed(self.branches))
            vars(self)["branches"] = tuple(counts)
        if not (isinstance(self.risk, Real) and 0 <= self.risk <= 1):
            raise InputError(
                f"risk is {self.risk!r}: give the weight of the worst outcomes, 0 to 1."
            )
        if not (isinstance(self.tail, Real) and 0 < self.tail <= 1):
            raise InputError(
                f"tail is {self.tail!r}: give a share above 0, such as 0.1 for the worst tenth."
            )


def nodes_of(members: Bundle, edges: Ints, branches: Sequence[int] | None, last: Ints) -> Ints:
    """Each member's node in each block, with a row for each block. Nodes count depth first.

    `last` is the previous step's assignment of members to nodes, or zeros.
    """
    K, count = len(edges) - 1, len(members.weights)
    if branches is None:
        nodes = np.arange(K)[:, None] + (K - 1) * np.arange(count)
        nodes[0] = 0
        return nodes
    leads = edges[-1] ** np.linspace(FIRST, LAST, len(branches), endpoint=False)
    due = edges.searchsorted(leads)
    shown = members.varying
    if bounded_in_some(shown).any():  # whether there is a bound is shown too, beside its size
        is_open = np.isinf(shown)
        shown = np.concatenate([np.where(is_open, 0.0, shown), is_open], axis=2)
    return cluster(shown, members.weights, edges, due, np.array(branches, np.int64), last)
