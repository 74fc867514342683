import subprocess
import sys
from functools import partial

import highspy
import numpy as np
import pytest
from dhmpc_core.experiments.studies.benchmark import peers
from dhmpc_core.experiments.studies.benchmark.contest import cold_attempt, warm_attempt
from dhmpc_core.experiments.studies.benchmark.kept_models import BACKENDS, Loop
from dhmpc_core.experiments.studies.benchmark.peers import (
    COLD_PEERS,
    PEERS,
    Unavailable,
    make_peer,
)
from dhmpc_core.experiments.studies.benchmark.peers.cold import cold_solver
from dhmpc_core.experiments.studies.benchmark.peers.full_lp import FullLP
from dhmpc_core.experiments.studies.benchmark.peers.highs_loop import DirectLoop, HighsLoop
from dhmpc_core.experiments.studies.benchmark.peers.kept import KeptHighs, KeptOsqp, KeptPiqp

import dhmpc_core as dh
from dhmpc_core.models import HVAC, Battery
from dhmpc_core.theory import paper_form

N, STEPS = 48, 8
GRIDS = {"coarse": dh.diffusing_grid(N, 12, head=1), "direct": dh.Grid(range(N), N)}


def campus(stages):
    rng = np.random.default_rng(0)
    loads = {"electric": 25e3, "chilled_water": 30e3, "hot_water": 15e3}
    values = {name: size * rng.uniform(0.7, 1.3, stages) for name, size in loads.items()}
    return dh.Series({"price": rng.uniform(-0.01, 0.08, stages), **values}, step_minutes=15)


def general(stages):
    """Everything that the plants lack: A, E, q and v are dense, and the first state is no v[1]."""
    rng = np.random.default_rng(1)
    return dh.Problem(
        A=[[0.9, 0.05], [-0.1, 0.8]],
        B=rng.uniform(-1, 1, (2, 4)),
        E=[[0.2, -0.1]],
        F=[[1.0, 0.5, -1.0, 0.3]],
        q=rng.normal(size=(stages, 2)),
        r=rng.normal(size=(stages, 4)),
        v=rng.uniform(-0.1, 0.1, (stages, 2)),
        w=rng.uniform(-0.5, 0.5, (stages, 1)),
        x_lower=-2,
        x_upper=2,
        u_lower=-3,
        u_upper=3,
    )


def steady(stages):
    """Nothing changes but the state."""
    limits = {"x_lower": 0, "x_upper": 9, "u_lower": -1, "u_upper": 1}
    v = np.r_[5.0, np.full(stages - 1, 0.25)][:, None]
    return dh.Problem(A=[[1]], B=[[1]], q=[1], r=[0.5], v=v, **limits)


PROBLEMS = {
    "hvac": lambda stages: HVAC().problem(campus(stages)),
    "leaky battery": lambda stages: paper_form(Battery(self_discharge=0.2).problem(campus(stages))),
    "general": general,
    "steady": steady,
}


def peer_or_skip(name, problem, grid):
    try:
        return make_peer(name, problem, grid)
    except Unavailable as reason:
        pytest.skip(str(reason))


@pytest.mark.slow
@pytest.mark.parametrize("grid", GRIDS)
@pytest.mark.parametrize("case", PROBLEMS)
@pytest.mark.parametrize("name", PEERS)
def test_optimum_equals_ours_along_a_loop(name, case, grid):
    problem, grid = PROBLEMS[case](N + STEPS), GRIDS[grid]
    peer = peer_or_skip(name, problem, grid)
    state = problem.v[0]
    for first in range(STEPS):
        window = problem.window(first, N, state)
        move, objective = peer.step(state, first)
        assert objective == pytest.approx(dh.solve(window, grid).objective, rel=1e-8)
        # Optima may tie, so the move is right if nothing is lost by fixing it.
        lower, upper = np.array(window.u_lower), np.array(window.u_upper)
        lower[0], upper[0] = move - 1e-7, move + 1e-7
        fixed = dh.solve(window.replace(u_lower=lower, u_upper=upper), grid)
        assert fixed.objective == pytest.approx(objective, rel=1e-7, abs=1e-5)
        state = problem.A[0] @ state + problem.B[0] @ move + problem.v[first + 1]
        state = np.clip(state, problem.x_lower[0], problem.x_upper[0])


