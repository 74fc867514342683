"""What the error of a closed loop says and carries."""

import pickle

import numpy as np
import pytest
from model_fixtures import hourly

import dhmpc_core as dh
from dhmpc_core.forecast import Perfect

DROUGHT = hourly(demand=np.repeat([5.0, 20.0], 72))


def tank(m):
    pump = m.control("pump", "m3/h", lower=0, upper=10)
    m.rate(m.state("tank", "m3", start=50, lower=0, upper=100), pump - m.series("demand"))
    m.cost(np.where(m.hour < 7, 1, 3) * pump)


def run(controller, steps=120, **keys):
    return dh.simulate(dh.Plant(tank), DROUGHT, controller, horizon=24, steps=steps, **keys)


@pytest.mark.parametrize("blocks", ["paper", "end_state"])
@pytest.mark.parametrize("K", [6, 12, 20])
def test_the_grid_is_not_blamed_where_the_exact_controller_fails_too(K, blocks):
    with pytest.raises(dh.InfeasibleError) as exact:
        run(dh.Controller())
    with pytest.raises(dh.InfeasibleError) as coarse:
        run(dh.Controller(dh.diffusing_grid(24, K), blocks=blocks))
    fails_sooner = len(coarse.value.record.u) < len(exact.value.record.u)
    assert ("grid" in str(coarse.value)) == fails_sooner


def test_the_grid_is_not_blamed_for_a_disturbance():
    problem = dh.Plant(tank).problem(DROUGHT)
    controller, state = dh.Controller(dh.diffusing_grid(8, 5)), 95.0
    for first in range(66, 72):
        state += controller.step([state], problem.window(first, 8))[0] - 5
    with pytest.raises(dh.InfeasibleError, match="Widen a bound"):
        controller.step([10], problem.window(72, 8))


def test_the_error_carries_the_steps_before_it():
    with pytest.raises(dh.InfeasibleError) as caught:
        run(dh.Controller())
    record = pickle.loads(pickle.dumps(caught.value)).record
    whole = run(dh.Controller(), steps=len(record.u))
    assert len(record.u) > 24 and f"At step {len(record.u)} " in caught.value.__notes__[0]
    assert record.x == pytest.approx(whole.x) and record.cost == pytest.approx(whole.cost)
    assert record.to_frame().index.equals(whole.to_frame().index)


@pytest.mark.parametrize("kind", [dh.InputError, ZeroDivisionError, KeyboardInterrupt])
@pytest.mark.parametrize("step", [0, 3])
def test_so_does_any_error_of_the_forecast(kind, step):
    class Failing(Perfect):
        def problems(self, model, series, stages, horizon):
            yield from super().problems(model, series, stages[:step], horizon)
            raise kind

    with pytest.raises(kind) as caught:
        run(dh.Controller(), forecast=Failing())
    record = caught.value.record
    assert len(record.to_frame()) == len(record.cost) == len(record.x) - 1 == step


def test_a_run_from_outside_the_bounds_recovers_over_several_steps():
    with pytest.warns(UserWarning, match="steering it back"):
        record = run(dh.Controller(recover=True), steps=5, state={"tank": -12})
    assert record.x[:3, 0] == pytest.approx([-12, -7, -2]) and record.x[3:].min() >= 0
