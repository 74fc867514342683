"""A model that is too large is refused before its memory is taken."""

import tracemalloc

import numpy as np
import pytest
from scipy.linalg import expm

import dhmpc_core as dh


def rooms(m, count, varying=False, coupling=0.1):
    air = [m.state(f"air {i}") for i in range(count)]
    heat, loss = m.control("heat"), m.series("wind") if varying else 0.2
    for i, room in enumerate(air):
        through_wall = coupling * (air[i - 1] - room) if coupling else 0
        m.rate(room, heat - loss * room + through_wall)


def wind(N):
    return dh.Series({"wind": np.random.default_rng(0).random(N)}, 60)


@pytest.mark.parametrize(
    ("count", "varying", "words"),
    [(3000, False, "3,000 states"), (150, True, "150 coupled states, air 0 among them")],
)
def test_a_refusal_takes_little_memory(count, varying, words):
    tracemalloc.start()
    try:
        with pytest.raises(dh.InputError, match=words):
            dh.Plant(rooms, count=count, varying=varying).problem(wind(10_080))
        assert tracemalloc.get_traced_memory()[1] < 100e6
    finally:
        tracemalloc.stop()


def test_a_series_times_a_dense_matrix_is_refused_before_it_is_multiplied_out():
    def plant(m):
        x = m.state("x", size=120)
        m.rate(x, m.series("wind") * (np.full((120, 120), 0.01) @ x) + m.control("u"))

    tracemalloc.start()
    try:
        with pytest.raises(dh.InputError, match="120 coupled states"):
            dh.Plant(plant).problem(wind(10_080))
        assert tracemalloc.get_traced_memory()[1] < 100e6
    finally:
        tracemalloc.stop()


def test_uncoupled_states_with_a_varying_rate_are_taken(monkeypatch):
    data = wind(100)
    monkeypatch.setattr("dhmpc_core.equations.rates.MAX_VARYING", 150 * 2 * 100)
    problem = dh.Plant(rooms, count=150, varying=True, coupling=0).problem(data)
    assert problem.window(7, 1).A[0] == pytest.approx(np.exp(-data["wind"][7]) * np.eye(150))


def test_exponentials_in_batches_are_those_of_each_stage(monkeypatch):
    monkeypatch.setattr("dhmpc_core.equations.rates.AT_ONCE", 100)
    data = wind(10)
    problem = dh.Plant(rooms, count=3, varying=True).problem(data)
    for A, loss in zip(problem.A, data["wind"], strict=True):
        assert pytest.approx(expm(0.1 * np.eye(3)[[2, 0, 1]] - (0.1 + loss) * np.eye(3))) == A
