"""Each model is written twice: as equations, and over the whole horizon in CVXPY."""

import cvxpy as cp
import numpy as np
import pandas as pd
import pytest
from scipy.signal import cont2discrete

import dhmpc_core as dh
from dhmpc_core.models import Building, Home


def minimum(cost, constraints):
    problem = cp.Problem(cp.Minimize(cost), constraints)
    problem.solve(cp.HIGHS, canon_backend=cp.SCIPY_CANON_BACKEND)
    assert problem.status == cp.OPTIMAL
    return problem.value


def held(M, G, dt):
    """A and B of dx/dt = M x + G u, with u held over a stage."""
    return cont2discrete((M, G, np.eye(len(M)), np.zeros_like(G)), dt)[:2]


def data(rng, N, minutes, **ranges):
    index = pd.date_range("2026-01-31 13:00", periods=N, freq=f"{minutes}min")
    frame = pd.DataFrame({name: rng.uniform(*ends, N) for name, ends in ranges.items()}, index)
    return frame, *frame.to_numpy().T


@pytest.mark.parametrize("minutes", [20, 60])
def test_building(minutes):
    N, dt = 72, minutes / 60
    frame, price, outside = data(
        np.random.default_rng(0), N, minutes, price=(-0.05, 0.5), outside=(-70, 10)
    )
    M, G = np.array([[-1.75 / 2, 1.5 / 2], [0.06, -0.06]]), np.array([[0.5, 0.125], [0, 0]])
    A, B = held(M, G, dt)
    x, heat = cp.Variable((2, N + 1)), cp.Variable(N, bounds=[0, 12])
    air, coolest = x[0, :-1], np.where(np.isin(frame.index.hour, range(6, 22)), 20, 17)
    discomfort = cp.sum(cp.pos(coolest - air) + cp.pos(air - 24))
    best = minimum(
        dt * (price / np.clip(3 + 0.08 * outside, 1, None) @ heat + 2 * discomfort),
        [x[:, 0] == 20, x[:, 1:] == A @ x[:, :-1] + B @ cp.vstack([heat, outside])],
    )
    assert discomfort.value > 0.1
    assert dh.solve(Building().problem(dh.Series(frame))).objective == pytest.approx(best, 1e-7)


