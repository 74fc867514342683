import re

import numpy as np
import pytest
from long_oracles import KINDS, UNITS, check_optimal, in_units, optimum, random_site

import dhmpc_core as dh

OTHER_UNITS = list(UNITS)[1:]


@pytest.mark.slow
@pytest.mark.parametrize("seed, kinds", list(enumerate([*((kind,) for kind in KINDS), KINDS])))
def test_cold_optima(seed, kinds):
    problem = random_site(seed, 1100 if kinds == ("leak",) else 300 + 10 * seed, kinds)
    best = optimum(problem)
    for units in UNITS:
        check_optimal(problem, dh.solve(in_units(problem, units)), units, best)


@pytest.mark.slow
@pytest.mark.parametrize("seed, units", list(enumerate(UNITS)))
def test_warm_optima_through_disturbances_jumps_and_fresh_problems(seed, units):
    rng, N, x = np.random.default_rng(seed), 300, UNITS[units][0]
    long = random_site(seed, 800, KINDS if seed % 2 else KINDS[:-1])
    given, controller, state = in_units(long, units), dh.Controller(), long.state
    # Past the rung's spare end, back, far ahead, and then ever shorter windows at the data's end.
    times = [*range(10), 36, 37, 38, 38, 20, 60, 400, *range(499, 503), 798, 799]
    for step, time in enumerate(times):
        if step % 5 == 4:
            state[:2] = np.clip(state[:2] + rng.normal(0, 5, 2), 0, [100, 60])
        if step in (3, 15):
            long = long.replace(r=long.r * rng.uniform(0.9, 1.1, (800, 1)))
            given = in_units(long, units)
        length = min(N, 800 - time)
        move = controller.step(state * x, given.window(time, length), time)
        window, plan = long.window(time, length, state), controller.plan
        assert move == pytest.approx(plan.u[0])
        if length > 1:
            check_optimal(window, plan, units, optimum(window) if step % 8 == 3 else None)
            state = plan.x[1] / x


@pytest.mark.slow
@pytest.mark.parametrize("units", ["kW", "W and J"])
def test_a_start_from_any_plan(units):
    problem = random_site(11, 320, KINDS[:-1])
    other, best = in_units(random_site(12, 350, KINDS), units), optimum(problem)
    for start in (dh.solve(other), dh.solve(other, dh.diffusing_grid(350, 20))):
        check_optimal(problem, dh.solve(in_units(problem, units), start=start), units, best)


@pytest.mark.parametrize("blocks", ["paper", "end_state"])
@pytest.mark.parametrize("units", OTHER_UNITS)
def test_grids_and_priors_in_other_units(units, blocks):
    problem, grid = random_site(3, 200, KINDS[:-1]), dh.diffusing_grid(200, 20)
    given = in_units(problem, units)
    coarse = dh.solve(problem, grid, blocks=blocks).objective
    assert dh.solve(given, grid, blocks=blocks).objective == pytest.approx(coarse, rel=1e-7)
    exact = dh.solve(given)
    plan = dh.solve(given, grid, dh.Prior(exact.x, exact.u), blocks=blocks)
    guess = dh.Prior(exact.x / UNITS[units][0], exact.u / UNITS[units][1])
    in_kW = dh.solve(problem, grid, guess, blocks=blocks)
    assert plan.objective == pytest.approx(in_kW.objective, rel=1e-6)
    plan = dh.solve(given, grid, dh.Prior(exact.x, exact.u, exact.duals.stacked), blocks=blocks)
    for name, unit in zip(("state_value", "balance_price"), UNITS[units], strict=False):
        found, wanted = (getattr(each.duals, name) * unit for each in (plan, exact))
        assert found == pytest.approx(wanted, abs=1e-6)  # exact duals leave nothing to correct


@pytest.mark.parametrize("units", UNITS)
def test_a_shifted_prior_in_other_units(units):
    given = in_units(random_site(5, 310, ("leak",)), units)
    controller, state = dh.Controller(dh.diffusing_grid(300, 15), shifted_prior=True), given.state
    for time in range(6):
        window = given.window(time, 300)
        move = controller.step(state, window)
        assert window.F[0, 0] @ move == pytest.approx(window.w[0, 0], rel=1e-7)
        state = window.A[0] @ state + window.B[0] @ move
    assert controller.counts["prior_failures"] == 0


def tank(units, state=10):
    problem = dh.Problem(
        **{"A": [[0.999]], "B": [[1]], "r": 1, "v": -2, "state": state, "N": 300},
        **{"x_lower": 0, "x_upper": 50, "u_lower": 0, "u_upper": 1, "states": ["tank"]},
    )
    return in_units(problem, units)


@pytest.mark.parametrize("units", UNITS)
def test_errors_speak_in_the_users_units(units):
    with pytest.raises(dh.InfeasibleError, match="at stage 10: the dynamics of tank") as caught:
        dh.solve(tank(units))
    missing = float(re.search(r"misses by (\S+),", str(caught.value))[1].replace(",", ""))
    left = 10 * 0.999**10 - (1 - 0.999**10) / 0.001
    assert missing == pytest.approx(-left * UNITS[units][0], rel=1e-6)


@pytest.mark.parametrize("units", UNITS)
def test_only_rounding_is_forgiven_in_a_state(units):
    problem, x = tank(units).window(0, 5), UNITS[units][0]
    dh.Controller().step([50 * (1 + 1e-10) * x], problem)
    with pytest.raises(dh.InputError, match="above its upper bound"):
        dh.Controller().step([50.4 * x], problem)
