"""The benchmarks' bills, policies and report, on invented data."""

import shutil
import threading
from functools import partial
from http.server import HTTPServer, SimpleHTTPRequestHandler
from pathlib import Path

import cvxpy as cp
import numpy as np
import pandas as pd
import pytest
from dhmpc_core.experiments.studies.yardsticks.policies import MeanDay, Run, prescient, rule
from dhmpc_core.experiments.studies.yardsticks.rules import YARDSTICKS, bill, monthly_bills
from dhmpc_core.experiments.studies.yardsticks.tasks import chosen_policies, yardstick_tasks
from invented_yardsticks import invent, invent_citylearn
from omegaconf import OmegaConf

import dhmpc_core as dh
from dhmpc_core.data import load_yardstick
from dhmpc_core.data.builtin import yardsticks
from dhmpc_core.runs import read_table

TRONDHEIM, SOLAR = YARDSTICKS["trondheim"], YARDSTICKS["solar_home"]


def flat(start, stages, freq="h", **values):
    return pd.DataFrame(values, pd.date_range(start, periods=stages, freq=freq))


def test_the_fee_goes_by_the_three_largest_peaks_of_different_days():
    data, grid = flat("2021-01-27", 8 * 24, spot=0.0, tariff=2.0), np.zeros(8 * 24)
    grid[[0, 1, 24, 48, 72]] = 9, 8, 4, 2, 1  # exactly 5 kW, which is still the second tier
    grid[[120, 144, 168]] = 2, 2, 2.001
    months = monthly_bills(TRONDHEIM, data, grid)
    assert months["fees"].tolist() == [147, 147]
    assert months["peak_kW"][0] == 5 and months["energy"][0] == 48


@pytest.mark.parametrize(("stored", "charge"), [(1, 3 * 0.2), (4, 0), (8, 0)])
def test_an_emptier_store_pays_the_dearest_price_and_a_fuller_earns_nothing(stored, charge):
    billed = bill(SOLAR, flat("2021-01-01", 48, "30min", load=0.0), np.full(48, 3.5), stored)
    assert billed["bill"] == pytest.approx(3.5 * (6 * 0.1 + 18 * 0.2) + charge)
    assert billed["overdrawn_kWh"] == 12


def test_the_rule_stores_what_is_left_and_buys_what_is_lacking():
    data = flat("2021-01-01", 4, "30min", load=[6, 4, 0, 0], solar=[0, 0, 2.6, 2.6])
    grid, stored = rule(Run(SOLAR, dh.Series(data), 0, 4))
    assert [*grid, stored] == pytest.approx([0, 2, 0, 0, 8])


def test_the_rule_shaves_peaks_at_a_loss():
    data = flat("2021-01-01", 3, load=[3, 24, 9], spot=0, tariff=0)
    grid, stored = rule(Run(TRONDHEIM, dh.Series(data), 0, 3))
    assert [*grid, stored] == pytest.approx([5, 5, 9 - (21.9 * 0.95 - 19), 0], abs=1e-3)


def test_the_mean_day_is_that_of_the_days_before_the_run():
    series = dh.Series({"load": np.arange(40 * 2.0)}, 720)
    assert MeanDay().predict(series, 71, 4)["load"].tolist() == [71, 29, 30, 29]


@pytest.mark.slow
def test_prescient_is_the_optimum_of_the_tariff_as_cvxpy_writes_it():
    rng, N = np.random.default_rng(1), 5 * 24
    load, spot = rng.uniform(2, 8, N + 1), rng.uniform(0.1, 1, N + 1)
    data = flat("2021-01-27", N + 1, load=load, spot=spot, tariff=0.3)
    found = bill(TRONDHEIM, data[:N], *prescient(Run(TRONDHEIM, dh.Series(data), 0, N)))["bill"]

    into, out, store = (cp.Variable(n, nonneg=True) for n in (N, N, N + 1))
    grid, tier = load[:N] + into - out, cp.Variable(5, boolean=True)
    peaks = cp.max(cp.reshape(grid, (5, 24), "C"), axis=1)
    rules = [grid >= 0, grid <= 20, into <= 20, out <= 20, store <= 40, store[[0, N]] == 20]
    rules += [store[1:] == 0.99998 * store[:-1] + 0.95 * into - out / 0.95, cp.sum(tier) == 1]
    rules += [cp.sum_largest(peaks, 3) / 3 <= tier @ np.array([2, 5, 10, 15, 20])]
    paid = (spot[:N] + 0.3) @ grid + tier @ np.array([83, 147, 252, 371, 490])
    problem = cp.Problem(cp.Minimize(paid), rules)
    best = problem.solve(solver="HIGHS", canon_backend="SCIPY", mip_rel_gap=0)
    assert found == pytest.approx(best, abs=0.01)


