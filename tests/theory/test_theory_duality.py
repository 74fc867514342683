"""Each solver path returns a primal-dual optimum of the LP that it claims to solve."""

import numpy as np
import pytest
from theory_cases import (
    DenseCoarse,
    any_problem,
    assert_primal_dual_optimal,
    dense_form,
    minimise,
    random_grid,
    stack,
    storage_problem,
    with_random_duals,
)

import dhmpc_core as dh


def assert_solves_the_full_lp(problem, plan):
    G, d, p = dense_form(problem)
    assert_primal_dual_optimal(p, G, d, stack(plan), plan.duals.stacked.ravel())
    assert plan.objective == pytest.approx(p @ stack(plan))


def assert_solves_the_coarse_lp(problem, grid, prior):
    """Returns whether there was anything to solve."""
    coarse = DenseCoarse(problem, grid, prior)
    best = minimise(coarse.p, coarse.G, coarse.d)
    if best.status == 2:
        with pytest.raises(dh.InfeasibleError):
            dh.solve(problem, grid=grid, prior=prior)
        return False
    plan = dh.solve(problem, grid=grid, prior=prior)
    y, duals = coarse.variables(stack(plan)), coarse.multipliers(plan.duals.stacked)
    assert_primal_dual_optimal(coarse.p, coarse.G, coarse.d, y, duals)
    assert coarse.p @ y == pytest.approx(best.fun, abs=1e-7)
    assert plan.objective == pytest.approx(dense_form(problem)[2] @ stack(plan))
    return True


@pytest.mark.parametrize("seed", range(20))
def test_direct(seed):
    problem, _ = any_problem(np.random.default_rng(seed))
    plan = dh.solve(problem)
    assert plan.method == "direct"
    assert_solves_the_full_lp(problem, plan)


@pytest.mark.parametrize("seed", range(20))
def test_refined(seed):
    problem = storage_problem(np.random.default_rng(seed), 60)
    plan = dh.solve(problem)
    assert plan.method == "refined"
    assert_solves_the_full_lp(problem, plan)


@pytest.mark.parametrize("seed", range(10))
def test_coarse_on_a_store(seed):
    rng = np.random.default_rng(seed)
    assert assert_solves_the_coarse_lp(storage_problem(rng), random_grid(rng, 36), None)


def test_coarse_with_the_zero_prior_or_any_other_solves_or_refuses_as_the_dense_lp_does():
    solved = {"zero": [], "infeasible": []}
    for seed in range(30):
        rng = np.random.default_rng(seed)
        problem, feasible = any_problem(rng)
        grid = random_grid(rng, problem.N)
        off = dh.Prior(x=feasible.x + rng.normal(0, 0.5, feasible.x.shape), u=feasible.u)
        solved["zero"].append(assert_solves_the_coarse_lp(problem, grid, None))
        solved["infeasible"].append(assert_solves_the_coarse_lp(problem, grid, off))
    for outcomes in solved.values():
        assert 5 <= sum(outcomes) < len(outcomes)


@pytest.mark.parametrize("seed", range(30))
def test_coarse_with_a_primal_or_primal_dual_prior(seed):
    rng = np.random.default_rng(seed)
    problem, prior = any_problem(rng)
    prior = with_random_duals(rng, problem, prior) if seed % 3 else prior
    assert assert_solves_the_coarse_lp(problem, random_grid(rng, problem.N), prior)


@pytest.mark.parametrize("seed", range(4))
def test_named_duals_are_the_net_multipliers_of_their_pairs_of_rows(seed):
    rng = np.random.default_rng(seed)
    duals = dh.solve(storage_problem(rng), grid=random_grid(rng, 36) if seed % 2 else None).duals
    up, down, more, less = duals.stacked.T[:4]
    np.testing.assert_allclose(duals.state_value[:, 0], down - up, atol=1e-9)
    np.testing.assert_allclose(duals.balance_price[:, 0], more - less, atol=1e-9)
