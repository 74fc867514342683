import tracemalloc
from dataclasses import dataclass

import numpy as np
import pytest
from model_fixtures import PLANTS, campus, violation
from scipy.optimize import linprog

import dhmpc_core as dh
from dhmpc_core.forecast import Noisy, Perfect, Persistence
from dhmpc_core.models import HVAC, Battery
from dhmpc_core.simulation import regret as optimum

N, STEPS = 48, 60
CONTROLLERS = {
    "exact": lambda: dh.Controller(),
    "overrunning": lambda: dh.Controller(dh.equal_grid(N, 4, head=1)),
    "long_first_block": lambda: dh.Controller(dh.equal_grid(N, 4, head=0)),
    "end_state": lambda: dh.Controller(dh.diffusing_grid(N, 10), blocks="end_state"),
}


class Idle:
    """A controller that leaves the battery alone and notes what it is told."""

    def __init__(self, remember=True):
        self.calls, self.remember = [], remember

    def step(self, state, forecast, time):
        if self.remember:
            self.calls.append((time, forecast.N, forecast.w[0, 0]))
        return np.array([0, 0, forecast.w[0, 0], 0, 0])


def regret(model, series, record):
    after = dh.optimal_cost(model, series.window(STEPS, N), record.x[-1])
    return record.cost.sum() + after - dh.optimal_cost(model, series)


@pytest.mark.parametrize("scheme", CONTROLLERS)
@pytest.mark.parametrize("model", PLANTS.values(), ids=PLANTS)
def test_a_run_is_feasible_and_its_regret_not_negative(model, scheme):
    series = campus(STEPS + N, 30)
    record = dh.simulate(model, series, CONTROLLERS[scheme](), horizon=N, steps=STEPS)
    assert violation(model.problem(series.window(0, STEPS)), record.x[:-1], record.u) < 1e-3
    assert regret(model, series, record) > -1e-3


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:.*opposite flows")  # some of the prices are negative
@pytest.mark.parametrize("forecast", [Persistence(), Noisy(day_ahead_error=0.3)], ids=repr)
@pytest.mark.parametrize("model", PLANTS.values(), ids=PLANTS)
def test_a_wrong_forecast_costs_regret_but_keeps_the_run_feasible(model, forecast):
    series = campus(STEPS + N, 30)
    record = dh.simulate(model, series, dh.Controller(), horizon=N, steps=STEPS, forecast=forecast)
    assert violation(model.problem(series.window(0, STEPS)), record.x[:-1], record.u) < 1e-3
    assert regret(model, series, record) > 1


def test_an_overrun_is_priced_as_penalty(monkeypatch):
    monkeypatch.setattr("dhmpc_core.simulation.plant.AT_ONCE", 7)
    series, model = campus(STEPS + N, 30), HVAC(chilled_water_tank=40_000)
    record = dh.simulate(model, series, CONTROLLERS["overrunning"](), horizon=N, steps=STEPS)
    u, price = record.u, series["price"][:STEPS]
    assert record.penalty.sum() > 1000
    assert record.penalty == pytest.approx(0.5 * 45 * u[:, 10:].sum(axis=1))
    bought = 0.5 * (price * u[:, 7] + 0.009 * u[:, 8] + 0.018 * u[:, 9])
    assert record.cost == pytest.approx(bought + record.penalty)


def test_the_exact_controller_uses_no_slack():
    record = dh.simulate(HVAC(), campus(STEPS + N, 30), dh.Controller(), horizon=N, steps=STEPS)
    assert not record.penalty.any()


def test_optimal_cost_bounds_the_final_state():
    series, n = campus(30, 60), 30
    price, lower = series["price"], np.tril(np.ones((n, n)))
    stored = np.hstack([0.95 * lower, -lower / 0.95])  # after each stage, the last included
    room = np.repeat([40_000 - 3000, 3000], n)
    best = linprog(np.append(price, -price), np.vstack([stored, -stored]), room, bounds=(0, 10_000))
    expected = best.fun + price @ series["electric"]
    assert dh.optimal_cost(Battery(), series, [3000]) == pytest.approx(expected, rel=1e-9)


