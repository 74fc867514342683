"""However a table is saved, it reads as the clean file does."""

import csv

import numpy as np
import pandas as pd
import pytest

import dhmpc_core as dh
from dhmpc_core.data import load
from dhmpc_core.models import HVAC

ZONE = "America/Los_Angeles"
LOADS = ["electric", "chilled_water", "hot_water"]
HOUR = pd.Timedelta(hours=1)
FORMS = {}


def form(function):
    """`function(hourly table on a UTC index, path)` saves it, and gives the keys it needs."""
    FORMS[function.__name__] = function
    return function


def spelt(frame, pattern, zone="UTC", later=0 * HOUR):
    return frame.set_axis((frame.index + later).tz_convert(zone).strftime(pattern).rename("time"))


def iso(frame):
    return frame.set_axis(frame.index.tz_convert(None).astype(str).rename("time"))


def text_form(name, pattern=None, zone="UTC", keys=(), **options):
    def save(frame, path):
        (spelt(frame, pattern, zone) if pattern else iso(frame)).to_csv(path, **options)
        return dict(keys)

    FORMS[name] = save


text_form("utf8_mark", encoding="utf-8-sig", lineterminator="\r\n")
text_form("utf16_tab", encoding="utf-16", sep="\t")
text_form("utf16_without_mark", encoding="utf-16-be")
text_form("semicolon_decimal_comma", sep=";", decimal=",")
text_form("quoted_decimal_comma", decimal=",", quoting=csv.QUOTE_ALL)
text_form("month_first_am_pm", "%m/%d/%Y %I:%M:%S %p", keys={"date_order": "mdy"})
text_form("day_first", "%d.%m.%y %H:%M", keys={"date_order": "dmy"})
text_form("named_month", "%A, %B %d, %Y %H:%M")
text_form("compact", "%Y%m%dT%H%M%SZ")
text_form("offsets", "%Y-%m-%dT%H:%M:%S%z", ZONE)
text_form("abbreviations", "%d-%b-%y %I:%M:%S %p %Z", ZONE)
text_form("local_clock", "%Y/%m/%d %H:%M", ZONE, keys={"timezone": ZONE})


@form
def windows_code_page(frame, path):
    names = {"price": "Price (¢/kWh)", "electric": "Électricité"}
    table = iso(frame).assign(price=lambda table: 100 * table.price).rename(columns=names)
    table.to_csv(path, encoding="cp1252", sep=";")
    return {"series": {"electric": {"column": "électricité"}}}


@form
def thousands(frame, path):
    iso(frame).to_csv(path, float_format="{:,.15f}".format)


@form
def european_thousands(frame, path):
    swap = str.maketrans(",.", ".,")
    iso(frame).to_csv(path, sep=";", float_format=lambda value: f"{value:,.15f}".translate(swap))


@form
def titles_blanks_and_footer(frame, path):
    header, *rows = iso(frame).to_csv().splitlines()
    title = ["Campus meters, hourly", "Exported,2017-02-03", "", "Site,Main,Meters,4", ",,,,"]
    lines = [*title, header, "", *rows[:9], ",,,,", "  ", header, *rows[9:], "", "Total,,1,2,3"]
    path.write_text("\n".join(lines))


@form
def loose_names(frame, path):
    table = iso(frame).set_axis([" PRICE", "Electric ", "Chilled  Water", "hot-water"], axis=1)
    path.write_text(table.to_csv(index_label="Date/Time").replace(",", " , "))


@form
def row_of_units(frame, path):
    header, *rows = iso(frame.div([1e-3, 1e3, 1, 1])).to_csv().splitlines()
    path.write_text("\n".join([header, ",[$/MWh],MW,kW,kW", *rows]))


@form
def hour_ending(frame, path):
    local = frame.index.tz_convert(ZONE)
    frame.assign(Date=local.strftime("%Y-%m-%d"), HE=local.hour + 1).to_csv(path, index=False)
    return {"timezone": ZONE}


@form
def flagged_hour_ending_unsorted(frame, path):
    local = frame.index.tz_convert(ZONE).tz_localize(None)
    columns = {
        "Delivery Date": local.strftime("%m/%d/%Y"),
        "Hour Ending": [f"{hour + 1:02}:00" for hour in local.hour],
        "DSTFlag": np.where(local.duplicated(), "Y", "N"),
    }
    frame.assign(**columns).sample(frac=1, random_state=0).to_csv(path, index=False)
    return {"timezone": ZONE, "date_order": "mdy"}


@form
def local_ends(frame, path):
    spelt(frame, "%Y-%m-%d %H:%M", ZONE, later=HOUR).to_csv(path)
    return {"timezone": ZONE, "stamp": "end"}


@form
def local_newest_first(frame, path):
    spelt(frame, "%Y-%m-%d %H:%M", ZONE)[::-1].to_csv(path)
    return {"timezone": ZONE}


@form
def start_and_end_columns(frame, path):
    table = frame.assign(End=frame.index + HOUR, Start=frame.index)
    table.to_csv(path, index=False)


