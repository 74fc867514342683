import cvxpy as cp
import numpy as np
import pytest
from solver_oracles import random_problem, random_storage

import dhmpc_core as dh


def optimum(p, following):
    x, u = cp.Variable((p.N + 1, p.n_x)), cp.Variable((p.N, p.n_u), bounds=[p.u_lower, p.u_upper])
    v, limits = np.vstack([p.v[1:], following]), [x[0] == p.state]
    for i in range(p.N):
        limits.append(x[i + 1] == p.A[i] @ x[i] + p.B[i] @ u[i] + v[i])
        limits += [p.E[i] @ x[i] + p.F[i] @ u[i] == p.w[i]] if p.n_w else []
    limits += [
        x >= np.vstack([p.x_lower, p.final_lower]),
        x <= np.vstack([p.x_upper, p.final_upper]),
    ]
    cost = cp.vdot(np.vstack([p.q, p.final_cost]), x) + cp.vdot(p.r, u)
    return cp.Problem(cp.Minimize(cost), limits).solve(cp.HIGHS, canon_backend="SCIPY")


def ending(kind, seed, N):
    rng = np.random.default_rng(seed)
    p = kind(rng, N)
    return p.replace(final_lower=0.4, final_upper=0.9, final_cost=rng.normal(size=p.n_x))


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize(("kind", "N"), [(random_problem, 8), (random_storage, 40)])
def test_every_path_finds_the_optimum_of_a_window(kind, N, seed):
    long = ending(kind, seed, N + 6)
    p, every = long.window(3, N, np.full(long.n_x, 0.5)), dh.Grid(range(N), N)
    best, exact = optimum(p, long.v[N + 3]), dh.solve(p)
    relaxed = dh.solve(p, dh.diffusing_grid(N, 5), dh.Prior(exact.x, exact.u))
    assert relaxed.objective <= best + 1e-7 and abs(relaxed.final_state - 0.65).max() <= 0.25 + 1e-7
    plans = {"exact": exact, "copied": dh.solve(p.replace(r=p.r))}
    plans["from another plan"] = dh.solve(p, start=dh.solve(long.window(0, N + 2)))
    plans["from one without"] = dh.solve(p, start=dh.solve(kind(np.random.default_rng(seed), N)))
    for blocks in ("paper", "end_state"):
        plans[blocks] = dh.solve(p, every, blocks=blocks)
        plans[blocks, "rule"] = dh.solve(p, lambda *_: every, blocks=blocks)
        plans[blocks, "prior"] = dh.solve(p, every, dh.Prior(p.q, p.r), blocks=blocks)
    for name, plan in plans.items():
        assert plan.objective == pytest.approx(best, rel=1e-7), name
        assert abs(plan.final_state - 0.65).max() <= 0.25 + 1e-7, name
        assert plan.x.shape == plan.duals.state_value.shape == (N, p.n_x), name


SCHEMES = {
    "exact": lambda N: {},
    "paper": lambda N: {"grid": dh.diffusing_grid(N, 8)},
    "end_state": lambda N: {"grid": dh.diffusing_grid(N, 8), "blocks": "end_state"},
    "clock": lambda N: {"grid": dh.clock_grid(N, 6), "blocks": "end_state"},
    "adaptive": lambda N: {"grid": dh.adaptive_grid(N, 8), "blocks": "end_state"},
    "shifted": lambda N: {"grid": dh.diffusing_grid(N, 8), "shifted_prior": True},
}


@pytest.mark.parametrize("scheme", SCHEMES)
@pytest.mark.parametrize("kind", [random_problem, random_storage])
def test_warm_steps_meet_the_final_bounds_as_cold_solves_do(kind, scheme):
    N, long = 36, ending(kind, 0, 44)
    controller, state = dh.Controller(**SCHEMES[scheme](N)), np.full(long.n_x, 0.5)
    for first in range(9):
        window = long.window(first, N, state)
        controller.step(state, window)
        plan = controller.plan
        assert abs(plan.final_state - 0.65).max() <= 0.25 + 1e-7
        if scheme != "shifted":
            grid = None if scheme == "exact" else plan.grid
            cold = dh.solve(window, grid, blocks=SCHEMES[scheme](N).get("blocks", "paper"))
            assert plan.objective == pytest.approx(cold.objective, rel=1e-7)


