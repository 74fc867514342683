import numpy as np
import pytest
from solver_oracles import (
    compact,
    cost,
    minimum,
    operator,
    random_grid,
    random_problem,
    seeded,
    violation,
)

import dhmpc_core as dh
from dhmpc_core.lp.highs import matrix_of
from dhmpc_core.problem import span_of
from dhmpc_core.solver.coarse.shifted_prior import shifted_prior


@seeded(40)
def test_the_block_lp_is_the_papers_entry_for_entry(seed):
    rng = np.random.default_rng(seed)
    problem = random_problem(rng)
    grid, (G, d, p, m, n) = random_grid(rng, problem.N), compact(problem)
    T, U, K, n_x, n_w = operator(grid, n), operator(grid, m), grid.K, problem.n_x, problem.n_w
    controller = dh.Controller(grid)
    controller.step(problem.v[0], problem)
    ours, root = controller._planner._methods._method.program, np.sqrt(grid.lengths)[:, None]

    # Our variables are block means, our dynamics sums, and our balances means.
    columns = np.repeat(root, n)
    rows = np.hstack([root.repeat(n_x, 1), 1 / root.repeat(n_w, 1)]).ravel()
    equalities = np.arange(K * m).reshape(K, m)[:, np.r_[:n_x, 2 * n_x : 2 * n_x + n_w]].ravel()
    expected = rows[:, None] * (U.T @ G @ T)[equalities] * columns
    assert matrix_of(ours).toarray() == pytest.approx(expected, abs=1e-11)
    assert ours.rhs == pytest.approx(rows * (U.T @ d)[equalities], abs=1e-11)
    assert ours.cost[: K * n] == pytest.approx(columns * (T.T @ p), abs=1e-11)
    bounds = ((U.T @ d).reshape(K, m) / root)[:, 2 * (n_x + n_w) :]
    x_lower, x_upper, u_lower, u_upper = np.hsplit(bounds, np.cumsum([n_x, n_x, problem.n_u]))
    assert ours.lower[: K * n] == pytest.approx(np.hstack([x_lower, u_lower]).ravel())
    assert ours.upper[: K * n] == pytest.approx(-np.hstack([x_upper, u_upper]).ravel())
    assert controller.plan.objective == pytest.approx(minimum(U.T @ G @ T, U.T @ d, T.T @ p))
    assert controller.plan.objective == pytest.approx(cost(problem, controller.plan))


@pytest.mark.parametrize("blocks", ["paper", "end_state"])
@seeded(20)
def test_one_stage_blocks_are_the_full_lp(blocks, seed):
    problem = random_problem(np.random.default_rng(seed))
    plan = dh.solve(problem, dh.Grid(range(problem.N), problem.N), blocks=blocks)
    assert plan.objective == pytest.approx(minimum(*compact(problem)[:3]))
    assert violation(problem, plan) < 1e-7


@pytest.mark.parametrize("a", [1, 1 - 1e-8, 0.999, 0.7, 0, 1.02])
def test_end_state_blocks_follow_a_leak_exactly_under_a_held_control(a):
    N = 60
    v = np.full((N, 1), 0.1)
    v[0] = 3
    problem = dh.Problem(  # the second control reads the state, through E
        A=[[a]],
        B=[[0.5, 0]],
        E=[[1]],
        F=[[0, -1]],
        q=[2],
        r=[1, 3],
        v=v,
        u_lower=[1, -1e4],
        u_upper=[1, 1e4],
    )
    x = [3.0]
    for _ in range(N - 1):
        x.append(a * x[-1] + 0.6)
    plan = dh.solve(problem, dh.Grid([0, 1, 9, 40], N), blocks="end_state")
    assert plan.x.ravel() == pytest.approx(x)
    assert plan.objective == pytest.approx(5 * sum(x) + N)


def test_a_bound_that_is_absent_at_one_stage_is_absent_for_its_block_alone():
    upper = np.array([[1], [3], [np.inf], [1], [2], [4]])
    problem = dh.Problem(A=[[1]], B=[[0, 0]], F=[[1, 1]], w=[9], r=[0, 1], v=[0], u_lower=0,
                         u_upper=np.hstack([upper, np.full((6, 1), 9)]))  # fmt: skip
    assert dh.solve(problem, dh.Grid([0, 2, 4], 6)).u[::2, 0] == pytest.approx([2, 9, 3])


def test_a_short_block_after_huge_numbers_keeps_its_digits():
    w = np.vstack([np.full((1000, 1), 1e15 / 3), [[0.1], [0.2]]])
    problem = dh.Problem(A=[[1]], B=[[0]], F=[[1]], w=w, r=[1], v=[0]).window(1000, 2)
    assert dh.solve(problem, dh.Grid([0], 2)).objective == pytest.approx(0.3, rel=1e-9)


def test_a_problems_edges_enter_every_grid():
    problem = random_problem(np.random.default_rng(1), 12).replace(edges=[7])
    assert dh.solve(problem, dh.Grid([0, 1, 4], 12)).grid.starts.tolist() == [0, 1, 4, 7]


@seeded(30)
def test_a_repaired_prior_is_feasible_at_every_stage(seed):
    rng = np.random.default_rng(seed)
    long = random_problem(rng, 14)
    plan = dh.solve(long.window(0, 13), random_grid(rng, 13))
    problem = long.window(1, 13, np.zeros(long.n_x))
    assert violation(problem, shifted_prior(plan.x, plan.u, 1, span_of(problem))) < 1e-6


def test_a_prior_that_cannot_be_repaired_is_counted_and_dropped():
    # The mean load of the long block can be met, though its last stage cannot.
    w = [[1], [1], [0], [0], [3]]
    problem = dh.Problem(A=[[1]], B=[[0]], F=[[1]], w=w, r=[1], v=[0], u_lower=0, u_upper=2)
    controller = dh.Controller(dh.Grid([0, 1], 4), shifted_prior=True)
    assert [controller.step([0], problem.window(t, 4)).item() for t in range(2)] == [1, 1]
    assert controller.counts["prior_failures"] == 1
