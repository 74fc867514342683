"""A fee in tiers, against every schedule of a small plant."""

from itertools import product

import numpy as np
import pandas as pd
import pytest

import dhmpc_core as dh
from dhmpc_core.forecast import Persistence
from dhmpc_core.lp import branch_and_bound, highs

TIERS = [(2, 3), (3.4, 4), (4.5, 6.5), (7, 8)]


def jobs(m, days=1, period="month", tiers=TIERS):
    """A machine of 2 kW that is on or off, and earns the `reward` when on."""
    on = m.control("on", lower=0, upper=1, integer=True)
    m.cost(-m.series("reward") * on / m.dt)
    m.tiered_peak(m.series("load", "kW") + 2 * on, tiers, period=period, days=days)


def drawn(seed, stages, start="2024-01-28", minutes=720):
    rng = np.random.default_rng(seed)
    values = {"load": rng.uniform(0, 4, stages), "reward": rng.uniform(0, 1.5, stages)}
    return dh.Series(values, minutes, np.datetime64(start))


def fees(series, power, days):
    """For each row of `power`. A month that is cut short pays pro rata what its tier adds."""
    times, total = pd.DatetimeIndex(series.times), 0
    limits, prices = np.transpose(TIERS)
    for month in times.month.unique():
        dates = times.date[times.month == month]
        peaks = np.array([power[:, times.date == date].max(axis=1) for date in set(dates)])
        fee = prices[np.searchsorted(limits, np.sort(peaks, 0)[-days:].sum(axis=0) / days)]
        if month == (end := times[-1] + (times[1] - times[0])).month:
            fee = (fee - prices[0]) * (end.day - 1 + end.hour / 24) / end.days_in_month
        total += fee
    return total


def enumerated(series, days):
    on = np.array(list(product([0, 1], repeat=len(series))))
    return (fees(series, series["load"] + 2 * on, days) - on @ series["reward"]).min()


@pytest.mark.parametrize(("days", "stages"), list(product([1, 2, 3], [5, 8, 13])))
def test_the_optimum_is_the_best_of_all_schedules(days, stages):
    for seed in range(3):
        series = drawn(seed, stages)
        found = dh.optimal_cost(dh.Plant(jobs, days=days), series)
        assert found == pytest.approx(enumerated(series, days))


@pytest.mark.parametrize(
    ("period", "share"),
    [("day", 1 / 2), ("week", 2.5 / 7), ("month", 6.5 / 29), ("year", 37.5 / 366)],
)
def test_a_period_that_is_cut_short_pays_pro_rata(period, share):
    wednesday_morning = dh.Series({"load": [5], "reward": [0]}, 720, np.datetime64("2024-02-07"))
    found = dh.optimal_cost(dh.Plant(jobs, period=period), wednesday_morning)
    assert found == pytest.approx((8 - 3) * share)


def test_a_window_of_a_longer_problem_is_charged_at_its_own_end():
    series = drawn(4, 16)
    window = dh.Plant(jobs, days=2).problem(series).window(0, 11)
    assert dh.solve(window).objective == pytest.approx(enumerated(series.window(0, 11), 2))


@pytest.mark.parametrize("days", [1, 3])
def test_a_run_of_whole_months_costs_its_bill(days):
    series, keys = drawn(1, 12), {"horizon": 4, "steps": 8, "forecast": Persistence()}
    record = dh.simulate(dh.Plant(jobs, days=days), series, dh.Controller(), **keys)
    run, on = series.window(0, 8), record.u[:, 0]
    billed = fees(run, (run["load"] + 2 * on)[None], days)[0] - on @ run["reward"]
    assert record.cost.sum() == pytest.approx(billed)


def test_the_plant_keeps_the_true_peak_whatever_a_move_claims():
    model, series = dh.Plant(jobs), drawn(0, 3)
    claims = [1.0 if "tier" in each.name else 3.0 for each in model.problem(series).controls[1:]]
    after, _ = model.respond(series, 0, [0, 0], [0, *claims])
    assert after[0] == pytest.approx(series["load"][0])


def test_the_plant_books_a_peak_without_a_search(monkeypatch):
    monkeypatch.delattr(highs, "search")
    after, _ = dh.Plant(jobs).respond(series := drawn(0, 3), 0, [0, 0], [1, 0, 0, 1, 0, 0, 0])
    assert after[0] == pytest.approx(series["load"][0] + 2)


def battery(m):
    store = m.state("store", "kWh", start=2, lower=0, upper=4)
    grid = m.control("grid", "kW", lower=0, upper=7)
    m.rate(store, grid - m.series("load", "kW") - 0.7)
    m.cost(m.series("reward") * grid / 4)
    m.tiered_peak(grid, TIERS, period="day")


@pytest.mark.parametrize("seed", range(4))
def test_few_tiers_need_no_search_by_highs_and_agree_with_it(monkeypatch, seed):
    problem = dh.Plant(battery).problem(drawn(seed, 40, minutes=60))
    with monkeypatch.context() as patch:
        patch.setattr(branch_and_bound, "MAX_NODES", 0)
        searched = dh.solve(problem).objective
    assert dh.solve(problem.replace(integers=None)).objective < searched - 1e-3
    monkeypatch.delattr(highs, "search")
    assert dh.solve(problem).objective == pytest.approx(searched)
    rough = dh.solve(problem, gap=0.2)
    assert -1e-9 <= rough.objective - searched <= rough.gap * rough.objective + 1e-9


def test_a_push_that_is_too_weak_leaves_the_search_to_highs(monkeypatch):
    problem = dh.Plant(battery).problem(drawn(0, 40, minutes=60))
    best = dh.solve(problem).objective
    monkeypatch.setattr(branch_and_bound, "STEEP", 1e-3)
    assert dh.solve(problem).objective == pytest.approx(best)


@pytest.mark.parametrize("blocks", ["paper", "end_state"])
def test_a_grid_keeps_the_tiers_whole(blocks):
    series = dh.Series({"load": np.full(48, 2.3), "reward": np.zeros(48)}, 60)
    plan = dh.solve(dh.Plant(battery).problem(series), dh.diffusing_grid(48, 6), blocks=blocks)
    assert plan.objective == pytest.approx(2 * 4)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"tiers": [(2, 3)]}, "two or more pairs"),
        ({"tiers": [2, 5]}, "two or more pairs"),
        ({"tiers": [(2, 3), (np.inf, 4)]}, "open top tier"),
        ({"tiers": [(2, 3), (2, 4)]}, "both rise"),
        ({"tiers": [(2, 3), (5, 1)]}, "both rise"),
        ({"days": 0}, "days of peak is 0"),
        ({"days": 8, "period": "week"}, "from 1 to 7"),
        ({"period": "quarter"}, "period is 'quarter'"),
    ],
)
def test_a_wrong_tariff_is_refused(keys, message):
    with pytest.raises(dh.InputError, match=message):
        dh.Plant(jobs, **keys).problem(drawn(0, 4))


def test_a_peak_above_the_top_tier_is_infeasible():
    with pytest.raises(dh.InfeasibleError, match="peak"):
        dh.optimal_cost(dh.Plant(jobs, tiers=[(0.1, 1), (0.2, 2)]), drawn(0, 4))
