"""The smallest cases on which a remark of the paper, or a stronger reading of it, fails.

docs/theory.md explains each. Every problem has one state and one control.
"""

import numpy as np
import pytest
from theory_cases import DenseCoarse, assert_optimal, dense_form, distances, minimise, stack

import dhmpc_core as dh
from dhmpc_core import theory


def store(prices, *, a=1.0, b=1.0, start=0.0, **fields):
    """x' = a x + b u with 0 <= x <= 1 and -1 <= u <= 1."""
    v = np.zeros((len(prices), 1))
    v[0] = start
    box = {"x_lower": [0], "x_upper": [1], "u_lower": [-1], "u_upper": [1]}
    return dh.Problem(A=[[a]], B=[[b]], r=np.c_[prices], **{"v": v, **box, **fields})


def test_a_perfect_prior_does_not_make_the_projected_solution_optimal():
    problem, grid = store([1.0]), dh.Grid([0], 1)
    full = dh.solve(problem)
    coarse = DenseCoarse(problem, grid, dh.Prior(x=full.x, u=full.u, duals=full.duals.stacked))
    worst = np.array([0.0, 1.0])
    assert_optimal(coarse.p, coarse.G, coarse.d, coarse.variables(worst))
    assert (full.objective, dense_form(problem)[2] @ worst) == pytest.approx((-1, 1))


def test_a_nearly_perfect_prior_does_not_bring_the_coarse_solution_close():
    problem = store([1.0])
    full = dh.solve(problem)
    for excess in (1e-1, 1e-4):
        prior = dh.Prior(x=full.x, u=full.u, duals=(1 + excess) * full.duals.stacked)
        plan = dh.solve(problem, grid=dh.Grid([0], 1), prior=prior)
        assert (full.u[0, 0], plan.u[0, 0]) == pytest.approx((-1, 1))


def test_the_zero_prior_can_leave_a_feasible_problem_without_a_coarse_solution():
    problem, grid = store([1.0, 1.0], u_lower=[[0], [1]], x_upper=[0.1]), dh.Grid([0], 2)
    full = dh.solve(problem)
    plan = dh.solve(problem, grid=grid, prior=dh.Prior(x=full.x, u=full.u))
    assert plan.objective == pytest.approx(full.objective)
    with pytest.raises(dh.InfeasibleError):
        dh.solve(problem, grid=grid)


def test_a_first_block_of_one_stage_does_not_make_the_first_move_possible():
    problem = store([3.0, 1.0, 1.0])
    plan = dh.solve(problem, grid=dh.Grid([0, 1], 3))
    assert plan.x[0] + plan.u[0] == pytest.approx(-1)  # drawn from an empty store


def test_theorem_3_does_not_hold_for_every_pair_of_optima():
    form = theory.compact_form(store([0.0]))
    first, second = [0.0, -1.0], [0.0, 1.0]
    for z in (first, second):
        assert_optimal(form.p, form.G, form.d, z)
    bound = theory.sensitivity_bound(theory.exact_constants(form), form, form.d)
    assert distances(first, second, 1) > bound


@pytest.mark.parametrize("N", [3, 30])
def test_a_tiny_change_of_a_far_price_can_move_the_first_control_across_its_range(N):
    trading = np.zeros((N, 1))
    trading[[0, N - 2]] = 1
    for change, first_move in [(-1e-4, -1), (1e-4, 0)]:
        prices = np.ones(N)
        prices[N - 2] += change
        problem = store(prices, start=1, u_lower=-trading, u_upper=trading)
        assert dh.solve(problem).u[0, 0] == pytest.approx(first_move)


@pytest.mark.parametrize("a", [0.3, 3.0])
def test_rho_of_all_bases_tends_to_one_however_fast_the_state_decays_or_grows(a):
    gaps = [
        theory.exact_constants(theory.compact_form(store([1.0] * N, a=a))).gap for N in (3, 4, 5)
    ]
    assert gaps[1] / gaps[0] == pytest.approx(min(a, 1 / a) ** 2, rel=0.25)
    assert gaps[2] / gaps[1] == pytest.approx(min(a, 1 / a) ** 2, rel=0.25)


def test_the_basis_that_runs_a_leaking_store_backwards_is_optimal_for_some_data():
    N, a = 12, 0.5
    form = theory.compact_form(store([1.0] * N, a=a))
    dynamics, controls, last_state = 6 * np.arange(1, N), 6 * np.arange(N) + 4, 6 * (N - 1) + 2
    basis = theory.Basis(form, [*dynamics, *controls, last_state])
    d = form.G @ stack(dh.solve(store([1.0] * N, a=a)))
    assert minimise(form.p, form.G, d).x == pytest.approx(basis.solution(d).ravel())
    assert basis.constants.sigma_min < a ** (N - 1)


def test_rho_can_be_zero():
    assert theory.exact_constants(theory.compact_form(store([1.0]))).rho == pytest.approx(0)