def test_the_files_are_downloaded_once_and_read_as_they_are(tmp_path, monkeypatch):
    (served := tmp_path / "served").mkdir()
    loads = invent(served, monkeypatch)["trondheim/loads.csv"]["Load (kW)"]
    monkeypatch.delenv("DHMPC_DATA")
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    monkeypatch.setattr("pooch.os_cache", lambda name: tmp_path / "cache")
    with HTTPServer(("127.0.0.1", 0), partial(SimpleHTTPRequestHandler, directory=served)) as web:
        for name in yardsticks.URLS:
            monkeypatch.setitem(yardsticks.URLS, name, f"http://127.0.0.1:{web.server_port}/{name}")
        threading.Thread(target=web.serve_forever, args=(0.01,)).start()
        try:
            load_yardstick("trondheim")
            shutil.rmtree(served)
            assert load_yardstick("trondheim").series["load"] == pytest.approx(loads, rel=1e-12)
            with pytest.raises(dh.InputError, match=r"2012.csv could not be(?s:.*)DHMPC_DATA"):
                load_yardstick("solar_home")
        finally:
            web.shutdown()


def test_a_run_is_handed_no_row_after_its_period(tmp_path, monkeypatch):
    def handed(**changed):
        invent(tmp_path, monkeypatch, changed=changed)
        (task,) = yardstick_tasks("solar_home", "design", {"ours": {"horizon_hours": 48}})
        return task.arguments["run"].series["load"]

    assert np.array_equal(handed(), handed(GC="2021-01-30 00:00"))
    assert not np.array_equal(handed(), handed(GC="2021-01-29 23:30"))


@pytest.fixture
def run(dhmpc_in, tmp_path, monkeypatch):
    invent(tmp_path, monkeypatch)
    invent_citylearn(tmp_path, monkeypatch, rows=12)
    return partial(dhmpc_in, tmp_path, "yardsticks", "n_jobs=1", "results_dir=out")


@pytest.mark.slow
def test_the_experiment_writes_its_tables_figures_and_report(run, dhmpc_in, tmp_path):
    own = "{horizon_hours: 6, controller: {grid: {_target_: dhmpc_core.diffusing_grid, K: 5}}}"
    (tmp_path / "mine.yaml").write_text(
        f"defaults: [yardsticks, _self_]\npolicy_definitions:\n  solar_home:\n    a_b: {own}"
    )
    keys = "period=design draw=false policies=[rule,a_b] --config-dir . --config-name mine"
    assert run(*keys.split()) == 0
    keys = "period=design_set policies=[rule,no_storage] design_set.load=[1,2] design_set.spot=1"
    assert run(*keys.split()) == 0
    variants = read_table(tmp_path / "out/design_set_period/yardsticks/summary.csv")
    once, twice = variants.query("policy == 'no_storage'")["energy"]
    assert twice == pytest.approx(2 * once)
    released = "policy_definitions.solar_home.mean_day.forecast._target_="
    released += "work.yardsticks_policies.MeanDay"
    assert (
        run(released, "test_reruns=2", "policy_definitions.trondheim.recommended.horizon_hours=30")
        == 0
    )
    folder = tmp_path / "out/test_period"
    power = read_table(folder / "yardsticks/raw/grid_power.parquet")
    assert list(power) == ["yardstick", "policy", "time", "grid_kW"]
    summary = read_table(folder / "yardsticks/summary.csv").query("start <= '2021-01-30'")
    bills = summary.set_index(["yardstick", "policy"])
    for (name, policy), rows in power.groupby(["yardstick", "policy"]):
        assert len(rows) == {"trondheim": 72, "solar_home": 48}[name]
        assert rows["time"].is_monotonic_increasing
        own = bills.loc[name, policy]
        assert own["bill"] >= bills.loc[name, "prescient"]["bill"] - 1e-3
        if name == "solar_home":
            price = np.where(rows["time"].dt.hour < 6, 0.1, 0.2)
            assert own["energy"] == pytest.approx(price @ rows["grid_kW"] / 2, abs=1e-5)
    final = bills.loc["solar_home"]["final_kWh"]
    assert final["rule"] < 3 < final["recommended"]  # it aims at 4, and buys at the last moment
    page = (folder / "YARDSTICKS.md").read_text(encoding="utf-8")
    ours = f"| recommended | {bills.loc['trondheim', 'recommended']['bill']:,.1f} |"
    for words in (ours, "21,563.5", "Haessig", "**2**", "| a_b |", "| 2021-01-31 |", "home.png"):
        assert words in page
    for words in ("2022 had been seen", "| load times |", "citylearn.png"):
        assert words in page
    (folder / "YARDSTICKS.md").unlink()
    assert dhmpc_in(tmp_path, "report", "results_dir=out", "all_data=true", "draw=false") == 0
    assert (folder / "YARDSTICKS.md").read_text(encoding="utf-8") == page


