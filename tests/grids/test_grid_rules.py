import numpy as np
import pytest
from solver_oracles import seeded

import dhmpc_core as dh
from dhmpc_core.grids.merging import merge_blocks


def store(prices):
    return dh.Problem(
        A=[[1]], B=[[1]], r=np.c_[prices], v=[0], x_lower=0, x_upper=500, u_lower=-1, u_upper=1
    )


@pytest.mark.parametrize("time", [0, 1, 59, 1234])
def test_aligned_edges_lie_on_the_clock_near_the_papers(time):
    grid, paper = dh.aligned_grid(10_080, 101)(None, time, None), dh.diffusing_grid(10_080, 101)
    after_long_blocks = np.flatnonzero(paper.lengths[:-1] >= 60) + 1
    assert grid.K == 101
    assert grid.starts[:3].tolist() == [0, 1, 2]
    assert not ((grid.starts[after_long_blocks] + time) % 60).any()
    assert ((paper.starts - grid.starts) // 60 == 0).all()


def test_clock_edges_follow_two_single_stages():
    assert dh.clock_grid(20, 6)(None, 9, None).starts.tolist() == [0, 1, 2, 3, 9, 15]


@seeded(30)
def test_merging_equals_a_search_over_all_neighbours(seed):
    rng = np.random.default_rng(seed)
    n = int(rng.integers(4, 25))
    edges, K = np.cumsum([0, *rng.integers(1, 5, n)]), int(rng.integers(3, n + 1))
    features, weights = rng.normal(size=(n, 2)), rng.uniform(0.1, 1, n)
    by_stage, weight = np.repeat(features, np.diff(edges), 0), np.repeat(weights, np.diff(edges))

    def hidden(start, end):
        return by_stage[start:end].var(axis=0).sum() * (end - start)

    def loss(k):
        a, b, c = kept[k - 1 : k + 2]
        return weight[a] * (hidden(a, c) - hidden(a, b) - hidden(b, c))

    kept = edges.tolist()
    while len(kept) > K + 1:
        del kept[min(range(2, len(kept) - 2), key=loss)]
    assert merge_blocks(edges, features, weights, K).tolist() == kept[:-1]


def test_a_distant_spike_gets_its_own_block_and_equal_prices_share_one():
    prices = np.ones(2000)
    prices[1500:1515] = 50
    problem = store(prices)
    plan = dh.solve(problem, dh.adaptive_grid(2000, 5, head=1), blocks="end_state")
    assert plan.grid.starts.tolist() == [0, 1, 1500, 1515, 1999]
    assert plan.objective == pytest.approx(dh.solve(problem).objective)


def test_adaptive_keeps_its_budget_and_never_looks_past_its_horizon():
    N, steps = 300, 60
    prices = np.repeat(np.random.default_rng(0).lognormal(size=100), 5)
    other = np.where(np.arange(500) < N + steps - 1, prices, 100 * prices[::-1])
    runs = []
    for long in (store(prices), store(other)):
        controller, grids = dh.Controller(dh.adaptive_grid(N, 12), blocks="end_state"), []
        for t in range(steps):
            controller.step([250], long.window(t, N))
            grids.append(dh.Grid(controller.plan.grid.starts, N))  # which checks that it is valid
        runs.append(grids)
    assert {grid.K for grid in runs[0]} == {12}
    assert all(grid.starts[:3].tolist() == [0, 1, 2] for grid in runs[0])
    assert runs[0] == runs[1]


def test_what_a_rule_can_ask_of_its_forecast():
    long = store(np.repeat([1.0, 4, 4, 2], 3))
    window = long.window(2, 9)
    assert window.changes().tolist() == [1, 7]
    assert {key: mean.tolist() for key, mean in window.means([0, 3, 9]).items()} == {
        ("r", 0): [3, pytest.approx(20 / 6)]
    }
    assert window.follows(long.window(0, 9), 2)
    assert not window.follows(long.window(0, 9), 1)
    assert not window.follows(long.replace().window(0, 9), 2)
    for edges in ([0, 10], [-1, 3], [3, 3], [0.5, 2]):
        with pytest.raises(dh.InputError, match="edges must"):
            window.means(edges)


def test_a_rule_is_given_no_plan_of_another_model():
    seen = []

    def rule(forecast, time, last):
        seen.append(last() and last().by_block().u.shape)
        return dh.Grid([0, 1], 4)

    one = store(np.ones(4))
    controller = dh.Controller(rule)
    for problem in (one, one, one.replace(E=[[0]], F=[[1]], w=[0], balances=None)):
        controller.step([9], problem)
    assert seen == [None, (2, 1), None]
