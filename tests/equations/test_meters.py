"""Bills with a meter's interval, a first day and earlier peaks, against pandas."""

import numpy as np
import pandas as pd
import pytest
from model_fixtures import RATES, campus

import dhmpc_core as dh
from dhmpc_core.forecast import Persistence
from dhmpc_core.models import HVAC
from dhmpc_core.problem import span_of
from dhmpc_core.problem.meters import recounted

TIERS = [(2, 3), (3.4, 4), (4.5, 6.5), (20, 8)]
STARTS = [
    ("2026-01-20 22:00", None),
    ("2026-01-20 22:40", None),  # within an interval
    ("2026-03-29 00:20", "Europe/Berlin"),
    ("2026-10-25 00:20", "Europe/Berlin"),
]


def loads(start, zone, N, minutes=20, seed=0):
    times = pd.date_range(start, periods=N, freq=f"{minutes}min", tz=zone)
    rng = np.random.default_rng(seed)
    return pd.DataFrame({"load": rng.exponential(1.5, N), "price": rng.uniform(0, 0.2, N)}, times)


def site(m, power=0.0, tiered=False, **keys):
    charge = m.control("charge", lower=-power, upper=power)
    m.rate(m.state("store", start=1, lower=0, upper=2), charge)
    grid = m.series("load") + charge
    m.cost(m.series("price") * charge)
    m.tiered_peak(grid, TIERS, **keys) if tiered else m.peak(grid, 7, **keys)


def readings(power, minutes):
    return power.resample(f"{minutes}min").mean()


def bill_of(power, first_day):
    """The month in which each reading's bill begins."""
    return (power.index.tz_localize(None) - pd.Timedelta(days=first_day - 1)).to_period("M")


def demand_bill(frame, charge, minutes, first_day):
    metered = readings(frame["load"] + charge, minutes)
    energy = (frame["price"] * charge).sum() / 3  # stages of 20 minutes
    return energy + 7 * metered.groupby(bill_of(metered, first_day)).max().clip(lower=0).sum()


def test_a_spike_is_billed_as_its_intervals_mean():
    data = dh.Series({"load": 6.0 * (np.arange(12) == 8), "price": np.zeros(12)}, 5)
    assert dh.optimal_cost(dh.Plant(site, interval_minutes=30), data) == pytest.approx(7)


@pytest.mark.parametrize(("start", "zone"), STARTS)
@pytest.mark.parametrize("N", [1, 2, 16, 17])
def test_a_solve_costs_its_bill(start, zone, N):
    frame, keys = loads(start, zone, N), {"interval_minutes": 60, "first_day": 21}
    problem = dh.Plant(site, power=1, **keys).problem(dh.Series(frame))
    plan = dh.solve(problem)
    assert plan.objective == pytest.approx(demand_bill(frame, plan.u[:, 0], 60, 21))
    idle = dh.solve(dh.Plant(site, **keys).problem(dh.Series(frame))).objective
    assert plan.objective <= idle + 1e-9 and idle == pytest.approx(demand_bill(frame, 0, 60, 21))


@pytest.mark.parametrize("first", [1, 2, 3])
def test_so_does_a_window_that_is_cut_at_both_ends(first):
    frame = loads("2026-01-05", None, 12)
    problem = dh.Plant(site, interval_minutes=60).problem(dh.Series(frame))
    for N in 1, 3, 7:
        expected = demand_bill(frame[first : first + N], 0, 60, 1)
        assert dh.solve(problem.window(first, N)).objective == pytest.approx(expected)


CONTROLLERS = {
    "exact": dh.Controller,
    "paper": lambda: dh.Controller(dh.diffusing_grid(12, 5)),
    "end_state": lambda: dh.Controller(dh.diffusing_grid(12, 5), blocks="end_state"),
    "to_bill_end": lambda: dh.Controller(dh.diffusing_grid(12, 5), to_bill_end=True),
}


@pytest.mark.slow
@pytest.mark.parametrize(("start", "zone"), STARTS)
@pytest.mark.parametrize("name", CONTROLLERS)
@pytest.mark.parametrize("forecast", [None, Persistence()], ids=["perfect", "fresh"])
def test_a_run_costs_its_bill(monkeypatch, start, zone, name, forecast):
    monkeypatch.setattr("dhmpc_core.simulation.plant.AT_ONCE", 5)
    frame, first_day = loads(start, zone, 120), int(start[8:10]) + 1
    model = dh.Plant(site, power=1, interval_minutes=60, first_day=first_day)
    keys = {"horizon": 12, "steps": 17, "forecast": forecast}
    record = dh.simulate(model, dh.Series(frame), CONTROLLERS[name](), **keys)
    expected = demand_bill(frame[:17], record.u[:, 0], 60, first_day)
    assert record.cost.sum() == pytest.approx(expected)


