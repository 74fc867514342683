"""The paper's numbered statements, on seeded problems in which everything varies with time."""

from itertools import pairwise

import numpy as np
import pytest
from theory_cases import (
    DenseCoarse,
    any_problem,
    assert_optimal,
    assert_primal_dual_optimal,
    box_diagonals,
    distances,
    fund_problem,
    minimise,
    other_data,
    random_grid,
    random_problem,
    stack,
    storage_problem,
    with_random_duals,
)

import dhmpc_core as dh
from dhmpc_core import theory


def assert_is_a_path_of_theorem_1(form, d, path):
    assert (path.s[0], path.s[-1], len(path.s)) == (0, 1, len(path.bases) + 1)
    assert (np.diff(path.s) > 0).all()
    G, previous = form.G.toarray(), None
    for k, basis in enumerate(path.bases):
        duals = np.zeros(len(d))
        duals[basis.rows] = np.linalg.solve(G[basis.rows].T, form.p)
        # The conditions are linear in s: if they hold at both ends, they hold between.
        start, end = ((1 - s) * form.d + s * d for s in path.s[k : k + 2])
        for data in (start, end):
            assert_primal_dual_optimal(form.p, G, data, basis.solution(data).ravel(), duals)
        if previous is not None:
            np.testing.assert_allclose(basis.solution(start), previous, atol=1e-7)
        previous = basis.solution(end)


def ends(form, d, path):
    """The pair of optima of which Theorems 3 and 4 speak, each checked to be one."""
    first, last = path.bases[0].solution(), path.bases[-1].solution(d)
    assert_optimal(form.p, form.G, form.d, first)
    assert_optimal(form.p, form.G, d, last)
    return first, last


@pytest.mark.parametrize("seed", range(20))
def test_theorem_1_between_unrelated_data(seed):
    rng = np.random.default_rng(seed)
    form = theory.compact_form(random_problem(rng)[0] if seed % 2 else storage_problem(rng, 18))
    d = other_data(rng, form, size=1.0)
    path = theory.basis_path(form, d)
    assert len(path.bases) > 1
    assert_is_a_path_of_theorem_1(form, d, path)


@pytest.mark.parametrize("seed", range(10))
def test_theorem_1_towards_the_degenerate_data_of_lemma_4(seed):
    rng = np.random.default_rng(seed)
    problem, prior = any_problem(rng) if seed % 2 else (storage_problem(rng, 18), None)
    form = theory.compact_form(problem)
    plan = dh.solve(problem, grid=random_grid(rng, form.N), prior=prior)
    d = theory.perturbed_data(form, plan, prior)
    assert_is_a_path_of_theorem_1(form, d, theory.basis_path(form, d))


@pytest.mark.parametrize("seed", range(5))
def test_lemma_3_each_power_of_h_widens_its_band_by_one_stage(seed):
    form = theory.compact_form(random_problem(np.random.default_rng(seed))[0])
    rows = theory.optimal_basis(form).rows
    H, apart = (form.G[rows] @ form.G[rows].T).toarray(), rows // form.m - rows[:, None] // form.m
    for k in (1, 2, 3):
        assert abs(apart[np.linalg.matrix_power(H, k) != 0]).max() == k


@pytest.mark.parametrize("seed", range(20))
def test_theorem_2_block_by_block_and_for_basic_solutions(seed):
    rng = np.random.default_rng(seed)
    problem = random_problem(rng, 12, n_w=seed % 2, coupling=rng.choice([0.1, 0.3, 1]))[0]
    form = theory.compact_form(problem)
    basis, d = theory.optimal_basis(form), other_data(rng, form, size=1e-3)
    i, j = np.indices((form.N, form.N))
    allowed = basis.constants.gamma * basis.constants.rho ** np.maximum(abs(i - j) - 1, 0)
    assert (basis.inverse_norms() <= allowed).all()
    moved = distances(basis.solution(), basis.solution(d), form.N)
    assert (moved <= theory.sensitivity_bound(basis.constants, form, d)).all()


def test_theorem_2_is_attained_by_uncoupled_stages():
    form = theory.compact_form(random_problem(np.random.default_rng(0), n_w=0, coupling=0)[0])
    basis = theory.optimal_basis(form)
    assert (basis.constants.gamma, basis.constants.rho) == pytest.approx((1, 0))
    np.testing.assert_allclose(basis.inverse_norms(), np.eye(form.N))


