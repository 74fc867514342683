"""The built-in data sets, the download, and scenarios."""

import hashlib
import threading
from functools import partial
from http.server import HTTPServer, SimpleHTTPRequestHandler
from pathlib import Path

import hydra
import numpy as np
import pandas as pd
import pytest
from omegaconf import OmegaConf

import dhmpc_core as dh
from dhmpc_core.data import load, scenario_starts
from dhmpc_core.data.builtin import houses, stanford, synthetic, volatile
from dhmpc_core.data.builtin.generated import GENERATED
from dhmpc_core.models import HVAC, Battery, Building, Home

CONF = Path(__file__).parents[3] / "conf"


@pytest.fixture(scope="module")
def campus():
    return load({"name": "synthetic"}, HVAC.series, 15).series


def test_the_campus_has_seasons_weeks_and_days(campus):
    table = pd.DataFrame(dict(campus.values), campus.times)
    by_month, by_hour = (table.groupby(key).mean() for key in (table.index.month, table.index.hour))
    assert len(table) == 366 * 96
    assert by_month.chilled_water[7] > 1.5 * by_month.chilled_water[1]
    assert by_month.hot_water[1] > 1.5 * by_month.hot_water[7]
    assert by_hour.price.idxmax() in (18, 19)
    weekend = table.index.day_of_week > 4
    assert table.electric[weekend].mean() < 0.95 * table.electric[~weekend].mean()
    assert 0 < (table.price < 0).mean() < 0.02
    assert table.price.max() > 5 * table.price.median()
    assert HVAC().check(campus) == []


def test_the_seed_decides_the_year(campus):
    same, other = (load({"name": "synthetic", "seed": s}, Battery.series, 15) for s in (0, 1))
    assert list(same.series.values) == ["price", "electric"]
    assert np.array_equal(same.series["price"], campus["price"])
    assert not np.array_equal(other.series["price"], campus["price"])


@pytest.mark.parametrize("name", GENERATED)
def test_last_bits_do_not_reach_the_data(name, monkeypatch):
    """Another CPU's exp, cos and fused products differ by a few units in the last place."""
    draw, by_minute, interpolated = GENERATED[name][1], synthetic.by_minute, synthetic.interpolated
    year = draw(0)
    for error in (1 - 1e-14, 1 + 1e-14):

        def off(*groups, error=error):
            return by_minute(*({key: error * x for key, x in own.items()} for own in groups))

        for module in (synthetic, houses):
            monkeypatch.setattr(module, "by_minute", off)
        monkeypatch.setattr(synthetic, "interpolated", lambda *a, e=error: e * interpolated(*a))
        assert [key for key, x in draw(0).items() if not np.array_equal(x, year[key])] == []


def test_the_home_makes_more_than_it_uses():
    year = houses.home(0)
    assert year["solar"].sum() > year["electric"].sum()


def test_spiky_has_the_same_loads_and_heavy_tailed_quarter_hours(campus):
    spiky = load({"name": "spiky"}, {"price": "$/MWh", "electric": "kW"}, 15).series
    assert np.array_equal(spiky["electric"], campus["electric"])
    assert np.count_nonzero(np.diff(campus["price"])) < 366 * 24
    assert np.count_nonzero(np.diff(spiky["price"])) > 3 * 366 * 24
    assert 20 < np.median(spiky["price"]) < 50 and spiky["price"].max() > 2000


@pytest.mark.slow
def test_the_building_needs_heat_in_every_month_and_can_keep_its_band():
    series = load({"name": "building"}, Building().series, 60).series
    months = series.to_frame().resample("MS").mean()["outside"]
    assert months.min() < 3 and 14 < months.max() < 20
    assert Building().check(series) == []
    for extreme in (series["outside"].argmin(), series["outside"].argmax()):
        days = series.window(np.clip(extreme - 72, 0, len(series) - 96), 96)
        air = dh.solve(Building().problem(days)).x[:, 0]
        assert air.min() > 17 - 1e-6 and air.max() < 24 + 1e-6


def test_the_home_has_a_households_year():
    series = load({"name": "home"}, Home().series, 60).series
    table = series.to_frame()
    by_month, by_hour = (table.groupby(key).mean() for key in (table.index.month, table.index.hour))
    assert 2500 < table.electric.sum() < 5000 and 800 < table.solar.sum() / 6 < 1200  # kWh, kWh/kW
    assert by_month.solar[6] > 2 * by_month.solar[12] and by_hour.solar[0] == 0
    assert (table.export_price < table.price).all()
    assert by_hour.price.max() > 1.5 * by_hour.price.min()
    assert Home().check(series) == []
    for seed in (0, 1):
        again = load({"name": "home", "seed": seed}, {"solar": "kW"}, 60).series
        assert np.array_equal(again["solar"], series["solar"]) == (seed == 0)


@pytest.mark.parametrize(
    ("keys", "wanted", "message"),
    [
        ({}, {"solar": "kW"}, "needs solar in kW.*data=file"),
        ({}, Building().series, "needs outside in degC.*Give data=building,"),
        ({"source": "stanford"}, Home().series, "Give data=home,"),
        ({"source": "home"}, HVAC.series, "Give data=synthetic,"),
        ({"source": "building"}, {"outside": "degF"}, "Give your own"),
        ({}, {}, "reads no series"),
        ({"path": "x.csv"}, Battery.series, "add data=file"),
        ({"sead": 1}, Battery.series, "nearest is 'data.seed'"),
        ({"seed": -1}, Battery.series, "data.seed is -1"),
    ],
)
def test_synthetic_refuses_what_it_cannot_give(keys, wanted, message):
    with pytest.raises(dh.InputError, match=message):
        load({"source": "synthetic", **keys}, wanted)


