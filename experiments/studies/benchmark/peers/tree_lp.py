"""Build the extensive-form LP of a scenario tree on a coarse grid, for third-party solvers.

It uses the paper's block model, and only the problems' public fields.
"""

from __future__ import annotations

from typing import Any

import numpy as np
import scipy.sparse as sparse

import dhmpc_core as dh

from .coarse_lp import CoarseLP
from .full_lp import FullLP


class TreeLP(FullLP):
    """The extensive form of a scenario tree, assembled from the coarse LP of each scenario.

    Each tree node has one (x, u). A node's rows are the probability-weighted mean of the rows of
    the scenarios that pass through it.
    """

    def __init__(self, solved: tuple[dh.Ensemble, Any], all_bounds: bool = False) -> None:
        ensemble, plan = solved
        first, weights, nodes = ensemble.members[0], ensemble.weights, plan.nodes.T.ravel()
        width, height = first.n_x + first.n_u, first.n_x + first.n_w
        chains = [CoarseLP(member, plan.grid) for member in ensemble.members]
        for chain in chains:
            chain.cost[chain.columns], chain.rhs[chain.rows] = chain.changes(first.state, 0)
        shared = sparse.csr_array(np.eye(nodes.max() + 1)[nodes])  # members' blocks by nodes
        summed = shared.T @ sparse.diags_array(np.repeat(weights, plan.grid.K))
        mean = sparse.diags_array(1 / summed.sum(axis=1)) @ summed
        matrix = (
            sparse.kron(mean, sparse.eye_array(height), format="csr")
            @ sparse.block_diag([chain.matrix for chain in chains])
            @ sparse.kron(shared, sparse.eye_array(width), format="csr")
        )
        rhs = mean @ np.reshape([chain.rhs for chain in chains], (-1, height))
        costs = summed @ np.reshape([chain.cost / chain.scale for chain in chains], (-1, width))
        lower, upper = (
            np.resize(bound, costs.shape) for bound in (chains[0].lower, chains[0].upper)
        )
        self._load(first, matrix, rhs, costs, lower, upper, all_bounds)
