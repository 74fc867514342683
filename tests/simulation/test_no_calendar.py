"""Models in their own unit of time, plain problems in closed loop, and their plots."""

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest

import dhmpc_core as dh
from dhmpc_core.forecast import Learned, Noisy, Persistence
from dhmpc_core.models import Zones

SECONDS = dh.Series(dt=0.1, length=60, time_unit="s")
A, B = np.array([[1, 0.1], [0, 1]]), np.array([[0.005], [0.1]])


@pytest.fixture(autouse=True)
def close_figures():
    yield
    plt.close("all")


def cart(m):
    x = m.state("x", size=2, start=[1, 0])
    push = m.control("push", "N", lower=-1, upper=1)
    m.rate(x, [x[1], push])
    m.cost(x @ x + push**2)


def test_a_double_integrator_in_equations_and_in_matrices():
    keys = {"horizon": 20, "steps": 41, "state": [2, 0]}
    record = dh.simulate(dh.Plant(cart), SECONDS, **keys)
    problem = dh.Problem(A=A, B=B, Q=0.1, R=0.1, u_lower=-1, u_upper=1, state=[0, 0], N=20)
    plain = dh.simulate(problem, **keys)
    assert record.x[0].tolist() == [2, 0] and abs(record.x[-1, 0]) < 1
    assert record.x[1:] == pytest.approx(record.x[:-1] @ A.T + record.u @ B.T)
    assert plain.x == pytest.approx(record.x, abs=1e-6)
    assert plain.cost == pytest.approx(record.cost, abs=1e-6)
    index = record.to_frame().index
    assert index.name == "time [s]" and index[3] == 0.3
    assert record.plot().axes[-1].get_xlabel() == "time [s]"


def test_an_inventory_by_the_week():
    def stock(m):
        order = m.control("order", lower=0, upper=9)
        level = m.state("level", start=4, lower=0)
        m.rate(level, m.delay(order, 2, start=3) - m.series("demand"))
        m.cost(level + 0.01 * order)

    weeks = dh.Series(pd.DataFrame({"demand": [3, 3, 5, 9, 2, 4, 4, 4]}), dt=1, time_unit="week")
    record = dh.simulate(dh.Plant(stock), weeks, horizon=4, steps=4, start=1)
    assert record.u[:, 0] == pytest.approx([7, 2, 4, 4]) and record.to_frame().index[0] == 1
    assert dh.optimal_cost(dh.Plant(stock), weeks) > 0


def test_a_varying_problem_runs_on_its_own_stages():
    prices = [3, 1, 2, 0, 5, 1]
    bounds = {"x_lower": 0, "x_upper": 1, "u_lower": -1, "u_upper": 1, "final_lower": 0}
    problem = dh.Problem(A=[[1]], B=[[1]], r=prices, state=0, **bounds)
    record = dh.simulate(problem, controller=dh.Controller(), horizon=2, steps=4, start=1)
    assert record.cost.tolist() == [1, -2, 0, -5]
    with pytest.raises(dh.InputError, match="the data has 6"):
        dh.simulate(problem, horizon=2, steps=6)
    with pytest.raises(dh.InputError, match="its own data"):
        dh.simulate(problem, dh.Controller(), horizon=2, steps=2)


@pytest.mark.parametrize("use", [lambda m: m.hour, lambda m: m.at(7), lambda m: m.peak(1, 1)])
def test_the_calendar_is_refused_by_name(use):
    with pytest.raises(dh.InputError, match="needs a calendar"):
        dh.Plant(use).problem(SECONDS)


@pytest.mark.parametrize("forecast", [Persistence(), Learned(), Noisy()], ids=repr)
def test_so_is_a_forecast_by_the_day(forecast):
    with pytest.raises(dh.InputError, match="needs a calendar"):
        dh.simulate(dh.Plant(cart), SECONDS, horizon=2, steps=1, forecast=forecast)


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"dt": 1}, "length="),
        ({"dt": 7, "start": 3, "length": 2}, "a multiple of dt"),
        ({"dt": 0, "length": 2}, "dt is 0"),
        ({"dt": 1, "length": 2, "step_minutes": 5}, "in place of a calendar"),
        ({"time_unit": "s", "length": 2}, "give dt"),
        ({"values": {"a": [1]}, "length": 2}, "one length"),
    ],
)
def test_a_wrong_timeline_is_refused(keys, words):
    with pytest.raises(dh.InputError, match=words):
        dh.Series(**keys)


@pytest.mark.parametrize("freq", ["D", "7D"])
def test_a_zoned_index_of_days_is_taken_across_a_clock_change(freq):
    days = pd.date_range("2026-03-27", periods=5, freq=freq).tz_localize("Europe/Oslo")
    series = dh.Series(pd.DataFrame({"a": 1.0}, days))
    assert (series.times == days.tz_localize(None)).all()


def test_plots_draw_bands_vectors_and_several_runs():
    data, model = dh.Series({"price": np.full(9, 0.2), "outside": np.zeros(9)}, 60), Zones(3)
    runs = {
        name: dh.simulate(model, data, dh.Controller(grid), horizon=6, steps=4)
        for name, grid in {"exact": None, "$ grid": dh.equal_grid(6, 3)}.items()
    }
    (ax,) = runs["exact"].plot("air").axes
    assert [text.get_text() for text in ax.get_legend().texts] == [
        *(f"air[{i}]" for i in range(3)),
        "limits",
    ]
    assert [set(line.get_ydata()) for line in ax.lines[3:]] == [{20}, {22}]
    air, heat = dh.plot(runs, "air", "heat[1]").axes
    assert [text.get_text() for text in air.get_legend().texts] == ["exact", r"\$ grid", "limits"]
    assert list(heat.lines[1].get_ydata()) == list(runs["$ grid"].u[:, 1])
    assert (air.get_title("left"), air.get_ylabel()) == ("air", "degC")
    with pytest.raises(dh.InputError, match="a dict such as"):
        dh.plot(list(runs.values()))
