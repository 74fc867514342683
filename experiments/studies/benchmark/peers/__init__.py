"""The peers: other solvers of our LPs and QPs, which share no code with ours."""

from __future__ import annotations

from importlib import import_module, metadata
from importlib.util import find_spec
from typing import Protocol

import dhmpc_core as dh

from .coarse_lp import Array

# name: (the package that it needs, its module, its class)
PEERS = {
    "highspy": ("highspy", "highs_loop", "HighsLoop"),
    "gurobi": ("gurobipy", "gurobi_persistent", "GurobiPersistent"),
    "linprog": ("scipy", "scipy_linprog", "SciPyLinprog"),
    "cvxpy": ("cvxpy", "cvxpy_parameters", "CvxpyParameters"),
}
# name: the package that it needs. They run in this order, the usually fastest first.
COLD_PEERS = {
    "piqp": "piqp",
    "clarabel": "clarabel",
    "hipo": "highspy",
    "ipx": "highspy",
    "simplex": "highspy",
}
PACKAGES = {name: package for name, (package, *_) in PEERS.items()} | COLD_PEERS


class Peer(Protocol):
    def step(self, state: Array, first: int) -> tuple[Array, float]:
        """Return the first move and optimal cost of the window that starts at stage `first`."""


class Unavailable(dh.Error):
    """Raised when an optional third-party solver cannot run here. The message says why."""


def make_peer(name: str, problem: dh.Problem, grid: dh.Grid) -> Peer:
    """Return the third-party solver `name`, set up to solve windows of `problem` on `grid`.

    Only the package that this solver needs is imported.
    """
    _, module, peer = PEERS[name]
    require_package(name)
    return getattr(import_module(f".{module}", __name__), peer)(problem, grid)


def require_package(name: str) -> None:
    """Import the package that the solver `name` needs, or raise `Unavailable` if it is missing."""
    if find_spec(package := PACKAGES[name]) is None:
        raise Unavailable(f"{package} is not installed: it comes with the extra `benchmark`.")
    import_module(package)


def version(name: str) -> str | None:
    """Return "<package> <version>" for the solver `name`, or None if it is not installed."""
    package = PACKAGES[name]
    return f"{package} {metadata.version(package)}" if find_spec(package) else None
