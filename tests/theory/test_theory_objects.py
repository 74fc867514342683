"""Each object against its definition, applied literally."""

from itertools import combinations
from pathlib import Path

import numpy as np
import pytest
from dhmpc_core.experiments.studies.theory.tasks import small_system
from theory_cases import (
    DenseCoarse,
    any_problem,
    assert_primal_dual_optimal,
    dense_form,
    dense_operator,
    minimise,
    other_data,
    random_grid,
    random_problem,
    stack,
    storage_problem,
)

import dhmpc_core as dh
from dhmpc_core import theory
from dhmpc_core.theory import residual


@pytest.mark.parametrize("seed", range(10))
def test_compact_form_and_operators_are_the_printed_matrices(seed):
    rng = np.random.default_rng(seed)
    problem, _ = any_problem(rng)
    form, grid = theory.compact_form(problem), random_grid(rng, problem.N)
    for ours, printed in zip((form.G.toarray(), form.d, form.p), dense_form(problem), strict=True):
        np.testing.assert_array_equal(ours, printed)
    T, U = theory.coarsening_operators(form, grid)
    np.testing.assert_allclose(T.toarray(), dense_operator(grid, form.n))
    np.testing.assert_allclose(U.toarray(), dense_operator(grid, form.m))


def test_a_free_stage_is_alone_in_its_block_and_has_no_dual_prior():
    grid, duals = dh.Grid([0, 1, 2, 4], 5), np.zeros((5, 6))
    duals[1, 3] = 0.5
    prior = dh.Prior(x=np.zeros((5, 1)), u=np.zeros((5, 1)), duals=duals)
    assert theory.free_stages(grid).tolist() == [True, True, False, False, True]
    assert theory.free_stages(grid, prior).tolist() == [True, False, False, False, True]


@pytest.mark.parametrize("seed", range(16))
def test_an_optimal_basis_carries_its_own_certificate(seed):
    rng = np.random.default_rng(seed)
    form = theory.compact_form(any_problem(rng)[0] if seed % 2 else storage_problem(rng))
    d = form.d if seed % 4 < 2 else other_data(rng, form)
    basis, G = theory.optimal_basis(form, d), form.G.toarray()
    duals = np.zeros(len(d))
    duals[basis.rows] = np.linalg.solve(G[basis.rows].T, form.p)
    assert_primal_dual_optimal(form.p, G, d, basis.solution(d).ravel(), duals)


def test_data_on_the_edge_of_feasibility_is_solved_for_an_unstable_system():
    problem = small_system()
    form, full = theory.compact_form(problem), dh.solve(problem)
    prior = dh.Prior(x=full.x, u=full.u)
    plan = dh.solve(problem, grid=dh.Grid([*range(141), 142, 146, 152], form.N), prior=prior)
    d = theory.perturbed_data(form, plan, prior)
    z = theory.optimal_basis(form, d).solution(d).ravel()
    np.testing.assert_allclose(z, stack(plan), atol=1e-6)


