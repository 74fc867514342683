"""Switches that the relaxation's plan already fits need no search."""

import numpy as np
import pytest
from solver_oracles import violation

import dhmpc_core as dh
from dhmpc_core.lp import highs
from dhmpc_core.models import Battery
from dhmpc_core.solver import planner

N = 48
GRIDS = {"exact": None, "grid": dh.diffusing_grid(N, 12)}


def problem(lowest, **keys):
    rng = np.random.default_rng(0)
    data = {"price": rng.uniform(lowest, 0.2, 15).repeat(4), "electric": rng.uniform(2e4, 3e4, 60)}
    return Battery(capacity=8000, exclusive=True, **keys).problem(dh.Series(data, 15))


@pytest.mark.parametrize("leak", [0, 0.01])
@pytest.mark.parametrize("name", GRIDS)
@pytest.mark.parametrize("lowest", [0.01, -0.05])
def test_each_step_is_the_searchs_optimum(monkeypatch, lowest, name, leak):
    whole, controller = problem(lowest, self_discharge=leak), dh.Controller(GRIDS[name])
    state = whole.state
    for first in range(4):
        window = whole.window(first, N, state)
        with monkeypatch.context() as patch:
            patch.setattr(planner, "switch_links", lambda stages: ())
            searched = dh.solve(window, GRIDS[name])
        with monkeypatch.context() as patch:
            if lowest > 0:
                patch.delattr(highs, "search")
                patch.delattr("dhmpc_core.lp.integers.branch")
            move, plan = controller.step(state, window), controller.plan
        assert plan.objective == pytest.approx(searched.objective, rel=2e-6)
        assert move == pytest.approx(plan.u[0]) and move[5] in (0, 1) and min(move[:2]) < 1e-6
        if name == "exact":
            assert violation(window, plan) < 1e-5 and np.isin(plan.u[:, 5], [0, 1]).all()
        state = plan.x[1]
