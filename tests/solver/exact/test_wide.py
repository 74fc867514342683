"""Wide LPs, which start from an interior point, against SciPy."""

import pickle
import subprocess
import sys

import numpy as np
import pytest
from long_oracles import check_optimal, optimum

import dhmpc_core as dh
from dhmpc_core.lp import highs
from dhmpc_core.lp.interior_point import InteriorPoint

N = 96


def fleet(seed=0, homes=8, feeder=9.0, **more):
    """Leaky batteries behind one feeder. The controls are charges, discharges and the purchase."""
    rng, eye, length = np.random.default_rng(seed), np.eye(homes), N + 12
    price = 0.2 + 0.1 * np.sin(np.arange(length) / 6) + rng.normal(0, 0.02, length)
    return dh.Problem(
        A=np.diag(rng.uniform(0.99, 1, homes)),
        B=np.hstack([0.9 * eye, -eye / 0.9, np.zeros((homes, 1)), np.zeros((homes, homes))]),
        F=[[-1] * homes + [1] * homes + [1] + [0] * homes],
        w=rng.uniform(2, 8, length),
        r=np.outer(price, np.arange(3 * homes + 1) == 2 * homes),
        state=np.ones(homes),
        **{"x_lower": 0, "x_upper": rng.uniform(2, 6, homes), "u_lower": 0},
        u_upper=[1] * 2 * homes + [feeder] + [0] * homes,
        **more,
    )


def run(problem, controller, steps):
    state = problem.state
    for first in range(steps):
        controller.step(state, problem.window(first, N))
        window, plan = problem.window(first, N, state), controller.plan
        check_optimal(window, plan, best=optimum(window))
        state = plan.x[1]
    return controller.counts


@pytest.mark.parametrize("put_off", [None, [16]])
def test_one_interior_solve_and_then_warm_pivots(put_off):
    counts = run(fleet(put_off=put_off), dh.Controller(), 5)
    assert counts["interior_calls"] == 1 and not counts["highs_calls"]


def test_steps_that_run_out_of_pivots_are_solved_afresh(monkeypatch):
    monkeypatch.setattr("dhmpc_core.lp.crossover.PIVOTS", 0)
    assert run(fleet(), dh.Controller(), 7)["interior_calls"] == 7


def test_a_failed_crossover_leaves_the_checked_interior_optimum(monkeypatch):
    monkeypatch.setattr(highs, "crossover", lambda *_: None)
    monkeypatch.setattr("dhmpc_core.lp.crossover.pivot", lambda *_: False)
    run(fleet(), dh.Controller(), 3)


@pytest.mark.parametrize("fault", ["none", "wrong"])
def test_an_answer_of_piqp_is_never_trusted(monkeypatch, fault):
    def careless(self, program, *more, solve=InteriorPoint.solve):
        z, y = solve(self, program, *more)
        return None if fault == "none" else (0.9 * z, y)

    best = dh.solve(squared := fleet(R=0.01).window(0, 5)).objective
    monkeypatch.setattr(InteriorPoint, "solve", careless)
    run(fleet(), dh.Controller(), 2)
    assert dh.solve(squared).objective == pytest.approx(best)
    monkeypatch.setattr("dhmpc_core.lp.ldl.MAX_ENTRIES", 0)  # no active set can mend the answer
    with pytest.raises(dh.SolverError, match="optimality check"):
        dh.solve(squared)


def test_an_infeasible_one_is_explained_and_the_next_step_works():
    controller = dh.Controller()
    with pytest.raises(dh.InfeasibleError, match=r"stage 1: the balance w\[0\] misses"):
        controller.step(np.ones(8), fleet(feeder=1).window(0, N))
    run(fleet(), controller, 2)


def test_refinement_still_serves_wide_plants_whose_prices_seldom_change():
    problem = fleet()
    problem = problem.replace(A=np.eye(8), r=problem.r[::12].repeat(12, axis=0))
    assert not run(problem, dh.Controller(), 2)["interior_calls"]


@pytest.mark.parametrize("blocks", ["paper", "end_state"])
def test_a_wide_grid_starts_from_the_interior_too(blocks):
    counts = run(fleet(), dh.Controller(dh.Grid(range(N), N), blocks=blocks), 4)
    assert counts["interior_calls"] == 1 and not counts["highs_calls"]


@pytest.mark.parametrize("limit", [0, 99])
@pytest.mark.parametrize("rule", [dh.diffusing_grid, dh.adaptive_grid, dh.aligned_grid])
def test_a_wide_grid_stays_warm_by_our_pivots_or_by_highs(monkeypatch, rule, limit):
    monkeypatch.setattr("dhmpc_core.lp.wide.SPARSE_LU", limit)
    problem, controller = fleet(homes=16), dh.Controller(rule(N, 60))
    state = problem.state
    for first in range(8):
        if first == 4:
            controller = pickle.loads(pickle.dumps(controller))
            problem = problem.replace(A=0.999 * problem.A[0], u_upper=0.9 * problem.u_upper[0])
        controller.step(state, window := problem.window(first, N, state), first)
        cold = dh.solve(window, controller.plan.grid)
        assert controller.plan.objective == pytest.approx(cold.objective)
        state = controller.plan.x[1]
    assert controller.counts["interior_calls"] == 1
    assert controller.counts["highs_calls"] == (0 if limit else 7)


def test_a_deadline_that_has_passed_starts_no_solve():
    controller = dh.Controller(time_limit=1e-9)
    with pytest.raises(dh.TimeLimitError):
        run(fleet(), controller, 1)
    controller.time_limit = None
    assert run(fleet(), controller, 2)["interior_calls"] == 1


@pytest.mark.slow
def test_piqp_is_loaded_on_first_use():
    code = "import sys, dhmpc_core; dhmpc_core.solve; assert 'piqp' not in sys.modules"
    subprocess.run([sys.executable, "-c", code], check=True)