@pytest.mark.parametrize("N", [1, 6, 60])  # 60 stages take the iterative route
def test_constants_and_inverse_norms_match_dense_algebra(N):
    form = theory.compact_form(random_problem(np.random.default_rng(N), N)[0])
    basis = theory.optimal_basis(form)
    matrix = form.G[basis.rows].toarray()
    high, low = np.linalg.svdvals(matrix)[[0, -1]]
    assert basis.constants.over == "one basis"
    assert basis.constants.gamma == pytest.approx(high / low**2, rel=1e-4)
    assert 1 - basis.constants.rho == pytest.approx(
        1 - (high**2 - low**2) / (high**2 + low**2), rel=1e-4
    )
    inverse = np.linalg.inv(matrix).reshape(N, form.n, -1)
    stages = sorted({0, N // 2, N - 1})
    blocks = [[inverse[i][:, basis.rows // form.m == j] for j in stages] for i in range(N)]
    norms = [[np.linalg.norm(block, 2) for block in row] for row in blocks]
    np.testing.assert_allclose(basis.inverse_norms(stages), norms, atol=1e-9)
    np.testing.assert_array_equal(basis.inverse_norms()[:, stages], basis.inverse_norms(stages))


def test_exact_constants_cover_every_set_of_rows_of_g():
    form = theory.compact_form(random_problem(np.random.default_rng(0), 2, 1, 1, 0)[0])
    sigma = np.linalg.svdvals(form.G.toarray()[np.array(list(combinations(range(12), 4)))])
    sigma = sigma[sigma[:, -1] > 1e-12]
    constants = theory.exact_constants(form)
    assert constants.over == "all bases"
    assert (constants.sigma_min, constants.sigma_max) == pytest.approx((sigma.min(), sigma.max()))


@pytest.mark.parametrize("sigma_min", [0.2, 1.5])  # 1.5 makes rho zero
def test_the_bounds_are_the_printed_sums(sigma_min):
    rng = np.random.default_rng(1)
    form = theory.compact_form(random_problem(rng)[0])
    constants, d = theory.Constants(sigma_min, 1.5, "one basis"), other_data(rng, form)
    i, j = np.indices((form.N, form.N))
    weights = constants.gamma * constants.rho ** np.maximum(abs(i - j) - 1, 0)
    sizes = np.linalg.norm((d - form.d).reshape(form.N, -1), axis=1)
    np.testing.assert_allclose(theory.sensitivity_bound(constants, form, d), weights @ sizes)
    free = np.arange(form.N) % 3 > 0
    bound = theory.coarsening_bound(constants, theory.Delta(7.0, True), free)
    np.testing.assert_allclose(bound, 7 * weights[:, ~free].sum(axis=1))


def small_coarse_case(seed):
    rng = np.random.default_rng(seed)
    problem, prior = random_problem(rng, 6, 1, 2, seed % 2)
    return rng, problem, dh.Grid([0, 1, 3][: 2 + seed % 2], 6), prior


@pytest.mark.parametrize("seed", range(4))
def test_exact_delta_is_the_highest_residual_that_ascent_finds(seed):
    rng, problem, grid, prior = small_coarse_case(seed)
    (G, d, _), coarse = dense_form(problem), DenseCoarse(problem, grid, prior)
    found = 0.0
    for rows in np.tile(np.arange(len(d)).reshape(problem.N, -1), (6, 1)):
        gradient = rng.normal(size=len(coarse.p))
        for _ in range(3):
            z = coarse.z0 + coarse.T @ minimise(-gradient, coarse.G, coarse.d).x
            stage_residual = G[rows] @ z - d[rows]
            gradient = (G[rows] @ coarse.T).T @ stage_residual
        found = max(found, np.linalg.norm(stage_residual))
    delta = theory.delta(theory.compact_form(problem), grid, prior)
    assert delta.exact
    assert delta.value == pytest.approx(found)


@pytest.mark.parametrize("seed", range(12))
def test_past_its_size_delta_is_a_bound_and_says_so(seed, monkeypatch):
    _, problem, grid, prior = small_coarse_case(seed)
    form = theory.compact_form(problem)
    exact = theory.delta(form, grid, prior)
    monkeypatch.setattr(residual, "MAX_COARSE_VARIABLES", 0)
    bound = theory.delta(form, grid, prior)
    assert not bound.exact
    assert exact.value - 1e-9 <= bound.value < 3 * exact.value


def test_perturbed_data_keeps_free_stages_and_pins_the_others():
    problem, prior = random_problem(np.random.default_rng(0), 5)
    form, (G, d, _) = theory.compact_form(problem), dense_form(problem)
    plan = dh.solve(problem, grid=dh.Grid([0, 1, 2], 5), prior=prior)
    expected = np.r_[d[: 2 * form.m], (G @ stack(plan))[2 * form.m :]]
    np.testing.assert_allclose(theory.perturbed_data(form, plan, prior), expected, atol=1e-12)


def test_the_example_in_the_manual():
    page = (Path(__file__).parents[2] / "docs" / "theory.md").read_text(encoding="utf-8")
    names = {}
    exec(page.split("```python")[1].split("```")[0], names)
    assert names["moved"][0] == pytest.approx(0.001 / 2**10, rel=1e-6)
    assert (names["moved"] <= names["bound"]).all()
    assert names["bound"].max() < 1
