"""How the simulated plant answers a move."""

from dataclasses import dataclass

import numpy as np
import pytest
from model_fixtures import campus, hourly

import dhmpc_core as dh
from dhmpc_core.forecast import Noisy
from dhmpc_core.models import Battery, Building, Home

N = 24
GRIDS = {
    "exact": lambda: None,
    "equal": lambda: dh.equal_grid(N, 6),
    "equal without a head": lambda: dh.Grid(range(0, N, 6), N),
    "full_then_sparse": lambda: dh.full_then_sparse_grid(N, 6),
    "diffusing": lambda: dh.diffusing_grid(N, 6),
    "aligned": lambda: dh.aligned_grid(N, 6, 1),
    "clock": lambda: dh.clock_grid(N, 6),
    "adaptive": lambda: dh.adaptive_grid(N, 6),
}


def cascade(m):
    upper, lower = (m.state(name, start=10, lower=0, upper=20) for name in ("upper", "lower"))
    first, second = (m.control(name, lower=0, upper=5) for name in ("first", "second"))
    spill, flood = m.control("spill", penalty=0.1), m.control("flood", penalty=0.1)
    m.rate(upper, m.series("inflow") - first - spill)
    m.rate(lower, m.delay(first, 3, start=1) - second - flood)
    m.ramp(first, 1, 2)
    m.cost(-m.series("price") * (first + second))


@pytest.mark.parametrize("blocks", ["paper", "end_state"])
@pytest.mark.parametrize("grid", GRIDS)
def test_applied_moves_obey_a_ramp_and_a_delay(grid, blocks):
    rng = np.random.default_rng(1)
    series = hourly(price=rng.uniform(-1, 3, 60), inflow=rng.uniform(2, 4, 60))
    model, controller = dh.Plant(cascade), dh.Controller(GRIDS[grid](), blocks=blocks)
    record = dh.simulate(model, series, controller, horizon=N, steps=36)
    first, second, _, flood = record.u[:, :4].T
    change = np.diff(first, prepend=0)
    assert change.max() == pytest.approx(1) and change.min() >= -2 - 1e-6
    arriving = np.concatenate([[1, 1, 1], first[:-3]])
    assert np.diff(record.x[:, 1]) == pytest.approx(arriving - second - flood, abs=1e-6)
    after = dh.optimal_cost(model, series.window(36, N), record.x[-1])
    assert record.cost.sum() + after >= dh.optimal_cost(model, series) - 1e-6


def van(m):
    away, energy = (m.hour >= 7) & (m.hour < 18), m.state("energy", start=20, lower=0, upper=60)
    charge = m.control("charge", lower=0, upper=7 * ~away)
    m.rate(energy, charge - 4 * away)
    m.require(energy >= 55, where=m.hour == 7)
    m.cost(m.series("price") * charge)


@pytest.mark.parametrize("blocks", ["paper", "end_state"])
@pytest.mark.parametrize("grid", GRIDS)
def test_a_deadline_is_met_on_every_grid(grid, blocks):
    series = hourly("2026-01-01T18:00", price=2 - np.sin(np.arange(40) * np.pi / 24))
    controller = dh.Controller(GRIDS[grid](), blocks=blocks)
    record = dh.simulate(dh.Plant(van), series, controller, horizon=N, steps=14)
    assert record.x[13, 0] >= 55 - 1e-6


@pytest.mark.filterwarnings("ignore:.*opposite flows")  # at times, selling pays more than buying
@pytest.mark.parametrize("forecast", [None, Noisy()], ids=["perfect", "noisy"])
@pytest.mark.parametrize("model", [Building(), Home()], ids=["building", "home"])
def test_a_house_has_no_negative_regret(model, forecast):
    rng = np.random.default_rng(0)
    sizes = {"price": 0.4, "export_price": 0.05, "outside": 9, "solar": 8, "electric": 3}
    series = hourly(**{name: rng.uniform(0, size, 24 + N) for name, size in sizes.items()})
    controller = dh.Controller(GRIDS["adaptive"](), blocks="end_state")
    record = dh.simulate(model, series, controller, horizon=N, steps=24, forecast=forecast)
    after = dh.optimal_cost(model, series.window(24, N), record.x[-1])
    assert record.cost.sum() + after >= dh.optimal_cost(model, series) - 1e-6


@pytest.mark.parametrize("blocks", ["paper", "end_state"])
def test_the_documented_ramp_into_a_long_block(blocks):
    def model(m):
        m.ramp(flow := m.control("flow"), 1)
        m.cost(-flow)

    problem = dh.Plant(model).problem(hourly(unused=np.ones(7)))
    plan = dh.solve(problem, dh.Grid([0, 1, 6], 7), blocks=blocks)
    assert plan.u[:2, 0] == pytest.approx([1, 1 + 5])


def site(m):
    store = m.state("store", lower=0, upper=10)
    out = m.control("out", lower=-4, upper=4)
    grid = m.control("grid", lower=0, upper=5, recourse=True)
    unmet, excess = m.control("unmet", penalty=9), m.control("excess", penalty=9)
    m.rate(store, -out)
    m.require(out + grid + unmet - excess == m.series("load"))
    m.cost(grid)


