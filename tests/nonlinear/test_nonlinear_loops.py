"""Nonlinear plants against the linear front end, closed forms, SciPy and published optima."""

import pickle

import numpy as np
import pytest
from scipy.integrate import solve_ivp
from scipy.optimize import minimize

import dhmpc_core as dh
from dhmpc_core import nonlinear
from dhmpc_core.forecast import Learned, Persistence

HOURS = np.arange(24 * 12)
NOISE = np.random.default_rng(0).normal(0, 1, (2, len(HOURS)))
PRICE = 0.2 + 0.1 * np.sin(HOURS * np.pi / 12) + 0.02 * NOISE[0]
DATA = dh.Series({"price": PRICE, "load": 2 + 0.3 * NOISE[1], "outside": 5 + NOISE[1]}, 60)


def battery(m, leak=0.02):
    level = m.state("level", "kWh", start=4, lower=0, upper=10)
    charge = m.control("charge", "kW", lower=-2, upper=3)
    grid = m.control("grid", "kW", lower=0, recourse=True)
    m.rate(level, charge - leak * level)
    m.require(grid - charge == m.series("load"))
    m.require(level >= 8, where=m.at(7))
    m.require(level >= 2, penalty=0.004)
    m.cost(m.series("price") * grid + 0.01 * charge**2)
    m.final_cost(-0.15 * level)


def fleet(m):
    level = m.state("level", size=3, start=[1, 2, 3], lower=0, upper=[4, 5, 6])
    flow = m.control("flow", size=3, lower=-1, upper=1)
    short = m.control("short", penalty=0.05)
    mixing = 0.03 * (np.roll(np.eye(3), 1, 0) - np.eye(3))
    m.rate(level, flow + mixing @ level)
    m.require(flow.sum() <= 1.5 + short)
    m.require(flow[0] + flow[1] <= 0, where=(m.hour >= 2) & (m.hour < 5))
    m.cost((m.series("price") * flow + np.c_[[0.01, 0.02, 0.03]] * flow**2).sum())


@pytest.mark.parametrize("forecast", [None, Persistence()])
@pytest.mark.parametrize("function", [battery, fleet])
def test_a_linear_plant_gives_the_same_loop_through_both_front_ends(function, forecast):
    keys = {"horizon": 24, "steps": 30, "start": 48, "forecast": forecast}
    linear, ours = (
        dh.simulate(kind(function), DATA, **keys) for kind in (dh.Plant, nonlinear.Plant)
    )
    assert ours.x == pytest.approx(linear.x, abs=2e-3)
    assert ours.cost == pytest.approx(linear.cost, abs=1e-3)
    assert ours.penalty == pytest.approx(linear.penalty, abs=1e-4) and ours.penalty.sum() > 1e-3
    optima = [
        dh.optimal_cost(kind(function), DATA.window(0, 60)) for kind in (dh.Plant, nonlinear.Plant)
    ]
    assert optima[1] == pytest.approx(optima[0], abs=1e-5)


def pendulum(m):
    angle, speed = m.state("angle", start=2.5), m.state("speed")
    torque = m.control("torque", lower=-1, upper=1)
    m.rate(angle, speed)
    m.rate(speed, torque - np.sin(angle) - 0.1 * speed * np.sqrt(1 + speed**2))
    m.cost(1 - np.cos(angle) + 0.1 * np.exp(torque) + 2 ** (speed / 4) / (1 + angle**2))
    m.final_cost(angle**4)


def flow_of_pendulum(x, torque, time):
    def rates(_, y):
        angle, speed = y[:2]
        cost = 1 - np.cos(angle) + 0.1 * np.exp(torque) + 2 ** (speed / 4) / (1 + angle**2)
        return speed, torque - np.sin(angle) - 0.1 * speed * np.sqrt(1 + speed**2), cost

    end = solve_ivp(rates, (0, time), [*x, 0], "DOP853", rtol=1e-12, atol=1e-12).y[:, -1]
    return end[:2], end[2]


def test_the_plant_is_integrated_accurately_whatever_the_controller_does():
    class Wild:
        def step(self, state, forecast, time):
            return {"torque": 3 * np.sin(time)}

    clock = dh.Series(dt=2.0, length=9)
    run = dh.simulate(nonlinear.Plant(pendulum), clock, Wild(), horizon=2, steps=8)
    assert np.abs(run.u).max() == 1
    for k in range(8):
        after, cost = flow_of_pendulum(run.x[k], run.u[k, 0], 2.0)
        assert [*run.x[k + 1], run.cost[k]] == pytest.approx([*after, cost], abs=1e-7)


@pytest.mark.slow
def test_a_grids_optimum_is_that_of_single_shooting():
    grid, clock = dh.Grid([0, 1, 3, 6], 10), dh.Series(dt=0.1, length=10)

    def total(moves):
        x, cost = [2.5, 0], 0
        for torque, length in zip(moves, grid.lengths, strict=True):
            x, own = flow_of_pendulum(x, torque, 0.1 * length)
            cost += own
        return cost + x[0] ** 4

    best = minimize(total, np.zeros(4), bounds=[(-1, 1)] * 4, tol=1e-12)
    controller = nonlinear.Controller(grid)
    controller.step({"angle": 2.5, "speed": 0}, nonlinear.Plant(pendulum).problem(clock))
    plan = controller.plan
    assert plan.objective == pytest.approx(best.fun, rel=1e-5)
    assert plan.u[:, 0] == pytest.approx(best.x.repeat(grid.lengths), abs=1e-3)
    assert plan.x[8] == pytest.approx(flow_of_pendulum(plan.x[6], plan.u[6, 0], 0.2)[0], abs=1e-4)


