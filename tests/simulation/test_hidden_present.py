"""A controller that moves before it sees the present stage."""

import cvxpy as cp
import numpy as np
import pytest
from model_fixtures import hourly

import dhmpc_core as dh
from dhmpc_core.forecast import Learned, Noisy, Persistence

RNG = np.random.default_rng(0)
PRICE, LOAD = RNG.uniform(0.1, 0.4, 260), RNG.uniform(0, 4, 260)


def shop(m, square=0.0, peak=0.0):
    charge = m.control("charge", lower=-2, upper=2)
    grid = m.control("grid", lower=0, upper=4, recourse=True)
    m.rate(m.state("store", start=2, lower=0, upper=4), charge)
    m.require(grid == m.series("load") + charge, penalty=3)
    m.cost(m.series("price") * grid + (square * grid**2 if square else 0))
    if peak:
        m.peak(grid, peak)


class Watcher(dh.Controller):
    def step(self, *given):
        self.asked = super().step(*given)
        return self.asked.copy()


def last_move(forecast, tree, load=LOAD, price=PRICE, hide_present=True):
    controller = Watcher(tree=tree)
    keys = {"horizon": 12, "steps": 3, "start": 227, "hide_present": hide_present}
    data = hourly(price=price, load=load)
    record = dh.simulate(dh.Plant(shop, peak=1), data, controller, forecast=forecast, **keys)
    return controller.asked, record


@pytest.mark.parametrize("tree", [None, dh.Tree(4), dh.Tree(4, [2])], ids=["mean", "fan", "tree"])
@pytest.mark.parametrize("kind", [Learned, Persistence])
def test_the_move_does_not_depend_on_the_present_and_the_plant_answers_the_truth(kind, tree):
    changed = LOAD + 0.7 * (np.arange(260) >= 229)
    (before, _), (after, record) = (last_move(kind(), tree, load) for load in (LOAD, changed))
    assert np.array_equal(before, after)
    charge, grid, lacking, excess = record.u[-1, :4]
    assert charge == pytest.approx(after[0])
    assert grid + lacking - excess == pytest.approx(changed[229] + charge)
    seen = [last_move(kind(), tree, load, hide_present=False)[0] for load in (LOAD, changed)]
    assert not np.array_equal(*seen)


@pytest.mark.parametrize("kind", [Learned, Noisy])
def test_what_is_published_in_the_present_is_known(kind):
    class Reader(dh.Controller):
        def step(self, state, forecast, time):
            self.prices = forecast.r[:, 1]
            return super().step(state, forecast, time)

    keys = {"horizon": 30, "steps": 1, "start": 229, "forecast": kind(known={"price": "13:00"})}
    data = hourly(price=PRICE, load=LOAD)
    dh.simulate(dh.Plant(shop), data, reader := Reader(), hide_present=True, **keys)
    assert reader.prices == pytest.approx(PRICE[229:259])


def test_the_first_stage_of_the_data_cannot_be_hidden():
    keys = {"horizon": 2, "steps": 1, "forecast": Persistence(), "hide_present": True}
    with pytest.raises(dh.InputError, match="start=1"):
        dh.simulate(dh.Plant(shop), hourly(price=PRICE, load=LOAD), dh.Controller(), **keys)


@pytest.mark.parametrize("keys", [{}, {"peak": 1.0}, {"square": 0.2}], ids=str)
@pytest.mark.parametrize("branches", [None, [3]])
@pytest.mark.parametrize("N", [1, 4])
def test_members_that_differ_now_share_only_the_chosen_controls(keys, branches, N):
    loads, weights = (
        LOAD[: 3 * N].reshape(3, N) + np.array([[0], [2], [1]]),
        np.array([0.5, 0.2, 0.3]),
    )
    if branches:  # its members meet in one node after the first stage, and part again later
        loads[:, 1:] = loads[0, 1:]
    model = dh.Plant(shop, **keys)
    members = [model.problem(hourly(price=PRICE[:N], load=load)) for load in loads]
    plan = dh.solve(dh.Ensemble(members, weights), tree=dh.Tree(branches=branches))
    charge, grid = cp.Variable((3, N), bounds=[-2, 2]), cp.Variable((3, N), bounds=[0, 4])
    store = 2 + cp.cumsum(charge, axis=1)
    costs = grid @ PRICE[:N] + cp.sum(3 * cp.abs(grid - loads - charge), axis=1)
    costs += keys.get("square", 0) * cp.sum(grid**2, axis=1) + keys.get("peak", 0) * cp.max(grid, 1)
    limits = [store >= 0, store <= 4, charge[:, 0] == charge[0, 0]]
    best = cp.Problem(cp.Minimize(weights @ costs), limits).solve(
        cp.CLARABEL, canon_backend="SCIPY"
    )
    if branches and "peak" in keys:  # a shared node holds the mean of its members' peaks
        assert plan.objective <= best + 1e-6
    else:
        assert plan.objective == pytest.approx(best, rel=1e-6)
    assert [each.u[0, 0] for each in plan.members] == pytest.approx([plan.u[0, 0]] * 3, abs=1e-6)


def test_a_model_of_matrices_names_its_recourse():
    class Matrices(dh.Model):
        series, recourse = {"price": "", "load": ""}, ("grid",)

        def problem(self, series):
            fields = {"A": [[1]], "B": [[1, 0]], "F": [[-1, 1]], "w": series["load"], "state": 2}
            limits = {"x_lower": 0, "x_upper": 4, "u_lower": [-2, -9], "u_upper": [2, 9]}
            r = np.outer(series["price"], [0, 1])
            return dh.Problem(**fields, **limits, r=r, controls=["charge", "grid"])

    keys = {"horizon": 6, "steps": 2, "start": 227, "forecast": Learned(), "hide_present": True}
    data, controller = hourly(price=PRICE, load=LOAD), dh.Controller(tree=dh.Tree(3))
    record = dh.simulate(Matrices(), data, controller, **keys)
    assert record.u[:, 1] - record.u[:, 0] == pytest.approx(LOAD[227:229])