class SiteAsMatrices(dh.Model):
    slacks, recourse = ("unmet", "excess"), ("grid",)

    def problem(self, series):
        return dh.Problem(
            A=[[1]],
            B=[[-1, 0, 0, 0]],
            F=[[1, 1, 1, -1]],
            w=series["load"],
            r=[0, 1, 9, 9],
            state=0,
            x_lower=0,
            x_upper=10,
            u_lower=[-4, 0, 0, 0],
            u_upper=[4, 5, np.inf, np.inf],
            controls=["out", "grid", "unmet", "excess"],
            N=len(series),
        )


@pytest.mark.parametrize("model", [dh.Plant(site), SiteAsMatrices()], ids=["equations", "matrices"])
@pytest.mark.parametrize(
    ("load", "store", "move", "done"),
    [
        (5, 8, [2, 3, 0, 0], [2, 3, 0, 0]),  # as planned
        (6, 8, [2, 3, 0, 0], [2, 4, 0, 0]),  # the recourse takes up the error
        (9, 8, [2, 3, 0, 0], [2, 5, 2, 0]),  # and the rest is booked, though the store could help
        (1, 8, [2, 3, 0, 0], [2, 0, 0, 1]),
        (5, 1, [2, 3, 0, 0], [1, 4, 0, 0]),  # the store runs empty
        (5, 8, [7, 0, 0, 0], [4, 1, 0, 0]),  # beyond a bound
        (5, 8, [2, 1, 2, 0], [2, 3, 0, 0]),  # a shortfall that need not be
    ],
)
def test_the_order_of_giving_way(model, load, store, move, done):
    state, applied = model.respond(hourly(load=[load]), 0, [store], move)
    assert [*state, *applied] == pytest.approx([store - done[0], *done])


def generator(m, recourse):
    power = m.control("power", lower=0, recourse=True)
    on = m.control("on", lower=0, upper=1, integer=True, recourse=recourse)
    unmet, excess = m.control("unmet", penalty=9), m.control("excess", penalty=9)
    heater = m.control("heater", lower=0, upper=1)
    m.require(power >= 2 * on)
    m.require(power <= 5 * on)
    m.require(power + unmet - excess - heater == m.series("load"))


@pytest.mark.parametrize(
    ("recourse", "load", "move", "done"),
    [
        (False, 3, [0, 0], [0, 0, 3, 0]),  # a chosen switch stays
        (False, 0.5, [3, 1], [2, 1, 0, 1.5]),
        (False, 3, [3, 0.7], [3, 1, 0, 0]),  # a long block's mean
        (True, 3, [0, 0], [3, 1, 0, 0]),  # one that is recourse avoids the penalty
        (True, 0.5, [3, 1], [0, 0, 0.5, 0]),
    ],
)
def test_the_order_of_giving_way_with_a_switch(recourse, load, move, done):
    model = dh.Plant(generator, recourse=recourse)
    _, applied = model.respond(hourly(load=[load]), 0, [], [*move, 0, 0, 0, 0, 0])
    assert applied[:5] == pytest.approx([*done, 0])


def test_costs_are_worked_out_anew_from_what_was_done():
    def model(m):
        grid = m.control("grid", recourse=True)
        m.require(grid == m.series("load"))
        m.require(grid <= 4, penalty=3)
        m.cost(abs(grid - 2) + 1)
        m.peak(grid, 7, period="day")

    load = np.random.default_rng(0).uniform(0, 6, 12)

    class Stale:
        def step(self, state, forecast, time):
            return np.full(forecast.n_u, 5.0)

    record = dh.simulate(dh.Plant(model), hourly(load=load), Stale(), horizon=1, steps=12)
    penalty = 3 * (load - 4).clip(0).sum()
    assert record.penalty.sum() == pytest.approx(penalty)
    assert record.cost.sum() == pytest.approx(penalty + (abs(load - 2) + 1).sum() + 7 * load.max())


def test_an_exclusive_battery_stays_so_under_a_wrong_forecast():
    series = campus(20, 60, price=-1)
    controller = dh.Controller(dh.diffusing_grid(12, 5))
    model = Battery(exclusive=True)
    record = dh.simulate(model, series, controller, horizon=12, steps=8, forecast=Noisy())
    assert record.u[:, :2].max(axis=0).min() > 0
    assert record.u[:, :2].min(axis=1).max() < 1e-6


def test_a_plant_that_cannot_give_way_says_so():
    def model(m):
        level = m.state("level", "m3", lower=0)
        m.rate(level, m.control("pump", upper=1) - 2)

    with pytest.raises(dh.InfeasibleError, match=r"level at 0\.5 m3"):
        dh.Plant(model).respond(hourly(unused=[0]), 0, [0.5], [1])


@pytest.mark.parametrize(
    ("state", "move", "words"),
    [([1, 2], [0] * 4, "has 1 states"), ([1], [0], "4 controls"), ([1], [np.nan] * 4, "finite")],
)
def test_a_bad_state_or_move_is_refused(state, move, words):
    with pytest.raises(dh.InputError, match=words):
        dh.Plant(site).respond(hourly(load=[1]), 0, state, move)


def test_a_subclass_that_plans_with_other_controls_must_respond_itself():
    @dataclass(frozen=True)
    class Other(Battery):
        def problem(self, series):
            return Battery(exclusive=True).problem(series)

    with pytest.raises(dh.InputError, match="write a respond"):
        dh.simulate(Other(), campus(3), dh.Controller(), horizon=2, steps=2)
