"""What a notebook shows of the public objects."""

import numpy as np
import pytest
from matplotlib import pyplot as plt

import dhmpc_core as dh
from dhmpc_core.data import load
from dhmpc_core.models import Battery

MODEL = Battery()
DATA = load({"name": "synthetic"}, MODEL.series, 60)


@pytest.fixture
def record():
    yield dh.simulate(MODEL, DATA.series, horizon=24, steps=48)
    plt.close("all")


def test_reprs_are_short_and_have_no_address(record):
    controller = dh.Controller(dh.adaptive_grid(24, 6), blocks="end_state")
    controller.step(record.x[0], MODEL.problem(DATA.series.window(0, 24)))
    plan = controller.plan
    shown = [record, controller, dh.Controller(dh.aligned_grid(24, 9)), DATA, plan.duals]
    shown += [plan.by_block(), dh.Prior(plan.x, plan.u), dh.Plant(lambda m, A: 0, A=np.eye(50))]
    assert [text for text in map(repr, shown) if len(text) > 200 or " at 0x" in text] == []
    assert "48 steps" in repr(record) and "end_state" in repr(controller)


def test_a_plot_takes_axes(record):
    figure, axes = plt.subplots(2)
    assert (
        record.plot("energy", ax=axes[0]) is dh.plot({"a": record}, "price", ax=axes[1]) is figure
    )
    assert len(plt.get_fignums()) == 1 and np.array_equal(
        axes[0].lines[0].get_ydata(), record.x[:-1, 0]
    )
    with pytest.raises(dh.InputError, match="2 panels"):
        record.plot("energy", "price", ax=axes[0])


def test_a_figure_that_a_notebook_has_shown_is_not_shown_again(record, monkeypatch):
    figure = record.plot()
    monkeypatch.setattr(plt, "get_backend", lambda: "inline")
    assert plt.get_fignums() and figure._repr_mimebundle_(include=None) == {}
    assert not plt.get_fignums()
