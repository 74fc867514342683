"""Ensembles against their extensive form, and trees against the members' LPs merged literally."""

from itertools import product

import numpy as np
import pytest
from scipy.linalg import block_diag
from scipy.optimize import linprog
from solver_oracles import compact, cost, operator, random_grid, random_problem, seeded, violation

import dhmpc_core as dh
from dhmpc_core.forecast import Learned, Perfect, Persistence
from dhmpc_core.models import Battery

FIELDS = ("A", "B", "E", "F", "q", "r", "v", "w", "x_lower", "x_upper")


def random_ensemble(rng, N=None, count=None):
    """Members differ in a random choice of fields, at the first stage too where they may."""
    base, members = random_problem(rng, N or int(rng.integers(1, 8))), []
    for _ in range(count or rng.integers(2, 5)):
        changes = {}
        for name in rng.choice(FIELDS, 4, replace=False):
            values = getattr(base, name)
            changes[name] = values * rng.uniform(1 if "x_" in name else 0.6, 1.4, values.shape)
            if name in "EFvw":
                changes[name][0] = values[0]
        members.append(base.replace(**changes))
    return dh.Ensemble(members, rng.uniform(0.1, 1, len(members)))


def extensive(ensemble, risk=0.0, tail=1.0):
    """Every member has all its variables, and rows tie the first stages together."""
    Gs, ds, ps, _, (n, *_) = zip(*map(compact, ensemble.members), strict=True)
    weights, M, size = ensemble.weights, len(ps), len(ps[0])
    G, d = np.pad(block_diag(*Gs), [(0, 0), (0, M + 1)]), np.concatenate(ds)
    excess = np.hstack([block_diag(*ps), -np.ones((M, 1)), -np.eye(M)])
    ties = np.kron(np.eye(M)[1:] - np.eye(M)[0], np.eye(n, size))
    result = linprog(
        np.r_[(1 - risk) * (weights[:, None] * ps).ravel(), risk, risk * weights / tail],
        np.vstack([-G[np.isfinite(d)], excess]),
        np.r_[-d[np.isfinite(d)], np.zeros(M)],
        np.pad(ties, [(0, 0), (0, M + 1)]),
        np.zeros(len(ties)),
        [(None, None)] * (M * size + 1) + [(0, None)] * M,
    )
    assert result.status == 0
    return result.fun


def close(value):
    return pytest.approx(value, rel=1e-7, abs=1e-7)


@seeded(25)
def test_the_optimum_is_the_extensive_forms(seed):
    ensemble = random_ensemble(np.random.default_rng(seed))
    plan = dh.solve(ensemble)
    assert plan.objective == close(extensive(ensemble))
    for problem, own in zip(ensemble.members, plan.members, strict=True):
        assert violation(problem, own) < 1e-6 and np.array_equal(own.u[0], plan.u[0])
        assert own.objective == close(cost(problem, own))
    assert plan.objective == close(ensemble.weights @ [own.objective for own in plan.members])


@seeded(25)
def test_so_is_the_optimum_with_a_risk(seed):
    rng = np.random.default_rng(seed)
    ensemble, risk, tail = random_ensemble(rng), rng.choice([0.3, 1]), rng.uniform(0.05, 1)
    plan = dh.solve(ensemble, tree=dh.Tree(risk=risk, tail=tail))
    assert plan.objective == close(extensive(ensemble, risk, tail))


@seeded(10)
def test_one_member_or_equal_ones_give_the_deterministic_optimum(seed):
    rng = np.random.default_rng(seed)
    problem = random_problem(rng)
    problem = problem.replace(final_cost=rng.normal(size=problem.n_x), final_upper=0.5)
    for grid, blocks in product([None, random_grid(rng, problem.N)], ["paper", "end_state"]):
        alone = dh.solve(problem, grid, blocks=blocks)
        for count, tree in [(1, None), (3, dh.Tree(risk=0.5)), (3, dh.Tree(branches=[2]))]:
            plan = dh.solve(dh.Ensemble([problem] * count), grid, blocks=blocks, tree=tree)
            assert cost(problem, plan) + problem.final_cost @ plan.final_state == close(
                alone.objective
            )
            assert plan.objective == close(alone.objective)


