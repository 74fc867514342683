"""The key follows what a user's objects are and do, and so do the workers."""

import importlib
from pathlib import Path

import pytest

import dhmpc_core as dh
from dhmpc_core.runs import Task, run_tasks
from dhmpc_core.runs.keys import Keys

MODULE = """
import functools, logging, pathlib, threading
import pandas as pd
import dhmpc_core as dh
import their_sizes

SIZE, SIZES, LOCK, log = 0, {}, threading.Lock(), logging.getLogger("theirs")
AT_IMPORT = float(pathlib.Path(__file__).with_name("size.txt").read_text())

def pay(m, size):
    with LOCK:
        log.debug("paying")
    m.cost(m.control("u", lower=size))

def in_factory(size):
    class Site(dh.Model):
        def equations(self, m):
            pay(m, size)
    return Site()

def wrapped(size):
    return dh.Plant(_wrapper(size))

def _wrapper(size):
    @functools.wraps(reads_global)
    def inner(m):
        pay(m, size)
    return inner

def reads_global(m):
    pay(m, SIZE + SIZES.get("site", 0) + their_sizes.SITE)

def by_global(size):
    global SIZE
    SIZE = size
    return dh.Plant(reads_global)

def by_dict(size):
    SIZES["site"] = size
    return dh.Plant(reads_global)

def by_module(size):
    their_sizes.SITE = size
    return dh.Plant(reads_global)

def by_file(size):
    pathlib.Path("size.txt").write_text(str(size))
    return dh.Plant(lambda m: pay(m, float(pathlib.Path("size.txt").read_text())))

def forecast(size):
    class Scaled(dh.forecast.Forecast):
        factor = size
        def predict(self, series, now, horizon): ...
    return Scaled()

class Policy:
    def step(self, state, forecast, time):
        return [AT_IMPORT]

def cost(model, series):
    return {"costs": pd.DataFrame({"cost": [dh.optimal_cost(model, series)]})}
"""
SERIES = dh.Series(dt=1, length=1)


@pytest.fixture
def theirs(sandbox):
    Path("size.txt").write_text("1")
    Path("their_sizes.py").write_text("SITE = 0")
    Path("their_site.py").write_text(MODULE)
    return importlib.import_module("their_site")


@pytest.mark.parametrize(
    "factory", ["in_factory", "wrapped", "by_global", "by_dict", "by_module", "by_file"]
)
@pytest.mark.parametrize("n_jobs", [1, pytest.param(2, marks=pytest.mark.slow)])
def test_each_plant_gets_its_own_result(theirs, cfg, factory, n_jobs):
    cfg.n_jobs = 1 if factory == "by_file" else n_jobs  # a worker may be in another folder
    for size in (10, 100, 10):
        arguments = {"model": getattr(theirs, factory)(size), "series": SERIES}
        assert run_tasks([Task({}, theirs.cost, arguments)], cfg)["costs"]["cost"].item() == size
    assert len(list(Path("cache").rglob("entry.json"))) == 2


def test_forecasts_and_policies_count_by_what_they_read(theirs):
    def key(**arguments):
        return Keys().key(dict, arguments)

    assert key(f=theirs.forecast(1)) == key(f=theirs.forecast(1)) != key(f=theirs.forecast(2))
    before = key(definition={"_target_": "their_site.Policy"})
    Path("size.txt").write_text("2")
    importlib.reload(theirs)
    assert key(definition={"_target_": "their_site.Policy"}) != before
