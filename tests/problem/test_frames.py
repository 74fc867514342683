import numpy as np
import pandas as pd
import pytest
from matplotlib import pyplot as plt

import dhmpc_core as dh
from dhmpc_core.forecast import Noisy, Perfect, Persistence

SPRING, AUTUMN = "2026-03-28 22:00", "2026-10-24 22:00"  # Oslo's clocks change in these nights


def prices(start=SPRING, zone=None, periods=16, freq="h"):
    index = pd.date_range(start, periods=periods, freq=freq, tz=zone)
    return pd.DataFrame({"price": 1.0 + np.arange(periods) % 3}, index)


def clock_follower(m):
    total, hour = m.state("total", "h"), m.control("hour", "h", lower=m.hour, upper=m.hour)
    m.rate(total, hour)
    m.cost(m.series("price", "$/kWh") * hour)


@pytest.mark.parametrize("forecast", [Perfect(), Noisy(), Persistence()], ids=repr)
@pytest.mark.parametrize("zone", [None, "Europe/Oslo"])
@pytest.mark.parametrize("start", [SPRING, AUTUMN])
def test_runs_and_plans_keep_the_frames_times(start, zone, forecast):
    frame, controller = prices(start, zone), dh.Controller()
    model, series = dh.Plant(clock_follower), dh.Series(frame)
    for steps in (2, 4, 5, 8):  # the last plan starts before, within and after the change
        keys = {"horizon": 6, "steps": steps, "start": 1, "forecast": forecast}
        run = dh.simulate(model, series, controller, **keys).to_frame()
        plan = controller.plan.to_frame(times=True)
        for table, rows in ((run, frame[1 : 1 + steps]), (plan, frame[steps : steps + 6])):
            assert list(map(str, table.index)) == list(map(str, rows.index))
            assert table["hour [h]"].tolist() == rows.index.hour.tolist()
        assert run["price [$/kWh]"].tolist() == frame["price"][1 : 1 + steps].tolist()
    assert controller.plan.to_frame().index.tolist() == list(range(6))


@pytest.mark.parametrize("start", [SPRING, AUTUMN])
def test_a_grids_clock_does_not_depend_on_where_zoned_data_was_cut(start):
    seen = []

    def rule(forecast, time, last):
        seen.append(time)
        return dh.Grid([0], 1)

    frame = prices(start, "Europe/Oslo")
    for data, first in ((frame, 10), (frame[10:], 0)):
        keys = {"horizon": 1, "steps": 1, "start": first}
        dh.simulate(dh.Plant(clock_follower), dh.Series(data), dh.Controller(rule), **keys)
    assert seen[0] == seen[1]
    assert seen[0] % 24 == frame.index[10].tz_convert("Etc/GMT-1").hour


def test_the_calendar_is_that_of_pandas():
    frame, seen = prices("1969-11-20", "America/New_York", 900, "7h"), []

    def model(m):
        seen.extend([m.hour, m.weekday, m.month])
        m.control("unused")

    dh.Plant(model).problem(dh.Series(frame))
    assert np.array_equal(seen, [frame.index.hour, frame.index.day_of_week, frame.index.month])


def test_a_frame_is_copied_and_comes_back():
    frame = prices(AUTUMN, "Europe/Oslo", freq="15min").astype("Float64")
    series = dh.Series(frame)
    frame.iloc[0] = 99
    assert (series.step_minutes, series["price"][0]) == (15, 1)
    assert list(series.to_frame().index) == list(frame.index)
    assert dh.Series(prices().to_period()).times[1] == np.datetime64("2026-03-28T23:00")
    assert dh.Series(prices()["price"][:1]).step_minutes == 60


@pytest.mark.parametrize(
    ("frame", "keys", "words"),
    [
        (prices().reset_index(drop=True), {}, "index must give a time"),
        (prices()[:0], {}, "index must give a time"),
        (prices().iloc[[0, 1, 2, 4]], {}, "02:00:00 follows"),
        (prices()[::-1], {}, "rise in equal steps"),
        (prices(AUTUMN, "Europe/Oslo").tz_localize(None), {}, "give it its zone"),
        (prices(freq="30s"), {}, "whole minutes"),
        (prices().assign(site="north"), {}, "column 'site'"),
        (prices().assign(when=prices().index), {}, "column 'when'"),
        (prices()[["price", "price"]], {}, "repeats a column"),
        (prices(), {"step_minutes": 15}, "resample"),
        (prices(), {"zone": "Europe/Oslo"}, "tz_localize"),
        ({"price": [1]}, {"zone": "Europe/Atlantis"}, "Atlantis"),
        ({"price": [1]}, {"start": None}, "give a time"),
    ],
)
def test_an_unfit_frame_is_refused(frame, keys, words):
    with pytest.raises(dh.InputError, match=words):
        dh.Series(frame, **keys)


def test_a_gap_is_named_with_its_time():
    frame = prices().astype("Float64")
    frame.iloc[2] = pd.NA
    with pytest.raises(dh.InputError, match="price is nan at 2026-03-29T00:00"):
        dh.Plant(clock_follower).problem(dh.Series(frame))


def test_a_plot_has_a_panel_for_each_unit_and_leaves_names_as_text():
    def model(m):
        clock_follower(m)
        m.control("cost", lower=7, upper=7)
        m.cost(abs(m.control(r"_a $\b$", "h")))

    series, controller = dh.Series(prices(zone="Europe/Oslo")), dh.Controller()
    record = dh.simulate(dh.Plant(model), series, controller, horizon=4, steps=6)
    figure = record.plot()
    figure.canvas.draw()
    assert [ax.get_ylabel() for ax in figure.axes] == [r"\$/kWh", "h", ""]
    assert [len(ax.get_legend().texts) for ax in figure.axes] == [1, 3, 1]
    assert [list(line.get_ydata()) for line in figure.axes[2].lines] == [[7] * 6]
    (ax,) = controller.plan.plot("hour").axes
    assert list(ax.lines[0].get_ydata()) == [4, 5, 6, 7]
    with pytest.raises(dh.InputError, match="nearest is 'total'"):
        record.plot("totl")
    plt.close("all")


def test_a_plot_leaves_out_a_shortfall_that_is_never_used():
    def model(m):
        heat = m.control("heat", "kW", lower=0, upper=1)
        m.require(heat >= 0.5, penalty=9, name="kept")
        m.require(heat >= 2, penalty=9, name="broken")

    (ax,) = dh.solve(dh.Plant(model).problem(dh.Series(prices()))).plot().axes
    assert [text.get_text() for text in ax.get_legend().texts] == ["heat", "broken shortfall"]
