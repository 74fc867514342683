"""Every shortcut of a running controller against a cold solve, which HiGHS makes."""

import pickle

import numpy as np
import pytest
from solver_oracles import cost, direct, random_problem, random_storage, seeded, violation

import dhmpc_core as dh
from dhmpc_core.data import load
from dhmpc_core.models import HVAC, Battery

N, STEPS = 72, 40


def plant(model):
    series = load({"name": "spiky", "source": "spiky"}, model.series, 5).series
    return model.problem(series.window(3000, N + STEPS))


PROBLEMS = {
    "hvac": lambda rng: plant(HVAC(chilled_water_tank=30_000, hot_water_tank=20_000)),
    "battery": lambda rng: plant(Battery()),
    "leaking battery": lambda rng: plant(Battery()).replace(A=[[0.995]]),
    "storage": lambda rng: random_storage(rng, N + STEPS),
    "time-varying": lambda rng: random_problem(rng, N + STEPS),
}
SCHEMES = {
    "exact": lambda: {},
    "diffusing": lambda: {"grid": dh.diffusing_grid(N, 14)},
    "equal": lambda: {"grid": dh.equal_grid(N, 14)},
    "move blocking": lambda: {"grid": dh.diffusing_grid(N, 14), "blocks": "end_state"},
    "aligned": lambda: {"grid": dh.aligned_grid(N, 14, stages_per_hour=12)},
    "adaptive, paper blocks": lambda: {"grid": dh.adaptive_grid(N, 14)},
    "adaptive": lambda: {"grid": dh.adaptive_grid(N, 14, head=1), "blocks": "end_state"},
}


def follow(forecasts, state, **scheme):
    controller = dh.Controller(**scheme)
    for forecast in forecasts:
        state = np.clip(state, forecast.x_lower[0], forecast.x_upper[0])
        move = controller.step(state, forecast)
        problem, plan = forecast.replace(state=state), controller.plan
        if scheme:
            cold = dh.solve(problem, plan.grid, blocks=scheme.get("blocks", "paper"))
        else:
            cold = direct(problem)
            assert violation(problem, plan) < 1e-5
            assert cost(problem, plan) == pytest.approx(cold.objective, rel=1e-7, abs=1e-6)
        assert plan.objective == pytest.approx(cold.objective, rel=1e-7, abs=1e-6)
        assert np.array_equal(move, plan.u[0])
        state = problem.A[0] @ state + problem.B[0] @ move + problem.v[1]
    return controller.counts


@pytest.mark.slow
@pytest.mark.parametrize("scheme", SCHEMES)
@pytest.mark.parametrize("name", PROBLEMS)
def test_warm_steps_reach_the_cold_optimum(name, scheme):
    long = PROBLEMS[name](np.random.default_rng(3))
    counts = follow((long.window(t, N) for t in range(STEPS)), long.v[0], **SCHEMES[scheme]())
    assert counts["pivots"] > 0
    assert counts["highs_calls"] <= STEPS / 4


@pytest.mark.slow
@pytest.mark.parametrize("scheme", SCHEMES)
@seeded(3)
def test_forecast_bounds_and_matrices_may_change_between_steps(scheme, seed):
    rng = np.random.default_rng(seed)
    long = random_storage(rng, N + STEPS)

    def forecast(t):
        p = long.window(t, N)
        changes = [
            {},
            {"w": p.w + rng.normal(0, 0.3, p.w.shape)},
            {"r": p.r * [rng.uniform(0.5, 2), 1, 1, 1, 1, 1]},
            {"x_upper": rng.uniform(0.5, 3), "u_lower": [0, 0, -np.inf, 0, 0, 0]},
            {"B": p.B * rng.uniform(0.5, 2), "F": [[0.9, 0, 1, 1, -1, 0]]},
            {"A": [[0.98]], "q": [0.01]},
        ]
        change = changes[rng.integers(len(changes))]
        return p.replace(**change) if change else p

    assert follow(map(forecast, range(20)), long.v[0], **SCHEMES[scheme]())["pivots"] > 0


