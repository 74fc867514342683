"""What a nonlinear plant refuses, and how a failed solve ends."""

import subprocess
import sys

import numpy as np
import pytest

import dhmpc_core as dh
from dhmpc_core import nonlinear

CLOCK = dh.Series({"d": np.arange(30.0)}, 60)


def plant(line, kind=nonlinear.Plant):
    def equations(m):
        x, u = m.state("x", start=1), m.control("u", lower=-1, upper=1)
        m.rate(x, u)
        m.cost(u**2)
        line(m, x, u)

    return kind(equations)


@pytest.mark.parametrize(
    ("line", "named"),
    [
        (lambda m, x, u: m.step(m.state("y"), u), "m.step"),
        (lambda m, x, u: m.max(x, u), "m.max"),
        (lambda m, x, u: m.delay(u, 1), "m.delay"),
        (lambda m, x, u: m.ramp(u, 1), "m.ramp"),
        (lambda m, x, u: m.peak(u, 1), "m.peak"),
        (lambda m, x, u: m.require_final(x >= 0), "m.require_final"),
        (lambda m, x, u: m.control("on", integer=True), "integer="),
        (lambda m, x, u: abs(u), r"abs\(u\)"),
        (lambda m, x, u: np.maximum(x, 0), r"max\(x\)"),
        (lambda m, x, u: np.floor(x), r"floor\(x\)"),
        (lambda m, x, u: m.state("y"), "y has no law"),
        (lambda m, x, u: m.rate(np.exp(x), u), "not a state"),
        (lambda m, x, u: m.final_cost(np.exp(x * u)), "only states exist"),
        (lambda m, x, u: m.final_cost(np.exp(x - m.series("d"))), "or a series"),
        (lambda m, x, u: m.cost(np.nan * x), "NaN"),
        (lambda m, x, u: m.control("v", lower=2, upper=1), "lower bound of v"),
    ],
)
def test_other_constructs_are_refused_by_name(line, named):
    with pytest.raises(dh.InputError, match=named):
        plant(line).problem(CLOCK)


@pytest.mark.parametrize("term", [lambda x, u: x / u, lambda x, u: np.exp(x), lambda x, u: 2**x])
def test_the_linear_equations_point_here(term):
    with pytest.raises(dh.InputError, match=r"dhmpc_core\.nonlinear"):
        plant(lambda m, x, u: m.cost(term(x, u)), dh.Plant).problem(CLOCK)


def test_a_product_in_a_linear_law_points_here():
    with pytest.raises(dh.InputError, match=r"dhmpc_core\.nonlinear"):
        plant(lambda m, x, u: m.rate(m.state("y"), x * u), dh.Plant).problem(CLOCK)


@pytest.mark.parametrize(
    ("line", "error", "words"),
    [
        (lambda m, x, u: m.require(x**2 >= 400, where=m.at(3)), dh.InfeasibleError, "no plan"),
        (lambda m, x, u: m.cost(np.log(x - 5)), dh.SolverError, "undefined"),
        (lambda m, x, u: m.cost(-(m.control("v", lower=0) ** 2)), dh.SolverError, "IPOPT stopped"),
    ],
)
def test_a_failed_solve_gives_no_move(line, error, words, capfd):
    controller = nonlinear.Controller()
    controller.step([1], good := plant(lambda *_: None).problem(CLOCK))
    with pytest.raises(error, match=words):
        controller.step([1], plant(line).problem(CLOCK))
    with pytest.raises(dh.InputError, match="no plan"):
        _ = controller.plan
    assert controller.step([1], good) == pytest.approx(0, abs=1e-6)
    assert capfd.readouterr() == ("", "")


def test_the_time_limit():
    with pytest.raises(dh.TimeLimitError, match="time_limit") as raised:
        controller = nonlinear.Controller(time_limit=1e-9)
        dh.simulate(plant(lambda m, x, u: m.cost(x**4)), CLOCK, controller, horizon=9, steps=2)
    assert len(raised.value.record.u) == 0


def test_a_move_that_breaks_a_hard_requirement_gets_a_warning():
    class Careless:
        def step(self, state, forecast, time):
            return [1.0]

    limited = plant(lambda m, x, u: m.require(x * u <= 1.5, name="power"))
    with pytest.warns(UserWarning, match="step 1 breaks power by 0.5") as caught:
        dh.simulate(limited, CLOCK, Careless(), horizon=2, steps=5)
    assert len(caught) == 1


def test_the_front_ends_do_not_mix():
    ours, linear = (plant(lambda *_: None, kind) for kind in (nonlinear.Plant, dh.Plant))
    with pytest.raises(dh.InputError, match=r"nonlinear\.Controller"):
        dh.simulate(ours, CLOCK, dh.Controller(), horizon=5, steps=2)
    with pytest.raises(dh.InputError, match=r"nonlinear\.Plant"):
        dh.simulate(linear, CLOCK, nonlinear.Controller(), horizon=5, steps=2)
    with pytest.raises(dh.InputError, match="fixed Grid"):
        nonlinear.Controller(dh.adaptive_grid(30, 5))
    with pytest.raises(dh.InputError, match="grid has 9 stages"):
        nonlinear.Controller(dh.equal_grid(9, 3)).step([1], ours.problem(CLOCK))
    with pytest.raises(dh.InputError, match="linear plant"):
        dh.sensitivity.decay(ours, CLOCK, horizon=24, names=["d"])


@pytest.mark.slow
def test_nothing_else_needs_casadi():
    code = (
        "import sys; sys.modules['casadi'] = None\n"
        "import dhmpc_core as dh; dh.simulate\n"
        "from dhmpc_core.experiments import closed_loop, report, sensitivity, theory, trajectory\n"
        "import dhmpc_core.nonlinear"
    )
    error = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True).stderr
    assert "pip install 'dhmpc[nonlinear]'" in error.splitlines()[-1]