@pytest.mark.parametrize("minutes", [30, 60])
def test_home(minutes):
    N, dt = 96, minutes / 60
    ranges = {"price": (0.1, 0.5), "export_price": (-0.02, 0.09), "solar": (0, 9)}
    frame, price, export, solar, load = data(
        np.random.default_rng(0), N, minutes, **ranges, electric=(0, 4)
    )
    away = np.isin(frame.index.hour, range(7, 18))
    charge, discharge, plug, buy, sell, used, unmet, lacking = (
        cp.Variable(N, bounds=[0, most]) for most in (5, 5, 7, 14, 4, None, None, None)
    )
    battery = 5 + dt * cp.cumsum(0.95 * charge - discharge / 0.95)[:-1]
    car = 38 + dt * cp.cumsum(0.95 * plug + lacking - 12 / 11 * away)[:-1]
    seven = frame.index[1:].indexer_at_time("07:00")
    limits = [battery >= 0, battery <= 10, car >= 0, car <= 50, car[seven] == 50, plug[away] == 0]
    best = minimum(
        dt * (price @ buy - export @ sell + 10 * cp.sum(unmet + lacking)),
        [*limits, used <= solar, buy + used + discharge + unmet == load + charge + plug + sell],
    )
    assert dh.solve(Home().problem(dh.Series(frame))).objective == pytest.approx(best, 1e-7)


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(12))
def test_a_random_model_with_every_construct(seed):
    rng = np.random.default_rng(seed)
    N, minutes = 16, (60, 90, 120)[seed % 3]
    frame, price, load, wind = data(rng, N, minutes, price=(-1, 3), load=(0, 3), wind=(0, 1))
    dt, late, stages = minutes / 60, frame.index.hour >= 18, rng.choice([1, 2, 0.25, 1.5])
    k = rng.uniform(0.2, 1.5, 16)
    points = [(-2, 1.5), (0, 0), (1, k[0]), (3, 3 * k[0] + 1)]

    def model(m):
        price, load, wind = map(m.series, ("price", "load", "wind"))
        a, b = m.state("a", start=1, lower=-9, upper=9), m.state("b", start=k[1])
        u, v = m.control("u", lower=-2, upper=2 + wind), m.control("v", lower=0, upper=3)
        c = m.state("c", lower=-20, upper=20)
        g, lost = m.control("g", lower=-3, upper=4, recourse=True), m.control("lost", penalty=9)
        m.rate(a, k[2] * (b - a) - wind * a + u)
        m.rate(b, k[3] * (a - b) + m.delay(v, stages * m.dt, start=0.5) - load)
        m.step(c, 0.9 * c + wind * u - v / 2 + load)
        m.require(g + lost == load + u + v)
        m.require(u + wind * v <= 2 + k[4])
        m.require(-2 * v >= -3, where=m.hour >= 18)
        m.require(u - v <= 0.5, where=m.hour >= 18)
        m.require(a >= 2 * wind, penalty=k[5])
        m.require(a + b <= 2, penalty=k[6] * load, where=m.hour < 18)
        m.require(c == load, penalty=0.1 * k[7])
        m.require(abs(u - 1) + np.maximum(v, 1) <= 4)
        m.require(m.min(u, g) >= -1.5)
        m.ramp(u, k[8], k[9], start=0.2)
        m.peak(g, k[10], period="day", start=0.5)
        m.cost(price * g + 0.1 * b + wind + k[11] * abs(v - load) + m.piecewise(u, points))
        m.cost(
            m.max(a, b, 0.5) * k[12] - m.min(v, 2 * wind) - m.piecewise(v, [(0, 0), (1, 1), (3, 2)])
        )
        m.require_final(1 - c <= 0)
        m.require_final(a + 2 * b >= -4)
        m.require_final(a - c == 1, penalty=k[13])
        m.require_final(b >= 3, penalty=k[14])
        m.final_cost(2 - k[15] * a)

    x, c = cp.Variable((2, N + 1)), cp.Variable(N + 1)
    u, v, g, lost = cp.Variable((4, N))
    a, b = x[0, :-1], x[1, :-1]
    whole, share = int(stages), stages % 1
    past = cp.hstack([np.full(3, 0.5), v])
    arriving = (1 - share) * past[3 - whole :][:N] + share * past[2 - whole :][:N]
    limits = [x[:, 0] == [1, k[1]], c[0] == 0, cp.abs(a) <= 9, cp.abs(c[:-1]) <= 20]
    for t in range(N):
        A, B = held(np.array([[-k[2] - wind[t], k[2]], [k[3], -k[3]]]), np.eye(2), dt)
        limits.append(x[:, t + 1] == A @ x[:, t] + B @ cp.hstack([u[t], arriving[t] - load[t]]))
    change = cp.diff(cp.hstack([0.2, u]))
    limits += [c[1:] == 0.9 * c[:-1] + cp.multiply(wind, u) - v / 2 + load]
    limits += [u >= -1.5, u <= 2 + wind, v >= 0, v <= 3, g >= -1.5, g <= 4, lost >= 0]
    limits += [g + lost == load + u + v, u + cp.multiply(wind, v) <= 2 + k[4], v[late] <= 1.5]
    limits += [(u - v)[late] <= 0.5, cp.abs(u - 1) + cp.maximum(v, 1) <= 4]
    limits += [change <= k[8] * dt, change >= -k[9] * dt, c[N] >= 1, x[0, N] + 2 * x[1, N] >= -4]
    hourly = cp.multiply(price, g) + 9 * lost + 0.1 * b + wind + k[11] * cp.abs(v - load)
    hourly += cp.maximum(-0.75 * u, k[0] * u, k[0] + (k[0] + 0.5) * (u - 1))
    hourly += k[12] * cp.maximum(a, b, 0.5) - cp.minimum(v, 2 * wind) - cp.minimum(v, (v + 1) / 2)
    hourly += k[5] * cp.pos(2 * wind - a) + 0.1 * k[7] * cp.abs(c[:-1] - load)
    hourly += cp.multiply(k[6] * load * ~late, cp.pos(a + b - 2))
    days = frame.index.day
    bills = sum(cp.pos(cp.max(g[days == day]) - 0.5 * (day == days[0])) for day in days.unique())
    end = k[13] * cp.abs(x[0, N] - c[N] - 1) + k[14] * cp.pos(3 - x[1, N]) + 2 - k[15] * x[0, N]
    best = minimum(dt * cp.sum(hourly) + k[10] * bills + end, limits)

    problem = dh.Plant(model).problem(dh.Series(frame))
    assert dh.solve(problem).objective == pytest.approx(best, rel=1e-7)
    assert dh.solve(problem, dh.Grid(range(N), N)).objective == pytest.approx(best, rel=1e-7)
