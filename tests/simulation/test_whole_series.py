"""A model that reads its series as a whole must run as a live loop does."""

import numpy as np
import pytest

import dhmpc_core as dh
from dhmpc_core.forecast import Persistence

SERIES = dh.Series({"price": np.random.default_rng(0).uniform(0.1, 0.5, 40)}, 60)
READINGS = {
    "last": lambda m, price, store, charge: m.final_cost(-price[-1] * store),
    "mean": lambda m, price, store, charge: m.final_cost(-price.mean() * store),
    "max": lambda m, price, store, charge: m.cost(0.1 * price.max() * abs(charge)),
    "median": lambda m, price, store, charge: m.require(charge <= 2 * (price < np.median(price))),
    "next": lambda m, price, store, charge: m.cost(-0.5 * np.roll(price, -1) * charge),
    "length": lambda m, price, store, charge: m.cost(0.9 ** np.arange(len(price)) * charge),
    "square": lambda m, price, store, charge: m.cost(price.min() * (store - 3) ** 2),
    "at noon": lambda m, price, store, charge: m.cost((m.hour == 14) * price.std() * store),
}


def battery(m, reading):
    store, charge = m.state("store", lower=0, upper=10), m.control("charge", lower=-2, upper=2)
    m.rate(store, charge)
    m.cost(m.series("price") * charge)
    READINGS[reading](m, m.series("price"), store, charge)


@pytest.mark.parametrize("forecast", [None, Persistence()])
@pytest.mark.parametrize("reading", READINGS)
def test_it_runs_and_is_priced_as_a_live_loop(reading, forecast):
    model = dh.Plant(battery, reading=reading)
    with pytest.warns(UserWarning, match="regret is no true bound"):
        record = dh.simulate(model, SERIES, horizon=5, steps=30, forecast=forecast)
    live = dh.Controller()
    for now, (x, u) in enumerate(zip(record.x, record.u, strict=False)):
        true = model.problem(SERIES.window(now, 5))
        if forecast is None:
            assert u[0] == pytest.approx(live.step(x, true)[0], abs=1e-7)
        cost = true.q[0] @ x + true.r[0] @ u + x @ true.Q[0] @ x
        assert record.cost[now] == pytest.approx(cost, abs=1e-9)
