"""Trondheim's reserve by risk: its bounds, its needs, its cost, and its closed loop."""

import numpy as np
import pandas as pd
import pytest
from dhmpc_core.experiments.studies.yardsticks import risk
from dhmpc_core.experiments.studies.yardsticks.policies import Run
from dhmpc_core.experiments.studies.yardsticks.rules import YARDSTICKS, Store, monthly_bills
from scipy.stats import gumbel_r

import dhmpc_core as dh
from dhmpc_core.forecast import Learned

TRONDHEIM, HISTORY = YARDSTICKS["trondheim"], 5 * 24


@pytest.mark.parametrize(
    ("peaks", "days", "bounds"),
    [
        ([1], 3, [2, 5, 10]),
        ([7], 3, [-1, 4, 10]),
        ([7, 5], 3, [-1, 3, 10]),
        ([7, 5, 4], 3, [-1, -1, 10]),
        ([5.1], 1, [-1, -1, 10]),
    ],
)
def test_a_high_day_lowers_the_bound_for_the_others(peaks, days, bounds):
    drawn = np.repeat(peaks, 24).astype(float)[:-5]
    assert risk.tier_bounds(drawn, days)[:3] == pytest.approx(bounds, abs=1e-4)


def test_the_need_counts_what_can_be_recharged_in_between():
    found = risk.needs(np.array([[7.0, 1, 8, 5, 0]]), np.full(5, 5), Store(0, 40, efficiency=0.5))
    assert found.tolist() == [[8, 4, 6, 0, 0]]


def test_the_cost_is_the_stake_times_gumbels_tail():
    need = gumbel_r(10, 2).ppf((np.arange(4000) + 0.5) / 4000)[:, None]
    kinks, weights, _ = risk.risk_of(need, np.full(4000, 1 / 4000), np.array([7.0]))
    for store in (10, 12, 16):
        cost = (weights * (-store - kinks).clip(0)).sum()
        assert cost == pytest.approx(7 * (np.exp(-(store - 10) / 2) - np.exp(-6)), rel=0.01)


def loop(load, spot, **controller):
    """The metered months of three days from 30 January, and the grid's power."""
    hours = pd.date_range("2021-01-25", periods=HISTORY + 72, freq="h")
    data = pd.DataFrame({"load": load, "spot": spot, "tariff": 0.2}, hours)
    run = Run(TRONDHEIM, dh.Series(data), HISTORY, 72)
    forecast = Learned(known=TRONDHEIM.known)
    grid, stored = risk.by_risk(run, {}, forecast, 36, {"grid": None, **controller}, 24)
    into = grid - data["load"].to_numpy()[HISTORY:]
    assert 20 + np.where(into > 0, 0.95 * into, into / 0.95).sum() == pytest.approx(stored, abs=0.1)
    return monthly_bills(TRONDHEIM, data[HISTORY:], grid), grid


@pytest.mark.slow
def test_the_tier_rises_only_where_it_must_or_pays_and_starts_anew_each_month():
    hour = np.arange(HISTORY + 72)
    cheap_nights = np.where(hour % 24 < 4, 0.1, 9.0)
    assert loop(4.0, 0.5)[0]["peak_kW"].tolist() == pytest.approx([4.5, 4.5], abs=0.5)
    assert loop(4.0, cheap_nights)[0]["peak_kW"][0] > 5
    cold = np.where((hour >= HISTORY + 10) & (hour < HISTORY + 30), 9.0, 4.0)
    january, february = loop(cold, 0.5)[0]["peak_kW"]
    assert january > 5 >= february


@pytest.mark.slow
@pytest.mark.parametrize("controller", [{}, {"tree": {"members": 2}}])
def test_later_rows_change_no_move(controller):
    load, spot = np.random.default_rng(0).uniform((1, 0.1), (7, 2), (HISTORY + 72, 2)).T
    before = loop(load, spot, **controller)[1]
    load[HISTORY + 37 :] *= 1.5  # at 12:00 on the second day, the third's prices are not out
    spot[HISTORY + 48 :] *= 3
    after = loop(load, spot, **controller)[1]
    assert np.array_equal(before[:37], after[:37]) and not np.array_equal(before, after)