@seeded(15)
def test_a_tree_is_the_papers_coarsening_with_members_merged_too(seed):
    rng = np.random.default_rng(seed)
    ensemble = random_ensemble(rng, 9, 5)
    like = {name: getattr(ensemble.members[0], name) for name in ("x_lower", "x_upper")}
    ensemble = dh.Ensemble([each.replace(**like) for each in ensemble.members], ensemble.weights)
    grid = dh.Grid([0, 1, 2, 4, 7], 9)
    plan = dh.solve(ensemble, grid, tree=dh.Tree(branches=[2, 2]))
    G, d, p = {}, {}, 0
    for problem, weight, nodes in zip(
        ensemble.members, ensemble.weights, plan.nodes.T, strict=True
    ):
        own_G, own_d, own_p, m, n = compact(problem)
        T = operator(grid, n) @ np.kron(np.eye(plan.nodes.max() + 1)[nodes], np.eye(n))
        U = operator(grid, m)
        p = p + weight * own_p @ T
        for k, node in enumerate(nodes):
            rows = weight * U[:, k * m : (k + 1) * m].T
            G[node], d[node] = G.get(node, 0) + rows @ own_G @ T, d.get(node, 0) + rows @ own_d
    best = linprog(p, -np.vstack([*G.values()]), -np.hstack([*d.values()]), bounds=(None, None))
    assert [len(set(row)) for row in plan.nodes] == [1, 1, 1, 2, 4]
    assert plan.objective == close(best.fun)


@seeded(10)
def test_a_tree_of_nearly_equal_members_costs_what_one_does(seed):
    """The links between end_state nodes must add up to those of a chain."""
    rng = np.random.default_rng(seed)
    base, grid = random_problem(rng, 12), dh.Grid([0, 1, 3, 6, 11], 12)
    members = [base.replace(r=base.r * (1 + 1e-10 * k)) for k in range(4)]
    ensemble = dh.Ensemble(members, rng.uniform(0.1, 1, 4))
    plan = dh.solve(ensemble, grid, blocks="end_state", tree=dh.Tree(branches=[2, 2]))
    assert len(set(plan.nodes[-1])) > 2
    assert plan.objective == close(dh.solve(base, grid, blocks="end_state").objective)


def tank(prices, **more):
    given = {"A": [[1]], "B": [[1]], "x_lower": 0, "x_upper": 1, "u_lower": -1, "u_upper": 1}
    return dh.Problem(r=np.array(prices, float), state=0, **given | {"final_lower": 0} | more)


@seeded(15)
def test_a_node_uses_only_what_its_members_have_shown(seed):
    rng = np.random.default_rng(seed)
    prices, known = rng.normal(size=(8, 12)), int(rng.integers(1, 11))
    prices[1, : known + 1] = prices[0, : known + 1]
    other = np.hstack([prices[:, : known + 1], rng.normal(size=(8, 11 - known))])
    tree = dh.Tree(branches=rng.integers(2, 4, 3))
    one, two = (dh.solve(dh.Ensemble(map(tank, each)), tree=tree) for each in (prices, other))

    def together(plan):
        return plan.nodes[: known + 1, :, None] == plan.nodes[: known + 1, None]

    assert np.array_equal(together(one), together(two))
    assert np.array_equal(one.members[0].u[: known + 1], one.members[1].u[: known + 1])


def test_a_fan_knows_too_much_and_a_tree_waits_until_it_can_tell():
    ensemble = dh.Ensemble([tank([5, 2, 2, 4]), tank([5, 2, 2, 0])])
    assert dh.solve(ensemble).objective == close(-1)  # it buys only where the price will rise
    plan = dh.solve(ensemble, tree=dh.Tree(branches=[2]))
    assert plan.objective == close(0) and plan.nodes.tolist() == [[0, 0], [1, 1], [2, 2], [3, 4]]


def test_a_risk_buys_less():
    ensemble = dh.Ensemble([tank([1, 4]), tank([1, 0])])
    assert dh.solve(ensemble).u[0] == 1
    assert dh.solve(ensemble, tree=dh.Tree(risk=0.9, tail=0.5)).u[0] == 0


@pytest.mark.parametrize("tree", [None, dh.Tree(branches=[2, 2]), dh.Tree(risk=0.4, tail=0.3)])
@pytest.mark.parametrize("grid", [None, dh.diffusing_grid(12, 6), dh.adaptive_grid(12, 6)])
def test_warm_steps_are_optimal_as_members_come_and_go(tree, grid):
    rng = np.random.default_rng(1)
    prices, controller = rng.normal(size=(5, 30)), dh.Controller(grid, tree=tree)
    for step, count in enumerate([4, 4, 5, 5, 1, 3, 3, 3]):
        ensemble = dh.Ensemble(map(tank, prices[:count])).window(step, 12, 0.5)
        move, plan = controller.step(0.5, ensemble), controller.plan
        cold = dh.solve(ensemble, None if grid is None else plan.grid, tree=tree)
        assert move == plan.u[0]
        if plan.nodes.tolist() == cold.nodes.tolist():
            assert plan.objective == close(cold.objective)
        else:
            assert tree.branches
    assert controller.counts["highs_calls"] == 1
    assert controller.step(0.5, ensemble.mean()).shape == (1,)