@pytest.mark.slow
@pytest.mark.parametrize(
    ("word", "message"),
    [
        ("period=2022", "give design or test"),
        ("yardsticks=trondhiem", "nearest is 'trondheim'"),
        ("period=design_set design_set.load=0", "give factors above 0"),
        ("period=design_set yardsticks=citylearn", "Only trondheim has a design_set"),
        ("policies=[]", "policies is empty"),
        ("policies=recomended", "nearest is 'recommended'"),
        ("policy_definitions.trondheim.recommended.horizon_hours=0", "horizon_hours is 0"),
    ],
)
def test_a_wrong_key_is_refused_before_any_work(run, tmp_path, capsys, word, message):
    assert run(*word.split()) == 1
    assert message in capsys.readouterr().err
    assert not (tmp_path / "out").exists()


@pytest.mark.parametrize(
    ("definitions", "message"),
    [
        ({"solarhome": {"ours": {"horizon_hours": 6}}}, "nearest is 'solar_home'"),
        ({"solar_home": {"rule": {"horizon_hours": 6}}}, "solar_home.rule .* another name"),
    ],
)
def test_a_policy_that_would_never_run_is_refused(definitions, message):
    keys = {"period": "design", "yardsticks": "solar_home", "policies": None}
    with pytest.raises(dh.InputError, match=message):
        chosen_policies(OmegaConf.create({**keys, "policy_definitions": definitions}))


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"horizon": 3}, "nearest is 'horizon_hours'"),
        ({"plant": {"reserv": 1}}, "nearest is 'reserve'"),
        ({"controller": {"block": "paper"}}, "nearest is 'blocks'"),
        ({"risk_hours": 48}, "has no key 'risk_hours'"),
        ({"forecast": "learned"}, "needs a _target_"),
    ],
)
def test_a_wrong_policy_is_refused(tmp_path, monkeypatch, keys, message):
    invent(tmp_path, monkeypatch)
    with pytest.raises(dh.InputError, match=message):
        list(yardstick_tasks("solar_home", "design", {"ours": {"horizon_hours": 6} | keys}))


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "policy", "published", "digits"),
    [
        ("trondheim", "no_storage", 25_051.7, 0.05),
        ("solar_home", "prescient", 30 * 0.353734, 30 * 5e-7),
    ],
)
def test_the_published_bills(outside_data, name, policy, published, digits):
    if not (outside_data / name).exists():
        pytest.skip(f"DHMPC_DATA does not hold {name}")
    task = next(yardstick_tasks(name, "test", {policy: None}))
    found = task.function(**task.arguments)["summary"]["bill"][0]
    assert found == pytest.approx(published, abs=digits)


@pytest.mark.slow
def test_the_mean_day_pays_the_published_bill(outside_data):
    if not (outside_data / "solar_home").exists():
        pytest.skip("DHMPC_DATA does not hold solar_home")
    conf = OmegaConf.to_container(
        OmegaConf.load(Path(__file__).parents[3] / "conf/yardsticks.yaml")
    )
    task = next(
        yardstick_tasks(
            "solar_home", "test", {"ours": conf["policy_definitions"]["solar_home"]["mean_day"]}
        )
    )
    found = task.function(**task.arguments)["summary"]["bill"][0]
    assert found / 30 == pytest.approx(0.5086, abs=5e-5)
