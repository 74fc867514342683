from itertools import product

import highspy
import numpy as np
import pytest

import dhmpc_core as dh
from dhmpc_core.lp import highs
from dhmpc_core.models import Battery


def pumps(seed, N=6):
    """A pump with three speeds, a switched one, and a leaky tank that must end half full."""
    rng = np.random.default_rng(seed)
    return dh.Problem(
        A=[[rng.choice([1, 0.9])]],
        B=[[0.7, 1.1]],
        r=rng.uniform(-0.5, 2, (N, 2)),
        v=-rng.uniform(0.5, 1.5, N),
        state=1,
        x_lower=0,
        x_upper=3,
        u_lower=0,
        u_upper=[2.5, 1],
        final_lower=1.5,
        controls=["speed", "on"],
        integers=["speed", 1],
    )


def enumerated(p):
    u = np.array(list(product(product(range(3), range(2)), repeat=p.N)))
    x, allowed = np.full(len(u), p.state[0]), True
    for i in range(p.N):
        allowed &= (x >= 0) & (x <= 3)
        x = p.A[i, 0, 0] * x + u[:, i] @ p.B[i, 0] + (p.v[i + 1, 0] if i + 1 < p.N else 0)
    return (u * p.r).sum(axis=(1, 2))[allowed & (x >= 1.5)].min()


@pytest.mark.parametrize("seed", range(6))
def test_small_problems_match_enumeration(seed):
    p, every = pumps(seed, 5), dh.Grid(range(5), 5)
    best, guess = enumerated(p), dh.Prior(np.ones((5, 1)), np.full((5, 2), 0.4))
    assert dh.solve(p.replace(integers=None)).objective < best - 1e-6
    plans = [dh.solve(p), dh.solve(p, every), dh.solve(p, every, guess, blocks="end_state")]
    for plan in [*plans, dh.solve(p, start=plans[0])]:
        assert plan.objective == pytest.approx(best) and plan.gap <= 1e-6
        assert np.array_equal(plan.u, plan.u.round())


def test_warm_steps_match_enumeration():
    controller = dh.Controller()
    for seed in range(5):
        controller.step([1], p := pumps(seed, 4))
        assert controller.plan.objective == pytest.approx(enumerated(p))


@pytest.mark.parametrize("blocks", ["paper", "end_state"])
@pytest.mark.parametrize("guess", [None, dh.Prior(np.zeros((7, 1)), np.full((7, 1), 0.3))])
def test_only_one_stage_blocks_keep_integers(blocks, guess):
    p = dh.Problem(A=[[1]], B=[[1]], r=[1], state=0, u_lower=0.5, integers=[0], N=7)
    plan = dh.solve(p, dh.Grid([0, 1, 2, 5, 6], 7), guess, blocks=blocks)
    assert plan.u[:, 0] == pytest.approx([1, 1, 0.5, 0.5, 0.5, 1, 1])


def test_moves_round_a_shifted_prior_are_whole():
    long, state = pumps(1, 20), np.ones(1)
    controller = dh.Controller(dh.diffusing_grid(12, 6), shifted_prior=True)
    for first in range(8):
        move = controller.step(state, long.window(first, 12))
        assert np.array_equal(move, move.round())
        state = long.A[0] @ state + long.B[0] @ move + long.v[first + 1]


def test_a_problem_that_only_fractions_solve_is_explained():
    p = pumps(0, 1).replace(final_upper=1.55)
    assert dh.solve(p.replace(integers=None)).final_state >= 1.5 - 1e-9
    controller = dh.Controller()
    with pytest.raises(dh.InfeasibleError, match="whole numbers for speed, on"):
        controller.step(p.state, p)
    controller.step([1], pumps(0, 4))
    assert controller.plan.objective == pytest.approx(enumerated(pumps(0, 4)))


def test_a_search_that_runs_out_of_time_warns_and_keeps_its_best_plan(monkeypatch):
    limits = []

    class Slow(highspy.Highs):
        def getModelStatus(self):
            if self.getInfo().mip_node_count < 0:
                return super().getModelStatus()
            limits.append(self.getOptions().time_limit)
            return highspy.HighsModelStatus.kTimeLimit

    monkeypatch.setattr(highs.highspy, "Highs", Slow)
    with pytest.warns(UserWarning, match="ran out of time"):
        plan = dh.solve(pumps(0), time_limit=500)
    assert 60 < limits[0] <= 500
    assert np.array_equal(plan.u, plan.u.round())


def test_no_time_for_any_plan_is_an_error():
    with pytest.raises(dh.TimeLimitError):
        dh.solve(pumps(0), time_limit=1e-9)


def test_a_wide_gap_bounds_the_loss():
    plan = dh.solve(pumps(2), gap=0.5)
    assert -1e-9 <= plan.objective - enumerated(pumps(2)) <= plan.gap * abs(plan.objective) + 1e-9


def test_a_continuous_problem_makes_no_search(monkeypatch):
    monkeypatch.delattr(highs, "search")
    assert dh.solve(pumps(0).replace(integers=None)).gap == 0


@pytest.mark.parametrize(("exclusive", "bought"), [(False, 10_000 * (1 - 0.95**2)), (True, 0)])
def test_a_full_battery_at_a_negative_price(exclusive, bought):
    series = dh.Series({"price": [-0.1], "electric": [0]}, 60)
    model = Battery(initial_fill=1, exclusive=exclusive)
    assert dh.optimal_cost(model, series) == pytest.approx(-0.1 * bought, abs=1e-6)
