import copy
import pickle
import subprocess
import sys
from datetime import datetime, timedelta, timezone

import numpy as np
import pandas as pd
import pytest
from solver_oracles import compact, cost, minimum

import dhmpc_core as dh
from dhmpc_core.models import Battery

N = 48
PRICES = (0.05 + 0.02 * np.random.default_rng(0).random(N))[:, None]


def tank(**changes):
    bounds = {"x_lower": 0, "x_upper": 5, "u_lower": -1, "u_upper": 1}
    return dh.Problem(**{"A": [[1]], "B": [[1]], "r": PRICES, "v": [0], **bounds, **changes})


@pytest.mark.parametrize("penalty", [1e6, 1e9, 1e12])
def test_a_huge_penalty_does_not_blunt_the_optimum(penalty):
    def site(penalty):
        r = np.hstack([0 * PRICES, PRICES, penalty + 0 * PRICES])
        return tank(
            B=[[1, 0, 0]], F=[[-1, 1, 1]], w=[2], r=r, u_lower=[-1, 0, 0], u_upper=[1, 9, 9]
        )

    assert dh.solve(site(penalty)).objective == pytest.approx(minimum(*compact(site(1))[:3]))


def test_a_spike_outside_the_window_does_not_blunt_it():
    window = tank(r=np.vstack([[1e7], PRICES])).window(1, N)
    assert dh.solve(window).objective == pytest.approx(minimum(*compact(tank())[:3]))


def test_a_problem_and_its_copies_cannot_be_changed():
    problem = tank()
    assert problem.r.shape == (N, 1)
    with pytest.raises(dh.InputError, match=r"replace\(r="):
        problem.r = 2 * PRICES
    assert not copy.deepcopy(problem).r.flags.writeable


def test_an_end_state_plan_costs_what_it_says():
    problem = tank(A=[[0.9]], q=np.c_[:N]).replace(state=[5])
    plan = dh.solve(problem, dh.Grid([0, 1, 20], N), blocks="end_state")
    assert plan.objective == pytest.approx(cost(problem, plan))


def test_an_unstable_state_is_projected_over_a_long_block():
    problem = tank(A=[[1.1]], r=[0], q=[1], x_lower=-1, x_upper=1, N=10_080)
    plan = dh.solve(problem, dh.full_then_sparse_grid(10_080, 10), blocks="end_state")
    assert np.abs(plan.x).max() <= 1 + 1e-9


def test_a_dual_prior_is_never_called_an_optimum():
    best = dh.solve(tank())
    prior = dh.Prior(best.x, best.u, best.duals.stacked)
    assert dh.solve(tank(), dh.Grid(range(N), N), prior).method == "coarse"


@pytest.mark.parametrize(
    "grid", [None, dh.aligned_grid(24, 8, 4), dh.clock_grid(24, 4), dh.adaptive_grid(24, 8)]
)
def test_a_running_controller_pickles(grid):
    problem, controller = tank(), dh.Controller(grid)
    controller.step([2], problem.window(0, 24))
    twin = pickle.loads(pickle.dumps(controller))
    for each in (controller, twin):
        each.step([2], problem.window(1, 24))
    assert twin.plan.objective == pytest.approx(controller.plan.objective)


def test_rounding_in_large_sums_may_carry_a_state_past_zero():
    problem = tank(B=[[0]], F=[[1]], w=[1e6], x_upper=np.inf, u_upper=2e6)
    assert dh.Controller().step([-1e-5], problem) == pytest.approx([1e6])


def test_a_problem_without_rows():
    free = dh.Problem(A=np.zeros((0, 0)), B=np.zeros((0, 1)), v=[], r=[1], N=3)
    with pytest.raises(dh.SolverError, match="without limit"):
        dh.solve(free)
    bounded = free.replace(u_lower=2)
    assert dh.solve(bounded, start=dh.solve(bounded)).objective == 6


SERIES = dh.Series({"price": np.full(9, 0.05), "electric": np.full(9, 2e4)})


def simulate(model=None, series=SERIES, controller=None, **keys):
    controller = controller or dh.Controller()
    return dh.simulate(model or Battery(), series, controller, horizon=4, steps=4, **keys)


@pytest.mark.parametrize(
    "misuse",
    [
        lambda: tank(states=[1, 2]),
        lambda: tank(x_upper=10**400),
        lambda: tank(r=np.ma.masked_greater(PRICES, 0.06)),
        lambda: tank().replace(state=[1], v=np.zeros((3, 1))),
        lambda: tank().replace(state=[1, 2]),
        lambda: dh.Grid(5, N),
        lambda: dh.Grid([0, [1, 2]], N),
        lambda: dh.Controller().step([0], tank(), 10**19),
        lambda: dh.Series({"a": ["x"]}),
        lambda: dh.Series({"a": [1]}, start="soon"),
        lambda: dh.Series({"a": [1]}, step_minutes="15"),
        lambda: dh.Series(pd.DataFrame({"a": [1.0]}, pd.to_datetime(["2024-01-01"]))),
        lambda: SERIES.window(0, 4.0),
        lambda: simulate(model=Battery),
        lambda: simulate(series=dict(SERIES.values)),
        lambda: simulate(controller=dh.equal_grid(4, 3)),
        lambda: simulate(forecast="noisy"),
    ],
)
def test_misuse_gets_our_error_with_a_cure(misuse):
    with pytest.raises(dh.InputError, match=r"[Gg]ive|must"):
        misuse()


def test_a_zoned_start_keeps_its_wall_time():
    midnight = datetime(2024, 6, 1, tzinfo=timezone(timedelta(hours=-5)))
    for start in (midnight, midnight.isoformat(), pd.Timestamp(midnight)):
        assert dh.Series({"a": [1]}, start=start).start == np.datetime64("2024-06-01T00:00")


def test_a_plant_that_contradicts_its_problem_draws_a_warning():
    class Leaky(Battery):
        def respond(self, series, stage, state, move):
            (energy,), applied = super().respond(series, stage, state, move)
            return [energy - 1], applied

    with pytest.warns(UserWarning, match="Leaky.respond breaks .* energy at step 0"):
        simulate(Leaky())


@pytest.mark.slow
def test_no_kernel_is_left_to_compile_in_a_timed_step():
    code = """
from pathlib import Path
import numpy as np, dhmpc_core as dh
from dhmpc_core._jit import COMPILED
from dhmpc_core.models import Battery
def compiled():
    return {name: len(getattr(kernel, "signatures", [1])) for name, kernel in COMPILED.items()}
dh.compile_kernels()
before = compiled()
source = "".join(path.read_text() for path in Path(dh.__file__).parent.rglob("*.py"))
assert len(before) == source.count("\\n@kernel"), before
series = dh.Series({"price": 0.05 + np.arange(90) // 5 % 3 / 50, "electric": np.full(90, 2e4)})
for grid in None, dh.diffusing_grid(60, 9), dh.aligned_grid(60, 9), dh.adaptive_grid(60, 9):
    for blocks in "paper", "end_state":
        dh.simulate(Battery(), series, dh.Controller(grid, blocks=blocks), horizon=60, steps=20)
assert set(before.values()) == {1} and compiled() == before, (before, compiled())
"""
    subprocess.run([sys.executable, "-c", code], check=True)