@form
def unsorted_and_repeated(frame, path):
    pd.concat([iso(frame), iso(frame)[::3]]).sample(frac=1, random_state=0).to_csv(path)


@form
def unix_time(frame, path):
    frame.set_axis(frame.index.as_unit("s").astype("int64")).to_csv(path, index_label="timestamp")


@form
def other_units(frame, path):
    iso(frame.div([1e-3, 1e3, 3.51685, 293.071])).to_csv(path)
    units = zip(frame, ["$/MWh", "MW", "tons", "MMBtu/h"], strict=True)
    return {"series": {name: {"unit": unit} for name, unit in units}}


@form
def energy_an_interval(frame, path):
    iso(frame).rename(columns={name: f"{name}_kWh" for name in LOADS}).to_csv(path)


@form
def uneven_prices_of_many_zones(frame, path):
    iso(frame[LOADS]).to_csv(path)
    price = frame.price.asfreq("h").interpolate()
    price = pd.concat([price, price[5::11].shift(1236, "s")]).sort_index()
    zones = pd.concat({"North": price, "South": price + 1}, names=["zone"]).rename("LMP")
    zones.to_csv(other := path.with_name("prices.csv"))
    return {"series": {"price": {"path": other, "filter": "north"}}}


@form
def changes_of_another_year(frame, path):
    iso(frame[LOADS]).to_csv(path)
    price = frame.price.asfreq("h").interpolate()
    price[price.diff() != 0].shift(364, "D").to_csv(other := path.with_name("tariff.csv"))
    return {"series": {"price": {"path": other, "resample": "changes", "shift": "-52w"}}}


@form
def excel(frame, path):
    with path.open("wb") as file, pd.ExcelWriter(file, engine="openpyxl") as book:
        pd.DataFrame({"About": ["Meters"]}).to_excel(book, sheet_name="Read me")
        frame.tz_convert(None).to_excel(book, sheet_name="Data", startrow=2, startcol=1)


@form
def parquet(frame, path):
    frame.tz_convert(ZONE).to_parquet(path)


def read(save, frame, folder):
    """Results keep the clock of `timezone`, so each series is told its own instead."""
    keys = save(frame, folder / "table") or {}
    zone = {"timezone": keys.pop("timezone")} if "timezone" in keys else {}
    series = {name: zone | keys.get("series", {}).get(name, {}) for name in frame}
    settings = {**keys, "path": folder / "table", "timezone": "UTC", "series": series}
    return load(settings, HVAC.series).series


def clean(frame, path):
    iso(frame).to_csv(path)


def assert_same(series, expected):
    assert series.start == expected.start
    for name, values in expected.values.items():
        assert np.abs(series[name] - values).max() <= 1e-12 * values.max(), name


@pytest.fixture(scope="module", params=["2016-03-12 08:00", "2016-11-05 07:00"])
def clock_change(request, tmp_path_factory):
    rng = np.random.default_rng(0)
    hours = pd.date_range(request.param, periods=48, freq="h", tz="UTC", name="time")
    frame = pd.DataFrame(rng.uniform(500, 30_000, (48, 3)), hours, LOADS)
    frame.insert(0, "price", rng.choice([-0.01, 0.0, 0.0325, 0.11], 48))
    return frame, read(clean, frame, tmp_path_factory.mktemp("clean"))


@pytest.mark.slow
@pytest.mark.parametrize("name", FORMS)
def test_form_reads_as_the_clean_file_across_a_clock_change(name, clock_change, tmp_path):
    frame, expected = clock_change
    assert_same(read(FORMS[name], frame, tmp_path), expected)


@pytest.fixture(scope="module")
def stanford(outside_data):
    table = pd.read_csv(outside_data / "stanford/jlInput_x0.csv", index_col=0, parse_dates=True)
    table = table[["Electricity_prices", "Campus_KWH", "CW_loads", "HW_loads"]]
    table = table.mul([1, 1, 3.51685, 293.071]).set_axis(["price", *LOADS], axis=1)
    return table.tz_localize("UTC").rename_axis("time")


def cost_of_an_hour(series):
    """The horizon spans the missing hour and the autumn change."""
    start = int((np.datetime64("2016-11-06T00:00") - series.start).astype(int))
    controller = dh.Controller(dh.diffusing_grid(1440, 20))
    part = series.window(start, 1500)
    return dh.simulate(HVAC(), part, controller, horizon=1440, steps=60).cost.sum()


@pytest.fixture(scope="module")
def stanford_reference(stanford):
    series = load({"name": "stanford"}, HVAC.series).series
    return series, cost_of_an_hour(series)


@pytest.mark.slow
@pytest.mark.parametrize("name", FORMS)
def test_stanford_year_in_this_form_gives_the_same_cost(
    name, stanford, stanford_reference, tmp_path
):
    series, (expected, cost) = read(FORMS[name], stanford, tmp_path), stanford_reference
    assert_same(series, expected)
    assert cost_of_an_hour(series) == pytest.approx(cost, rel=1e-9)
