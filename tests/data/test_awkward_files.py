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
        np.diff(np.loadtxt(FOLDER / "total-flat.csv", delimiter=",", skiprows=1, usecols=1)),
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
}


@pytest.mark.parametrize("file", sorted(path.name for path in FOLDER.iterdir()))
def test_it_is_read(file):
    name, keys, step, start, values = READ[file]
    settings = {"path": FOLDER / file, "timezone": keys.get("timezone"), "series": {name: keys}}
    dataset = load(settings, {name: "$/kWh" if name == "price" else "kW"}, step)
    assert dataset.series.start - np.timedelta64(dataset.utc_offset or 0, "s") == np.datetime64(
        start
    )
    assert dataset.series[name] == pytest.approx(list(values))
    assert any("gap" in note for note in dataset.notes) == (file == "unavailable.csv")


@pytest.mark.parametrize(
    ("file", "column", "message"),
    [
        ("two-blocks.csv", None, "line 6: a second table begins.*data.block"),
        ("no-year.csv", None, "no year.*data.year"),
        ("no-time.csv", None, "no time column.*data.start and data.step"),
        ("registers.csv", None, "data.filter.*add up"),
        ("day-night-columns.csv", "day", r"'night \(kWh\)' has values.*column=\['#2','#3'\]"),
    ],
)
def test_without_its_key_it_names_the_key(file, column, message):
    with pytest.raises(dh.InputError, match=message):
        load(
            {"path": FOLDER / file, "series": {"electric": {"column": column}}}, {"electric": "kW"}
        )


@pytest.mark.parametrize(
    ("file", "shown"),
    [
        ("total-flat.csv", ["running total", "130 kWh over 47 h"]),
        ("currency.csv", ["a mean of 0.0425 SEK/kWh"]),
        ("day-a-row.csv", ["each row read as a day", "1,032"]),
        ("zone-in-title.csv", ["in UTC, as the title states"]),
    ],
)
def test_inspect_shows_the_decision_and_the_total(file, shown, tmp_path, capsys):
    assert inspect.main([str(FOLDER / file), f"plot='{tmp_path / 'plot.png'}'"]) == 0
    printed = capsys.readouterr().out
    assert [text for text in shown if text not in printed] == []
