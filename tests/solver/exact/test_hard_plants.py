import numpy as np
import pytest
from long_oracles import UNITS, check_optimal, in_units, optimum
from model_fixtures import RATES, campus

import dhmpc_core as dh
from dhmpc_core.models import HVAC, Battery, Building

HARD = {
    "leaky battery": Battery(self_discharge=0.01),
    "leaky tanks": HVAC(tank_loss=0.02),
    "demand charge": HVAC(demand_rates=RATES),
    "ramps": HVAC(chiller_ramp=18_000),
    "building": Building(),
}


def day(stages, step_minutes):
    series = campus(stages, step_minutes)
    outside = 3 + 5 * np.cos(np.arange(stages) * step_minutes * np.pi / 720)
    return dh.Series({**series.values, "outside": outside}, step_minutes, series.times[0])


@pytest.mark.slow
@pytest.mark.parametrize("units", UNITS)
@pytest.mark.parametrize("name", HARD)
def test_cold_and_warm_optima(name, units):
    long = HARD[name].problem(day(300, 5))
    given, controller, state = in_units(long, units), dh.Controller(), long.state
    for time in range(8):
        controller.step(state * UNITS[units][0], given.window(time, 288))
        window = long.window(time, 288, state)
        is_compared = time in (0, 7) and units == "kW"
        check_optimal(window, controller.plan, units, optimum(window) if is_compared else None)
        state = controller.plan.x[1] / UNITS[units][0]


class Converted(dh.Model):
    def __init__(self, model, units):
        self.model, self.units = model, units
        self.series, self.slacks, self.recourse = model.series, model.slacks, model.recourse

    def problem(self, series):
        return in_units(self.model.problem(series), self.units)


@pytest.mark.parametrize("units", list(UNITS)[1:])
@pytest.mark.parametrize("grid", [None, dh.diffusing_grid(48, 10, 1), dh.equal_grid(48, 4, 1)])
def test_closed_loops_in_other_units(units, grid):
    model, series = HARD["leaky battery"], day(96, 30)
    costs = [
        dh.simulate(each, series, dh.Controller(grid), horizon=48, steps=48).cost.sum()
        for each in (model, Converted(model, units))
    ]
    assert costs[1] == pytest.approx(costs[0], rel=1e-6)


def test_a_peak_is_priced_right_in_hourly_blocks():
    """With data that is constant over each hour, hourly blocks lose nothing."""
    hours = campus(48, 60)
    values = {name: np.repeat(data, 12) for name, data in hours.values.items()}
    problem = HARD["demand charge"].problem(dh.Series(values, 5, "2016-03-02T12:00"))
    plan = dh.solve(problem, dh.Grid(range(0, 576, 12), 576), blocks="end_state")
    assert plan.objective == pytest.approx(optimum(problem), rel=1e-3)