@pytest.mark.parametrize("squares", [{}, {"Q": [[2, 1], [1, 1]], "R": [1, 2, 3, 4]}])
@pytest.mark.parametrize("grid", [None, GRIDS["coarse"]])
def test_the_kept_peers_solve_our_problem(grid, squares):
    loop = Loop(general(N + STEPS).replace(**squares), N, grid, 3)
    first = loop.instances[0]
    cold = {way: partial(KeptPiqp, first, way) for way in BACKENDS.values()}
    cold |= {"osqp": partial(KeptOsqp, first)} if squares else {}
    rows = loop.race({} if squares else {"highspy": KeptHighs(first)}, cold, 3)
    assert [row["steps"] for row in rows] == [3] * 4
    loop._answers = [(move + 1e-3, 1.001 * cost) for move, cost in loop._answers]
    assert [row["steps"] for row in loop.race({}, cold, 3)[1:]] == [0] * len(cold)


@pytest.mark.parametrize("name", PEERS)
def test_an_infeasible_step_raises_and_the_next_one_works(name):
    peer = peer_or_skip(name, steady(N + 1), GRIDS["direct"])
    with pytest.raises(dh.SolverError, match="no optimum at stage 0"):
        peer.step(np.array([100.0]), 0)
    assert peer.step(np.array([5.0]), 1)[0] == pytest.approx([-1])


@pytest.mark.parametrize("name", ["highspy", "cvxpy"])
def test_a_warm_start_without_a_verdict_is_repeated_cold(name, monkeypatch):
    problem = general(N + 1)
    loop = peer_or_skip(name, problem, GRIDS["coarse"])
    loop.step(problem.v[0], 0)
    run, calls = highspy.Highs.run, []

    def fail_once(highs):
        calls.append(highs)
        return run(highs) if len(calls) > 1 else highspy.HighsStatus.kWarning

    with monkeypatch.context() as patch:
        patch.setattr(highspy.Highs, "run", fail_once)
        _, objective = loop.step(problem.v[0], 1)
    assert len(calls) == 2
    assert objective == pytest.approx(dh.solve(problem.window(1, N), GRIDS["coarse"]).objective)


@pytest.mark.parametrize("first", [-1, 3])
def test_a_window_outside_the_problem_is_refused(first):
    with pytest.raises(dh.InputError, match="from 0 to 2"):
        HighsLoop(steady(N + 2), GRIDS["coarse"]).step(np.array([5.0]), first)


def test_bounds_that_change_are_refused():
    problem = steady(N).replace(u_upper=np.linspace(1, 2, N)[:, None])
    with pytest.raises(dh.InputError, match="u_upper changes"):
        HighsLoop(problem, GRIDS["coarse"])


@pytest.mark.parametrize(
    ("name", "change"),
    [("final terms", {"final_lower": 1}), ("integers", {"integers": [0]}), ("squares", {"R": 1})],
)
def test_what_a_peer_cannot_take_is_refused_by_name(name, change):
    problem = paper_form(steady(N).replace(**change))
    with pytest.raises(dh.InputError, match=f"this plant has {name}"):
        HighsLoop(problem, GRIDS["coarse"])
    if name != "final terms":
        with pytest.raises(dh.InputError, match=f"this plant has {name}"):
            FullLP(problem)


def test_an_absent_package_is_named(monkeypatch):
    monkeypatch.setattr(peers, "find_spec", lambda package: None)
    with pytest.raises(Unavailable, match="cvxpy is not installed"):
        make_peer("cvxpy", steady(N), GRIDS["coarse"])


def test_gurobi_steps_aside_beyond_its_licence():
    pytest.importorskip("gurobipy")
    with pytest.raises(Unavailable, match="licence"):
        make_peer("gurobi", steady(1500), dh.Grid(range(1500), 1500))


FULL = {
    "general": general(N).replace(A=np.linspace(0.5, 1, N)[:, None, None] * np.eye(2)),
    "ramps and a peak": HVAC(chiller_ramp=18_000, demand_rates=7).problem(campus(N)),
    "bounds after the last stage": Battery().problem(campus(N)),
    "final terms": general(N + 1)
    .replace(final_lower=[0.5, -1], final_upper=[0.6, 1], final_cost=[1, -3])
    .window(0, N),
}


