"""Files as others publish them. Skipped unless DHMPC_DATA holds them."""

from pathlib import Path

import hydra
import numpy as np
import pandas as pd
import pytest
from omegaconf import OmegaConf

import dhmpc_core as dh
from dhmpc_core.data import load, scenario_starts
from dhmpc_core.models import HVAC


def present(path):
    if not path.exists():
        pytest.skip(f"DHMPC_DATA does not hold {path.name}")
    return path


@pytest.fixture
def export(outside_data):
    def read(file, step, unit="$/MWh", **keys):
        path = present(outside_data / "exports" / f"{file}.csv")
        dataset = load({"path": path, "timezone": "UTC", "series": {"x": keys}}, {"x": unit}, step)
        assert not any("gap" in note for note in dataset.notes)
        return pd.Series(dataset.series["x"], dataset.series.times)

    return read


ERCOT = {"column": "Settlement Point Price", "filter": "HB_HUBAVG", "timezone": "America/Chicago"}
EASTERN = {"timezone": "America/New_York"}


@pytest.mark.parametrize(
    ("file", "hours", "start", "prices"),
    [
        ("ercot_dam_fall_dst", 25, "2016-11-06 05:00", [14.37, 12.06, 12.53, 12.42]),
        ("ercot_dam_spring_dst", 23, "2016-03-13 06:00", [11.58, 7.94, 5.97]),
    ],
)
def test_ercot(export, file, hours, start, prices):
    price = export(file, 60, **ERCOT, date_order="mdy")
    assert len(price) == 24 + hours + 24
    assert price[start:].tolist()[: len(prices)] == prices


def test_nyiso_real_time(export):
    price = export(
        "nyiso_realtime_zone_5min", 1, column="LBMP", filter="N.Y.C.", stamp="end", **EASTERN
    )
    assert price[:"2022-07-18 04:04"].tolist() == pytest.approx([81.87] * 5)
    assert price.index[-1] == pd.Timestamp("2022-07-18 05:28")  # the last row ends at 01:29:36
    assert price["2022-07-18 05:25":].tolist() == pytest.approx([69.05] * 4)


def test_nyiso_report(export):
    price = export("nyiso_custom_report_rtc_15min", 15, column="RTC Zonal LBMP", **EASTERN)
    assert (price.index[0], price.iloc[0]) == (pd.Timestamp("2024-06-01 04:00"), 19.03)


def test_pjm(export):
    keys = {"column": "total_lmp_rt", "filter": {"pnode_name": "WESTERN HUB"}, "date_order": "mdy"}
    price = export("pjm_dataminer_rt_hrl_lmps", 60, **keys, **EASTERN)
    assert (price.index[0], price.iloc[0]) == (pd.Timestamp("2025-05-01 04:00"), 24.784737)


def test_building_trends(export):
    rate = export(
        "bas_trend_boiler_15min", 15, "%", column="Boiler2_FireRate_value", resample="hold"
    )
    assert (rate.index[0], len(rate)) == (pd.Timestamp("2023-01-01 06:00"), 300)
    assert rate.tolist()[:3] == [34, 41, 39]
    air = export("bas_trend_rtu_spring_dst", 60, "°F", column="RTU_11_OA_T", resample="hold")
    assert len(air) == 119
    assert air["2026-03-08 05:00":"2026-03-08 08:00"].tolist() == [66.3, 66.2, 66.3, 66.8]


def test_stanford_follows_its_recipe(outside_data):
    table = pd.read_csv(outside_data / "stanford/jlInput_x0.csv", index_col=0, parse_dates=True)
    table = table.asfreq("h").interpolate()
    dataset = load({"name": "stanford"}, HVAC.series)
    series, hours = dataset.series, (np.arange(60 * len(table)) + 0.5) / 60
    np.testing.assert_allclose(series["price"], table.Electricity_prices.repeat(60), rtol=1e-12)
    cooling = np.interp(hours, np.arange(len(table)) + 0.5, 3.51685 * table.CW_loads)
    np.testing.assert_allclose(series["chilled_water"], cooling, rtol=1e-10)
    assert series.start == np.datetime64("2016-01-01T08:00")
    assert len(dataset.notes) == 1 and "filled 1 gap" in dataset.notes[0]
    assert scenario_starts(series, 10, 30, 7).starts[9] == 9 * 36 * 1440


@pytest.mark.slow
def test_26_months_with_gaps(outside_data):
    keys = {"source": "stanford", "path": present(outside_data / "stanford/jlInput_2015_2017.csv")}
    keys["name"] = "stanford_26_months"
    with pytest.raises(dh.InputError, match=r"46 h.*data\.max_gap_hours"):
        load(keys, HVAC.series, 60)
    dataset = load({**keys, "max_gap_hours": 46}, HVAC.series, 60)
    assert "filled 97 gaps" in dataset.notes[0]


@pytest.mark.slow
def test_volatile_lays_ercot_over_stanford(outside_data):
    path = present(outside_data / "ercot/rt_prices.parquet")
    with hydra.initialize_config_dir(str(Path(__file__).parents[3] / "conf"), version_base="1.3"):
        cfg = hydra.compose("common", ["data=volatile"])
    series = load(OmegaConf.to_container(cfg.data), HVAC.series, 15).series
    plain = load({"name": "stanford"}, HVAC.series, 15).series
    prices = pd.read_parquet(path).set_index("interval_start_utc").price_usd_per_mwh
    expected = prices["2024-01-01 08:00Z":].to_numpy()[: len(plain)] / 1000
    np.testing.assert_allclose(series["price"], expected, rtol=1e-12)
    assert series.start == plain.start
    assert np.array_equal(series["hot_water"], plain["hot_water"])