def well_conditioned_problem(rng, N):
    """One state and one control, with |A| and |B| near 1: no basis at all is nearly singular."""
    problem, prior = random_problem(rng, N, 1, 1, 0)
    A, B = rng.uniform(0.8, 1.2, (2, N, 1, 1)) * rng.choice([-1, 1], (2, N, 1, 1))
    v = prior.x.copy()
    v[1:] -= (A[:, 0] * prior.x + B[:, 0] * prior.u)[:-1]
    return problem.replace(A=A, B=B, v=v), prior


@pytest.mark.parametrize("seed", range(12))
def test_theorem_3_with_the_constants_of_all_bases(seed):
    rng = np.random.default_rng(seed)
    problem = well_conditioned_problem(rng, 4)[0]
    form = theory.compact_form(problem)
    d = other_data(rng, form, size=1e-4)
    bound = theory.sensitivity_bound(theory.exact_constants(form), form, d)
    moved = distances(*ends(form, d, theory.basis_path(form, d)), form.N)
    assert (moved > 0).all()
    assert (moved <= bound).all()
    assert (bound < box_diagonals(problem) / 2).all()


@pytest.mark.parametrize("seed", range(12))
def test_theorem_3_across_basis_changes_with_the_constants_of_visited_bases(seed):
    rng = np.random.default_rng(seed)
    problem = fund_problem(rng)
    # The last withdrawal becomes an income, which lifts the last state off its bound.
    form, other = (
        theory.compact_form(problem.replace(v=np.r_[problem.v[:-1], [[last]]]))
        for last in (-0.02, 0.02)
    )
    d = other.d
    path = theory.basis_path(form, d)
    assert len(path.bases) > 1
    assert path.constants.over == "visited bases"
    bound = theory.sensitivity_bound(path.constants, form, d)
    moved = distances(*ends(form, d, path), form.N)
    assert (moved <= bound).all()
    assert ((moved > 1e-12) & (bound < box_diagonals(problem) / 2)).sum() >= 5


@pytest.mark.parametrize("seed", range(20))
def test_proposition_3_a_perfect_prior_makes_zero_a_coarse_solution(seed):
    rng = np.random.default_rng(seed)
    problem, _ = any_problem(rng)
    full, grid = dh.solve(problem), random_grid(rng, problem.N)
    prior = dh.Prior(x=full.x, u=full.u, duals=full.duals.stacked)
    coarse = DenseCoarse(problem, grid, prior)
    assert_primal_dual_optimal(coarse.p, coarse.G, coarse.d, 0 * coarse.p, 0 * coarse.d)
    y = coarse.variables(stack(dh.solve(problem, grid=grid, prior=prior)))
    assert_primal_dual_optimal(coarse.p, coarse.G, coarse.d, y, 0 * coarse.d)


@pytest.mark.parametrize("seed", range(20))
def test_proposition_3_holds_for_a_prior_less_its_minimum(seed):
    rng = np.random.default_rng(seed)
    problem, _ = any_problem(rng)
    full, grid = dh.solve(problem), random_grid(rng, problem.N)
    duals = full.duals.stacked
    shared = np.array([duals[a:b].min(axis=0) for a, b in pairwise(grid.edges)])
    coarse = DenseCoarse(
        problem, grid, dh.Prior(full.x, full.u, duals - shared.repeat(grid.lengths, 0))
    )
    assert_optimal(coarse.p, coarse.G, coarse.d, 0 * coarse.p)
    plan = dh.solve(problem, grid, dh.Prior(full.x, full.u, duals, subtract_minimum=True))
    assert_optimal(coarse.p, coarse.G, coarse.d, coarse.variables(stack(plan)))
    assert plan.duals.stacked.min() > -1e-9


def test_a_stale_multiplier_can_fall_once_the_minimum_is_subtracted():
    """The prior's multiplier pushes u off its upper bound, where the true price no longer does."""
    then = dh.Problem(A=[[1.0]], B=[[0.0]], r=[-2.0], u_lower=0, u_upper=1, state=[0.0], N=6)
    old, now, grid = dh.solve(then), then.replace(r=[-1.0]), dh.Grid([0, 1], 6)
    plans = [dh.solve(now, grid, dh.Prior(old.x, old.u, old.duals.stacked, own)) for own in (0, 1)]
    assert [plan.objective for plan in plans] == pytest.approx([0, -6])


def coarse_case(seed):
    rng = np.random.default_rng(seed)
    problem, prior = any_problem(rng)
    prior = with_random_duals(rng, problem, prior) if seed % 2 else prior
    return rng, problem, random_grid(rng, problem.N), prior