def test_a_live_controller_plans_on_the_stages_that_its_state_has_read():
    data = dh.Series(loads("2026-01-05 00:20", None, 14))
    model, controller = dh.Plant(site, power=1, interval_minutes=120), dh.Controller()
    state, paid = model.problem(data).state, 0.0
    for now in range(8):
        problem = model.problem(data.window(now, 14 - now))
        move = controller.step(state, problem)
        assert paid + controller.plan.objective == pytest.approx(dh.optimal_cost(model, data))
        before, (state, done) = state, model.respond(data, now, state, move)
        paid += problem.q[0] @ before + problem.r[0] @ done


@pytest.mark.parametrize("blocks", ["paper", "end_state"])
def test_a_long_block_gets_no_edges_and_reads_a_steady_load_as_it_is(blocks):
    data = dh.Series({"load": np.full(576, 3.0), "price": np.zeros(576)}, 5, "2026-01-05")
    grid = dh.diffusing_grid(576, 20)
    plans = [
        dh.solve(dh.Plant(site, interval_minutes=minutes).problem(data), grid, blocks=blocks)
        for minutes in (None, 30)
    ]
    assert plans[0].grid == plans[1].grid and plans[1].objective == pytest.approx(21, rel=0.02)


@pytest.mark.slow
@pytest.mark.parametrize(("start", "zone"), STARTS[1:])
@pytest.mark.parametrize("days", [1, 3])
@pytest.mark.parametrize("earlier", [(), (4, 6, 1, 2.5)])
def test_tiers_of_a_whole_bill(start, zone, days, earlier):
    first_day = int(start[8:10]) + 2
    frame = loads(start, zone, 200, seed=days + len(earlier))
    N = int((frame.index.day != first_day).argmin())
    metered = readings(frame["load"][:N], 60)
    daily = [*metered.groupby(metered.index.date).max(), *earlier, 0, 0]
    fee = next(fee for limit, fee in TIERS if np.mean(sorted(daily)[-days:]) <= limit)
    keys = {"days": days, "start": earlier, "first_day": first_day, "interval_minutes": 60}
    model, data = dh.Plant(site, tiered=True, **keys), dh.Series(frame)
    assert dh.optimal_cost(model, data.window(0, N)) == pytest.approx(fee)
    if days == 1 or earlier:
        record = dh.simulate(model, data, dh.Controller(), horizon=3, steps=N)
        assert record.cost.sum() == pytest.approx(fee)


def test_a_bill_of_the_31st_begins_on_a_short_months_last_day():
    data = dh.Series({"load": np.ones(70), "price": np.zeros(70)}, 1440, "2026-02-01")
    problem = dh.Plant(site, first_day=31).problem(data)
    assert (problem.bill_end, problem.window(27, 40).bill_end) == (27, 31)


def test_the_hvac_plants_charge_takes_the_keys():
    data = campus(200, 15)  # from 29 February
    plan = dh.solve(HVAC(demand_rates=RATES, interval_minutes=60, first_day=2).problem(data))
    metered = readings(plan.to_frame(times=True)["electricity [kW]"], 60)
    peaks = metered.groupby(bill_of(metered, 2)).max()
    u, price = plan.u, data["price"]
    energy = (price * u[:, 7] + 0.009 * u[:, 8] + 0.018 * u[:, 9] + 45 * u[:, 10:14].sum(1)) / 4
    assert plan.objective == pytest.approx(energy.sum() + peaks @ RATES[1:3])


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"interval_minutes": 30}, "do not divide the meter's intervals"),
        ({"interval_minutes": 10}, "do not divide"),
        ({"interval_minutes": 140}, "divides a day"),
        ({"first_day": 0}, "first_day of peak is 0"),
        ({"first_day": 2, "period": "week"}, "day of the month"),
        ({"tiered": True, "start": [30]}, "above the top tier"),
        ({"tiered": True, "start": [1], "period": "day"}, "finished days"),
    ],
)
def test_a_wrong_meter_is_refused(keys, words):
    with pytest.raises(dh.InputError, match=words):
        dh.Plant(site, **keys).problem(dh.Series(loads("2026-01-05", None, 6)))


def test_a_peaks_most_is_one_number():
    def site(m):
        m.peak(m.control("grid", lower=0, upper=9), 1, most=m.series("limit"))

    with pytest.raises(dh.InputError, match="give one finite number"):
        dh.Plant(site).problem(dh.Series({"limit": np.arange(8.0)}, 60, "2026-01-01"))


def test_a_recount_copies_only_its_window():
    def site(m):
        m.peak(m.control("grid", lower=m.series("load")), 1, period="day", interval_minutes=60)

    whole = dh.Plant(site).problem(dh.Series({"load": np.arange(9600.0) % 7}, 15))
    span = span_of(whole.window(4001, 24))
    assert span.stages.length == 9600 and recounted(span).stages.length == 24
