"""Small files with invented numbers, each in the form of a real export."""

from pathlib import Path

import numpy as np
import pytest

import dhmpc_core as dh
from dhmpc_core.data import inspect, load

FOLDER = Path(__file__).with_name("awkward")
CHICAGO, HELSINKI = {"timezone": "America/Chicago"}, {"timezone": "Europe/Helsinki"}
TENTHS = [0.1, 0.2, 0.3, 0.4]
QUARTERS = [(10 * hour + quarter) / 1000 for hour in range(1, 25) for quarter in range(1, 5)]
BERLIN, SIX = {"timezone": "Europe/Berlin"}, [5, 3, 6, 2, 7, 4]


def second_column(file):
    return np.loadtxt(FOLDER / file, delimiter=",", skiprows=1, usecols=1)


# By file: the series, its keys, its step, its start (in UTC if it has a zone), and its values.
READ = {
    "currency.csv": ("price", {}, 60, "2024-05-01", [0.041, 0.042, 0.043, 0.044]),
    "day-a-row.csv": ("electric", {"column": "value"}, 60, "2024-07-15", [*range(10, 34)] * 2),
    "day-night-columns.csv": (
        "electric",
        {"column": ["day", "night"]},
        60,
        "2024-07-15",
        ([1] * 7 + [2] * 16 + [1]) * 2,
    ),
    "end-glued.csv": ("price", {}, 60, "2022-01-15T08", [0.19, 0.2, 0.21, 0.22]),
    "gzipped.csv.gz": ("price", {}, 60, "2024-05-01", [0.1] * 4),
    "hour-interval.csv": ("price", {}, 15, "2024-07-15", QUARTERS),
    "midnight-same-date.csv": (
        "electric",
        {},
        60,
        "2024-05-14",
        [*range(1401, 1425), *range(1501, 1525)],
    ),
    "nem12.csv": ("electric", {}, 30, "2024-07-14T14", [1] * 96),
    "no-time.csv": (
        "electric",
        {"start": "2023-01-01", "step": "1h"},
        60,
        "2023-01-01",
        range(100, 124),
    ),
    "no-year.csv": ("electric", {"year": 2023}, 60, "2023-07-15", range(101, 125)),
    "range-header.csv": ("price", {}, 60, "2024-05-01", TENTHS),
    "range-to.csv": ("electric", {}, 60, "2024-05-01", [1, 2, 3, 4]),
    "registers.csv": (
        "electric",
        {"filter": ["Import Day", "Import Night"]},
        60,
        "2024-07-15",
        [2] * 24,
    ),
    "settlement-period.csv": ("price", {}, 30, "2024-07-15", np.arange(51, 99) / 1000),
    "step-change.csv": ("electric", {}, 15, "2025-09-30T14", [4] * 72),
    "total-daily-reset.csv": ("electric", {}, 60, "2024-05-01", [2] * 48),
    "total-flat.csv": (
        "electric",
        {},
        60,
        "2024-05-01",
        np.diff(second_column("total-flat.csv")),
    ),
    "two-blocks.csv": ("electric", {"block": 1}, 60, "2024-07-15", [1, 2, 3]),
    "unavailable.csv": (
        "electric",
        {"column": "state", "unit": "W"},
        60,
        "2024-05-01",
        np.arange(400, 408) / 1000,
    ),
    "unit-then-bracket.csv": ("electric", {"column": "#2"}, 60, "2024-07-15", [0.5] * 3),
    "ymdh.csv": ("electric", {}, 60, "2024-07-15", range(100, 104)),
    "zipped.zip": ("price", {}, 60, "2024-05-01", [0.1] * 4),
    "zone-column.csv": ("price", CHICAGO, 60, "2024-05-01", TENTHS),
    "zone-glued.csv": ("price", CHICAGO, 60, "2022-02-15T06", [0.07, 0.08, 0.09, 0.1]),
    "zone-in-header.csv": ("price", HELSINKI, 60, "2024-01-14T23", [0.01, 0.02, 0.03, 0.04]),
    "zone-in-title.csv": ("price", CHICAGO, 60, "2024-05-01", TENTHS),
    "elapsed-with-events.csv": (
        "electric",
        {"start": "2025-01-01", "step": "1h"},
        60,
        "2025-01-01",
        [1, 1, 1, 5, 1],
    ),
    "elapsed-from-noon.csv": (
        "electric",
        {"start": "2025-01-01"},
        1,
        "2025-01-01T12",
        [3, 5, 4, 6, 2],
    ),
    "offset-and-zone.csv": ("outside", {}, 60, "2025-07-09T23", [15, 14, 13, 16]),
    "offset-and-zone-spring.csv": ("outside", {}, 60, "2025-03-29T22", [5, 4, 3, 6, 5]),
    "end-of-period-title.csv": ("outside", {}, 60, "2025-01-14", [4, 3, 5, 2]),
    "unit-joined-to-name.csv": ("outside", {"column": "#2"}, 60, "2025-05-14", [15, 10, 20, 5]),
    "meter-with-zone.xml": ("electric", {}, 60, "2024-01-01T08", [1] * 18 + [5] + [1] * 5),
    "two-header-rows.csv": ("outside", {"column": "#2"}, 60, "2025-02-14", [4, 3, 5, 2]),
    "typical-year-columns.csv": (
        "outside",
        {"column": "Dry-bulb", "date_order": "mdy"},
        60,
        "1990-01-01",
        np.arange(1, 25) % 5,
    ),
    "celsius.csv": ("outside", {}, 60, "2024-05-15", range(10, 14)),
    "day-in-title.txt": (
        "price",
        {"filter": "Zone A", "column": "value"},
        60,
        "2024-05-15",
        np.arange(40, 64) / 1000,
    ),
    "factory.csv": ("electric", {}, 60, "2024-01-01", second_column("factory.csv")),
    "hour-ending-spring.csv": (
        "electric",
        {"timezone": "America/New_York", "stamp": "end"},
        60,
        "2024-03-09T05",
        range(100, 147),
    ),
    "hour-ranges.csv": (
        "price",
        {"column": "Zone A"},
        60,
        "2024-02-13",
        [*np.arange(20.5, 44) / 1000] * 2,
    ),
    "meter.xml": ("electric", {}, 60, "2024-05-15", [1, 2, 3, 4]),
    "nem12-export.csv": ("electric", {"filter": "B1"}, 30, "2024-02-29T14", [3, 5] * 24),
    "no-header.dat": (
        "electric",
        {"start": "2024-01-01T00:00", "step": "1h"},
        60,
        "2024-01-01",
        [1.5, 2.5, 3.5, 4.5],
    ),
    "no-reading-code.csv": ("outside", {}, 60, "2024-07-15", [20] * 12),
    "per-half-hour.csv": ("electric", {"column": "#3"}, 30, "2013-01-01", [1] * 48),
    "prices.json": ("price", {}, 60, "2024-05-15", [0.04, 0.041, 0.042, 0.043]),
    "shop.csv": ("electric", {}, 60, "2024-01-01", second_column("shop.csv")),
    "spaces.txt": ("electric", {}, 60, "2024-05-15", [1, 2, 3, 4]),
    "summer-time.csv": ("price", BERLIN, 60, "2026-03-27T23", second_column("summer-time.csv")),
    "tariff-zone.csv": ("electric", BERLIN, 60, "2024-07-14T22", SIX),
    "typical-year.csv": ("outside", {"year": 2021}, 60, "2021-01-31T21", range(1, 7)),
    "weather.epw": ("outside", {}, 60, "2018-01-01T06", range(1, 25)),
    "zone-aus-eastern.csv": (
        "electric",
        {"timezone": "Australia/Sydney"},
        60,
        "2024-07-14T14",
        SIX,
    ),
    "zone-brt.csv": ("electric", {"timezone": "America/Sao_Paulo"}, 60, "2024-07-15T03", SIX),
    "zone-gmt-standard.csv": ("electric", {"timezone": "Europe/London"}, 60, "2024-07-14T23", SIX),
    "zone-w-europe.csv": ("electric", BERLIN, 60, "2024-07-14T22", SIX),
}
UNITS = {"price": "$/kWh", "electric": "kW", "outside": "degC"}


