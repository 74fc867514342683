"""A unit that a file states is used or refused, and data is not labelled as what it is not."""

import pytest

import dhmpc_core as dh
from dhmpc_core.data import load

WANTED = {"price": "$/kWh", "electric": "kW"}


@pytest.fixture
def read(tmp_path):
    """A 15-minute meter that always reads 5, beside a price of 0.05."""

    def run(header="electric", more=None, title="", **own):
        more, path = more or {}, tmp_path / "meter.csv"
        rows = [["time", "price", f'"{header}"', *more]]
        rows += [[f"2024-07-13 00:{m:02}", "0.05", "5", *more.values()] for m in (0, 15, 30, 45)]
        path.write_text(title + "\n" + "\n".join(map(",".join, rows)))
        series = {"electric": {"column": "#3", **own}}
        return load({"path": path, "series": series}, WANTED, 60)

    return run


def first(dataset):
    return pytest.approx((dataset.series["price"][0], dataset.series["electric"][0]))


@pytest.mark.slow
@pytest.mark.parametrize(
    "form",
    [
        {"header": "electric (kWh) delivered"},
        {"header": "electric kWh/15min"},
        {"header": "electric (kWh per 15 minutes)"},
        {"header": "electric kWh (per quarter hour)"},
        {"header": "KWH/qh (per 15 min)"},
        {"header": "electric kWh (per interval)"},
        {"header": "Electric.kWh"},
        {"header": "electric kWh (A)"},
        {"header": "Energy_kWh [phase 2]"},
        {"header": "electric (kWh, net)"},
        {"header": "electric (in kWh)"},
        {"header": "electric-kWh"},
        {"header": "ElectrickWh"},
        {"header": "kWhDelivered"},
        {"header": "electric, kWh*"},
        {"header": "electric kilowatt hours"},
        {"more": {"Unit of Measure": "kWh"}},
        {"more": {"Usage Unit": "kWh", "Business Unit": "North", "Unit Cost": "3"}},
        {"more": {"unit": "kilowatt-hours"}},
        {"more": {"Yksikkö": "kWh", "Market": "RT"}},
        {"more": {"Read Type": "Active import (kWh)"}},
        {"title": "Meter,Unit,Kind\n12,kWh,Load"},
        {"header": "Usage", "more": {"Usage Unit": "kWh", "Peak": "9", "Peak Unit": "kW"}},
        {"title": "Meter 12\nUnits: kWh\n"},
        {"title": "Unit of measure,kWh\nContract demand: 500 kW"},
        {"title": "All values in kWh."},
    ],
    ids=str,
)
def test_energy_is_understood_wherever_it_is_stated(read, form):
    assert first(read(**form)) == (0.05, 20)


@pytest.mark.slow
@pytest.mark.parametrize(
    "form",
    [
        {"header": "electric kVAh"},
        {"header": "electric kWh/day"},
        {"header": "electric kWh (x1000)"},
        {"header": "electric kWh (per day)"},
        {"header": "KWH/hh (per 15 min)"},
        {"header": "electric kW (%)"},
        {"header": "electric kWh (EUR)"},
        {"header": "electric_kWh_per_day"},
        {"header": "electric (kVArh) delivered"},
        {"more": {"unit": "kVAh"}},
        {"more": {"UOM": "CCF"}},
        {"title": "Units: kVAh"},
        {"title": "Units: kWh\nUnits: MW"},
    ],
    ids=str,
)
def test_a_unit_that_is_not_understood_is_refused_until_the_key_settles_it(read, form):
    with pytest.raises(dh.InputError, match=r"data\.series\.electric\.unit"):
        read(**form)
    assert first(read(**form, unit="kWh")) == (0.05, 20)


def test_a_column_of_units_holds_only_for_series_of_its_kind(read):
    assert first(read(more={"UOM": "MW"})) == (0.05, 5000)
    assert first(read(more={"UOM": "$/MWh"})) == (0.00005, 5)
    assert first(read(more={"Price Unit": "cents/kWh", "Usage Unit": "MW"})) == (0.0005, 5000)


@pytest.mark.parametrize(
    ("title", "header", "cell"),
    [("", f"outside ({unit})", 10) for unit in ("C", "°C", "ºC", "℃", "deg C", "degrees Celsius")]
    + [("", "outside (\u02daF)", 50)]
    + [("", "outside [°F]", 50), ("", "outside_degF", 50), ("", "Outside °F", 50)]
    + [("", "outside (K)", 283.15), ("Units: Fahrenheit", "outside", 50)],
)
def test_temperatures_are_converted(tmp_path, title, header, cell):
    rows = [title, f"time,{header}", f"2024-07-13 00:00,{cell}", f"2024-07-13 01:00,{cell}"]
    (path := tmp_path / "weather.csv").write_text("\n".join(rows), encoding="utf-8")
    assert load({"path": path}, {"outside": "degC"}, 60).series["outside"] == pytest.approx(
        [10, 10]
    )


def test_one_note_lists_the_assumed_units(read):
    (note,) = read().notes
    assert "assumed: price in $/kWh, electric in kW." in note
    assert "assumed: price in $/kWh. Set data.series.price.unit" in read(unit="kW").notes[0]
    assert read(unit="kW", more={"unit": "$/kWh"}).notes == []


def test_the_key_wins_over_the_file_with_a_note(read):
    dataset = read("electric (MW)", unit="kW")
    assert first(dataset) == (0.05, 5)
    assert "though the file states 'MW'" in dataset.notes[0]


@pytest.mark.parametrize("name", ["stanford", "volatile"])
@pytest.mark.parametrize(
    "keys",
    [
        {"path": "other.csv"},
        {"series": {"electric": {"path": "other.csv"}}},
        {"series": {"electric": {"constant": 0}}},
    ],
)
def test_other_data_is_not_labelled_as_built_in(name, keys):
    with pytest.raises(dh.InputError, match=rf"labelled {name}.*data=file.*data\.name"):
        load({"name": name, "source": "stanford", **keys}, WANTED)


def test_a_key_without_series_is_hinted():
    with pytest.raises(dh.InputError, match=r"nearest is 'data\.series\.price\.path'"):
        load({"price": {"path": "x"}}, WANTED)


@pytest.mark.parametrize(
    ("unit", "price", "money"),
    [
        ("NOK/kWh", 5, "NOK"),
        ("zł/MWh", 0.005, "PLN"),
        ("öre/kWh", 0.05, "SEK"),
        ("DKK per MWh", 0.005, "DKK"),
    ],
)
def test_a_currency_keeps_its_name_and_is_not_taken_for_another(tmp_path, unit, price, money):
    (path := tmp_path / "prices.csv").write_text(
        f"time,price ({unit})\n2024-01-13 00:00,5\n2024-01-13 01:00,5", encoding="utf-8"
    )
    dataset = load({"path": path}, {"price": "$/kWh"}, 60)
    assert dataset.series["price"] == pytest.approx([price] * 2)
    assert f"kept in {money}" in dataset.notes[-1]
    assert load({"path": path}, {"price": f"{money}/kWh"}, 60).series["price"][0] == pytest.approx(
        price
    )
    with pytest.raises(dh.InputError, match="cannot be converted"):
        load({"path": path}, {"price": "EUR/kWh"})
