"""The settings of a scenario tree. The package `stochastic/` builds and solves the tree."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from numbers import Real

from ..checks import listed, require, whole_number
from ..errors import InputError


@dataclass(frozen=True)
class Tree:
    """The shape of the scenario tree on which an `Ensemble` is planned, and the weight of risk.

    The ensemble's scenarios are called members. All members share the first move. The objective is
    (1 - risk) * expected cost + risk * CVaR.

    Args:
        members: The most members that `simulate` requests from its forecast.
        branches: None for a fan, which is a two-stage program: after the first stage, each member
            goes its own way. With [2, 2, 2], each node splits in two, three times, at lead times
            that grow geometrically. Members are sorted into nodes by their data up to that time,
            and a node holds the mean of its members.
        risk: The weight of the CVaR, from 0 to 1.
        tail: The share of the worst outcomes whose mean cost is the CVaR.
        by_history: Whether the tree follows from the members' data, in place of `branches`. Members
            then share a node at a stage if their data agree up to and including that stage.

    Raises:
        InputError: An argument is out of its range.
    """

    members: int = 7
    branches: Sequence[int] | None = None
    risk: float = 0.0
    tail: float = 0.1
    by_history: bool = False

    def __post_init__(self) -> None:
        vars(self)["members"] = whole_number("members", self.members)
        require("by_history", self.by_history, bool, "True or False")
        if self.by_history and self.branches is not None:
            raise InputError("by_history takes the tree from the members' data: drop branches.")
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
