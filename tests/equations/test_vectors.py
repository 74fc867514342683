"""Vectors in the equations mean what their elements, written one by one, mean."""

import numpy as np
import pandas as pd
import pytest
from model_fixtures import hourly
from scipy import sparse

import dhmpc_core as dh

RNG = np.random.default_rng(0)
A, B, E = 0.3 * RNG.normal(size=(3, 3)), RNG.normal(size=(3, 2)), RNG.normal(size=(3, 2))
GAIN = np.array([1.0, 2.0])


def data(N):
    rng = np.random.default_rng(N)
    return hourly(price=rng.uniform(0.1, 1, N), a=rng.normal(size=N), b=rng.normal(size=N))


def in_vectors(m, matrix=np.asarray):
    price, d = m.series("price"), np.array([m.series("a"), m.series("b")])
    x = m.state("x", size=3, start=np.arange(3.0), lower=-50, upper=[50, 60, 70])
    u = m.control("u", size=2, lower=-2, upper=(1 + price)[None])
    m.step(x, matrix(A) @ x + B @ u + E @ d)
    m.require(x[:2] <= GAIN[:, None], penalty=3, name="low")
    m.require(u <= x[[2, 0]] + 40, where=m.hour > 0)
    m.ramp(u, GAIN[:, None], start=[0.1, 0.2])
    m.cost((price * u * GAIN[:, None]).sum() + np.sum(abs(x - d[0])) + GAIN @ m.max(u, 0.5))
    m.cost(m.delay(u, 1).mean() + np.concatenate([x[2:], u]) @ np.ones(3))
    m.require_final(x[1:] >= 0, penalty=2)


def one_by_one(m):
    price, d = m.series("price"), [m.series("a"), m.series("b")]
    x = [m.state(f"x[{i}]", start=i, lower=-50, upper=50 + 10 * i) for i in range(3)]
    u = [m.control(f"u[{i}]", lower=-2, upper=1 + price) for i in range(2)]
    for i in range(3):
        inputs = sum(B[i, j] * u[j] + E[i, j] * d[j] for j in range(2))
        m.step(x[i], sum(A[i, j] * x[j] for j in range(3)) + inputs)
        m.cost(abs(x[i] - d[0]))
    for i in range(2):
        m.require(x[i] <= GAIN[i], penalty=3)
        m.require(u[i] <= x[2 - 2 * i] + 40, where=m.hour > 0)
        m.ramp(u[i], GAIN[i], start=0.1 + 0.1 * i)
        m.cost(GAIN[i] * (price * u[i] + m.max(u[i], 0.5)) + m.delay(u[i], 1) / 2 + u[i])
        m.require_final(x[i + 1] >= 0, penalty=2)
    m.cost(x[2])


@pytest.mark.parametrize("N", [1, 2, 3, 7])
@pytest.mark.parametrize("matrix", [np.asarray, np.ndarray.tolist, sparse.csr_array])
def test_a_model_in_vectors_is_its_elements(N, matrix):
    problem = dh.Plant(in_vectors, matrix=matrix).problem(data(N))
    expected = dh.solve(dh.Plant(one_by_one).problem(data(N))).objective
    assert dh.solve(problem).objective == pytest.approx(expected)
    assert {"low[0]", "low[1]"} <= {label.name for label in problem.balances}


def test_a_list_of_amounts_is_a_vector():
    def cart(m):
        x, push = m.state("x", size=2, start=[0, 1]), m.control("push", lower=2, upper=2)
        m.rate(x, [x[1], push])

    assert dh.solve(dh.Plant(cart).problem(data(3))).final_state == pytest.approx([12, 7])


def test_reductions_and_keywords():
    def plant(m):
        fixed = {"lower": range(1, 4), "upper": pd.Series([1, 2, 3])}
        u = m.control("u", size=3, **fixed)
        curve = m.piecewise(amount=u[1], points=[(0, 0), (1, 1), (2, 4)])
        m.cost(u.max() - np.min(u) + curve + u.T @ u + m.delay(amount=u, hours=1).sum())

    assert dh.solve(dh.Plant(plant).problem(data(1))).objective == pytest.approx(2 + 4 + 14 + 6)


WRONG = {
    "probably transposed": lambda m, x, u: np.column_stack([m.hour, m.hour]) @ u,
    "upper of v must be an array": lambda m, x, u: m.control("v", size=2, upper=[m.hour, 8]),
    r"beside \(u\[0\] to u\[1\]\), of 2 elements, has the shape \(2,\)": lambda m, x, u: GAIN * u,
    r"\(x\[0\] to x\[2\]\), \(u\[0\] to u\[1\]\) .* \[2, 3\]": lambda m, x, u: x + u,
    r"x\[2\]\) has 3 elements, so the matrix .* \(3, 2\)": lambda m, x, u: B @ x,
    r"x\[2\]\) has 3 elements, and no element 3": lambda m, x, u: x[3],
    r"u\[1\]\) has 2 elements where one amount is needed": lambda m, x, u: m.cost(u),
    r"upper of v has shape \(3,\), but v has 2": lambda m, x, u: m.control(
        "v", size=2, upper=[1, 2, 3]
    ),
    "upper of v has shape .* as a row": lambda m, x, u: m.control("v", size=2, upper=m.hour),
    "size of v is 0": lambda m, x, u: m.control("v", size=0),
    r"np.cumsum cannot take the vector \(u": lambda m, x, u: np.cumsum(u),
    r"u\[1\]\) is neither true nor false": lambda m, x, u: 0 <= u <= 1,
    r"depends on u\[0\]": lambda m, x, u: m.control("v", size=2, upper=u),
    r"sizes are \[2, 3\]": lambda m, x, u: m.require(u <= np.ones((3, 1))),
}


@pytest.mark.parametrize("words", WRONG)
@pytest.mark.parametrize("N", [2, 5])
def test_a_wrong_shape_is_named_whatever_the_horizon(words, N):
    def plant(m):
        x, u = m.state("x", size=3), m.control("u", size=2)
        m.rate(x, B @ u)
        WRONG[words](m, x, u)

    with pytest.raises(dh.InputError, match=words):
        dh.Plant(plant).problem(data(N))


def test_a_size_of_the_trials_own_length_is_no_exception():
    def plant(m):
        m.cost((np.arange(24.0) * m.control("u", size=24)).sum())

    with pytest.raises(dh.InputError, match="as a column"):
        dh.Plant(plant).problem(data(24))


def test_a_step_takes_states_by_name():
    def plant(m):
        u = m.control("u", size=2, lower=0)
        m.rate(m.state("x", size=2), u)
        m.rate(m.state("level"), 0)

    problem, controller = dh.Plant(plant).problem(data(2)), dh.Controller()
    for state in (
        {"level": 3, "x": [1, 2]},
        {"x[1]": 2, "level": 3, "x[0]": 1},
        pd.Series({"level": 3, "x[1]": 2, "x[0]": 1}),
    ):
        controller.step(state, problem)
        assert controller.plan.x[0].tolist() == [1, 2, 3]
    for state, words in [
        ([1], r"3 values, for x \(2 elements\), level"),
        ({"x": [1, 2]}, "lacks level"),
        ({"x": [1, 2], "levle": 3}, r"no state 'levle'. The states are x \(2 elements\), level"),
    ]:
        with pytest.raises(dh.InputError, match=words):
            controller.step(state, problem)
