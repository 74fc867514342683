"""Solve the coarse LP with Gurobi, as the paper does, under `gurobipy`'s size-limited licence."""

from __future__ import annotations

import os
from functools import cache
from pathlib import Path
from unittest.mock import patch

import gurobipy as gp
import numpy as np

import dhmpc_core as dh

from . import Unavailable
from .coarse_lp import Array, CoarseLP

TUNING = {
    "OutputFlag": 0,
    "Threads": 1,
    "Method": gp.GRB.METHOD_DUAL,
    "ScaleFlag": 0,  # the LP is scaled well enough, and scaling it again costs time in every step
    "OptimalityTol": 1e-8,  # the default stops up to 1e-7 short of the optimum
}


class GurobiPersistent:
    """A Gurobi model of the coarse LP that is kept, with its basis, from step to step.

    Each step updates only the costs and right-hand sides that change.
    """

    def __init__(self, problem: dh.Problem, grid: dh.Grid) -> None:
        self._lp = lp = CoarseLP(problem, grid)
        try:
            self._model = model = gp.Model(env=_environment())
            model.addMVar(len(lp.cost), lb=lp.lower, ub=lp.upper, obj=lp.cost)
            model.addMConstr(lp.matrix.tocsr(), None, "=", lp.rhs)
            model.optimize()  # the licence's size limit shows only here
            model.reset()
        except gp.GurobiError as error:
            raise Unavailable(
                f"Gurobi's bundled licence does not cover this run: {error}"
            ) from None
        columns, rows = model.getVars(), model.getConstrs()
        self._columns = [columns[index] for index in lp.columns]
        self._rows = [rows[index] for index in lp.rows]
        self._move = columns[lp.move]

    def step(self, state: Array, first: int) -> tuple[Array, float]:
        model = self._model
        cost, rhs = self._lp.changes(state, first)
        model.setAttr("Obj", self._columns, cost.tolist())
        model.setAttr("RHS", self._rows, rhs.tolist())
        model.optimize()
        if model.Status != gp.GRB.OPTIMAL:
            raise dh.SolverError(
                f"Gurobi found no optimum at stage {first:,}: status {model.Status}."
            )
        return np.array(model.getAttr("X", self._move)), model.ObjVal / self._lp.scale


@cache
def _environment() -> gp.Env:
    # Any other licence on the machine might call a licence server.
    licence = next(Path(gp.__file__).parent.rglob("gurobi.lic"), None)
    if licence is None:
        raise Unavailable("This gurobipy has no bundled licence: install it with pip.")
    with patch.dict(os.environ, GRB_LICENSE_FILE=str(licence)):
        return gp.Env(params=TUNING)
