"""The home's battery and meter have one direction at a time, or the user is told."""

import numpy as np
import pytest
from model_fixtures import hourly

import dhmpc_core as dh
from dhmpc_core.models import Battery, Home

BARE = {"battery": 0, "battery_power": 0, "trip": 0}


def days(price, export_price, solar=0.0):
    values = {"price": price, "export_price": export_price, "electric": 1.0, "solar": solar}
    return hourly(**{name: np.full(24, value) for name, value in values.items()})


def run(model, series):
    return dh.simulate(model, series, dh.Controller(), horizon=6, steps=12)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("keys", "series", "words"),
    [({}, days(-0.1, -0.15), "charge and discharge"), (BARE, days(0.07, 0.15), "buys and sells")],
)
def test_opposite_flows_are_foreseen_counted_and_forbidden(keys, series, words):
    loose, exclusive = Home(**keys), Home(**keys, exclusive=True)
    assert words in "".join(loose.check(series)) and not exclusive.check(series)
    with pytest.warns(UserWarning, match="exclusive=True"):
        assert loose.audit(run(loose, series).u)["simultaneous_stages"] > 0
    record = run(exclusive, series)
    assert exclusive.audit(record.u) == {"simultaneous_stages": 0}
    assert not keys or record.cost.sum() == pytest.approx(12 * 0.07)


@pytest.mark.parametrize("efficiency", [0.6, 0.95, 1])
def test_surplus_sun_fills_the_battery_and_is_then_spilt_not_cycled(efficiency):
    home = Home(efficiency=efficiency, export_limit=0, trip=0)
    record = run(home, days(0.3, 0.0, solar=9))
    assert home.audit(record.u) == {"simultaneous_stages": 0}
    assert record.x[2:, 0] == pytest.approx(10)


def test_a_battery_that_wastes_energy_warns():
    with pytest.warns(UserWarning, match="opposite flows"):
        run(Battery(initial_fill=1), days(-0.1, 0))


def test_exclusive_is_true_or_false():
    with pytest.raises(dh.InputError, match="true or false"):
        Home(exclusive="no")
