from dataclasses import replace

import numpy as np
import pytest
from solver_oracles import compact, cost, direct, minimum, random_storage, seeded, violation

import dhmpc_core as dh
from dhmpc_core.data import load
from dhmpc_core.models import HVAC

N = 720
SIZES = ("chillers", "heat_recovery", "boilers", "chilled_water_tank", "hot_water_tank")


def case(name):
    plant, series = HVAC(), load({"name": "synthetic"}, HVAC.series, 1).series.window(200 * 1440, N)
    price = series["price"]
    if name == "small plant":
        plant = replace(
            plant, initial_fill=0.05, **{size: 0.6 * getattr(plant, size) for size in SIZES}
        )
    elif name == "negative prices":
        price = price - np.median(price)
    elif name == "a price a minute":
        price = price + np.random.default_rng(0).normal(0, 0.01, N)
    return plant.problem(dh.Series({**series.values, "price": price}))


@pytest.mark.slow
@pytest.mark.parametrize("name", ["plain", "small plant", "negative prices", "a price a minute"])
def test_refinement_finds_the_direct_optimum_and_a_feasible_plan(name):
    problem = case(name)
    plan = dh.solve(problem)
    assert plan.method == "refined"
    assert plan.grid.K < N / 4 or name == "a price a minute"
    assert plan.objective == pytest.approx(direct(problem).objective, rel=1e-7)
    assert cost(problem, plan) == pytest.approx(plan.objective, rel=1e-9)
    assert violation(problem, plan) < 1e-5


@pytest.mark.slow
@seeded(25)
def test_refinement_with_changing_bounds_matrices_and_inflow(seed):
    problem = random_storage(np.random.default_rng(seed), 90)
    plan, (G, d, p, *_) = dh.solve(problem), compact(problem)
    assert plan.objective == pytest.approx(minimum(G, d, p), rel=1e-7)
    assert violation(problem, plan) < 1e-5
    duals, finite = plan.duals.stacked.ravel(), np.isfinite(d)
    assert G.T @ duals == pytest.approx(p, abs=1e-7)
    assert duals[finite] @ d[finite] == pytest.approx(plan.objective, rel=1e-7)


@pytest.mark.parametrize("change", [{"q": [0.01]}, {"A": [[0.99]]}, {"E": [[0.1]]}])
def test_without_the_structure_it_solves_directly(change):
    problem = random_storage(np.random.default_rng(0), 60).replace(**change)
    plan = dh.solve(problem)
    assert plan.method == "direct"
    assert plan.objective == pytest.approx(minimum(*compact(problem)[:3]), rel=1e-7)