@pytest.mark.parametrize("seed", range(100, 120))
def test_proposition_4_a_feasible_prior_gives_a_coarse_solution(seed):
    _, problem, grid, prior = coarse_case(seed)
    coarse = DenseCoarse(problem, grid, prior)
    assert coarse.d.max() < 1e-12  # zero is feasible
    y = coarse.variables(stack(dh.solve(problem, grid=grid, prior=prior)))
    assert_optimal(coarse.p, coarse.G, coarse.d, y)


@pytest.mark.parametrize("seed", range(20))
def test_lemma_4_every_optimum_of_the_perturbed_problem_is_a_projected_coarse_optimum(seed):
    rng, problem, grid, prior = coarse_case(seed)
    if seed % 4 == 0:  # a problem with many optima
        problem, prior = storage_problem(rng, 18), None
        grid = random_grid(rng, 18, head=8)
    form, coarse = theory.compact_form(problem), DenseCoarse(problem, grid, prior)
    plan = dh.solve(problem, grid=grid, prior=prior)
    d = theory.perturbed_data(form, plan, prior)
    assert_optimal(form.p, form.G, d, stack(plan))
    optimal_face = np.vstack([form.G.toarray(), -form.p]), np.r_[d, -plan.objective - 1e-9]
    for direction in rng.normal(size=(3, form.p.size)):
        z = minimise(direction, *optimal_face).x
        assert_optimal(coarse.p, coarse.G, coarse.d, coarse.variables(z))


def theorem_4(problem, grid, prior, constants=None):
    """The error of some projected coarse optimum against some optimum, and its bound."""
    form, coarse = theory.compact_form(problem), DenseCoarse(problem, grid, prior)
    d = theory.perturbed_data(form, dh.solve(problem, grid=grid, prior=prior), prior)
    path, delta = theory.basis_path(form, d), theory.delta(form, grid, prior)
    optimum, projected = ends(form, d, path)
    assert_optimal(coarse.p, coarse.G, coarse.d, coarse.variables(projected))
    assert distances(d, form.d, form.N).max() <= delta.value + 1e-9
    free = theory.free_stages(grid, prior)
    bound = theory.coarsening_bound(constants or path.constants, delta, free)
    return distances(optimum, projected, form.N), bound


@pytest.mark.parametrize("seed", range(8))
def test_theorem_4_where_the_coarse_tail_reaches_the_first_stages(seed):
    rng = np.random.default_rng(seed)
    problem = fund_problem(rng)
    feasible = dh.solve(problem.replace(q=[-1.0]))
    prior = dh.Prior(x=feasible.x, u=feasible.u)
    error, bound = theorem_4(problem, dh.Grid([*range(53), 54, 57], 60), prior)
    assert (error <= bound).all()
    assert ((error > 1e-13) & (bound < box_diagonals(problem))).any()


def test_theorem_4_on_weakly_coupled_problems_with_primal_dual_priors():
    informative = 0
    for seed in range(10):
        rng = np.random.default_rng(seed)
        problem, prior = random_problem(rng, 24, 1, 2, 0, coupling=0.1)
        duals = np.array(with_random_duals(rng, problem, prior).duals)
        duals[:12] = 0
        prior = dh.Prior(x=prior.x, u=prior.u, duals=duals)
        error, bound = theorem_4(problem, random_grid(rng, 24, head=13), prior)
        assert (error <= bound + 1e-12).all()
        # The tail's error, had it reached the first stage, would break the bound there.
        informative += bound[0] < min(error.max(), box_diagonals(problem)[0]) / 100
    assert informative >= 5


@pytest.mark.parametrize("seed", range(6))
def test_theorem_4_with_the_constants_of_all_bases(seed):
    """With A = 0 and |B| = 1 a basis falls into 2 x 2 blocks, so three stages show every one."""
    rng = np.random.default_rng(seed)
    problem, prior = random_problem(rng, 24, 1, 1, 0)
    B, v = rng.choice([-1.0, 1.0], (24, 1, 1)), prior.x.copy()
    v[1:] -= (B[:, 0] * prior.u)[:-1]
    problem = problem.replace(A=[[0.0]], B=B, v=v)
    constants = theory.exact_constants(theory.compact_form(problem.window(0, 3)))
    assert constants.gamma == pytest.approx(((1 + 5**0.5) / 2) ** 3)
    error, bound = theorem_4(problem, dh.Grid(range(21), 24), prior, constants)
    assert (error <= bound).all()
    assert bound[0] < min(error.max(), box_diagonals(problem)[0])