def four_tanks(m):
    """Johansson's process, in its setting that is not minimum-phase."""
    level = m.state("level", size=4, start=[12.6, 13, 4.8, 4.9], lower=1, upper=20)
    pump = m.control("pump", size=2, lower=0, upper=10)
    out = np.c_[[0.071, 0.057, 0.071, 0.057]] * np.sqrt(2 * 981 * level)
    feed = np.array([[0.43, 0], [0, 0.34], [0, 0.66], [0.57, 0]]) * [3.14, 3.29]
    m.rate(level, (feed @ pump + (np.eye(4, k=2) - np.eye(4)) @ out) / np.c_[[28, 32, 28, 32]])
    wanted = np.c_[[12.6, 13]] + np.c_[[1.5, -1.5]] * m.series("far")
    m.cost(((level[:2] - wanted) ** 2 + 0.01 * (pump - 3.15) ** 2).sum())


@pytest.mark.slow
def test_four_tanks_have_the_optimum_that_runge_kutta_steps_give():
    series = dh.Series({"far": 1.0 * (np.arange(350) // 120 % 2 == 0)}, dt=5)
    assert dh.optimal_cost(nonlinear.Plant(four_tanks), series) == pytest.approx(789.6394, rel=1e-4)


@pytest.mark.parametrize("penalty", [None, 10])
@pytest.mark.parametrize("spelling", ["where", "limit", "sum"])
def test_a_deadline_inside_a_long_block_is_met(spelling, penalty):
    def car(m):
        level, charge = m.state("level"), m.control("charge", lower=0, upper=1)
        m.rate(level, charge * (1 - 0.001 * level))
        if spelling == "limit":
            m.require(level >= 15 * m.at(20), penalty=penalty)
        else:
            m.require(
                (level if spelling == "where" else level / 2 + level**2 / 30) >= 15,
                where=m.at(20),
                penalty=penalty,
            )
        m.cost(charge)

    controller = nonlinear.Controller(dh.Grid([0, 1, 3, 8], 23))
    run = dh.simulate(nonlinear.Plant(car), DATA, controller, horizon=23, steps=21)
    assert run.x[20, 0] == pytest.approx(15, abs=1e-3) and run.penalty.sum() < 1e-3


def test_requirements_on_different_parts_of_a_block_do_not_contradict_each_other():
    def shifts(m):
        x, u = m.state("x"), m.control("u", size=2)
        m.rate(x, u[0] - x)
        m.require(u.sum() >= 1, where=m.hour < 12)
        m.require(u.sum() <= -1, where=m.hour >= 12)
        m.cost((u**2).sum())

    controller = nonlinear.Controller(dh.Grid([0, 1, 7], 24))
    run = dh.simulate(nonlinear.Plant(shifts), DATA, controller, horizon=24, steps=24)
    assert run.u.sum(axis=1) == pytest.approx(np.repeat([1, -1], 12), abs=1e-5)


@pytest.mark.slow
def test_the_heat_pump_loses_least_on_the_diffusing_grid():
    plant, series = nonlinear.heat_pump(), DATA.window(0, 120)
    regrets = []
    for grid in (None, dh.diffusing_grid(72, 14), dh.equal_grid(72, 14)):
        controller = nonlinear.Controller(grid)
        run = dh.simulate(plant, series, controller, horizon=72, steps=48)
        regrets.append(dh.regret(plant, series, run))
        assert controller.counts["retries"] == 0
    assert -1e-4 < regrets[0] < regrets[1] < regrets[2] and regrets[1] < 0.02 * run.cost.sum()
    assert list(run.to_frame())[:3] == ["price [$/kWh]", "outside [degC]", "tank [degC]"]
    assert len(run.plot("tank", "valve").axes) == 2


@pytest.mark.parametrize("hide_present", [False, True])
def test_no_move_depends_on_the_future(hide_present):
    def valued(m):
        level, flow = m.state("level", start=1, lower=0.1), m.control("flow", lower=-1, upper=1)
        m.rate(level, flow - 0.05 * np.sqrt(level))
        m.cost(m.series("price") * flow + 0.05 * flow**2)
        m.final_cost(-m.series("price").mean() * np.log(level))

    moves = []
    for later in (0, 5):
        series = dh.Series({"price": PRICE + later * (HOURS > 205)}, 60)
        keys = {"start": 200, "forecast": Learned(), "hide_present": hide_present}
        moves.append(dh.simulate(nonlinear.Plant(valued), series, horizon=12, steps=8, **keys).u)
    assert np.array_equal(moves[0][: 6 + hide_present], moves[1][: 6 + hide_present])
    assert not np.allclose(*moves)


def test_a_warm_step_takes_fewer_iterations_and_survives_pickling():
    plant, controller = nonlinear.heat_pump(), nonlinear.Controller()
    controller.step([40, 21], plant.problem(DATA.window(0, 48)))
    cold, copy = controller.counts["iterations"], pickle.loads(pickle.dumps(controller))
    later = controller.plan.x[1], plant.problem(DATA.window(1, 48))
    assert np.array_equal(controller.step(*later), copy.step(*later))
    assert controller.counts["iterations"] - cold < cold


def test_a_plant_may_differ_from_its_model():
    class Leaky(nonlinear.Plant):
        def respond(self, series, stage, state, move):
            after, done = super().respond(series, stage, state, move)
            return [after[0] - 0.1, after[1]], done

    clock = dh.Series(dt=0.1, length=9)
    own, leaky = (
        dh.simulate(kind(pendulum), clock, horizon=5, steps=1) for kind in (nonlinear.Plant, Leaky)
    )
    assert own.x[1] - leaky.x[1] == pytest.approx([0.1, 0])
