import math
import pickle
import subprocess
import sys

import numpy as np
import pytest
from model_fixtures import hourly

import dhmpc_core as dh
from dhmpc_core.models import HVAC, Battery


def solved(function, series, *arguments, **keys):
    return dh.solve(dh.Plant(function).problem(series), *arguments, **keys)


def tank(m):
    level = m.state("level", "m3", start=2, lower=0, upper=10)
    pump = m.control("pump", "m3/h", lower=0, upper=3)
    m.rate(level, pump - 1)
    m.cost(m.series("price", "$/m3") * pump)
    return level, pump


@pytest.mark.parametrize("minutes", [1, 15, 60])
def test_two_hours_leak_is_the_same_at_any_step(minutes):
    def leaky(m):
        level = m.state("level", start=10)
        m.rate(level, m.control("inflow", lower=1, upper=1) - 0.7 * level)

    plan = solved(leaky, dh.Series({"unused": np.ones(120 // minutes)}, minutes))
    assert plan.final_state[0] == pytest.approx(1 / 0.7 + (10 - 1 / 0.7) * math.exp(-1.4), 1e-9)


REFUSED = {
    r"square or a product of \(level, pump\)": lambda m, x, u: m.require(x * u <= 1),
    r"Dividing \(level\) by \(pump\)": lambda m, x, u: x / u,
    r"Dividing by \(pump\)": lambda m, x, u: 1 / u,
    r"power of \(pump\)": lambda m, x, u: u**3,
    r"sqrt\(level\)": lambda m, x, u: np.sqrt(x),
    r"\(level\) has no value yet. Choose": lambda m, x, u: math.exp(x),
    r"\(pump\) has no value yet. Choose": lambda m, x, u: m.cost(np.where(m.hour < 1, u, 0)),
    r"\(pump\) is divided by zero": lambda m, x, u: u / m.hour,
    r"cost is not convex in abs\(pump\)": lambda m, x, u: m.cost(-abs(u)),
    r"cost is not convex in min\(level, pump\)": lambda m, x, u: m.cost(m.min(x, u)),
    r"cost is not convex in max\(pump\)": lambda m, x, u: m.cost((1 - m.hour) * m.max(u, 1)),
    "cost is not convex in peak": lambda m, x, u: m.cost(-m.peak(u, 1)),
    "final cost is not convex in peak": lambda m, x, u: m.final_cost(-m.peak(u, 1)),
    "far is not convex": lambda m, x, u: m.require(abs(x) >= 1, name="far"),
    "neither convex nor": lambda m, x, u: m.piecewise(u, [(0, 0), (1, 1), (2, 1), (3, 3)]),
    r"\(pump\) must be pairs": lambda m, x, u: m.piecewise(u, [(1, 0), (0, 1)]),
    "m.max or m.min": lambda m, x, u: max(x, u),
    "as two": lambda m, x, u: m.require(0 <= x <= 1),
    "names no state or control": lambda m, x, u: m.require(m.hour >= 0),
    "level has two rates": lambda m, x, u: m.step(x, u),
    r"pump\) is not a state": lambda m, x, u: m.rate(u, x),
    "spare has no law": lambda m, x, u: m.state("spare"),
    "are called 'pump'": lambda m, x, u: m.control("pump"),
    "are called 'cap'": lambda m, x, u: [m.require(y <= 2, name="cap") for y in (x, x + u)],
    "bound of spare depends on level": lambda m, x, u: m.control("spare", upper=x),
    "bounds of pump cross at stage 2": lambda m, x, u: m.require(u >= 2 * m.hour),
    "bound of spare is NaN": lambda m, x, u: m.control("spare", upper=np.nan),
    "cost of pump has a number that is NaN": lambda m, x, u: m.cost(np.nan * u),
    "law of y has a number that is NaN": lambda m, x, u: m.rate(y := m.state("y"), np.nan * y),
    "each of the 3 stages": lambda m, x, u: u * np.ones(5),
    "no series 'prize'": lambda m, x, u: m.series("prize"),
    "rate of low is negative": lambda m, x, u: m.require(x >= 1, penalty=-1, name="low"),
    "ramp of pump is negative": lambda m, x, u: m.ramp(u, 1, -1),
    "delay of pump is -1 stages": lambda m, x, u: m.delay(u, -1),
    "period is 'moon'": lambda m, x, u: m.peak(u, 1, period="moon"),
    "changes within a month": lambda m, x, u: m.peak(u, m.hour),
    "most of peak": lambda m, x, u: m.peak(u, 1, most=m.hour[:1] * np.nan),
    r"\(pump\), but only states": lambda m, x, u: m.require_final(u >= 1),
    "final cost has a series": lambda m, x, u: m.final_cost(m.hour * x),
    "full has a number that is NaN": lambda m, x, u: m.require_final(x >= np.nan, name="full"),
}


@pytest.mark.parametrize("words", REFUSED)
def test_a_refusal_has_the_users_names(words):
    with pytest.raises(dh.InputError, match=words):
        dh.Plant(lambda m: REFUSED[words](m, *tank(m))).problem(hourly(price=[1, 2, 3]))


def test_a_model_declares_its_series_whatever_ones_would_do_to_it():
    def model(m):
        _, pump = tank(m)
        head = m.series("high", "m") - m.series("low", "m")
        m.cost(pump / head + (head - 1) * abs(pump))
        m.control("spill", penalty=head - 1)
        m.delay(pump, 2000)

    assert dh.Plant(model).series == {"price": "$/m3", "high": "m", "low": "m"}
    assert dh.Plant(model).slacks == ("spill",)


def test_a_price_is_what_one_more_unit_of_the_limit_would_cost():
    def model(m):
        cheap, dear, fixed, least = (m.control(name, lower=0) for name in "abcd")
        m.cost(cheap + 5 * dear + 2 * fixed + 9 * least)
        m.require(m.series("load") == cheap + dear + fixed + least, name="load")
        m.require(cheap <= 2, name="cap")
        m.require(fixed == 1, name="contract")
        m.require(np.ones(1) <= least, name="floor")

    prices = solved(model, hourly(load=[8])).to_frame(duals=True).filter(like="price of").iloc[0]
    expected = {"load": 5, "cap": 1 - 5, "contract": 2 - 5, "floor": 9 - 5}
    assert dict(prices) == pytest.approx({f"price of {k}": v for k, v in expected.items()})


def test_the_value_of_a_state_is_the_price_that_it_saves():
    frame = solved(tank, hourly(price=[3, 4, 5, 6, 7])).to_frame(duals=True)
    assert frame["value of level"].iloc[0] == pytest.approx(3)


def test_an_infeasible_model_is_explained_in_its_own_names():
    def model(m):
        level, _ = tank(m)
        m.require(level >= 9, where=m.hour == 2, name="full by two")
        m.require(level >= 1, where=m.hour == 3, name="reserve")

    with pytest.raises(dh.InfeasibleError, match=r"T02:00\).* level .*full by two.*pump <= 3 m3/h"):
        solved(model, hourly(price=[1, 1, 1, 1]))


def test_a_ramp_or_delay_starts_at_rest():
    def model(m):
        level, pump = tank(m)
        m.ramp(level, 0.5)
        m.ramp(m.control("boiler", lower=5), 1)
        m.delay(pump + m.series("price"), 1)

    problem = dh.Plant(model).problem(hourly(price=[-1, 1, 1]))
    assert problem.state.tolist() == [2, 2, 5, -1]
    assert dh.solve(problem).u[0, 0] == pytest.approx(1.5)


def test_the_most_of_a_peak_caps_every_stage_and_no_export():
    def model(m):
        grid = m.control("grid", lower=-50, upper=50)
        m.cost(m.series("price") * grid)
        m.peak(grid, 0.1, period="day", most=10)

    plan = solved(model, hourly("2026-01-01T21:00", price=[-1, 1, -1]))
    assert plan.u[:, 0] == pytest.approx([10, -50, 10])


@pytest.mark.parametrize("blocks", ["paper", "end_state"])
def test_a_soft_final_limit_is_paid_once_however_long_the_last_block(blocks):
    def model(m):
        m.require_final(tank(m)[0] >= 8, penalty=0.5)

    plan = solved(model, hourly(price=np.ones(8)), dh.Grid([0, 1], 8), blocks=blocks)
    assert plan.final_state[0] <= 0
    assert plan.objective == pytest.approx(plan.u[:, 0].sum() + 0.5 * (8 - plan.final_state[0]))


def test_a_limit_on_one_state_adds_nothing_to_the_problem():
    def model(m):
        level, _ = tank(m)
        m.require(8 - level >= 0)
        m.require_final(6 - 2 * level <= 0)

    p = dh.Plant(model).problem(hourly(price=[1]))
    assert (p.n_x, p.n_u, p.n_w, p.x_upper.item(), p.final_lower.item()) == (1, 1, 0, 8, 3)


def test_models_problems_plans_and_records_pickle():
    model, series = dh.Plant(tank), hourly(price=[3, 1, 4, 1, 5, 9])
    problem = model.problem(series).replace(final_lower=4, integers="pump")
    things = model, series, problem, dh.solve(problem)
    record = dh.simulate(model, series, dh.Controller(), horizon=3, steps=3)
    model_2, series_2, problem_2, plan_2, record_2 = pickle.loads(pickle.dumps((*things, record)))
    assert model_2.problem(series_2).r.tolist() == problem.r.tolist()
    assert dh.solve(problem_2).to_frame(times=True).equals(plan_2.to_frame(times=True))
    assert record_2.to_frame().equals(record.to_frame())


@pytest.mark.slow
def test_a_run_loads_neither_pandas_nor_matplotlib():
    code = """import sys, dhmpc_core as dh, dhmpc_core.models as models
series = dh.Series({"price": [1, 2], "outside": [0, 0]}, 60)
dh.simulate(models.Building(), series, dh.Controller(), horizon=2, steps=1)
assert not {"pandas", "matplotlib"} & set(sys.modules)"""
    subprocess.run([sys.executable, "-c", code], check=True)


def assert_entries(problem, **fields):
    for name, expected in fields.items():
        found = getattr(problem, name)
        np.testing.assert_array_equal(found, np.broadcast_to(expected, found.shape), name)


def test_the_batterys_matrices():
    series = dh.Series({"price": [0.1, -0.2], "electric": [5, 6]}, 30)
    assert_entries(
        Battery(self_discharge=0.1).problem(series),
        A=0.9 ** (0.5 / 24),
        B=[0.5 * 0.95, -0.5 / 0.95, 0, 0, 0],
        E=0,
        F=[-1, 1, 1, 1, -1],
        q=0,
        r=[[0, 0, 0.05, 22.5, 22.5], [0, 0, -0.1, 22.5, 22.5]],
        v=[[20_000], [0]],
        w=[[5], [6]],
        x_lower=0,
        x_upper=40_000,
        u_lower=[0, 0, -10_000, 0, 0],
        u_upper=[10_000, 10_000, 45_000, 1e6, 1e6],
    )


@pytest.mark.parametrize(("rate", "n_x", "n_u", "n_w"), [(None, 2, 14, 6), (7, 3, 16, 7)])
def test_the_hvac_plants_matrices(rate, n_x, n_u, n_w):
    values = {"price": [2, 4], "electric": [5, 6], "chilled_water": [7, 8], "hot_water": [9, 10]}
    problem = HVAC(demand_rates=rate).problem(dh.Series(values, 30, "2016-01-31T23:00"))
    A, B = np.array([np.eye(3), np.diag([1, 1, 0])]), np.zeros((2, 3, 16))
    B[:, 0, 4], B[:, 1, 5], B[0, 2, 14] = -0.5, -0.5, 1
    F = [
        [-0.1296, -0.3773, -0.0068, -0.0105, 0, 0, 0, 1, 0, 0, 0, 0, 0, 0, 0, 0],
        [0, 0, 0, -0.51, 0, 0, 0, 0, 1, 0, 0, 0, 0, 0, 0, 0],
        [0, 0, -1.176, 0, 0, 0, 0, 0, 0, 1, 0, 0, 0, 0, 0, 0],
        [-1.13, 0, 0, 1, 0, 0, -1, 0, 0, 0, 0, 0, 0, 0, 0, 0],
        [1, 1, 0, 0, 1, 0, 0, 0, 0, 0, 1, -1, 0, 0, 0, 0],
        [0, 1.367, 1, 0, 0, 1, -1, 0, 0, 0, 0, 0, 1, -1, 0, 0],
        [0, 0, 0, 0, 0, 0, 0, 1, 0, 0, 0, 0, 0, 0, -1, 1],
    ]
    assert (problem.n_x, problem.n_u, problem.n_w) == (n_x, n_u, n_w)
    assert_entries(
        problem,
        A=A[:, :n_x, :n_x],
        B=B[:, :n_x, :n_u],
        E=np.outer([0] * 6 + [1], [0, 0, -1])[:n_w, :n_x],
        F=np.array(F)[:n_w, :n_u],
        q=0,
        r=[[*[0] * 7, price, 0.0045, 0.009, *[22.5] * 4, 7, 0][:n_u] for price in (1, 2)],
        v=np.array([[158_250, 87_900, 0], [0, 0, 0]])[:, :n_x],
        w=np.array([[5, 0, 0, 0, 7, 9, 0], [6, 0, 0, 0, 8, 10, 0]])[:, :n_w],
        x_lower=0,
        x_upper=[316_500, 175_800, 1e6][:n_x],
        u_lower=[0, 0, 0, 0, -63_300, -35_200, *[0] * 10][:n_u],
        u_upper=[42_200, 26_400, 53_200, 90_000, 63_300, 35_200, 36_100, *[1e6] * 9][:n_u],
    )
