"""Delays of one amount share their states."""

from itertools import groupby, product

import numpy as np
import pytest
from model_fixtures import hourly

import dhmpc_core as dh


def engine(m, hours=3):
    on, started = m.control("on", lower=0, upper=1, integer=True), m.control("started", lower=0)
    m.require(started >= on - m.delay(on, m.dt, start=0))
    m.require(on >= sum(m.delay(started, k * m.dt) for k in range(round(hours / m.dt))))
    m.cost(m.series("price") * on + 0.3 * started / m.dt)


def test_a_minimum_up_time_takes_a_state_a_stage():
    assert dh.Plant(engine).problem(dh.Series({"price": np.ones(3)}, 5)).n_x == 36


@pytest.mark.parametrize("seed", range(3))
def test_it_finds_the_best_schedule(seed):
    price = np.random.default_rng(seed).normal(size=9)

    def cost(on):
        runs = [len(list(run)) for value, run in groupby(on) if value]
        return (
            np.inf
            if min(runs[: len(runs) - on[-1]], default=3) < 3
            else price @ on + 0.3 * len(runs)
        )

    best = min(map(cost, product([0, 1], repeat=9)))
    assert dh.optimal_cost(dh.Plant(engine), hourly(price=price)) == pytest.approx(best)


def test_other_starts_and_other_series_keep_their_own():
    def plant(m):
        flow = m.control("flow", lower=1, upper=1)
        late = [m.delay(flow, 2, start=5), m.delay(flow, 1.5, start=5), m.delay(flow, 1, start=7)]
        late += [m.delay(m.series(name) * flow, 1, start=0) for name in "ab"]
        m.cost(sum(late))

    problem = dh.Plant(plant).problem(hourly(a=[2, 2, 2], b=[2, 2, 2]))
    assert problem.n_x == 5 and dh.solve(problem).objective == pytest.approx(11 + 9 + 9 + 4 + 4)