def test_the_mean_is_that_of_every_number():
    ensemble = random_ensemble(np.random.default_rng(0), 5)
    for name in FIELDS:
        values = [getattr(each, name) for each in ensemble.members]
        assert np.allclose(getattr(ensemble.mean(), name), np.average(values, 0, ensemble.weights))


def test_units_change_nothing():
    prices = np.random.default_rng(0).normal(size=(3, 9))
    plans = [
        dh.solve(
            dh.Ensemble(
                tank(row / size, x_upper=size, u_lower=-size, u_upper=size) for row in prices
            )
        )
        for size in (1, 1e9)
    ]
    assert plans[1].objective == close(plans[0].objective)
    assert np.allclose(plans[1].members[2].x, 1e9 * plans[0].members[2].x)
    assert np.allclose(1e9 * plans[1].duals.state_value[0], plans[0].duals.state_value[0])


def test_the_first_states_value_is_the_slope_of_the_expected_cost():
    ensemble = dh.Ensemble(
        [tank([9, 3, 1], u_lower=[[0], [-1], [-1]]), tank([9, 1, 7], u_lower=[[0], [-1], [-1]])],
        [1, 3],
    )
    low, high = (dh.solve(ensemble.window(0, 3, state)) for state in (0.4, 0.5))
    assert low.duals.state_value[0, 0] == close((low.objective - high.objective) / 0.1)


def test_integers_match_enumeration():
    prices = np.random.default_rng(2).normal(size=(2, 4))
    members = [tank(row, B=[[0.7]], final_upper=1, integers=[0]) for row in prices]
    plans = np.array(list(product((-1, 0, 1), repeat=4)))
    plans = plans[np.isin(plans.cumsum(axis=1), (0, 1)).all(axis=1)]
    best = min((plans[plans[:, 0] == u] @ prices.T).min(axis=0).mean() for u in (0, 1))
    assert dh.solve(dh.Ensemble(members)).objective == close(best)


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda p: dh.Ensemble([]), "no members"),
        (lambda p: dh.Ensemble(p), "a list of Problems"),
        (lambda p: dh.Ensemble([p, 3]), "Member 1 is of type int"),
        (lambda p: dh.Ensemble([p, p.window(0, 1)]), "one length"),
        (lambda p: dh.Ensemble([p, p.replace(states=["level"])]), "other states"),
        (lambda p: dh.Ensemble([p, p], [1]), "one for each of 2"),
        *(
            (lambda p, w=w: dh.Ensemble([p, p], [1, w]), "Member 1 has the weight")
            for w in (0, np.nan)
        ),
        (lambda p: dh.solve(dh.Ensemble([p, p.replace(state=1)])), "Member 1 starts at"),
        (
            lambda p: dh.solve(dh.Ensemble(tank([1, 2], F=[[1]], w=[[w], [0]]) for w in (0, 1))),
            "measurement",
        ),
        (lambda p: dh.solve(dh.Ensemble([p]), start=dh.solve(p)), "no start"),
        (
            lambda p: dh.Controller(dh.Grid([0], 2), shifted_prior=True).step(0, dh.Ensemble([p])),
            "one future",
        ),
        (lambda p: dh.Controller(tree=7), "a Tree"),
        (lambda p: dh.Tree(branches=[2, 0]), "branches is 0"),
        (lambda p: dh.Tree(risk=2), "risk is 2"),
        (lambda p: dh.Tree(tail=0), "tail is 0"),
    ],
)
def test_bad_input_is_named(make, message):
    with pytest.raises(dh.InputError, match=message):
        make(tank([1, 2]))


def test_infeasibility_names_the_member_or_the_shared_move():
    full, empty = tank([1, 1], x_lower=[[0], [1]]), tank([1, 1], x_upper=[[1], [0]])
    with pytest.raises(dh.InfeasibleError, match="no shared move"):
        dh.solve(dh.Ensemble([full, empty]))
    with pytest.raises(dh.InfeasibleError, match="Member 1: No plan is feasible at stage 1"):
        dh.solve(dh.Ensemble([empty, full.replace(u_upper=0.5)]))


