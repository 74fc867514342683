"""CityLearn's data, battery, scores and policies, and that no request depends on a later row."""

import shutil
import threading
from functools import partial
from http.server import HTTPServer, SimpleHTTPRequestHandler
from pathlib import Path

import cvxpy as cp
import numpy as np
import pytest
from dhmpc_core.experiments.studies.yardsticks.citylearn import plant, rules
from dhmpc_core.experiments.studies.yardsticks.citylearn.tasks import district_tasks
from dhmpc_core.experiments.studies.yardsticks.hinges import with_hinges
from invented_yardsticks import invent_citylearn
from omegaconf import OmegaConf

import dhmpc_core as dh
from dhmpc_core.data import load_yardstick
from dhmpc_core.data.builtin import citylearn
from dhmpc_core.runs import read_table

CONF = OmegaConf.to_container(OmegaConf.load(Path(__file__).parents[3] / "conf/yardsticks.yaml"))
DEFINED = CONF["policy_definitions"]["citylearn"]


@pytest.mark.parametrize(
    ("level", "request_kW", "flow", "after"),
    [
        (0, 1, 1, 0.83**0.5),
        (0, -1, 0, 0),
        (0, 9, 5, 5 * 0.85**0.5),
        (5, -2.5, -2.5, 5 - 2.5 / 0.865**0.5),
        (1, -3.5, -(0.9**0.5), 0),
        (5.76, -5, -3, 5.76 - 3 / 0.8825**0.5),  # 90% full, so at most 3 kW either way
        (6.3, 1, 0.1 / 0.83**0.5, 6.4),
        (6.41, -5, -5, 6.41 - 5 / 0.85**0.5),  # wear has left it above its capacity
    ],
)
def test_the_battery_answers_as_the_contests_does(level, request_kW, flow, after):
    battery = rules.Batteries(1)
    battery.level[:] = level
    assert [*battery.answer(np.array([request_kW])), *battery.level] == pytest.approx([flow, after])
    assert 6.4 - battery.capacity[0] == pytest.approx(1e-5 * abs(flow) / 2)


def test_cost_nets_over_the_district_and_carbon_does_not():
    metered = np.array([[2.0, -1, 3], [-1, -1, 1]])
    found = rules.terms(metered, np.array([1, 10, 100]), np.array([1, 2, 3]))
    assert found == {"cost": 401, "carbon": 14, "ramping": 9, "load_factor": 0.75}


def test_a_request_is_metered_a_row_later():
    requests, flows = rules.play(lambda row, *_: np.array([row == 1.0]) * 2.0, 1, 4)
    assert requests.tolist() == [[0, 0, 2, 0]] and flows[0] == pytest.approx([0, 0, 2, 0])


def test_a_member_on_the_edge_of_two_shares_is_split():
    values, chances = np.array([[8.0, 0], [0, 4], [4, 8]]), np.array([0.25, 0.25, 0.5])
    assert plant.share_means(values, chances, 2) == pytest.approx(np.array([[2, 2], [6, 8]]))


def test_the_plan_has_the_least_mean_score_as_cvxpy_writes_it():
    rng, (K, H, N) = np.random.default_rng(0), (3, 2, 6)
    nets, peak = rng.normal(0.5, 2, (K, H, N + 1)), rng.uniform(1, 2, N)
    weights = plant.Weights(rng.uniform(0, 2, N), rng.uniform(0, 1, N), 0.3, 0.7)
    model = dh.Plant(plant.batteries, homes=H, levels=K, efficiency=0.9)
    costs = plant.expected_score(nets, np.full(K, 1 / K), K, weights, peak)
    problem = with_hinges(model.problem(dh.Series(step_minutes=60, length=N)), costs)
    ours = dh.solve(problem.replace(state=[6, 1, 0.5])).u

    into, out = (cp.Variable((H, N), nonneg=True) for _ in range(2))
    store, score = cp.Variable((H, N + 1), nonneg=True), 0
    for net in nets:
        metered = net[:, 1:] + into - out
        total = cp.sum(metered, axis=0)
        score += cp.pos(total) @ weights.cost + cp.sum(cp.pos(metered) @ weights.carbon)
        score += 0.3 * cp.norm1(cp.diff(cp.hstack([net[:, 0].sum() + 0.5, total])))
        score += 0.7 * cp.sum(cp.pos(total - peak))
    limits = [into <= 5, out <= 5, into + out <= 21 - 20 * store[:, :-1] / 6.4, store <= 6.4]
    limits += [store[:, 0] == [6, 1], store[:, 1:] == store[:, :-1] + 0.9 * into - out / 0.9]
    best = cp.Problem(cp.Minimize(score), limits).solve(solver="HIGHS", canon_backend="SCIPY")
    into.value, out.value = ours[:, :H].T.clip(0), ours[:, H : 2 * H].T.clip(0)
    assert score.value == pytest.approx(best, rel=1e-6)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("policy", "seen"), [("recommended", 3), ("recommended", 75), ("mean", 40)]
)
def test_later_rows_change_no_request(tmp_path, monkeypatch, policy, seen):
    def requests(changed_from):
        """Those made on seeing the rows up to `seen`."""
        invent_citylearn(tmp_path, monkeypatch, 100, changed_from)
        (task,) = district_tasks("design", {policy: DEFINED[policy]})
        tables = task.function(**task.arguments | {"rows": seen + 2})
        return tables["citylearn_requests"]["request_kW"]

    before = requests(None)
    assert before.equals(requests(seen + 1))
    assert not before.equals(requests(seen))


