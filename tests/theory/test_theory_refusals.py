"""Wrong input and oversized requests get an error that says what to do."""

import tracemalloc

import numpy as np
import pytest
from theory_cases import other_data, random_problem, storage_problem

import dhmpc_core as dh
from dhmpc_core import theory
from dhmpc_core.theory import path


@pytest.fixture(scope="module")
def problem():
    return storage_problem(np.random.default_rng(0), 12)


@pytest.fixture(scope="module")
def form(problem):
    return theory.compact_form(problem)


def test_a_long_horizon_builds_nothing_dense():
    N = 9000
    problem = storage_problem(np.random.default_rng(0), N)
    grid = dh.Grid(range(0, N, 2), N)
    tracemalloc.start()
    try:
        form = theory.compact_form(problem)
        stage = form.m * np.arange(N)[:, None]
        basis = theory.Basis(form, stage + np.array([0, 2, 6]))
        delta = theory.delta(form, grid)
        bound = theory.coarsening_bound(basis.constants, delta, theory.free_stages(grid))
        norms = basis.inverse_norms([0])
        with pytest.raises(dh.InputError, match="Pass at most 308 `stages`"):
            basis.inverse_norms()
        with pytest.raises(dh.InputError, match="at most 8,333 stages"):
            theory.basis_path(form, form.d)
        with pytest.raises(dh.InputError, match="visited bases"):
            theory.exact_constants(form)
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert not delta.exact
    assert (bound.shape, norms.shape) == ((N,), (N, 1))
    assert peak < 8 * N * N / 10


def test_too_many_sets_of_rows_are_refused(form):
    with pytest.raises(dh.InputError, match="picks 36 of 60 rows"):
        theory.exact_constants(form)


def test_a_path_stops_at_its_pivot_limit(monkeypatch):
    rng = np.random.default_rng(1)
    form = theory.compact_form(random_problem(rng)[0])
    monkeypatch.setattr(path, "MAX_PIVOTS", 2)
    with pytest.raises(dh.SolverError, match="limit of 2 pivots"):
        theory.basis_path(form, other_data(rng, form))


def test_infeasible_data(form):
    with pytest.raises(dh.InfeasibleError, match="No z meets"):
        theory.basis_path(form, form.d + 1)


def test_infinite_bounds_work_until_a_theorem_needs_them(problem):
    unbounded = problem.replace(u_upper=[1, np.inf])
    form, grid = theory.compact_form(unbounded), dh.Grid([0, 1, 6], 12)
    d = theory.compact_form(unbounded.replace(w=problem.w + 0.5)).d
    assert form.p @ theory.basis_path(form, d).bases[-1].solution(d).ravel() == pytest.approx(
        dh.solve(unbounded.replace(w=problem.w + 0.5)).objective
    )
    delta, constants = theory.delta(form, grid), theory.optimal_basis(form).constants
    assert np.isposinf(theory.coarsening_bound(constants, delta, theory.free_stages(grid))).all()
    with pytest.raises(dh.InputError, match="stage 1 is infinite"):
        theory.basis_path(form, theory.perturbed_data(form, dh.solve(unbounded, grid=grid)))


def test_a_basis_whose_inverse_overflows():
    N = 200
    problem = dh.Problem(A=[[10.0]], B=[[1.0]], r=[1.0], v=[0.0], N=N)
    basis = theory.Basis(theory.compact_form(problem), 6 * np.arange(N)[:, None] + [0, 4])
    with pytest.raises(dh.InputError, match="shorten the horizon"):
        _ = basis.constants


def test_an_optimum_that_is_no_vertex():
    problem = dh.Problem(A=[[1.0]], B=[[1.0]], r=[[0.0]], v=[[0.0]])
    with pytest.raises(dh.InputError, match="finite bounds"):
        theory.optimal_basis(theory.compact_form(problem))


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda form: theory.Basis(form, [0, 1]), "36 different row numbers"),
        (lambda form: theory.Basis(form, np.arange(36) - 1), "from 0 to 119"),
        (lambda form: theory.Basis(form, np.arange(36) / 2), "row numbers"),
        (lambda form: theory.Basis(form, np.arange(36)).solution(), "linearly dependent"),
        (lambda form: theory.optimal_basis(form, form.d[1:]), "12 stages of 10 rows"),
        (lambda form: theory.optimal_basis(form, form.d * np.nan), "NaN"),
        (lambda form: theory.optimal_basis(form).inverse_norms([12]), "0 to 11"),
        (lambda form: theory.delta(form, dh.Grid([0], 5)), "grid covers 5 stages"),
        (
            lambda form: theory.delta(
                form, dh.Grid([0], 12), dh.Prior(x=np.zeros((3, 1)), u=np.zeros((3, 2)))
            ),
            "prior of this problem",
        ),
        (
            lambda form: theory.coarsening_bound(
                theory.optimal_basis(form).constants, theory.Delta(1.0, True), [0, 1]
            ),
            "free_stages",
        ),
    ],
)
def test_wrong_arguments(form, call, message):
    with pytest.raises(dh.InputError, match=message):
        call(form)
