"""Samples of a plan's change under noise."""

from dataclasses import replace

import numpy as np
import pytest
from dhmpc_core.experiments.studies.sensitivity.tasks import sample_case
from theory_pond import Pond

import dhmpc_core as dh
from dhmpc_core.models import HVAC
from dhmpc_core.sensitivity import Sensitivity

LOADS = ["chilled_water", "electric", "hot_water"]


@pytest.fixture(scope="module")
def series():
    """Prices that hold for four stages, so that many plans are optimal."""
    rng = np.random.default_rng(0)
    values = {name: rng.uniform(15_000, 25_000, 48) for name in LOADS}
    return dh.Series({**values, "price": np.repeat(rng.uniform(0.02, 0.08, 12), 4)}, 15)


@pytest.mark.parametrize(("names", "sigma"), [(LOADS, 2000), (["price"], 0.02)])
def test_the_changed_plan_is_optimal_for_the_noisy_series(series, names, sigma):
    sensitivity = Sensitivity(HVAC(), series)
    dx, du = sensitivity.sample(names, range(8, 20), sigma, seed=3)
    rng, values = np.random.default_rng(3), {name: v.copy() for name, v in series.values.items()}
    for name in names:
        values[name][8:20] += rng.normal(0, sigma, 12)
    problem = HVAC().problem(replace(series, values=values))
    x, u = sensitivity.reference.x + dx, sensitivity.reference.u + du
    assert abs(du).max() > 100
    assert (problem.r * u).sum() == pytest.approx(dh.solve(problem).objective, rel=1e-7)
    np.testing.assert_allclose(u @ problem.F[0].T, problem.w, atol=1e-5)
    np.testing.assert_allclose(np.diff(x, axis=0), u[:-1] @ problem.B[0].T, atol=1e-5)


def test_ties_do_not_pass_for_sensitivity(series):
    """Noise on the electric load is simply bought: nothing else may move."""
    dx, du = Sensitivity(HVAC(), series).sample(["electric"], range(8, 20), 10, seed=1)
    expected = np.zeros_like(du)
    expected[8:20, 7] = np.random.default_rng(1).normal(0, 10, 12)
    np.testing.assert_allclose(du, expected, atol=1e-6)
    np.testing.assert_allclose(dx, 0, atol=1e-6)


def test_noise_on_prices_does_not_shuffle_equally_good_plans():
    """Where the reference's second half is still optimal, a sample must keep it."""
    rng = np.random.default_rng(0)
    values = {name: np.linspace(*rng.uniform(10_000, 30_000, 2), 480) for name in LOADS}
    series = dh.Series({**values, "price": np.repeat(rng.uniform(0.02, 0.08, 24), 20)}, 3)
    sensitivity, still_optimal = Sensitivity(HVAC(), series), 0
    for seed in range(6):
        price = series["price"].copy()
        price[20:60] += np.random.default_rng(seed).normal(0, 0.01, 40)
        problem = HVAC().problem(replace(series, values={**values, "price": price}))
        lower, upper = problem.u_lower.copy(), problem.u_upper.copy()
        lower[240:] = upper[240:] = sensitivity.reference.u[240:]
        pinned = dh.solve(problem.replace(u_lower=lower, u_upper=upper))
        if pinned.objective < dh.solve(problem).objective + 1e-6:
            still_optimal += 1
            du = sensitivity.sample(["price"], range(20, 60), 0.01, seed)[1]
            np.testing.assert_allclose(du[240:], 0, atol=1e-3)
    assert still_optimal >= 3


def test_a_sample_depends_on_no_other(series):
    def draw(seeds):
        sensitivity = Sensitivity(HVAC(), series)
        return {s: np.hstack(sensitivity.sample(["price"], range(12), 0.02, s)) for s in seeds}

    forward, backward = draw([0, 1, 2, 3]), draw([3, 1])
    for seed in backward:
        np.testing.assert_array_equal(forward[seed], backward[seed])
    assert not np.array_equal(forward[1], forward[3])


def test_stored_statistics_are_those_of_the_samples(series):
    tables = sample_case(HVAC(), series, LOADS, 0, 6, 10.0, samples=5, seed=7)
    sensitivity = Sensitivity(HVAC(), series)
    du = np.array([sensitivity.sample(LOADS, range(6), 10, [7, 0, k])[1] for k in range(5)])
    rms = np.sqrt((du**2).sum(axis=2).mean(axis=0))
    np.testing.assert_allclose(tables["first_moves"]["change"], du[:, 0].ravel(), atol=1e-3)
    np.testing.assert_allclose(tables["stages"]["control_rms"], rms, atol=1e-3)
    assert tables["cases"].loc[0, "first_move_rms"] == pytest.approx(rms[0])


def test_infeasible_samples_are_counted_and_left_out(series):
    tables = sample_case(Pond(1e4, 3e4), series, ["electric"], 4, 4, 2e4, samples=12, seed=0)
    case = tables["cases"].iloc[0]
    assert 0 < case["infeasible"] == 12 - case["samples"] < 12
    assert len(tables["first_moves"]) == case["samples"]


@pytest.mark.parametrize(
    ("names", "stages", "sigma", "message"),
    [
        ("price", range(3), 1, "list some of"),
        (["prise"], range(3), 1, "'prise'.*list some of the series"),
        (["price"], range(40, 49), 1, r"part of range\(48\)"),
        (["price"], range(0), 1, "part of range"),
        (["price"], range(3), -1, "standard deviation"),
    ],
)
def test_wrong_arguments(series, names, stages, sigma, message):
    with pytest.raises(dh.InputError, match=message):
        Sensitivity(HVAC(), series).sample(names, stages, sigma, seed=0)