@pytest.mark.parametrize("name", ["hvac", "battery"])
def test_optimal_cost_keeps_the_fast_solver(name, monkeypatch):
    plans = []
    monkeypatch.setattr(optimum, "solve", lambda p: plans.append(dh.solve(p)) or plans[-1])
    dh.optimal_cost(PLANTS[name], campus(1440, 1))
    assert plans[0].method == "refined"


def test_the_controller_gets_the_clock_and_just_its_horizon():
    series, controller = campus(20), Idle()
    dh.simulate(Battery(), series, controller, horizon=5, steps=3, start=2)
    seen = [(time % 96, length, load) for time, length, load in controller.calls]
    assert seen == [(48 + stage, 5, series["electric"][stage]) for stage in (2, 3, 4)]


@pytest.mark.slow
def test_memory_grows_only_by_the_record(monkeypatch):
    monkeypatch.setattr("dhmpc_core.simulation.plant.AT_ONCE", 500)
    series, peaks = campus(12_100), []
    for steps in (10, 6000, 12_000):
        tracemalloc.start()
        dh.simulate(Battery(), series, Idle(remember=False), horizon=10, steps=steps)
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert peaks[2] - peaks[1] < 1.2 * 6000 * 9 * 8  # a state, five controls and three more


def test_pieces_of_a_perfect_forecast_are_the_problem_built_anew():
    model, series = PLANTS["hvac_demand_charge"], campus(2100, 45)
    served = list(Perfect().problems(model, series, range(3, 2040), 50))
    assert len(served) == 2037
    for now in (3, 15, 16, 990, 1955, 1967, 1968, 2002, 2003, 2039):
        anew = model.problem(series.window(now, 50))
        assert served[now - 3].edges == anew.edges
        for name in ("A", "B", "E", "F", "r", "v", "w", "x_upper", "u_upper"):
            assert np.array_equal(getattr(served[now - 3], name), getattr(anew, name))


def test_a_bill_ends_with_a_block_of_its_own():
    assert PLANTS["hvac_demand_charge"].problem(campus(96)).edges == (47, 48)


@pytest.mark.parametrize("scheme", CONTROLLERS)
def test_the_demand_charge_is_each_months_rate_times_its_true_peak(scheme):
    series, model = campus(STEPS + N, 30), PLANTS["hvac_demand_charge"]
    record = dh.simulate(model, series, CONTROLLERS[scheme](), horizon=N, steps=STEPS)
    energy = (HVAC().problem(series).r[:STEPS] * record.u[:, :14]).sum()
    february, march = record.u[:24, 7].max(), record.u[24:, 7].max()
    assert record.cost.sum() - energy == pytest.approx(5.95 * february + 7.40 * march)
    assert record.x[[24, -1], 2] == pytest.approx([0, march])
    assert model.audit(record.u) == {"peak_kW": max(february, march)}


@pytest.mark.parametrize(
    ("sizes", "words"),
    [
        ({"horizon": 0, "steps": 5}, "horizon is 0"),
        ({"horizon": 5, "steps": 2.5}, "steps is 2.5"),
        ({"horizon": 5, "steps": 5, "start": -1}, "start is -1"),
        ({"horizon": 10, "steps": 12}, "the data has 20"),
    ],
)
def test_wrong_sizes_are_refused_before_the_first_step(sizes, words):
    controller = Idle()
    with pytest.raises(dh.InputError, match=words):
        dh.simulate(Battery(), campus(20), controller, **sizes)
    assert controller.calls == []


@dataclass(frozen=True)
class Misspelt(Battery):
    slacks = ("unmeet",)


@dataclass(frozen=True)
class Swapped(Battery):
    def respond(self, *arguments):
        return super().respond(*arguments)[::-1]


@dataclass(frozen=True)
class Unbounded(Battery):
    def respond(self, series, stage, state, move):
        return [state[0] - 15_000], move


@pytest.mark.parametrize(
    ("model", "words"),
    [(Misspelt(), "unmeet"), (Swapped(), "5 states"), (Unbounded(), "At step 2 .*12:30")],
)
def test_a_fault_in_a_users_model_is_named(model, words):
    with pytest.raises(dh.Error, match=words):
        dh.simulate(model, campus(20), dh.Controller(), horizon=5, steps=5)
