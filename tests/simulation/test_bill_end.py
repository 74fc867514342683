import numpy as np
import pytest

import dhmpc_core as dh
from dhmpc_core.forecast import Perfect, Persistence


def shop(m, period="week"):
    charge = m.control("charge", "kW", lower=-2, upper=2)
    m.rate(m.state("store", "kWh", start=0, lower=0, upper=4), charge)
    bought = m.series("load", "kW") + charge
    m.cost(bought * m.series("price", "$/kWh"))
    m.peak(bought, 100, period="day", name="daily")
    if period:
        m.peak(bought, 1000, period=period)


HOURS = np.arange(24 * 16)
LOAD = np.where(HOURS // 24 == 5, 9.0, 3.0)  # on the first Saturday
SERIES = dh.Series({"load": LOAD, "price": 1 + np.sin(HOURS)}, 60, "2024-01-01")  # a Monday


class Watcher(dh.Controller):
    def step(self, state, forecast, time):
        move = super().step(state, forecast, time)
        self.grids = [*getattr(self, "grids", []), self.plan.grid]
        return move


@pytest.mark.parametrize("forecast", [Perfect(), Persistence()])
@pytest.mark.parametrize("blocks", ["paper", "end_state"])
def test_the_horizon_reaches_the_end_of_the_longest_bill(forecast, blocks):
    grid = dh.diffusing_grid(24, 8)
    controller = Watcher(grid, blocks=blocks, to_bill_end=True)
    dh.simulate(
        dh.Plant(shop), SERIES, controller, horizon=24, steps=30, start=140, forecast=forecast
    )
    assert [each.N for each in controller.grids] == [28, 27, 26, 25, *[24] * 24, 168, 167]
    longest = controller.grids[-2]
    assert set(grid.starts) <= set(longest.starts) and longest.K <= grid.K + 10 + 2 * 7


def test_a_controller_cuts_a_long_forecast_there_itself():
    problem = dh.Plant(shop).problem(SERIES)
    for to_bill_end, first, N in [(True, 10, 158), (True, 160, 24), (False, 10, 24)]:
        controller = dh.Controller(horizon=24, to_bill_end=to_bill_end)
        controller.step(problem.state, problem.window(first, 200))
        assert len(controller.plan.u) == N


def test_it_pays_what_one_who_sees_the_whole_bill_pays():
    def arbitrage(m):
        charge = m.control("charge", "kW", lower=-2, upper=2)
        m.rate(m.state("store", "kWh", start=0, lower=0, upper=4), charge)
        m.cost(charge * m.series("price", "$/kWh"))
        m.peak(m.series("load", "kW") + charge, 1000, period="week")

    model = dh.Plant(arbitrage)

    def regret(to_bill_end):
        record = dh.simulate(
            model, SERIES, dh.Controller(to_bill_end=to_bill_end), horizon=12, steps=100
        )
        rest = dh.optimal_cost(model, SERIES.window(100, 68), record.x[-1])
        return record.cost.sum() + rest - dh.optimal_cost(model, SERIES.window(0, 168))

    assert abs(regret(True)) < 1e-6 and regret(False) > 10


def test_without_a_bill_it_is_refused():
    with pytest.raises(dh.InputError, match="no bill ends within the data"):
        dh.simulate(
            dh.Plant(shop, period=None),
            SERIES.window(0, 20),
            dh.Controller(to_bill_end=True),
            horizon=4,
            steps=2,
        )