def test_the_horizon_the_model_and_the_clock_may_change_too():
    rng = np.random.default_rng(0)
    controller = dh.Controller()
    for time in rng.integers(-50, 50, 12):
        problem = (random_storage, random_problem)[rng.integers(2)](rng, int(rng.integers(1, 40)))
        controller.step(problem.v[0], problem, time)
        assert controller.plan.objective == pytest.approx(direct(problem).objective)


def test_highs_takes_over_when_our_pivots_run_out(monkeypatch):
    monkeypatch.setattr("dhmpc_core.solver.coarse.block_lp.MAX_PIVOTS", 1)
    long = random_problem(np.random.default_rng(0), N + 5)
    counts = follow((long.window(t, N) for t in range(5)), long.v[0], grid=dh.equal_grid(N, 14))
    assert counts["highs_calls"] == 5


def test_a_spoilt_factorisation_does_not_pass_the_optimality_check():
    long = plant(HVAC())
    controller = dh.Controller(grid := dh.diffusing_grid(N, 14))
    for t in range(3):
        controller.step(long.v[0], long.window(t, N))
        assert controller.plan.objective == pytest.approx(
            dh.solve(long.window(t, N), grid).objective
        )
        controller._planner._methods._method.lu.factor[
            : controller._planner._methods._method.lu.sizes[0]
        ] *= 1.001


def boiler(load):
    return dh.Problem(
        A=[[1]], B=[[0, -1]], F=[[1, 1]], r=[1, 0], v=np.zeros((len(load), 1)), w=np.c_[load],
        x_lower=0, x_upper=5, u_lower=[0, -9], u_upper=[10, 9], states=[("tank", "kWh")],
        controls=[("boiler", "kW"), ("discharge", "kW")], balances=[("heat", "kW")],
    )  # fmt: skip


def test_an_infeasible_step_names_stage_and_constraints_and_the_next_one_works():
    load = np.full(300, 4.0)
    controller = dh.Controller()
    controller.step([0], boiler(load))
    with pytest.raises(
        dh.InfeasibleError, match="stage 137: the balance heat misses by 2 kW"
    ) as error:
        controller.step([0], boiler(np.where(np.arange(300) == 137, 17, load)))
    copy = pickle.loads(pickle.dumps(error.value))
    assert copy.stage == 137
    assert {"boiler <= 10 kW", "tank <= 5 kWh", "tank >= 0 kWh"} <= set(copy.constraints)
    with pytest.raises(dh.InputError, match="no plan"):
        _ = controller.plan
    controller.step([0], boiler(load))
    assert controller.plan.objective == pytest.approx(4 * 299)


def test_an_unbounded_problem_names_what_to_bound():
    with pytest.raises(dh.SolverError, match=r"without limit.*u\[0\]"):
        dh.solve(dh.Problem(A=[[1]], B=[[1]], r=[1], v=[0], x_lower=0, x_upper=1, N=3))


def test_a_time_limit_counts_for_one_step():
    problem, controller = boiler(np.full(50, 4.0)), dh.Controller(time_limit=1e-9)
    with pytest.raises(dh.TimeLimitError, match="time_limit"):
        controller.step([0], problem)
    controller.time_limit = 600
    controller.step([0], problem)
    assert controller.plan.objective == pytest.approx(4 * 49)


@pytest.mark.parametrize(
    ("arguments", "state", "message"),
    [
        ({}, [7], "tank starts at 7 kWh, above its upper bound 5 kWh"),
        ({}, [np.nan], "finite"),
        ({}, None, "measured state"),
        ({"grid": dh.adaptive_grid}, [0], "call it with N and K"),
        ({}, [1, 2], "give 1 values"),
        ({"grid": dh.equal_grid(9, 4)}, [0], "covers 9 stages and the problem 8"),
        ({"grid": lambda *_: [0, 1]}, [0], "return a Grid"),
        ({"grid": 5}, [0], "give a Grid"),
        ({"blocks": "ours"}, [0], "end_state"),
        ({"time_limit": 0}, [0], "above zero"),
        ({"shifted_prior": True}, [0], "give a grid"),
    ],
)
def test_bad_use_names_its_cause(arguments, state, message):
    with pytest.raises(dh.InputError, match=message):
        dh.Controller(**arguments).step(state, boiler(np.ones(8)))
