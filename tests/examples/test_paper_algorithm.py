"""The package against the paper's formulas, as examples/paper_algorithm.py applies them."""

import ast
import runpy
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest

import dhmpc_core as dh

SCRIPT = Path(__file__).parents[2] / "examples/paper_algorithm.py"
paper = SimpleNamespace(**runpy.run_path(str(SCRIPT)))
N, K, START = 60, 14, np.array([10.0])
M, GRID = paper.diffusing_grid(N, K), dh.diffusing_grid(N, K, head=0)


def data(seed, length=N):
    """Random prices leave no ties, so that two solvers find the same plan."""
    return np.random.default_rng(seed).uniform([1, 2], [3, 4], (length, 2)).T


def problem_of(price, w):
    matrices = {name: getattr(paper, name) for name in "ABEF"}
    bounds = {"x_lower": 0, "x_upper": 20, "u_lower": [-2, 0], "u_upper": [2, 10]}
    return dh.Problem(**matrices, **bounds, w=w, r=np.outer(price, [0, 1]), state=START)


def stacked(plan):
    return np.hstack([plan.x, plan.u]).ravel()


@pytest.mark.parametrize("sizes", [(30, 10), (N, K), (10_080, 101)])
def test_the_grid(sizes):
    assert paper.diffusing_grid(*sizes) == list(dh.diffusing_grid(*sizes, head=0).starts + 1)


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("given", ["nothing", "primal", "primal and dual"])
def test_the_projected_solution(seed, given):
    price, w = data(seed)
    guess = dh.solve(problem_of(data(seed + 10)[0], w))  # feasible, but for other prices
    duals = guess.duals.stacked * (given == "primal and dual")
    prior = None if given == "nothing" else dh.Prior(guess.x, guess.u, duals)
    G, d, p = paper.compact_form(START, price, w)
    z, multipliers = paper.solve_coarse(G, d, p, M, stacked(guess) * bool(prior), duals.ravel())

    plan = dh.solve(problem_of(price, w), GRID, prior)
    assert stacked(plan) == pytest.approx(z, abs=1e-6)
    assert plan.objective == pytest.approx(p @ z)
    assert plan.objective != pytest.approx(dh.solve(problem_of(price, w)).objective)
    # Multipliers are not unique, but both meet the coarse LP's stationarity.
    T = paper.coarsening_operator(M, N, paper.n)
    for each in (multipliers, plan.duals.stacked.ravel()):
        assert T.T @ (p - G.T @ each) == pytest.approx(0, abs=1e-6)


def test_the_closed_loop():
    price, w = data(0, N + 23)
    run = dh.simulate(problem_of(price, w), controller=dh.Controller(GRID), horizon=N, steps=24)
    assert run.u == pytest.approx(paper.receding_horizon(START, price, w, M, N), abs=1e-6)


def test_it_needs_only_numpy_and_scipy():
    nodes = list(ast.walk(ast.parse(SCRIPT.read_text())))
    modules = [node.module for node in nodes if isinstance(node, ast.ImportFrom)]
    modules += [node.names[0].name for node in nodes if isinstance(node, ast.Import)]
    assert {module.split(".")[0] for module in modules} == {"numpy", "scipy"}