@pytest.fixture
def server(tmp_path, monkeypatch):
    """Serves a two-hour file in Stanford's form on loopback, and gives that file's path."""
    served = tmp_path / "served.csv"
    served.write_text(
        "Date,CW_loads,HW_loads,Campus_KWH,Electricity_prices\n"
        "2016-01-01T08:00:00,1000,10,7,0.03\n2016-01-01T09:00:00,1000,10,7,0.04\n"
    )
    monkeypatch.delenv("DHMPC_DATA", raising=False)
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    monkeypatch.setattr("pooch.os_cache", lambda name: tmp_path / "cache")
    monkeypatch.setattr(stanford, "SHA256", hashlib.sha256(served.read_bytes()).hexdigest())
    with HTTPServer(("127.0.0.1", 0), partial(SimpleHTTPRequestHandler, directory=tmp_path)) as web:
        monkeypatch.setattr(stanford, "URL", f"http://127.0.0.1:{web.server_port}/served.csv")
        threading.Thread(target=web.serve_forever, args=(0.01,)).start()
        yield served
        web.shutdown()


def test_stanford_is_downloaded_once(server):
    load({"name": "stanford"}, HVAC.series)
    server.unlink()
    series = load({"name": "stanford"}, HVAC.series).series
    assert [series[name][0] for name in HVAC.series] == pytest.approx([0.03, 7, 3516.85, 2930.71])


@pytest.mark.parametrize("keys", ["python", "conf", "own file"])
def test_volatile_downloads_its_prices_once_unless_it_is_given_some(server, monkeypatch, keys):
    prices = server.with_name("prices.parquet")
    times = pd.date_range("2024-01-01 07:00Z", periods=16, freq="15min")
    table = pd.DataFrame({"interval_start_utc": times, "price_usd_per_mwh": np.arange(16.0) % 7})
    table.to_parquet(prices)
    monkeypatch.setattr(volatile, "SHA256", hashlib.sha256(prices.read_bytes()).hexdigest())
    monkeypatch.setattr(volatile, "URL", stanford.URL.replace(server.name, prices.name))
    settings = {"name": "volatile"}
    if keys != "python":
        own = [f"data.series.price.path='{prices}'"] * (keys == "own file")
        with hydra.initialize_config_dir(str(CONF), version_base="1.3"):
            settings = OmegaConf.to_container(hydra.compose("common", ["data=volatile", *own]).data)
    load(settings, HVAC.series, 15)
    assert len(list(server.parent.glob("cache/*"))) == (1 if keys == "own file" else 2)
    if keys != "own file":
        prices.unlink()
    series = load(settings, HVAC.series, 15).series
    assert series["price"] == pytest.approx(table["price_usd_per_mwh"][4:12] / 1000)
    assert series["electric"] == pytest.approx(7)


@pytest.mark.parametrize("spoil", [lambda path: path.write_text("other"), lambda p: p.unlink()])
def test_a_bad_download_is_refused_and_not_kept(server, spoil):
    spoil(server)
    with pytest.raises(dh.InputError, match=r"could not be downloaded(?s:.*)DHMPC_DATA"):
        load({"name": "stanford"}, HVAC.series)
    assert not list(server.parent.glob("cache/*"))


def test_a_changed_local_copy_is_refused(server, tmp_path, monkeypatch):
    (tmp_path / "stanford").mkdir()
    (tmp_path / stanford.FILE).write_text(server.read_text().replace("0.03", "0.05"))
    monkeypatch.setenv("DHMPC_DATA", str(tmp_path))
    with pytest.raises(dh.InputError, match="SHA-256 differs"):
        load({"name": "stanford"}, HVAC.series)


def hourly(days):
    return dh.Series({"price": np.zeros(24 * days)}, 60)


def test_scenarios_of_a_year_start_36_days_apart():
    fitted = scenario_starts(hourly(365), 10, 30, 7)
    assert fitted.starts == {s: 36 * 24 * s for s in range(10)}
    assert (fitted.steps, fitted.horizon, fitted.notes) == (720, 168, [])
    assert scenario_starts(hourly(365), [5, 0], 0.25, 1).starts == {5: 4320, 0: 0}


@pytest.mark.parametrize(
    ("length", "days_run", "start_days", "note"),
    [
        (100, 30, [0, 30, 60], "only [0, 1, 2] fit"),
        (20, 13, [0], "13 days instead of 30"),
        (330, 30, list(range(0, 289, 32)), "32 days apart"),
    ],
)
def test_scenarios_fit_short_data_and_say_so(length, days_run, start_days, note):
    fitted = scenario_starts(hourly(length), None, 30, 7)
    assert (fitted.steps, [*fitted.starts.values()]) == (
        24 * days_run,
        [24 * d for d in start_days],
    )
    assert note in " ".join(fitted.notes)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ((10, 30, 20), "lower horizon_days"),
        (([5], 30, 7), "scenarios 0 to 0"),
        ((0, 30, 7), "scenarios is 0"),
        (([-1], 30, 7), "scenarios is"),
        ((1, 0, 7), "days is 0"),
        ((1, 1, float("nan")), "horizon_days is nan"),
        ((1, 1, 1000), "limit is 731"),
    ],
)
def test_impossible_scenarios_are_explained(arguments, message):
    with pytest.raises(dh.InputError, match=message):
        scenario_starts(hourly(20), *arguments)
