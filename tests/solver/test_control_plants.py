"""Plants as control engineers write them: with cross terms, setpoints, delays and instability."""

import numpy as np
import pytest
from scipy import linalg

import dhmpc_core as dh
from dhmpc_core.lp import highs

STAGES = dh.Series(dt=1, length=140)


@pytest.mark.parametrize(
    "cost",
    [
        lambda x, u: 2 * x**2 + u**2 + 0.6 * x * u,
        lambda x, u: (u + x) * (2 * x + u) - 2.4 * u * x,
        lambda x, u: (x + u) ** 2 + x**2 - 1.4 * x * u,
        lambda x, u: 2.3 * x**2 + 1.3 * u**2 - 0.3 * (x - u) ** 2,
    ],
)
def test_a_cross_term_gives_riccatis_cost(cost):
    def plant(m):
        x, u = m.state("x", start=2), m.control("u")
        m.step(x, 0.9 * x + 0.5 * u)
        m.cost(cost(x, u))

    problem = dh.Plant(plant).problem(STAGES)
    best = 4 * linalg.solve_discrete_are(0.9, 0.5, 2, 1, s=0.3).item()
    by_matrices = dh.Problem(A=[[0.9]], B=[[0.5]], Q=2, R=1, S=[[0.3]], state=2, N=140)
    for each in problem, problem.replace(u_lower=-50), by_matrices:
        assert dh.solve(each).objective == pytest.approx(best)
    with pytest.raises(dh.InputError, match="not convex"):
        by_matrices.replace(S=[[2]])


def tanks(m, limited):
    level, flow = m.state("level", size=2), m.control("flow", size=2)
    m.step(level, level + flow)
    m.cost(flow @ flow)
    m.final_cost(((level - 2) ** 2).sum())
    if limited:
        m.require_final(level.sum() <= 9)


@pytest.mark.parametrize("limited", [False, True])
@pytest.mark.parametrize("state", [[0.5, 0.5], {"level": [0.5, 0.5]}])
def test_terminal_terms_ask_for_no_further_state(state, limited):
    problem, controller = (
        dh.Plant(tanks, limited=limited).problem(STAGES.window(0, 4)),
        dh.Controller(),
    )
    assert controller.step(state, problem) == pytest.approx([0.3, 0.3])
    assert controller.plan.objective == pytest.approx(2 * 1.5**2 / 5)
    assert problem.n_x == 2 + limited


@pytest.mark.parametrize("state", [[0.5, 0.5, 0], {"level": [0.5, 0.5], "fixed final cost": 0}])
def test_a_program_may_still_give_the_terminal_constant_a_state(state):
    problem = dh.Plant(tanks, limited=False).problem(STAGES.window(0, 4))
    assert dh.Controller().step(state, problem) == pytest.approx([0.3, 0.3])


def lag(m, delayed):
    y, u = m.state("y"), m.control("u")
    m.step(y, 0.9 * y + 0.2 * delayed(m, u))
    m.cost((y - 3) ** 2 + 0.1 * (u - m.delay(u, 1, start=0)) ** 2)


def by_hand(m, u):
    pipe = m.state("pipe", size=9)
    m.step(pipe, np.concatenate([[u], pipe[:-1]]))
    return pipe[-1]


@pytest.mark.parametrize("blocks", ["paper", "end_state"])
@pytest.mark.parametrize(
    "delayed", [lambda m, u: m.delay(u, 11.5), lambda m, u: m.delay(m.delay(u, 4), 5), by_hand]
)
def test_a_delay_earns_its_one_stage_blocks(delayed, blocks):
    def cost(grid=None, **keys):
        controller = dh.Controller(grid, blocks=blocks, **keys)
        plant = dh.Plant(lag, delayed=delayed)
        return dh.simulate(plant, STAGES, controller, horizon=30, steps=60).cost.sum()

    assert cost(dh.Grid([0, 2, 5], 30)) == pytest.approx(cost(), rel=0.01)
    with pytest.warns(UserWarning, match="delay of .* Give extra_edges="):
        cost(dh.Grid([0, 2, 5], 30), extra_edges=3)


def test_a_plant_that_runs_away_has_its_optimum():
    problem = dh.Problem(A=[[1.3]], B=[[1]], Q=1, R=1, u_lower=-1, u_upper=1, state=5, N=60)
    x = 10 / 3 + (5 - 10 / 3) * 1.3 ** np.arange(60)  # under u = -1
    assert dh.solve(problem).objective == pytest.approx(x @ x + 59)


@pytest.mark.parametrize("cost", [{"Q": 1, "R": 0.01}, {"r": [1]}])
def test_an_unstable_plant_that_cannot_stop_is_infeasible(cost, monkeypatch):
    fields = {"A": [[1.4, 0.1], [0.5, 1.1]], "B": [[0], [0.1]], "state": [9, 0], "N": 45}
    problem = dh.Problem(**fields, **cost, u_lower=-1, u_upper=1, final_lower=0, final_upper=0)
    with pytest.raises(dh.InfeasibleError):
        dh.solve(problem)

    def hurried(program, weights, integers, deadline, solve=highs.least_violation):
        return solve(program, weights, integers, 0.0 if weights.max() > 1 else deadline)

    monkeypatch.setattr(highs, "least_violation", hurried)
    with pytest.raises(dh.InfeasibleError, match="ran out of time"):
        dh.solve(problem)


def test_a_measured_state_may_pass_a_limit_by_rounding():
    def plant(m):
        x, u = m.state("x", size=2), m.control("u", lower=-1, upper=1)
        m.step(x, np.array([[1, 0.1], [0, 1]]) @ x + np.c_[[0, 0.1]] * u)
        m.require(x.sum() <= 1)
        m.cost((x[0] - 5) ** 2 + u**2)

    problem, controller = dh.Plant(plant).problem(STAGES.window(0, 20)), dh.Controller()
    moves = [controller.step([0.5, 0.5 + excess], problem)[0] for excess in (0, 1e-10, 5e-8)]
    assert moves == pytest.approx([-0.5] * 3, abs=1e-5)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("K", "seed", "leak"), [(2000, 0, 0.001), (1000, 1, 0.001), (3000, 2, 0.01)]
)
def test_a_fine_grid_on_a_leaky_store(K, seed, leak):
    price = 0.1 + 0.1 * np.random.default_rng(seed).random(10_080)
    fields = {"x_lower": 0, "x_upper": 6, "u_lower": -3, "u_upper": 3, "state": 2}
    problem = dh.Problem(A=[[1 - leak / 4]], B=[[0.25]], r=price, **fields)
    plan = dh.solve(problem, dh.diffusing_grid(10_080, K))
    assert dh.solve(problem).objective < plan.objective < 0
