"""The decay of sensitivity, where Riccati's equation or a closed form gives it."""

import numpy as np
import pytest
from scipy.linalg import solve_discrete_are

import dhmpc_core as dh
from dhmpc_core.sensitivity import decay

NOISE = np.random.default_rng(0).normal(0, 1, 200)


def regulator(m, a, effort, where):
    x, u, d = m.state("x"), m.control("u"), m.series("d")
    m.step(x, a * x + u + d * (where == "load"))
    m.cost((x - d * (where == "reference")) ** 2 + effort * u**2 + d * u * (where == "price"))


@pytest.mark.parametrize("values", [NOISE, 0 * NOISE, 5 + NOISE], ids=["noise", "zero", "positive"])
@pytest.mark.parametrize(
    ("a", "effort", "where"),
    [(1, 8.5, "load"), (0.9, 30, "reference"), (1, 460, "load"), (1.05, 500, "price")],
)
def test_a_regulators_half_life_is_riccatis(a, effort, where, values):
    P = solve_discrete_are(a, 1, 1, effort).item()
    half_life = -1 / np.log2(a * effort / (effort + P))
    model = dh.Plant(regulator, a=a, effort=effort, where=where)
    found = decay(model, dh.Series({"d": values[:175]}, dt=1))
    assert 2 <= half_life <= 15 and found.half_life == pytest.approx(half_life, rel=0.02)
    assert found.half_life_interval == pytest.approx((half_life, half_life), rel=0.02)
    assert 6.6 < found.negligible_from / half_life < 11 and "half-life" in repr(found)
    assert (found.low <= found.mean).all() and (found.mean <= found.high).all()


def test_an_effect_that_does_not_fall_fits_no_exponential():
    def account(m):  # every stage shares equally in any later load
        x, u = m.state("x"), m.control("u")
        m.step(x, x + u - m.series("d"))
        m.cost(u**2)
        m.require_final(x == 0)

    found = decay(dh.Plant(account), dh.Series({"d": NOISE}, dt=1), 40, sigma=2, width=4, starts=30)
    assert np.isnan(found.half_life) and found.negligible_from is None
    assert "no exponential fits" in repr(found) and (found.share_moved == 1).all()
    assert found.mean == pytest.approx(found.mean[0])
    assert found.mean[0] == pytest.approx(2 * np.sqrt(2 / np.pi) * 4 / 40, rel=0.3)


def test_an_lp_ignores_a_price_that_its_store_cannot_reach():
    def battery(m):
        charge = m.control("charge", lower=-1, upper=1)
        m.rate(m.state("store", lower=0, upper=2), charge)
        m.cost(m.series("d") * charge)

    found = decay(dh.Plant(battery), dh.Series({"d": NOISE}, dt=1), 48, starts=60)
    assert found.share_moved[0] > 0.05 and not found.share_moved[found.leads > 20].any()


@pytest.mark.parametrize(
    "keys", [{"names": ["e"]}, {"names": "d"}, {"sigma": 0}, {"horizon": 999}, {"leads": [168]}]
)
def test_a_wrong_argument_is_refused(keys):
    with pytest.raises(dh.InputError):
        decay(
            dh.Plant(regulator, a=1, effort=1, where="load"), dh.Series({"d": NOISE}, dt=1), **keys
        )
