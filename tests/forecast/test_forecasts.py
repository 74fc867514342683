import numpy as np
import pytest
from noisy_days import noisy_days

import dhmpc_core as dh
from dhmpc_core.forecast import Learned, Noisy, Perfect, Persistence


@pytest.mark.parametrize("forecast", [Perfect(), Persistence(), Noisy(), Learned()], ids=repr)
@pytest.mark.parametrize("now", [0, 101])
def test_the_current_stage_is_measured(forecast, now):
    series = noisy_days(400)
    predicted = forecast.predict(series, now, 200)
    assert np.array_equal(predicted.times, series.times[now : now + 200])
    assert all(predicted[name][0] == series[name][now] for name in series.values)


def test_persistence_repeats_the_last_day_and_needs_no_future():
    past = dh.Series({"load": np.arange(7)}, step_minutes=360)
    assert Persistence().predict(past, 6, 10)["load"].tolist() == [6, 3, 4, 5, 6, 3, 4, 5, 6, 3]
    assert Persistence().predict(past, 1, 6)["load"].tolist() == [1, 1, 1, 0, 1, 1]


def test_persistence_needs_whole_steps_in_a_day():
    with pytest.raises(dh.InputError, match="divides 1440"):
        Persistence().predict(noisy_days(10, 7), 0, 5)


def test_noise_is_unbiased_and_grows_with_the_root_of_the_lead():
    ones = dh.Series({"load": np.ones(2100)}, step_minutes=60)
    factors = np.array([Noisy().predict(ones, now, 96)["load"] for now in range(2000)])
    assert np.log(factors[:, [5, 23, 95]]).std(axis=0) == pytest.approx([0.05, 0.1, 0.2], rel=0.06)
    assert factors[:, 48:].mean() == pytest.approx(1, abs=0.003)


def test_noise_is_reissued_each_hour_whatever_the_data_is_cut_to():
    ones = dh.Series({"a": np.ones(60), "b": np.ones(60)}, 15, np.datetime64("1969-12-31T00:00"))

    def at_stage_20(now, name="a", seed=0):
        return Noisy(seed).predict(ones, now, 30)[name][20 - now]

    assert at_stage_20(4) == at_stage_20(7) == Noisy().predict(ones.window(5, 20), 0, 20)["a"][15]
    assert len({at_stage_20(7), at_stage_20(8), at_stage_20(7, "b"), at_stage_20(7, seed=1)}) == 4


@pytest.mark.parametrize("wrong", [{"seed": -1}, {"seed": 0.5}, {"day_ahead_error": 10}])
def test_wrong_noise_is_named(wrong):
    with pytest.raises(dh.InputError, match=next(iter(wrong))):
        Noisy(**wrong)


def test_a_subclass_of_perfect_is_asked_for_its_prediction():
    class Mirrored(Perfect):
        def predict(self, series, now, horizon):
            return dh.Series({"price": -series["price"][now : now + horizon]}, step_minutes=60)

    def store(m):
        flow = m.control("flow", lower=-1, upper=1)
        m.rate(m.state("level", start=0, lower=0, upper=1), flow)
        m.cost(m.series("price") * flow)

    series = dh.Series({"price": np.array([1.0, 2, 3])}, step_minutes=60)
    runs = [
        dh.simulate(dh.Plant(store), series, horizon=3, steps=1, forecast=forecast)
        for forecast in (Perfect(), Mirrored())
    ]
    assert [run.u[0, 0] for run in runs] == [1, 0]