@pytest.mark.slow
@pytest.mark.parametrize("file", sorted(path.name for path in FOLDER.iterdir()))
def test_it_is_read(file):
    name, keys, step, start, values = READ[file]
    settings = {"path": FOLDER / file, "timezone": keys.get("timezone"), "series": {name: keys}}
    dataset = load(settings, {name: UNITS[name]}, step)
    assert dataset.series.start - np.timedelta64(dataset.utc_offset or 0, "s") == np.datetime64(
        start
    )
    assert dataset.series[name] == pytest.approx(list(values))
    assert any("gap" in note for note in dataset.notes) == (
        file in ("unavailable.csv", "no-reading-code.csv")
    )


@pytest.mark.parametrize(
    ("file", "column", "message"),
    [
        ("two-blocks.csv", None, "line 6: a second table begins.*data.block"),
        ("no-year.csv", None, "no year.*data.year"),
        ("no-time.csv", None, "no time column.*data.start and data.step"),
        ("nem12-export.csv", None, r"'B1' \(export\).*data.filter"),
        ("day-in-title.txt", None, "no row has a date.*data.filter to one of 'Zone A"),
        ("typical-year.csv", None, "line 5: .*typical year.*data.year"),
        ("registers.csv", None, "data.filter.*add up"),
        ("day-night-columns.csv", "day", r"'night \(kWh\)' has values.*column=\['#2','#3'\]"),
    ],
)
def test_without_its_key_it_names_the_key(file, column, message):
    with pytest.raises(dh.InputError, match=message):
        load(
            {"path": FOLDER / file, "series": {"electric": {"column": column}}}, {"electric": "kW"}
        )


@pytest.mark.slow
@pytest.mark.parametrize(
    ("file", "shown"),
    [
        ("total-flat.csv", ["running total", "130 kWh over 47 h"]),
        ("shop.csv", ["973 kWh"]),
        ("factory.csv", ["27,300 kWh"]),
        ("hour-ranges.csv", ["48 values", "a mean of 32 EUR/MWh"]),
        ("currency.csv", ["a mean of 0.0425 SEK/kWh"]),
        ("day-a-row.csv", ["each row read as a day", "1,032"]),
        ("zone-in-title.csv", ["in UTC, as the title states"]),
    ],
)
def test_inspect_shows_the_decision_and_the_total(file, shown, tmp_path, capsys):
    assert inspect.main([str(FOLDER / file), f"plot='{tmp_path / 'plot.png'}'"]) == 0
    printed = capsys.readouterr().out
    assert [text for text in shown if text not in printed] == []
