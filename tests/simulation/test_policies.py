"""Anyone's controller in `simulate`, and its regret."""

import numpy as np
import pytest

import dhmpc_core as dh
from dhmpc_core.forecast import Learned

SERIES = dh.Series({"price": np.tile([1.0, 3.0], 300)}, 60)


def battery(m):
    charge = m.control("charge", lower=-1, upper=1)
    m.rate(m.state("store", lower=0, upper=1), charge)
    m.cost(m.series("price") * charge)


MODEL = dh.Plant(battery)


class Fixed:
    def __init__(self, move):
        self.step = lambda *_: move


@pytest.mark.parametrize("move", [[0], 0.0, {}, {"charge": 0}, np.zeros(1, int)])
def test_idling_loses_each_cycle_of_the_run(move):
    assert isinstance(Fixed(move), dh.Policy) and isinstance(dh.Controller(), dh.Policy)
    series = SERIES.window(0, 20)
    record = dh.simulate(MODEL, series, Fixed(move), horizon=4, steps=6, start=2)
    assert dh.regret(MODEL, series, record, start=2) == pytest.approx(3 * 2)
    with pytest.raises(dh.InputError, match="no tail"):
        dh.regret(MODEL, series.window(0, 8), record, start=2)


@pytest.mark.parametrize(
    ("move", "words"),
    [
        (None, "returned None"),
        (np.zeros((1, 1)), r"shape \(1, 1\)"),
        ([1, 2], r"each control \(charge\)"),
        ([np.inf], "inf for charge"),
        ({"charg": 1}, "no control 'charg'"),
    ],
)
def test_a_wrong_move_is_named(move, words):
    with pytest.raises(dh.InputError, match=words):
        dh.simulate(MODEL, SERIES, Fixed(move), horizon=4, steps=2)


def test_a_wrapper_without_the_tree_is_warned():
    wrapper, controller = Fixed(None), dh.Controller(tree=dh.Tree(members=3))
    wrapper.step = lambda *given: controller.step(*given)
    keys = {"horizon": 4, "steps": 2, "start": 500, "forecast": Learned()}
    with pytest.warns(UserWarning, match=r"self\.tree = controller\.tree"):
        dh.simulate(MODEL, SERIES, wrapper, **keys)
    wrapper.tree = controller.tree
    dh.simulate(MODEL, SERIES, wrapper, **keys)
    assert len(controller.plan.members) == 3