@pytest.mark.slow
def test_the_stored_requests_give_the_stored_scores(dhmpc_in, tmp_path, monkeypatch):
    invent_citylearn(tmp_path, monkeypatch)
    keys = "yardsticks=citylearn policies=[rule,perfect] n_jobs=1 results_dir=out draw=false"
    assert dhmpc_in(tmp_path, "yardsticks", *keys.split()) == 0
    folder, data = tmp_path / "out/test_period/yardsticks", load_yardstick("citylearn").series
    requests = read_table(folder / "raw/citylearn_requests.parquet")
    assert list(requests) == ["policy", "district", "home", "row", "request_kW"]
    scores = read_table(folder / "citylearn.csv").set_index(["policy", "district"])["score"]
    for (policy, district), rows in requests.groupby(["policy", "district"]):
        asked = rows.pivot(index="row", columns="home", values="request_kW")
        assert list(asked) == list(citylearn.PHASES[district])
        assert list(asked.index) == list(range(1, 30))
        batteries = rules.Batteries(asked.shape[1])
        flows = np.array([batteries.answer(row) for row in asked.to_numpy()]).T
        found = rules.scores(rules.district(data, district), np.pad(flows, ((0, 0), (1, 0))))
        assert found["score"] == pytest.approx(scores[policy, district], abs=1e-6)
    assert (scores["perfect"] < scores["rule"]).all()
    charging = requests.query("policy == 'rule' and home == 1 and request_kW > 0")
    assert list(charging["row"]) == list(range(10, 16))


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"level": 3}, "nearest is 'levels'"),
        ({"levels": 0}, "levels is 0"),
        ({"efficiency": 91}, "efficiency is 91"),
        ({"controller": {"tree": {"members": 3}}}, "give levels"),
    ],
)
def test_a_wrong_policy_is_refused(tmp_path, monkeypatch, keys, message):
    invent_citylearn(tmp_path, monkeypatch)
    with pytest.raises(dh.InputError, match=message):
        list(district_tasks("design", {"ours": {"horizon_hours": 6} | keys}))


def test_the_files_are_downloaded_once_and_checked(tmp_path, monkeypatch):
    tables = invent_citylearn(served := tmp_path / "served", monkeypatch)
    monkeypatch.delenv("DHMPC_DATA")
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    monkeypatch.setattr("pooch.os_cache", lambda name: tmp_path / "cache")
    with HTTPServer(("127.0.0.1", 0), partial(SimpleHTTPRequestHandler, directory=served)) as web:
        monkeypatch.setattr(citylearn, "URL", f"http://127.0.0.1:{web.server_port}/citylearn/")
        threading.Thread(target=web.serve_forever, args=(0.01,)).start()
        try:
            with monkeypatch.context() as other:
                other.setitem(citylearn.SHA256, "pricing.csv", "0" * 64)
                with pytest.raises(dh.InputError, match=r"phase_1/pricing.csv could not be"):
                    load_yardstick("citylearn")
            load_yardstick("citylearn")
            shutil.rmtree(served)
            series = load_yardstick("citylearn").series
        finally:
            web.shutdown()
    for phase, home, kW in ((1, 4, 5), (2, 9, 4), (3, 17, 5)):
        load, sun = tables[f"phase_{phase}/Building_{home}.csv"].values()
        assert series[f"load_{home}"] == pytest.approx(load)
        assert series[f"solar_{home}"] == pytest.approx(sun * kW / 1000)


@pytest.mark.slow
def test_the_contests_own_sums_and_its_rules_scores(outside_data):
    if not (outside_data / "citylearn").exists():
        pytest.skip("DHMPC_DATA does not hold citylearn")
    expected = {
        1: (8277.733, 4627.487, 14807.708, 0.869759, 0.891089),
        2: (9007.700, 5080.350, 17496.553, 0.908069, 0.872652),
        3: (12240.029, 8162.304, 15341.758, 0.774281, 0.968197),
    }
    for task in district_tasks("test", {"rule": None}):
        found = task.function(**task.arguments)["citylearn"].iloc[0]
        without = [found[name] / found[f"{name}_ratio"] for name in rules.SHARES]
        assert [*without, found["score"]] == pytest.approx(expected[task.label["district"]], 1e-6)