def tank(**changes):
    given = {"A": [[1]], "B": [[1]], "r": [3, 1, 2], "state": 1, "u_lower": 0, "u_upper": [9, 2, 9]}
    return dh.Problem(**given | changes)


def test_plain_series_and_the_last_input():
    assert dh.solve(tank(final_lower=4)).u[:, 0] == pytest.approx([0, 2, 1])
    assert dh.solve(tank(final_lower=4, v=[-1])).u[:, 0] == pytest.approx([0, 2, 4])
    assert dh.solve(tank(final_lower=4, v=[0, -1, -1])).u[:, 0] == pytest.approx([0, 2, 3])
    assert dh.solve(tank(x_lower=[0, 2, 0], q=[0, 0, -5])).u[:, 0] == pytest.approx([9, 2, 0])
    assert dh.solve(tank(final_cost=-1.5)).objective == pytest.approx(2 - 1.5 * 3)


def test_a_controllers_horizon_is_where_the_final_terms_hold():
    controller = dh.Controller(horizon=1)
    assert controller.step([1], tank(final_lower=4, v=[0, -2, 0])) == pytest.approx([5])


def test_an_unreachable_end_is_explained():
    with pytest.raises(dh.InfeasibleError, match=r"at the end.*level >= 30 m3"):
        dh.solve(tank(final_lower=30, states=[("level", "m3")]))


def drained(m):
    level = m.state("level", "m3", start=1, lower=0)
    pump = m.control("pump", lower=0, upper=9, integer=True)
    m.rate(level, pump - m.series("draw"))
    m.cost(m.series("price") * pump)
    m.require(pump <= 8, name="cap")
    m.ramp(pump, 9)
    m.require_final(level >= 2)
    m.final_cost(0.25 * level)


SERIES = dh.Series({"price": [3, 1, 2, 5], "draw": [0, 1, 2.5, 4]}, 60, "2026-05-01T06:00")


def test_optimal_cost_ends_after_the_last_stages_input():
    model = dh.Plant(drained)
    assert dh.optimal_cost(model, SERIES) == pytest.approx(8 + 2 + 0.25 * 2.5)
    assert dh.optimal_cost(model, SERIES, relaxed=True) == pytest.approx(8 + 1 + 0.25 * 2)
    assert dh.optimal_cost(model, SERIES.window(2, 1), [0, 0]) == pytest.approx(10 + 0.25 * 2.5)


@pytest.mark.parametrize(("first", "N"), [(0, 4), (1, 2), (2, 2), (3, 1)])
def test_replace_keeps_all_that_it_is_not_given(first, N):
    p = dh.Plant(drained).problem(SERIES).window(first, N, [3, 1])
    plan = dh.solve(p)
    for changes in ({}, {"q": 0}, {"v": p.v}, {"state": p.state}, {"N": N}):
        copy = dh.solve(p.replace(**changes))
        assert copy.final_state == pytest.approx(plan.final_state)
        assert copy.to_frame(True, True).equals(plan.to_frame(True, True))
    assert p.replace(integers=None).integers == ()
    assert p.replace(final_lower=None).final_cost.tolist() == [0.25, 0]


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"state": None}, "initial state is missing"),
        ({"final_lower": [1, 2]}, "final_lower has shape"),
        ({"final_cost": np.inf}, "final_cost"),
        ({"final_lower": 2, "final_upper": 1}, "cross at the end"),
        ({"integers": "pump"}, "names 'pump'"),
        ({"integers": [1]}, "index in integers"),
        ({"integers": [True]}, "index in integers"),
    ],
)
def test_bad_arguments_are_named(changes, words):
    with pytest.raises(dh.InputError, match=words):
        tank(**changes)