def cold_or_skip(name):
    try:
        return cold_solver(name)
    except Unavailable as reason:
        pytest.skip(str(reason))


@pytest.mark.parametrize("case", FULL)
@pytest.mark.parametrize("name", COLD_PEERS)
def test_a_cold_peer_confirms_the_optimum_and_no_other(name, case):
    solver, optimum = cold_or_skip(name), dh.solve(FULL[case]).objective
    assert cold_attempt(solver, FULL[case], optimum, 60)["outcome"] == "optimal"
    assert cold_attempt(solver, FULL[case], optimum * (1 + 1e-6), 60)["outcome"] == "inaccurate"


@pytest.mark.parametrize("name", sorted(COLD_PEERS.keys() - {"piqp"}))
def test_a_cold_peer_stops_at_its_limit(name):
    row = cold_attempt(cold_or_skip(name), FULL["ramps and a peak"], 0.0, 1e-9)
    assert row["outcome"] == "out of time"


def test_a_bound_that_is_left_out_is_still_checked():
    lp = FullLP(dh.Problem(A=[[0]], B=[[0, 0]], F=[[1, -1]], w=[2], r=[1, 1], state=[0], N=1,
                           u_lower=0, u_upper=100))  # fmt: skip
    assert np.isinf(lp.upper).all()
    assert lp.violation(np.array([0, 50, 49])) == 0
    assert lp.violation(np.array([0, 53, 52])) == pytest.approx(3)


def test_a_shifted_basis_needs_fewer_pivots_for_the_same_optima():
    problem, pivots = PROBLEMS["hvac"](N + STEPS), {False: 0, True: 0}
    states = dh.solve(problem).x
    for shift in pivots:
        loop = DirectLoop(problem, N, shift)
        loop.step(states[0], 0)
        for first in range(1, STEPS):
            optimum = dh.solve(problem.window(first, N, states[first])).objective
            assert loop.step(states[first], first)[1] == pytest.approx(optimum, rel=1e-8)
            pivots[shift] += loop._highs.getInfo().simplex_iteration_count
    assert pivots[True] < pivots[False] / 2


@pytest.mark.parametrize("shift", [False, True])
def test_a_warm_peer_takes_another_forecast_after_running_out_of_time(shift):
    loop = DirectLoop(PROBLEMS["hvac"](N), N, shift)
    other = PROBLEMS["hvac"](2 * N).window(N, N)
    optimum = dh.solve(other).objective
    assert warm_attempt(loop, other, optimum, 1e-9)["outcome"] == "out of time"
    assert warm_attempt(loop, other, optimum, 60)["outcome"] == "optimal"


def run_python(code):
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return done.stdout.split()


@pytest.mark.slow
def test_the_highspy_loop_loads_no_optional_package():
    code = f"import sys, {HighsLoop.__module__}\n"
    code += "print('cvxpy' in sys.modules, 'gurobipy' in sys.modules)"
    assert run_python(code) == ["False", "False"]


@pytest.mark.slow
def test_we_still_solve_after_cvxpy_has_run_highs_with_other_threads():
    pytest.importorskip("cvxpy")
    code = """
import cvxpy as cp
z = cp.Variable()
cp.Problem(cp.Minimize(z), [z >= 1]).solve(solver=cp.HIGHS, threads=3)
import dhmpc_core as dh
from dhmpc_core.experiments.studies.benchmark.peers.highs_loop import HighsLoop
tank = dh.Problem(A=[[1]], B=[[1]], q=[1], r=[0], v=[[3], [0], [0]], u_lower=-1, u_upper=1)
controller = dh.Controller()
controller.step([3], tank)
by_hand = HighsLoop(tank, dh.Grid(range(3), 3)).step(tank.v[0], 0)[1]
print(controller.counts["highs_calls"], controller.plan.objective, by_hand)
"""
    calls, *optima = map(float, run_python(code))
    assert calls > 0
    assert optima == pytest.approx([3 + 2 + 1] * 2)
