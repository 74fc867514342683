"""In a model of equations, a state's bounds hold after the last stage too."""

import numpy as np
import pytest
from model_fixtures import campus, hourly

import dhmpc_core as dh
from dhmpc_core.models import HVAC, Battery
from dhmpc_core.theory import compact_form, paper_form

FLOOR = np.array([1.0, 2, 0.5, 3, 2.5, 4, 1.5, 2])
DATA = hourly(price=np.ones(8), floor=FLOOR)


def seller(m, form="declared", leak=0.0):
    floor = m.series("floor") if "varying" in form else 1
    store = m.state("store", start=9, lower=floor if "declared" in form else None, upper=10)
    sold = m.control("sold", lower=-20, upper=20)
    m.rate(store, -sold - leak * store if leak else -sold)
    m.cost(-m.series("price") * sold)
    if "required" in form:
        m.require(-2 * store <= -2 * floor)
    if form == "soft":
        m.require(store >= floor, penalty=5)
    if form == "conditional":
        m.require(store >= floor, where=m.hour < 24)


def problem_of(form, **more):
    return dh.Plant(seller, form=form, **more).problem(DATA)


def test_an_empty_battery_sells_only_what_it_bought():
    shares = {"initial_fill": 0, "charge_efficiency": 0.9, "discharge_efficiency": 0.9}
    problem = Battery(2, 1, **shares).problem(hourly(price=[0.1, 0.2], electric=[0, 0]))
    assert dh.solve(problem).objective == pytest.approx(0.1 - 0.81 * 0.2)


@pytest.mark.parametrize(
    ("form", "lowest"),
    [
        *[("declared", 1), ("required", 1), ("declared varying", 0.5), ("required varying", 0.5)],
        *[("soft", -np.inf), ("conditional", -np.inf)],
    ],
)
def test_which_limits_hold_at_the_end(form, lowest):
    problem = problem_of(form)
    assert (problem.final_lower[0], problem.final_upper[0]) == (lowest, 10)


@pytest.mark.parametrize("leak", [0, 0.01])
@pytest.mark.parametrize("how", ["exact", "paper", "end_state", "prior", "fan"])
def test_a_window_ends_within_the_next_stages_bound(how, leak):
    problem, grid = problem_of("declared varying", leak=leak), dh.Grid([0, 1, 2], 3)
    controller = dh.Controller(
        None if how in ("exact", "fan") else grid,
        blocks="end_state" if how == "end_state" else "paper",
        shifted_prior=how == "prior",
    )
    for first, floor in enumerate([*FLOOR[3:], FLOOR.min()]):
        window = problem.window(first, 3)
        controller.step([9], dh.Ensemble([window] * 2) if how == "fan" else window)
        assert controller.plan.final_state == pytest.approx([floor])


def test_helper_states_get_no_bound():
    def plant(m):
        flow = m.control("flow", lower=0, upper=9)
        m.require(m.delay(flow, 1) <= 3)
        m.peak(flow, 1, most=20)

    problem = dh.Plant(plant).problem(DATA)
    assert np.isinf([problem.final_lower, problem.final_upper]).all()


def test_hvac_its_subclasses_and_matrices_keep_the_papers_form():
    class Mine(HVAC):
        pass

    matrices = dh.Problem(A=[[1]], B=[[1]], r=[1], state=0, x_lower=0, u_lower=-1, N=2)
    for problem in HVAC().problem(campus(4)), Mine().problem(campus(4)), matrices:
        assert np.isinf([problem.final_lower, problem.final_upper]).all()


def test_replace_follows_new_bounds_and_keeps_the_others():
    problem = problem_of("declared varying")
    assert problem.window(2, 5).replace(r=[-2]).window(0, 3).final_lower == [FLOOR[5]]
    wider = problem.replace(x_upper=50)
    assert (wider.final_upper, wider.window(0, 3).final_lower) == ([50], [FLOOR[3]])
    assert problem.replace(x_lower=2 * FLOOR).window(0, 3).final_lower == [2 * FLOOR[3]]
    free = problem.replace(final_lower=None)
    assert (free.final_lower, free.final_upper) == ([-np.inf], [10])


def test_a_final_requirement_beyond_a_bound_is_named():
    def plant(m, top):
        store = m.state("store", upper=m.series("floor") if top is None else top)
        m.rate(store, m.control("flow"))
        m.require_final(store >= 3)

    with pytest.raises(dh.InputError, match="bounds of store cross at the end"):
        dh.Plant(plant, top=2).problem(DATA)
    with pytest.raises(dh.InfeasibleError, match=r"at the end: no value meets store >= 3 and"):
        dh.solve(dh.Plant(plant, top=None).problem(DATA).window(0, 2))


def test_recovery_may_end_outside_the_bounds():
    def slow(m):
        m.rate(m.state("level", lower=0, upper=1), m.control("flow", lower=-1, upper=1))

    for N in (1, 3, 8):
        with pytest.warns(UserWarning, match="steering it back"):
            move = dh.Controller(recover=True).step([7], dh.Plant(slow).problem(DATA).window(0, N))
        assert move == pytest.approx([-1])


def test_the_theory_takes_the_papers_form():
    problem = problem_of("declared")
    assert compact_form(problem).N == 8
    assert dh.solve(paper_form(problem)).objective == pytest.approx(-28)
    assert dh.solve(problem).objective == pytest.approx(-8)
    with pytest.raises(dh.InputError, match="final terms"):
        compact_form(problem.replace(final_lower=2))
