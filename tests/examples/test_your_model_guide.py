import re
import shlex
import subprocess
import sys
from contextlib import redirect_stdout
from io import StringIO
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
from matplotlib import pyplot as plt
from released_cold_store import ColdStore

import dhmpc_core as dh

GUIDE = (Path(__file__).parents[2] / "docs/your-model.md").read_text()
MODEL, *EXAMPLES = re.findall(r"```python\n(.*?)```", GUIDE, re.DOTALL)


@pytest.fixture(scope="module")
def guide(tmp_path_factory):
    folder, names = tmp_path_factory.mktemp("guide"), {}
    (folder / "cold_store.py").write_text(MODEL)
    with pytest.MonkeyPatch.context() as patch, redirect_stdout(StringIO()) as printed:
        patch.syspath_prepend(folder)
        patch.chdir(folder)
        exec("\n".join(EXAMPLES), names)
    del sys.modules["cold_store"]
    plt.close("all")
    return SimpleNamespace(**names, folder=folder, printed=printed.getvalue())


def run(guide, model, steps=96):
    return dh.simulate(model, guide.series, dh.Controller(guide.grid), horizon=96, steps=steps)


@pytest.mark.slow
def test_the_closed_loop(guide):
    assert -1e-6 < guide.regret < 0.01 * guide.record.cost.sum()
    assert (guide.folder / "run.png").stat().st_size > 10_000
    price = guide.plan.to_frame(duals=True)["price of cooling"]
    assert price[14 * 4] == pytest.approx(0.20 / 5 / 4)


def test_live_control(guide):
    assert "ready to leave" in guide.printed
    assert guide.move[0] == pytest.approx(15_000)


def test_the_deadline(guide):
    energy = run(guide, dh.Plant(guide.van), 128).to_frame()["energy [kWh]"].at_time("07:00")
    assert len(energy) == 2 and energy.min() >= 55 - 1e-6


def test_the_daily_need(guide):
    record = run(guide, dh.Plant(guide.greenhouse))
    assert record.u[:, 0].sum() / 4 == pytest.approx(300)
    assert not record.penalty.any()


def test_a_requirement_that_never_applies_draws_a_warning(guide):
    def by_the_days_end(m):
        lamps = m.control("lamps", lower=0, upper=1)
        m.require(lamps >= 1, where=m.hour == 24, name="at midnight")
        m.require(lamps >= 1, where=m.hour == 23, name="late")

    with pytest.warns(UserWarning, match="`where` of at midnight was true at no stage"):
        run(guide, dh.Plant(by_the_days_end), 2)


def test_spilling_late(guide):
    record = run(guide, dh.Plant(guide.island))
    spills = record.u[:, 1] > 1e-6
    is_stuck = (record.x[1:, 0] > 400 - 1e-6) | (record.u[:, 0] > 100 - 1e-6)
    assert spills.any() and is_stuck[spills].all()


def test_the_ramp(guide):
    change = 4 * np.diff(run(guide, dh.Plant(guide.boiler)).u[:, 0], prepend=40)
    assert (change.min(), change.max()) == pytest.approx((-60, 20))


def test_the_delay(guide):
    record = run(guide, dh.Plant(guide.cascade))
    arriving = np.concatenate([np.full(8, 400), record.u[:-8, 0]])
    assert np.ptp(arriving) > 100
    assert 4 * np.diff(record.x[:, 1]) == pytest.approx(arriving - record.u[:, 1], abs=1e-5)


def test_the_minimum_power(guide):
    power = run(guide, dh.Plant(guide.pump), 24).u[:, 0]
    is_on = power > 1e-6
    assert 0 < is_on.sum() < 24 and power[is_on].min() >= 4 - 1e-6


def test_the_minimum_up_time(guide):
    def hours_on(**keys):
        record = run(guide, dh.Plant(guide.engine, **keys))
        return record.u[:, 0].sum() / 4

    # Running pays for the six expensive hours, which earn $30.
    assert (hours_on(), hours_on(hours=7), hours_on(start_cost=31)) == pytest.approx((6, 7, 0))


def test_wear_stops_cycles_that_earn_less(guide):
    cheap, expensive = (run(guide, dh.Plant(guide.worn_battery, wear=w)) for w in (0.02, 0.08))
    assert cheap.x[:, 0].max() == pytest.approx(100) and not expensive.u[:, 0].any()


def test_both_carts_come_to_rest_from_the_given_state(guide):
    for record in (guide.parked, guide.settled):
        assert record.x[0].tolist() == [3, 0] and np.abs(record.x[-1]).max() < 0.01
    assert guide.parked.to_frame().index[-1] == pytest.approx(9.9)


def test_a_respond_of_ones_own(guide):
    with pytest.warns(UserWarning, match="respond breaks the equation of store"):
        worn = run(guide, guide.WornStore(), 2)
    as_modelled = run(guide, dh.Plant(guide.cold_store), 2)
    assert worn.x[1] == pytest.approx(as_modelled.x[1] * 0.98**0.25)


def test_matrices_and_a_model_of_the_first_release(guide):
    released, series = ColdStore(chiller=45_000), guide.series
    best = dh.optimal_cost(guide.Tank(), series)
    assert dh.optimal_cost(released, series) == pytest.approx(best)
    for model in (guide.Tank(), released):
        record = run(guide, model, 192)
        after = dh.optimal_cost(model, series.window(192, 96), record.x[-1])
        assert -1e-6 < record.cost.sum() + after - best < 0.01 * best
        assert record.to_frame()["store [kWh]"].iloc[0] == 50_000


def summary_of(folder, *changes):
    (command,) = re.findall(r"```sh\ndhmpc (.*?)\n```", GUIDE)
    smaller = ["scenarios=1", "days=1", "schemes=full", "n_jobs=1", "draw=false", "results_dir=out"]
    words = [sys.executable, "-m", "dhmpc_core.cli", *shlex.split(command), *smaller, *changes]
    subprocess.run(words, cwd=folder, check=True)
    return pd.read_csv(folder / "out/synthetic/closed_loop/summary.csv")


@pytest.mark.slow
def test_the_command(guide):
    summary = summary_of(guide.folder)
    assert -1e-3 < summary["regret"].item() < 0.01 * summary["cost"].item()


@pytest.mark.slow
def test_the_command_with_a_model_of_the_first_release(tmp_path):
    source = Path(__file__).with_name("released_cold_store.py")
    (tmp_path / source.name).write_text(source.read_text())
    summary = summary_of(tmp_path, "plant._target_=released_cold_store.ColdStore")
    assert -1e-3 < summary["regret"].item() < summary["storage_value"].item()
