"""Whatever a step does last, and however its input is laid out, its answer is the optimum."""

from collections import Counter

import numba
import numpy as np
import pandas as pd
import pytest
from scipy import sparse
from solver_oracles import random_problem

import dhmpc_core as dh
from dhmpc_core import _jit
from dhmpc_core._jit import fingerprint
from dhmpc_core.lp import highs
from dhmpc_core.solver.coarse.coarsening import fill

LAYOUTS = {
    "column order": np.asfortranarray,
    "frame": pd.DataFrame,
    "strided": lambda a: np.repeat(a, 2, axis=-1)[..., ::2],
    "reversed": lambda a: a[::-1].copy()[::-1],
    "big-endian": lambda a: a.astype(">f8"),
    "objects": lambda a: a.astype(object),
    "read-only": lambda a: np.broadcast_to(a, a.shape),
    "sparse": sparse.csr_array,
}


@pytest.mark.parametrize("layout", LAYOUTS.values(), ids=LAYOUTS)
@pytest.mark.parametrize("blocks", ["paper", "end_state"])
def test_a_prior_and_a_problem_may_have_any_layout(layout, blocks):
    problem, grid = random_problem(np.random.default_rng(3), 12), dh.diffusing_grid(12, 5)
    best = dh.solve(problem)
    parts = 0.9 * best.x, best.u, best.duals.stacked
    plain = dh.solve(problem, grid, dh.Prior(*parts), blocks=blocks)
    other = problem.replace(**{name: layout(getattr(problem, name)) for name in "qrvw"})
    plan = dh.solve(other, grid, dh.Prior(*map(layout, parts)), blocks=blocks)
    assert problem.n_x > 1 and plan.x[0] == pytest.approx(problem.state)
    assert plan.x == pytest.approx(plain.x) and plan.u == pytest.approx(plain.u)


def test_a_kernel_checks_the_layout_of_its_loose_arrays(original_entry_point):
    @numba.njit
    def second(pair, values):
        return values[1] + pair[0]

    second((0.0, 1), np.arange(4.0))
    call = original_entry_point(second)
    for values in np.arange(4.0)[::2], np.array([0, 2]), np.array([0, 2], np.float32):
        assert call((0.0, 1), values) == 2


def test_a_kernels_cached_name_follows_what_it_calls(monkeypatch):
    before = fingerprint(fill)
    monkeypatch.setattr("dhmpc_core.problem.table.ERROR", 7)
    assert fingerprint(fill) != before


def test_a_kernels_cached_name_tells_slices_apart():
    assert fingerprint(lambda a: a[1:]) != fingerprint(lambda a: a[2:])


def test_an_answer_of_highs_is_checked(monkeypatch):
    def careless(program, vertex, deadline, counts, solve=highs.optimise):
        solve(program, vertex, deadline, counts)
        vertex.z[0] += 0.1

    problem = random_problem(np.random.default_rng(3), 12)
    best = dh.solve(problem).objective
    monkeypatch.setattr(highs, "optimise", careless)
    assert dh.solve(problem).objective == pytest.approx(best)
    monkeypatch.setattr("dhmpc_core.lp.solver.pivot", lambda *_: False)
    with pytest.raises(dh.SolverError, match="fails the optimality check"):
        dh.solve(problem)


def test_ties_leave_the_cost_of_a_long_warm_loop_as_it_is():
    def home(m, put_off):
        store = m.state("store", start=4, lower=0, upper=8)
        charge = m.control("charge", lower=-3, upper=3)
        grid = m.control("grid", lower=0, recourse=True, put_off=put_off)
        m.rate(store, charge - 0.001 * store)
        m.require(grid == m.series("load") + charge)
        m.cost(np.where(m.hour < 6, 0.1, 0.3) * grid)

    data = dh.Series({"load": 1 + 0.5 * np.sin(np.arange(1152) / 7)}, 15)
    costs = [
        dh.simulate(
            dh.Plant(home, put_off=each), data, dh.Controller(), horizon=672, steps=384
        ).cost
        for each in (True, False)
    ]
    assert costs[0].sum() == pytest.approx(costs[1].sum(), rel=1e-7)


