import numpy as np
import pytest
from noisy_days import noisy_days

import dhmpc_core as dh
from dhmpc_core.forecast import Learned, Noisy, Perfect, Persistence
from dhmpc_core.forecast.learned import _fits

HOURS = np.arange(70 * 24)
MONDAY = "2024-01-01T00:00"


def hourly(start=MONDAY, **values):
    return dh.Series(values, 60, start)


def wandering(keep, seed=0):
    """An autoregression: the best forecast is keep**lead times the present."""
    values = np.random.default_rng(seed).normal(size=len(HOURS))
    for t in HOURS[1:]:
        values[t] += keep * values[t - 1]
    return values


@pytest.mark.parametrize("cut", [0, 31])
def test_an_office_week_is_learned(cut):
    load = 10.0 + 5 * (HOURS // 24 % 7 < 5) * (abs(HOURS % 24 - 12) < 5)
    series = hourly(load=load).window(cut, 1600)
    for now in range(1100, 1268, 37):
        predicted = Learned().predict(series, now, 168)["load"]
        assert predicted == pytest.approx(series["load"][now : now + 168], abs=0.25)


def test_the_pull_is_learned_for_each_series():
    series = hourly(slow=wandering(0.95), fast=wandering(0.3))
    nows = np.arange(1400, 1600, 3)
    paths = [Learned().predict(series, now, 3) for now in nows]
    for name, keep in {"slow": 0.95, "fast": 0.3}.items():
        slope = np.polyfit(series[name][nows], [path[name][2] for path in paths], 1)[0]
        assert slope == pytest.approx(keep**2, abs=0.12)


@pytest.mark.parametrize("now", [30, 85, 24 * 9 + 13, 24 * 60 + 2, 24 * 60 + 12])
def test_night_signs_and_bounds_hold_in_every_member(now):
    sun = np.sin((HOURS % 24 - 6) * np.pi / 12).round(9).clip(0)
    share = (0.8 + wandering(0.9) / 5).clip(0, 1)
    series = hourly(solar=sun * share, share=share, export=-share, idle=0 * sun, flat=0 * sun + 7)
    members, _ = Learned().members(series, now, 100)
    for path in [Learned().predict(series, now, 100), *members]:
        assert not path["solar"][sun[now : now + 100] == 0].any()
        assert path["solar"].min() >= 0 and path["solar"].max() > 0
        assert 0 <= path["share"].min() <= path["share"].max() <= 1
        assert path["export"].max() <= 0
        assert not path["idle"].any() and (path["flat"] == 7).all()


def test_a_late_dusk_does_not_light_the_night():
    solar = 1.0 * (abs(HOURS % 24 - 12) < 6) + 0.1 * (HOURS == 24 * 20 + 18)
    assert not Learned().predict(hourly(solar=solar), 24 * 20 + 18, 12)["solar"][1:].any()


def test_a_spike_is_neither_repeated_nor_learned():
    calm = 30 + 5 * np.sin(HOURS * np.pi / 12) + wandering(0.5)
    spiky = calm + 5000 * np.isin(HOURS, [900, 1385, 1400])
    plain, upset = (Learned().predict(hourly(p=p), 1400, 168)["p"] for p in (calm, spiky))
    assert upset[0] > 5000
    assert np.abs(upset - plain)[8:].max() < 5


@pytest.mark.parametrize("step", [1, 15, 360, 1440])
def test_it_works_from_the_first_stage(step):
    day = 1440 // step
    series = noisy_days(10 * day, step)
    for now in (0, 1, day - 1, day, day + 1, 2 * day, 3 * day + 1, 9 * day):
        past = series.window(0, now + 1)
        for path in [Learned().predict(past, now, 30), *Learned().members(past, now, 30)[0]]:
            assert path["price"][0] == series["price"][now]
            assert len(path) == 30 and np.isfinite(path["price"]).all()


def test_neither_earlier_calls_nor_older_data_matter():
    series, now = noisy_days(len(HOURS), 60), 1600
    for earlier in range(now - 30, now + 30, 7):
        Learned().predict(series, earlier, 48)
    warm = Learned().members(series, now, 48)[0]
    _fits.cache_clear()
    history = 24 * Learned.history_days
    cold = Learned().members(series.window(now - history, history + 1), history, 48)[0]
    assert np.array_equal([m["price"] for m in warm], [m["price"] for m in cold])


def test_members_are_coherent_and_as_wide_as_the_errors():
    load = 100 + wandering(0.9)
    series, spreads = hourly(load=load, twin=2 * load), []
    for now in range(1400, 1600, 11):
        members, weights = Learned().members(series, now, 48, 14)
        paths = np.array([member["load"] for member in members])
        assert len(paths) == 14 and (paths[:, 0] == load[now]).all()
        assert weights @ paths == pytest.approx(Learned().predict(series, now, 48)["load"])
        assert np.array([member["twin"] for member in members]) == pytest.approx(2 * paths)
        spreads.append([*paths.var(axis=0)[[1, 24]], np.diff(paths).var(axis=0)[24]])
    assert np.sqrt(np.mean(spreads, axis=0)) == pytest.approx([1, 0.19**-0.5, 1.03], rel=0.2)


def test_a_gap_in_the_history_is_named():
    with pytest.raises(dh.InputError, match="load is nan at 2024-01-01T05:00"):
        Learned().predict(hourly(load=np.where(HOURS == 5, np.nan, 1)), 50, 4)


@pytest.mark.parametrize("kind", [Learned, Persistence, Noisy])
@pytest.mark.parametrize(("hour", "stages"), [(0, 24), (12, 12), (13, 35), (23, 25)])
def test_known_series_are_true_as_far_as_they_are_published(kind, hour, stages):
    series = hourly(**{name: 50 + wandering(0.5, k) for k, name in enumerate("abc")})
    forecast, now = kind(known={"a": "13:00", "b": "always"}), 240 + hour
    for path in [forecast.predict(series, now, 60), *forecast.members(series, now, 60, 3)[0]]:
        true = {name: path[name] == series[name][now : now + 60] for name in "abc"}
        assert true["a"].tolist() == [True] * stages + [False] * (60 - stages)
        assert true["b"].all() and true["c"].sum() == 1


@pytest.mark.parametrize("kind", [Learned, Persistence])
def test_the_forecast_goes_on_from_the_known_part(kind):
    series = hourly(price=wandering(0.9))
    continued = kind(known={"price": "13:00"}).predict(series, 253, 60)["price"][34:]
    assert np.array_equal(continued, kind().predict(series, 287, 26)["price"])


def test_noise_starts_small_after_the_known_part():
    ones, noisy = hourly(price=np.ones(24 * 402)), Noisy(known={"price": "13:00"})
    first = [noisy.predict(ones, 24 * day + 13, 35 + 1)["price"][35] for day in range(399)]
    assert np.std(first) == pytest.approx(0.1 / 24**0.5, rel=0.15)


def test_publication_follows_the_local_clock():
    series = dh.Series({"price": np.arange(99.0)}, 60, "2024-03-30T00:00", "Europe/Oslo")
    path = Persistence(known={"price": "13:00"}).predict(series, 13, 60)["price"]
    assert path.max() == 24 + 23 - 1  # the next day has 23 hours


@pytest.mark.parametrize("kind", [Learned, Persistence, Noisy, Perfect])
@pytest.mark.parametrize("known", [{"price": 780}, {"price": "24:30"}, ["price"]], ids=str)
def test_a_wrong_rule_is_named(kind, known):
    with pytest.raises(dh.InputError, match=r"known.*'13:00'"):
        kind(known=known)


def hourly_prices(days=20):
    hours = np.random.default_rng(0).normal(0, 0.3, 24 * days) + np.sin(np.arange(24 * days) / 3.82)
    return dh.Series({"price": hours}, 60), hours.repeat(4)


@pytest.mark.parametrize("now", [96 * 18 + stage for stage in (0, 1, 3, 95)])
@pytest.mark.parametrize("cut", [0, 2])
def test_by_hour_is_the_forecast_of_the_hourly_series(now, cut):
    hours, quarters = hourly_prices()
    series = dh.Series({"price": quarters, "load": np.arange(len(quarters)) % 7.0}, 15)
    series = series.window(cut, len(series) - cut)
    path = Learned(by_hour=True).predict(series, now - cut, 100)
    hours = hours.window(first := int(cut > 0), len(hours) - first)  # a partial hour is dropped
    expected = Learned().predict(hours, now // 4 - first, 27)["price"].repeat(4)[now % 4 :][:100]
    assert path["price"] == pytest.approx(expected)
    assert np.array_equal(path["load"], Learned().predict(series, now - cut, 100)["load"])
    members, weights = Learned(by_hour=True).members(series, now - cut, 100, 5)
    assert weights @ [member["price"] for member in members] == pytest.approx(expected)


def test_a_days_kept_work_follows_data_that_is_edited_in_place():
    values = hourly_prices()[1]
    series = dh.Series({"price": values}, 15)
    before = Learned().predict(series, 1800, 50)["price"]
    values[1701] += 1
    after = Learned().predict(series, 1800, 50)["price"]
    _fits.cache_clear()
    assert np.array_equal(after, Learned().predict(series, 1800, 50)["price"])
    assert not np.array_equal(before, after)
