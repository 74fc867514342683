"""Data from files keeps a named zone whose clocks change within it."""

import pickle

import numpy as np
import pandas as pd
import pytest

import dhmpc_core as dh
from dhmpc_core.data import load, load_forecasts
from dhmpc_core.forecast import Issued, Learned, Noisy, Persistence

BERLIN, WANTED = "Europe/Berlin", {"price": "$/kWh"}
YEAR = pd.date_range("2026-03-27", "2026-10-28", freq="h", tz=BERLIN, inclusive="left", name="time")
WALL = YEAR.tz_localize(None)
JULY = YEAR.get_loc(pd.Timestamp("2026-07-01", tz=BERLIN))


@pytest.fixture
def read(tmp_path):
    """Each row's price is its position."""

    def run(times, title="", step=60, **keys):
        frame = pd.DataFrame({"price": np.arange(len(times), dtype=float)}, times)
        content = frame.to_parquet() if title is None else f"{title}\n{frame.to_csv()}".encode()
        (path := tmp_path / "prices").write_bytes(content)
        return load({"path": path, **keys}, WANTED, step)

    return run


@pytest.mark.parametrize(
    ("times", "keys"),
    [
        (WALL, {"timezone": BERLIN}),
        (YEAR, {"timezone": BERLIN}),
        (YEAR.tz_convert("UTC"), {"timezone": BERLIN}),
        (WALL, {"series": {"price": {"timezone": BERLIN}}}),
        (WALL, {"title": "Time zone: W. Europe Standard Time"}),
        (YEAR, {"title": None}),
    ],
    ids=["local", "offsets", "UTC", "own key", "title", "Parquet"],
)
def test_the_series_follows_the_local_clock(read, times, keys):
    dataset = read(times, **keys)
    assert (dataset.series.start, dataset.utc_offset) == (WALL[0], 3600)
    assert dataset.series.to_frame().index.tolist() == YEAR.tolist()
    assert np.array_equal(dataset.series.window(JULY, 4).times, WALL[JULY : JULY + 4])
    assert np.array_equal(dataset.series["price"], range(len(YEAR)))


@pytest.mark.parametrize(
    ("times", "keys", "start", "offset"),
    [
        (WALL[JULY : JULY + 99], {"timezone": BERLIN}, "2026-07-01", 7200),
        (YEAR, {"timezone": "UTC+01:00"}, "2026-03-27", 3600),
        (YEAR, {"timezone": "Asia/Tokyo"}, "2026-03-27T08", 9 * 3600),
        (YEAR, {}, "2026-03-27", 3600),
        (YEAR.tz_convert("UTC"), {"series": {"price": {"timezone": BERLIN}}}, "2026-03-26T23", 0),
        (
            YEAR.tz_convert("+01:00").tz_localize(None),
            {"title": "Time zone: CET"},
            "2026-03-27",
            3600,
        ),
    ],
)
def test_any_other_clock_keeps_one_offset(read, times, keys, start, offset):
    dataset = read(times, **keys)
    assert dataset.series.zone is None
    assert (dataset.series.start, dataset.utc_offset) == (np.datetime64(start), offset)


def test_data_may_start_in_the_second_pass_of_the_repeated_hour(read):
    times = pd.date_range("2026-10-25 01:00Z", periods=4000, freq="h", name="time")
    assert read(times, timezone=BERLIN).series.to_frame().index[0] == times[0]


def test_a_model_sees_the_local_hour(read):
    seen = []

    def plant(m):
        seen.append(m.hour)
        x = m.state("x", start=0, lower=0, upper=1)
        m.step(x, x + (u := m.control("u", lower=0, upper=1)))
        m.cost(m.series("price", "$/kWh") * u)

    dh.Plant(plant).problem(read(WALL, timezone=BERLIN, step=30).series)
    assert np.array_equal(seen[-1][::2], YEAR.hour)


def test_a_bill_ends_at_local_midnight(read):
    def plant(m):
        u = m.control("u", lower=0, upper=1)
        m.cost(m.series("price", "$/kWh") * u)
        m.peak(u, 7)

    june_ends = read(WALL, timezone=BERLIN).series.window(JULY - 5, 24)
    assert dh.Plant(plant).problem(june_ends).bill_end == 5


@pytest.mark.parametrize("forecast", [Learned, Persistence, Noisy])
def test_prices_are_published_by_the_local_clock(read, forecast):
    series, published = read(WALL, timezone=BERLIN).series, forecast(known={"price": "13:00"})
    for hour, known in [(12, 12), (13, 35)]:
        path = published.predict(series, JULY + hour, 48)
        assert path.start == WALL[JULY + hour]
        assert np.sum(path["price"] == series["price"][JULY + hour :][:48]) == known


@pytest.mark.parametrize("first", [0, JULY - 48])
def test_issued_times_without_a_zone_keep_the_offset_of_the_start(read, tmp_path, first):
    dataset = read(WALL[first:][: 9999 if not first else 99], timezone=BERLIN)
    zoned = pd.DataFrame({"issued": YEAR[JULY], "valid": YEAR[JULY:][:3], "price": [7.0, 8, 9]})
    zoned.to_csv(path := tmp_path / "issues.csv", index=False)
    naive, _ = load_forecasts({"path": path}, WANTED, dataset)
    at = YEAR[JULY].tz_convert(None) + pd.Timedelta(seconds=dataset.utc_offset)
    assert naive["valid"][0] == at
    window = pickle.loads(pickle.dumps(dataset.series.window(JULY - first - 24, 50)))
    for table in (naive, zoned):
        assert Issued(table, Persistence()).predict(window, 24, 3)["price"].tolist()[1:] == [8, 9]