def pump(m, M, form):
    tank = m.state("tank", start=1, lower=0, upper=4)
    power = m.control("power", lower=0, upper=None if form == "unbounded" else 5)
    on = m.control("on", lower=0, upper=1, integer=True)
    running = 1 - on if form == "inverted" else on
    m.require(power / M <= running if form == "divided" else power <= M * running)
    m.rate(tank, power - m.series("load"))
    m.cost(10 * running + power * m.series("load"))


@pytest.mark.slow
@pytest.mark.parametrize("form", ["plain", "inverted", "divided", "unbounded"])
@pytest.mark.parametrize("M", [1e4, 1e6, 5e6, 1e9, 1e14])
def test_a_large_M_gives_the_optimum_or_a_refusal(M, form):
    data = dh.Series({"load": np.random.default_rng(0).uniform(0.5, 1, 12)}, 60)
    best = dh.solve(dh.Plant(pump, M=5, form=form).problem(data)).objective
    try:
        plan = dh.solve(dh.Plant(pump, M=M, form=form).problem(data))
    except dh.InputError as error:
        assert M > 1e7 and "real limit" in str(error)
    else:
        is_off = plan.u[:, 1] == (form == "inverted")
        assert plan.objective == pytest.approx(best) and plan.u[is_off, 0] == pytest.approx(0)


@pytest.mark.parametrize("how", ["exact", "grid", "fan"])
def test_bounds_without_a_whole_number_are_named(how):
    lower = [0, 1.2, 0, 0]
    units = dh.Problem(A=[[1]], B=[[1]], r=[1], state=0, u_lower=lower, u_upper=1.8, integers=[0])
    with pytest.raises(dh.InfeasibleError, match=r"stage 1: no whole number meets u\[0\] >= 1.2"):
        dh.solve(
            dh.Ensemble([units] * 2) if how == "fan" else units,
            dh.Grid([0, 1, 2], 4) if how == "grid" else None,
        )


@pytest.mark.parametrize("form", ["piecewise", "max", "account"])
@pytest.mark.parametrize("money", [1e-9, 1e-6, 1e-4, 1e8])
def test_the_unit_of_money_does_not_matter_in_a_row(form, money):
    def site(m, dollar):
        charge, grid = m.control("charge", lower=-3, upper=3), m.control("grid", lower=0)
        m.rate(m.state("store", start=4, lower=0, upper=8), charge)
        m.require(grid == m.series("load") + charge)
        m.cost(dollar * m.series("price") * grid)
        if form == "piecewise":
            m.cost(m.piecewise(grid, [(0, 0), (2, 0.1 * dollar), (4, dollar)]))
        elif form == "max":
            m.cost(m.max(0.3 * dollar * charge, -0.1 * dollar * charge))
        else:
            m.rate(m.state("wear", lower=-dollar, upper=0.2 * dollar), 0.1 * dollar * charge)

    rng, objectives = np.random.default_rng(0), Counter()
    data = dh.Series({"load": rng.uniform(1, 3, 60), "price": rng.uniform(0, 1, 60)}, 60)
    for dollar in 1, money:
        problem, controller = dh.Plant(site, dollar=dollar).problem(data), dh.Controller()
        for first in range(12):
            controller.step(problem.state, problem.window(first, 48))
            objectives[dollar] += controller.plan.objective / dollar
    assert objectives[money] == pytest.approx(objectives[1], rel=1e-7)


def test_each_pause_to_compile_is_announced(monkeypatch, capsys):
    announcer = _jit._Announcer()
    for start, end in (0, 4), (4.1, 8), (20, 21), (21, 40), (40, 41):
        for moment, call in (start, announcer.on_start), (end, announcer.on_end):
            monkeypatch.setattr(_jit, "monotonic", lambda moment=moment: moment)
            call(None)
    assert capsys.readouterr().err.count("compiling") == 3
