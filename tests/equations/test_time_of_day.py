"""Deadlines on the clock, for any start, step and clock change."""

import numpy as np
import pandas as pd
import pytest

import dhmpc_core as dh
from dhmpc_core.models import Home


def series(start, minutes, N, zone=None, **values):
    times = pd.date_range(start, periods=N, freq=f"{minutes}min", tz=zone)
    return dh.Series(pd.DataFrame({"price": 0.2, **values}, times))


def marks(data, ask):
    found = []

    def plant(m):
        m.control("flow")
        found.append(ask(m))

    dh.Plant(plant).problem(data)
    return found[-1]


@pytest.mark.parametrize("zone", [None, "Europe/Berlin", "Australia/Lord_Howe", "America/Havana"])
@pytest.mark.parametrize("day", ["2026-03-06", "2026-03-27", "2026-10-02", "2026-10-23"])
def test_at_marks_the_stage_that_holds_each_days_moment(zone, day):
    rng = np.random.default_rng(0)
    for minutes, hour in zip([7, 30, 45, 60, 60, 180], [7, 2.5, 0, 2, 24, 2.25], strict=True):
        start = pd.Timestamp(day) + pd.Timedelta(minutes=int(rng.integers(1440)))
        N = 4 * 1440 // minutes
        wall = pd.date_range(start, periods=N * minutes + 1, freq="min", tz=zone).tz_localize(None)
        minute = np.maximum.accumulate(wall.to_numpy("datetime64[m]").astype(int))
        days_begun = (minute - 1 - round(60 * hour)) // 1440  # by the end of the minute before
        expected = np.diff(days_begun[::minutes]) > 0
        data = series(start, minutes, N, zone)
        assert (marks(data, lambda m, hour=hour: m.at(hour)) == expected).all()
        for first in np.flatnonzero(expected)[:-1] + 1:  # wherever the data is cut
            part = marks(data.window(first, N - first), lambda m, hour=hour: m.at(hour))
            assert (part == expected[first:]).all()


@pytest.mark.parametrize("hour", [-1, 25, "07:00", np.nan])
def test_at_refuses_what_is_no_hour(hour):
    with pytest.raises(dh.InputError, match=r"hour of m\.at"):
        marks(series("2026-01-01", 60, 2), lambda m: m.at(hour))


@pytest.mark.parametrize(
    "ask",
    [
        lambda m: m.hour == 2,
        lambda m: (m.weekday < 7) & np.equal(2, m.hour),
        lambda m: np.isin(m.hour, [2, 19]),
        lambda m: np.isclose(m.hour, 2.0),
    ],
)
def test_an_hour_that_no_stage_starts_at_warns(ask):
    inside = series("2026-01-12 22:39", 30, 20)
    skipped = series("2026-03-28 19:00", 60, 40, "Europe/Berlin")
    for data in inside, skipped:
        with pytest.warns(UserWarning, match=r"m\.hour == 2 .* m\.at\(2\)"):
            marks(data, ask)
    assert not marks(inside.window(0, 6), ask).any()  # it ends sooner
    assert marks(series("2026-10-24 22:00", 30, 20, "Europe/Berlin"), ask).any()


def test_hour_computes_like_any_array():
    def shifted(m):
        hour = m.hour.copy()
        hour += 1
        return np.where(m.hour < 1, hour, m.hour.max()) + np.concatenate([m.hour[1:], [0]])

    assert marks(series("2026-01-01", 60, 3), shifted).tolist() == [2, 4, 2]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("start", "minutes"), [("2026-01-12 22:39", 30), ("2026-01-12 20:00", 120)]
)
def test_the_homes_car_is_full_before_it_leaves(start, minutes):
    data = series(start, minutes, 720 // minutes, export_price=0, electric=1, solar=0)
    car = dh.solve(Home().problem(data)).to_frame(times=True)["car [kWh]"]
    assert car[:"2026-01-13 07:00"].iloc[-1] == pytest.approx(50)
