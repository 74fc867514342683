"""Exports of simulators, weather services and meters, each kind in several spellings."""

from pathlib import Path

import pandas as pd
import pytest

import dhmpc_core as dh
from dhmpc_core.data import load, load_forecasts
from dhmpc_core.models import Building

START = "2025-01-01T00:00"
METER = Path(__file__).with_name("awkward").joinpath("meter-with-zone.xml").read_text()


def rows(header, times, values=(3, 5, 4, 6)):
    return "\n".join([header, *(f"{t},{v}" for t, v in zip(times, values, strict=True))])


def hourly(header, values=(3, 5, 4, 6)):
    return rows(header, [f"2025-07-10 {hour:02}:00" for hour in range(1, 5)], values)


@pytest.mark.parametrize(
    ("name", "unit"), [("time", 3600), ("Time (s)", 3600), ("t [min]", 60), ("elapsed_hours", 1)]
)
@pytest.mark.parametrize("first", [0, 12, 4000])
def test_elapsed_time_counts_from_start(read, name, unit, first):
    times = [unit * (first + hour) for hour in (0, 1, 1.5, 2, 3)]
    text = rows(f"{name},electric (kW)", times, (3, 5, 5, 4, 6))
    series = read(text, start=START)
    assert series.tolist() == [3, 5, 4, 6]
    assert series.index[0] == pd.Timestamp(START) + pd.Timedelta(hours=first)
    with pytest.raises(dh.InputError, match=r"time since some start.*\.start"):
        read(text)


@pytest.mark.parametrize("times", [(1, 2, 3, 4), (3600, 7200, 10800, 14400), (0, 30, 100, 130)])
def test_start_and_step_still_time_rows_that_are_only_numbered(read, times):
    series = read(rows("time,electric (kW)", times), start=START, step="1h")
    assert series.tolist() == [3, 5, 4, 6] and series.index[0] == pd.Timestamp(START)


def test_a_spreadsheets_days_stay_dates(read):
    series = read(rows("time,electric (kW)", range(45_658, 45_662)), resample="hold")
    assert series.index[0] == pd.Timestamp(START) and len(series) == 96


@pytest.mark.parametrize(
    "title",
    [
        "utc_offset_seconds: 3600\ntimezone: Europe/Berlin",
        "timezone,Europe/Berlin\nUTC offset (s),3600",
        "lat,timezone,utcOffsetSeconds\n50,Europe/Berlin,3600",
    ],
)
def test_an_offset_in_seconds_holds_all_year(tmp_path, title):
    (path := tmp_path / "weather.csv").write_text(hourly(f"{title}\ntime,outside (degC)"))
    series = load({"path": path, "timezone": "UTC"}, {"outside": "degC"}, 60).series
    assert series.times[0] == pd.Timestamp("2025-07-10 00:00")


@pytest.mark.parametrize(
    ("title", "hour"),
    [
        ("Site 7; values at end of interval", 0),
        ("Resolution: 0.1 / Averaging: End of Period / Version: 3", 0),
        ("End of period,31 July 2025", 1),
        ("Period ending 2025-07-31", 1),
    ],
)
def test_only_digits_beside_the_words_make_them_the_reports_period(read, title, hour):
    assert read(hourly(f"{title}\ntime,electric (kW)")).index[0].hour == hour


@pytest.mark.parametrize("name", ["tempF", "temp_f", "tmpf", "DryBulbFahrenheit", "Outside F"])
def test_degrees_joined_to_a_name(tmp_path, name):
    (path := tmp_path / "station.csv").write_text(hourly(f"time,{name}", (59, 50, 68, 41)))
    data = load({"path": path, "series": {"outside": {"column": "#2"}}}, {"outside": "degC"}, 60)
    assert data.series["outside"] == pytest.approx([15, 10, 20, 5])


@pytest.mark.parametrize(
    ("old", "new", "hour"),
    [("", "", 18), ("-28800", "-18000", 21), ("<dstOffset>3600", "<dstOffset>0", 18)],
)
def test_a_meter_runs_on_its_own_clock(read, old, new, hour):
    assert read(METER.replace(old, new)).idxmax().hour == hour


def test_a_meter_follows_summer_time_and_may_give_its_register(read):
    readings = "".join(
        f"<IntervalReading><timePeriod><duration>3600</duration><start>{1710057600 + 3600 * k}"
        f"</start></timePeriod><value>{total}</value></IntervalReading>"
        for k, total in enumerate((1000, 3000, 4000, 8000, 9000))
    )
    text = METER.partition("<IntervalBlock>")[0] + f"<IntervalBlock>{readings}</IntervalBlock>"
    text += "</content></entry></feed>"
    assert read(text).index.hour.tolist() == [0, 1, 3, 4, 5]
    assert read(text).tolist() == [1, 3, 4, 8, 9]
    assert read(text.replace("Behaviour>4", "Behaviour>3")).tolist() == [2, 1, 4, 1]


@pytest.mark.parametrize(
    ("members", "count"), [("Low low high high", 2), ("1 01 2 2.0", 2), ("a a A A", 2)]
)
def test_a_member_may_be_spelt_in_two_ways(tmp_path, members, count):
    lines = [f"{START},2025-01-01T0{1 + k % 2}:00,{m},{k}" for k, m in enumerate(members.split())]
    (path := tmp_path / "issues.csv").write_text("\n".join(["issued,valid,member,price", *lines]))
    (data := tmp_path / "data.csv").write_text(rows("time,price", pd.date_range(START, periods=4)))
    dataset = load({"path": data}, {"price": ""}, 60)
    assert load_forecasts({"path": path}, {"price": ""}, dataset)[0]["member"].nunique() == count


@pytest.mark.parametrize("name", [None, "time"])
def test_columns_with_two_levels(read, name):
    columns = pd.MultiIndex.from_tuples([("load", 2), ("load", 50)], names=["kind", "level"])
    times = pd.date_range(START, periods=3, freq="h", name=name)
    text = pd.DataFrame([[4, 1], [3, 2], [5, 1]], times, columns).to_csv()
    assert read(text, column="#2").tolist() == [4, 3, 5]


@pytest.mark.parametrize("name", ["Sunshine (hr)", "Outage [hours]", "rain mm/hr"])
def test_a_quantity_in_hours_is_no_time_of_day(read, name):
    days = [f"2025-01-0{day},{day + 3}" for day in range(1, 5)]
    series = read(rows(f"date,{name},electric (kW)", days), resample="hold")
    assert series.index[0] == pd.Timestamp(START) and series.iloc[::24].tolist() == [3, 5, 4, 6]


def test_a_modelica_table_is_refused_by_name(read):
    with pytest.raises(dh.InputError, match="a Modelica table is not supported"):
        read("#1\ndouble tab1(2,2)\n0.0\t4.0\n3600.0\t3.0\n", start=START)


def test_a_models_class_names_its_series():
    assert load({"name": "building"}, Building.series, 60).series.values.keys() == {
        *Building().series
    }
    with pytest.raises(dh.InputError, match="a model that is built"):
        load({"name": "building"}, dh.Plant.series)