def test_a_failure_is_blamed_on_its_cause():
    endless = tank([-1, 1], x_upper=np.inf, u_upper=np.inf)
    with pytest.raises(dh.InfeasibleError, match="Member 1: No plan"):
        dh.solve(dh.Ensemble([endless, tank([1, 1], x_lower=[0, 1], u_upper=0.5)]))
    with pytest.raises(dh.SolverError, match=r"Member 1: .* without limit"):
        dh.solve(dh.Ensemble([tank([1, 1]), endless.replace(r=[1, -1])]))
    pair = dh.Ensemble([tank([1, -3], u_lower=0), tank([1, 1], u_lower=0, u_upper=np.inf)])
    with pytest.raises(dh.SolverError, match="on the tree the cost can fall"):
        dh.solve(pair, tree=dh.Tree(branches=[]))
    swinging = dh.Ensemble([tank([1, 1], F=[[[1]], [[-1]]], w=[1])] * 2)
    with pytest.raises(dh.InfeasibleError, match="The grid is at fault"):
        dh.solve(swinging, dh.Grid([0], 2))


@pytest.mark.parametrize("factors", [(1, -1), (0.1, 0.2, -0.3), (1e-12, -1e-12)])
@pytest.mark.parametrize("risk", [0, 0.5])
def test_prices_may_cancel_in_the_mean(factors, risk):
    size, prices = factors[0], np.array([1.0, -2, 3])
    ensemble = dh.Ensemble(tank(prices * each, final_lower=None) for each in factors)
    plain = dh.Ensemble(each.replace(r=each.r / size) for each in ensemble.members)
    plan = dh.solve(ensemble, tree=dh.Tree(risk=risk, tail=0.5))
    assert plan.objective / size == close(extensive(plain, risk, 0.5))
    assert dh.solve(ensemble.mean()).objective == 0


def test_a_price_may_be_zero_throughout_a_window():
    assert dh.solve(dh.Ensemble([tank([0, 0, 0, 1])] * 2).window(0, 2)).objective == 0


@pytest.mark.parametrize("weight", [1e-12, 1e-320])
@pytest.mark.parametrize("risk", [0, 0.5])
def test_a_member_may_weigh_next_to_nothing(weight, risk):
    for seed in range(4):
        members = random_ensemble(np.random.default_rng(seed), 5, 3).members
        ensemble = dh.Ensemble(members, [1, weight, 0.5])
        plan = dh.solve(ensemble, tree=dh.Tree(risk=risk, tail=0.3))
        assert plan.objective == close(extensive(ensemble, risk, 0.3))
        assert violation(members[1], plan.members[1]) < 1e-6
        assert np.isfinite(plan.duals.stacked).all()


def test_a_bound_that_only_some_members_have_parts_them():
    members = [tank(np.ones(5), u_upper=[1, *[most] * 4]) for most in (np.inf, 0.1, 0.2)]
    assert len(set(dh.solve(dh.Ensemble(members), tree=dh.Tree(branches=[3])).nodes[-1])) == 3


def test_each_members_deadline_gets_an_edge():
    floors = [np.where(np.arange(24) == due, 1, -np.inf) for due in (9, 14)]
    ensemble = dh.Ensemble(tank(np.ones(24), x_lower=each) for each in floors)
    plan = dh.solve(ensemble, dh.Grid([0, 1], 24), blocks="end_state")
    assert [plan.members[0].x[9, 0], plan.members[1].x[14, 0]] == close([1, 1])


@pytest.mark.parametrize("uppers", [(1, 2), (2, 1)])
def test_the_state_is_held_against_every_members_bounds(uppers):
    ensemble = dh.Ensemble(tank([-3, -2, -1], x_upper=each) for each in uppers)
    assert dh.Controller().step(1 + 5e-7, ensemble) == close(0)
    with pytest.raises(dh.InputError, match="above its upper bound 1"):
        dh.Controller().step(1.2, ensemble)
    with pytest.warns(UserWarning, match="steering it back"):
        assert dh.Controller(recover=True).step(1.2, ensemble) == close(-0.2)


def test_a_coarse_objective_prices_the_states_of_each_stage():
    prices, holding = np.random.default_rng(0).normal(size=(2, 12))
    problem = tank(prices, q=holding)
    plan = dh.solve(dh.Ensemble([problem]), dh.Grid([0, 1, 5], 12), blocks="end_state")
    assert plan.objective == close(cost(problem, plan))


def test_only_a_tree_is_handed_members():
    rng = np.random.default_rng(0)
    series = dh.Series({"price": rng.uniform(0, 0.2, 200), "electric": np.full(200, 3e4)}, 60)
    for tree, forecast, count in [
        (dh.Tree(3), Learned(), 3),
        (None, Learned(), 0),
        *((dh.Tree(3), each, 0) for each in (Perfect(), Persistence())),
    ]:
        controller = dh.Controller(tree=tree)
        dh.simulate(
            Battery(), series, controller, horizon=12, steps=2, start=150, forecast=forecast
        )
        assert len(getattr(controller.plan, "members", ())) == count
