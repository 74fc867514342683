"""No ordinary load in kWh is taken for a running total, and totals still are.

`DHMPC_LOADS=3000` tries that many loads of each kind.
"""

import os

import numpy as np
import pandas as pd
import pytest

from dhmpc_core.data import load

COUNT = int(os.environ.get("DHMPC_LOADS", "25"))
HEADERS = ["electric (kWh)", "Usage kWh", "Total kWh", "Reading (Wh)", "Energy (MWh)"]


@pytest.fixture
def read(tmp_path):
    """The energy of each interval, in the header's unit, and the notes."""

    def run(values, times, header="kWh", **keys):
        pd.Series(values, times, name=header).to_csv(path := tmp_path / "a.csv", index_label="time")
        minutes = round((times[1] - times[0]).total_seconds() / 60)
        dataset = load({"series": {"x": {"path": path}}, **keys}, {"x": "kW"}, minutes)
        size = 1e-3 if "(Wh" in header else 1e3 if "MWh" in header else 1
        return dataset.series["x"] * minutes / 60 / size

    return run


def some_days(rng):
    """From two days to three weeks, and the hours since the first one's midnight."""
    minutes, first = rng.choice([15, 30, 60, 60]), rng.choice([0, rng.integers(24)])
    rows = rng.choice([2, 2, 3, 7, 21]) * 1440 // minutes
    start = pd.Timestamp("2024-01-01") + pd.Timedelta(days=rng.integers(7), hours=first)
    return pd.date_range(start, periods=rows, freq=f"{minutes}min"), first + np.arange(
        rows
    ) * minutes / 60


def roughened(rng, values):
    """As they are, or with noise; and rounded more or less."""
    values = values * (1 + rng.choice([0, 0, 0.001, 0.02]) * rng.standard_normal(len(values)))
    quantum = 10.0 ** np.floor(np.log10(np.ptp(values) / rng.choice([3, 20, 1e4]) + 1e-9))
    return np.round(values / quantum) * quantum


def schedule(rng):
    """A base load that steps up in the morning and drops at closing time, even at midnight."""
    times, hours = some_days(rng)
    base, opens, steps = rng.choice([0, 2, 100, 20_000]), rng.integers(3, 10), rng.integers(1, 11)
    closes = rng.integers(opens + steps + 1, 25)
    levels = np.append(0, rng.uniform(0.5, 3, steps).cumsum()) * rng.choice([1, 10, 100])
    step = np.clip(hours % 24 - opens + 1, 0, steps) * (hours % 24 < closes)
    level = np.interp(step if rng.random() < 0.5 else np.floor(step), range(steps + 1), levels)
    by_day = rng.uniform(0.7, 1, 30)[(hours // 24).astype(int)] if rng.random() < 0.3 else 1
    weekend = np.where(times.day_of_week > 4, rng.choice([0, 0.5, 1]), 1)
    values = roughened(rng, base + level * by_day * weekend)
    # One that climbs from zero and holds until midnight is just what panels' daily total is.
    return schedule(rng) if closes == 24 and not values.min() else (values, times)


def sawtooth(rng):
    """It restarts within the data, but not always at the first stamp after a midnight."""
    while True:
        times, hours = some_days(rng)
        period = rng.choice([24, 24, 12, rng.integers(3, 48), 168])
        tooth = (hours - rng.integers(period)) % period
        restarts = hours[1:][np.diff(tooth) < 0]
        if len(restarts) and np.mean(restarts % 24 <= hours[1] - hours[0]) < 0.8:
            slope = rng.choice([0.1, 1, 25])
            return roughened(rng, rng.choice([0, 1, 50, 5000]) + slope * tooth), times


@pytest.mark.slow
@pytest.mark.parametrize("kind", [schedule, sawtooth])
def test_an_invented_load_is_read_as_it_is(read, kind):
    for seed in range(COUNT):
        values, times = kind(rng := np.random.default_rng(seed))
        assert read(values, times, rng.choice(HEADERS)) == pytest.approx(values), seed


@pytest.mark.slow
def test_a_real_load_is_read_as_it_is(read, outside_data):
    files = {
        "stanford/jlInput_x0.csv": ["Campus_KWH", "CW_loads", "HW_loads"],
        "trondheim/loads.csv": [1],
        "solar_home/data_2011-2012.csv": ["GC", "GG"],
        "citylearn/phase_1/Building_1.csv": [7, 11],
        "citylearn/phase_3/Building_12.csv": [7, 11],
    }
    loads = [
        (table[c] if isinstance(c, str) else table.iloc[:, c]).dropna().to_numpy()
        for file, columns in files.items()
        if (outside_data / file).exists()
        for table in [pd.read_csv(outside_data / file)]
        for c in columns
    ]
    for seed in range(COUNT):
        times, _ = some_days(rng := np.random.default_rng(seed))
        whole = loads[seed % len(loads)]
        values = roughened(rng, whole[rng.integers(len(whole) - len(times)) :][: len(times)])
        assert read(values, times, rng.choice(HEADERS)) == pytest.approx(values), seed


HOURS = pd.date_range("2024-07-15", periods=96, freq="h")
USE = np.random.default_rng(1).integers(1, 6, 96).astype(float)
SUN = np.maximum(0, -np.cos(np.arange(96) / 24 * 2 * np.pi)).round(2)
CAR = np.ravel([[0] * 18 + [3, 7, 7, last, 0, 0] for last in (1, 2, 5, 4)])


def daily(use):
    return use.reshape(-1, 24).cumsum(axis=1).ravel()


@pytest.mark.parametrize("use", [USE, SUN, CAR], ids=["house", "panels", "car"])
def test_a_total_from_each_midnight_is_a_total(read, use):
    energy = read(np.append(0, daily(use))[:-1], HOURS)
    assert energy == pytest.approx(use[:-1])


@pytest.mark.parametrize("first", [400, 90_000])
def test_a_counter_goes_on_when_its_meter_is_replaced(read, first):
    use = USE * (1 + 3 * SUN)
    total = first + np.append(0, use.cumsum())[:-1]
    total[80:] -= total[80]
    assert np.delete(read(total, HOURS), 79) == pytest.approx(np.delete(use[:-1], 79))


def test_a_daily_total_restarts_at_midnight_on_a_known_clock_or_says_so(read):
    total, times = np.append(0, daily(USE))[:-1], HOURS.tz_localize("America/Chicago")
    in_utc = times.tz_convert("UTC")
    assert read(total, in_utc) == pytest.approx(total)
    assert read(total, in_utc, timezone="America/Chicago") == pytest.approx(USE[:-1])
    assert read(daily(USE), in_utc, timezone="America/Chicago") == pytest.approx(USE)
    assert read(total, times, timezone="UTC") == pytest.approx(USE[:-1])
    for header in ("Energy today (kWh)", "Cumulative kWh", "Daily total (kWh)"):
        assert read(total, in_utc, header) == pytest.approx(USE[:-1])
