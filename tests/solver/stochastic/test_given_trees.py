"""Trees that do not depend on the members' order, and trees that the members spell out."""

from itertools import permutations

import cvxpy as cp
import numpy as np
import pytest

import dhmpc_core as dh

N = 8


def store(m, squared=False):
    level, buy = m.state("level", lower=0, upper=9), m.control("buy", lower=0, upper=3)
    m.rate(level, buy - m.series("load") + m.control("unmet", penalty=5))
    m.cost(m.series("price") * buy + (m.series("wear") * buy**2 if squared else 0))
    m.final_cost(7 - 0.3 * level)


def futures(paths, squared=False):
    series = (
        dh.Series(dict(zip(("price", "load", "wear"), p.T, strict=True)), dt=1) for p in paths
    )
    return [dh.Plant(store, squared=squared).problem(each) for each in series]


def random_tree(rng, count):
    """Each path copies an earlier one up to some stage, and then differs in one series."""
    paths = [rng.uniform(0.2, 2, (N, 3))]
    while len(paths) < count:
        path, stage = paths[rng.integers(len(paths))].copy(), rng.integers(1, N + 1)
        path[stage:, rng.integers(3)] = rng.uniform(0.2, 4, N - stage)
        paths.append(path)
    return rng.permutation(paths)


@pytest.mark.parametrize("squared", [False, True])
@pytest.mark.parametrize("seed", range(12))
def test_by_history_is_the_scenario_tree(seed, squared):
    rng = np.random.default_rng(seed)
    paths = random_tree(rng, rng.integers(2, 9))
    weights, moves, cost, limits = rng.dirichlet(np.ones(len(paths))), {}, 0, []
    for path, weight in zip(paths, weights, strict=True):
        level = 0
        for t, (price, load, wear) in enumerate(path):
            seen = path[: t + 1, : 2 + squared].tobytes()
            buy, unmet = moves.setdefault(seen, cp.Variable(2, nonneg=True))
            level = level + buy - load + unmet
            limits += [buy <= 3, level >= 0, level <= 9]
            cost += weight * (price * buy + 5 * unmet + squared * wear * cp.square(buy))
        cost += weight * (7 - 0.3 * level)
    best = cp.Problem(cp.Minimize(cost), limits).solve(cp.CLARABEL)
    ensemble, tree = dh.Ensemble(futures(paths, squared), weights), dh.Tree(by_history=True)
    plan = dh.solve(ensemble, tree=tree)
    assert plan.objective == pytest.approx(best, rel=1e-6) and plan.nodes.max() + 1 == len(moves)
    coarse = dh.solve(ensemble, dh.Grid([0, 1], N), blocks="end_state", tree=tree)
    assert np.array_equal(*(each.nodes[-1] == each.nodes[-1, :, None] for each in (plan, coarse)))
    controller = dh.Controller(tree=tree)
    for first in range(3):
        controller.step([1], window := ensemble.window(first, N - 3, [1]))
        assert controller.plan.objective == pytest.approx(dh.solve(window, tree=tree).objective)


@pytest.mark.parametrize("branches", [[2], [3], [2, 2], [4]])
@pytest.mark.parametrize(
    "shifts", [[(0, 0), (0, 1), (0, -1)], [(1, 0), (-1, 0), (0, 1), (0, -1)]], ids=["line", "cross"]
)
def test_the_members_order_changes_nothing(shifts, branches):
    later = np.arange(N)[:, None] > 0
    members = futures([2 + later * np.array([*shift, 0.0]) for shift in shifts])
    plans = [
        dh.solve(dh.Ensemble(m), tree=dh.Tree(branches=branches)) for m in permutations(members)
    ]
    assert np.ptp([plan.objective for plan in plans]) < 1e-9
    assert len(set(plans[0].nodes[-1])) >= min(branches[0], len(shifts))


def test_a_terminal_constant_counts_in_the_worst_outcomes():
    def plant(m):
        m.cost(m.control("u", lower=1, upper=2))
        m.final_cost(m.series("fee")[0])

    members = [dh.Plant(plant).problem(dh.Series({"fee": [fee]}, dt=1)) for fee in (0, 10)]
    plan = dh.solve(dh.Ensemble(members), tree=dh.Tree(risk=0.5, tail=0.5))
    assert plan.objective == pytest.approx(0.5 * 6 + 0.5 * 11)


def test_what_cannot_be_is_refused_at_once():
    with pytest.raises(dh.InputError, match="drop branches"):
        dh.Tree(branches=[2], by_history=True)
    long = dh.Problem(A=[[1]], B=[[1]], r=np.arange(50_000), state=0, u_lower=0)
    with pytest.raises(dh.InputError, match="Give a grid"):
        dh.solve(dh.Ensemble([long] * 200_000))  # whose numbers would take 80 GB
