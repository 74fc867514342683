"""A live controller's bad days: a state out of bounds, a time-out, a model that is too large."""

import itertools
import tracemalloc
from types import SimpleNamespace

import numpy as np
import pytest
from long_oracles import KINDS, UNITS, in_units, optimum, random_site
from solver_oracles import random_storage

import dhmpc_core as dh
from dhmpc_core.lp import highs
from dhmpc_core.solver import controller as controller_module


def tank(N, leak=0.0, **changes):
    """Filling and emptying both cost, so only a bound makes it move: by 0.5 a stage at most."""
    given = {"A": [[1 - leak]], "B": [[1, -1]], "r": [1, 1], "state": 10, "N": N, "u_lower": 0}
    return dh.Problem(**given | {"u_upper": 0.5, "x_lower": 5, "x_upper": 50} | changes)


@pytest.mark.slow
@pytest.mark.parametrize("units", UNITS)
@pytest.mark.parametrize("grid", [None, dh.diffusing_grid(60, 8)], ids=["exact", "coarse"])
@pytest.mark.parametrize("start, leak", [(51.2, 0), (3.8, 1e-3), (75, 0), (99, 1e-3)])
def test_a_state_outside_comes_back_fastest(start, leak, grid, units):
    problem, (x, u, _) = in_units(tank(60, leak), units), UNITS[units]
    with pytest.raises(dh.InputError, match="recover=True"):
        dh.Controller(grid).step([start * x], problem)
    controller, level = dh.Controller(grid, recover=True), start
    for _ in range(3):
        with pytest.warns(UserWarning, match="outside its bounds"):
            fill, drain = controller.step([level * x], problem) / u
        level *= 1 - leak
        needed = np.clip(np.clip(level, 5, 50) - level, -0.5, 0.5)
        assert fill - drain == pytest.approx(needed, abs=1e-6)
        level += fill - drain
    controller.step([20 * x], problem)
    assert controller.counts["recoveries"] == 3 and controller.plan.x[0] == 20 * x


@pytest.mark.parametrize("seed", range(3))
def test_recovery_of_two_states_with_varying_matrices(seed):
    problem = random_site(seed, 120, KINDS).window(20, 100)
    controller = dh.Controller(recover=True)
    with pytest.warns(UserWarning, match="outside its bounds"):
        move = controller.step([130, -4, 50, 0], problem)
    after = problem.A[0] @ [130, -4, 50, 0] + problem.B[0] @ move
    assert move[1] == pytest.approx(30) and after[1] >= -1e-6
    assert controller.plan.x[1] == pytest.approx(after)
    assert controller.plan.x[-1, 0] <= 100 + 1e-6


def test_recovery_with_one_stage_left_or_a_final_bound_out_of_reach():
    for problem in (tank(1), tank(10, final_upper=50)):
        with pytest.warns(UserWarning, match="outside its bounds"):
            assert dh.Controller(recover=True).step([70], problem) == pytest.approx([0, 0.5])


@pytest.mark.parametrize("path", ["coarse", "refined", "ladder"])
def test_a_controller_recovers_from_time_outs(path, monkeypatch):
    """Each look at the clock takes 1,000 s, and HiGHS gets a few iterations in what is left."""
    clock = SimpleNamespace(perf_counter=itertools.count(0, 1000).__next__)
    monkeypatch.setattr(highs, "time", clock)
    monkeypatch.setattr(controller_module, "perf_counter", clock.perf_counter)
    run, status = highs.highspy.Highs.run, highs.highspy.Highs.getModelStatus

    def brief_run(model):
        model.setOptionValue("simplex_iteration_limit", 150)
        return run(model)

    def as_time_out(model):
        stopped = status(model) == highs.HighsModelStatus.kIterationLimit
        return highs.HighsModelStatus.kTimeLimit if stopped else status(model)

    rng, N = np.random.default_rng(0), 600 if path == "refined" else 300
    long = random_storage(rng, 700) if path == "refined" else random_site(1, 400, KINDS[:-1])
    grid = dh.diffusing_grid(N, 100) if path == "coarse" else None
    controller = dh.Controller(grid, time_limit=16_500)
    with monkeypatch.context() as patch:
        patch.setattr(highs.highspy.Highs, "run", brief_run)
        patch.setattr(highs.highspy.Highs, "getModelStatus", as_time_out)
        for time in range(100):
            try:
                controller.step(long.state, window := long.window(time, N))
                break
            except dh.TimeLimitError:
                continue
    assert 0 < time < 99
    best = dh.solve(window, grid).objective if grid else optimum(window)
    assert controller.plan.objective == pytest.approx(best, rel=1e-7)


def dense(N, n=400):
    rng = np.random.default_rng(0)
    A, B = rng.random((n, n)) / n, rng.random((n, 2))
    return dh.Problem(A=A, B=B, r=[1, -1], state=np.ones(n), u_lower=0, u_upper=1, N=N)


def peak_megabytes(work):
    tracemalloc.start()
    try:
        work()
        return tracemalloc.get_traced_memory()[1] / 1e6
    finally:
        tracemalloc.stop()


def test_a_large_dense_model_is_refused_at_once():
    problem = dense(10_080)
    for grid in (None, dh.equal_grid(10_080, 1000)):
        with pytest.raises(dh.InputError, match=r"160,800 non-zeros each.*Give a grid"):
            dh.solve(problem, grid)
    assert dh.solve(problem.window(0, 1)).objective == pytest.approx(-1)
    with pytest.raises(dh.InputError, match="1,001 states"):
        dense(2, 1001)


@pytest.mark.filterwarnings("ignore:The plant has a delay")
def test_one_varying_entry_makes_no_matrix_dense():
    def pipe(m):
        tank, flow = m.state("tank", start=5, lower=0, upper=9), m.control("in", lower=0, upper=2)
        m.rate(tank, m.delay(flow, hours=1, start=1) - 1)
        m.peak(flow, 1, period="day")
        m.cost(m.series("price") * flow)

    series = dh.Series({"price": np.ones(4000)}, 1)
    problem, grid = dh.Plant(pipe).problem(series), dh.diffusing_grid(4000, 5)
    prior = dh.Prior(np.zeros((4000, problem.n_x)), np.zeros((4000, problem.n_u)))
    dh.solve(problem, grid, prior)  # which may compile
    dense_A = 8e-6 * 4000 * problem.n_x**2
    assert peak_megabytes(lambda: problem.replace(final_cost=1)) < dense_A / 10
    assert peak_megabytes(lambda: dh.solve(problem, grid, prior)) < dense_A / 2
    window = problem.window(1430, 20)
    assert np.array_equal(window.replace(final_cost=1).A, window.A) and np.ptp(window.A, 0).any()
