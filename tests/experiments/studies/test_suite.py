"""The suite: its scores against their formulas, its frozen cases, and a stranger's policies."""

import os
import re
import shlex
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from dhmpc_core.experiments.common.closed_loop import optima
from dhmpc_core.experiments.studies.suite import scores, v1
from dhmpc_core.experiments.studies.suite.report import latex

import dhmpc_core as dh
from dhmpc_core.data import load
from dhmpc_core.runs import read_table

GUIDE = (Path(__file__).parents[3] / "docs/suite.md").read_text(encoding="utf-8")
STRANGERS = """
import dhmpc_core as dh

def copy(N, K):
    return dh.Controller(dh.diffusing_grid(N, K, head=1))

class Fragile:
    def __init__(self, model):
        assert "outside" not in model.series, "too cold"
    def step(self, state, forecast, time):
        return {}
"""


def runs_of(regrets):
    """From regrets by scheme, with the axes case and scenario."""
    rows = [
        {"case": case, "scenario": scenario, "scheme": scheme, "regret": regret}
        for scheme, table in regrets.items()
        for (case, scenario), regret in np.ndenumerate(table)
    ]
    known = {"track": "t", "K": np.nan, "blocks": 1, "seconds": 1, "steps": 1, "optimum": 100}
    return pd.DataFrame(rows).assign(**known, error=None)


def test_the_score_is_its_definition():
    myopic, mine = [[1, 3], [40, 40], [0, 1e-9]], [[-1, 1], [np.nan, 4000], [5, 5]]
    runs = scores.with_scores(runs_of({"myopic": myopic, "mine": mine}), {("t", 1): 20})
    board = scores.leaderboard(runs, "myopic", 0).set_index("scheme")
    assert board["score"]["mine"] == pytest.approx(np.sqrt(0.251 * 10.001) - 0.001)
    assert board["score"]["myopic"] == pytest.approx(np.sqrt(1.001 * 2.001) - 0.001)
    assert board["difference"]["mine"] == pytest.approx(board["score"].diff().iloc[1])
    assert runs["score"][runs["case"] == 2].isna().all()


@pytest.mark.slow
@pytest.mark.parametrize(("count", "spread"), [(12, 0.4), (12, 1.0), (3, 0.4)])
def test_the_intervals_cover_as_often_as_they_claim(monkeypatch, count, spread):
    """Skewed scores, whose scenarios are shared by the cases and the schemes."""
    monkeypatch.setattr(scores, "DRAWS", 1000)
    rng, means = np.random.default_rng(0), np.geomspace(0.003, 0.5, 12) * np.c_[[1, 1.3]]
    truth, covered = scores.track_scores(means), []
    wanted = np.append(truth, truth[1] - truth[0])
    for seed in range(1000):
        noise = rng.normal(0, 0.4, count) + rng.normal(0, spread, (12, count))
        noise = noise + rng.normal(0, 0.3, (2, 12, count)) - (0.25 + spread**2) / 2
        weights = scores.resampled(count, seed)
        both = scores.linearised(means[..., None] * np.exp(noise), weights)
        with_difference = (np.vstack([each, each[1:] - each[:1]]) for each in both)
        low, high = scores.interval(*with_difference, weights, -10)
        covered.append((low <= wanted) & (wanted <= high))
    assert np.mean(covered, axis=0) == pytest.approx(0.95, abs=0.035)


@pytest.mark.slow
@pytest.mark.parametrize("name", v1.CASES)
def test_the_suite_is_frozen(name):
    case, stored = v1.CASES[name], v1.frozen()[name]
    if case.data == "stanford" and not os.environ.get("DHMPC_DATA"):
        pytest.skip("DHMPC_DATA does not hold Stanford's file")
    data = {"name": case.data} | ({} if case.data == "stanford" else {"seed": v1.SEEDS["test"]})
    series, day = load(data, case.model.series, case.step_minutes).series, 1440 // case.step_minutes
    windows = [
        series.window(d * day, round((case.days + case.horizon_days) * day))
        for d in case.start_days
    ]
    found = [optima(case.model, window)["optima"]["optimum"].item() for window in windows]
    assert len(found) == 12 and found == pytest.approx(stored["optima"], rel=1e-6)
    assert tuple(stored["units"]) == case.tracks and min(case.start_days) >= 28


@pytest.fixture
def suite(dhmpc_in, tmp_path):
    def run(*words, status=0):
        (tmp_path / "strangers.py").write_text(STRANGERS)
        keys = ["n_jobs=1", "results_dir=out", *words]
        assert dhmpc_in(tmp_path, "suite", *keys) == status
        return next((tmp_path / "out").glob("*/suite"), None)

    return run


@pytest.mark.slow
def test_the_guides_policy_enters_the_leaderboard(suite, tmp_path, dhmpc_in):
    (tmp_path / "my_policy.py").write_text(re.search(r"```python\n(.*?)```", GUIDE, re.DOTALL)[1])
    words = shlex.split(re.search(r"dhmpc suite (.*HalfHorizon)", GUIDE)[1])
    folder = suite(*words, "cases=[battery,campus_stanford]", "scenarios=2")
    board = read_table(folder / "leaderboard.csv").set_index(["track", "scheme"])
    assert {("learned", "tree"), ("foresight", "two_layer"), ("learned", "mine")} < {*board.index}
    assert ("foresight", "fan") not in board.index and not board["failures"].any()
    assert (board["low"] <= board["score"]).all() and (board["score"] <= board["high"]).all()
    assert board["blocks"]["foresight"][["diffusing", "myopic"]].tolist() == [30, 2]
    assert np.isnan(board["blocks"]["foresight", "mine"])
    page = (folder.parent / "SUITE.md").read_text()
    assert "partial" in page and "campus_stanford: Skipped" in page and page.count("![") == 6
    assert "intervals are rough" in page
    (folder.parent / "SUITE.md").unlink()
    assert dhmpc_in(tmp_path, "report", "results_dir=out", "all_data=true", "draw=false") == 0
    assert (folder.parent / "SUITE.md").read_text() == page


@pytest.mark.slow
def test_a_copy_scores_as_ours_and_a_failure_stops_nothing(suite):
    folder = suite(
        *("scale=quick", "draw=false", "cases=[building,battery]", "tracks=foresight", "K=[5,9]"),
        *("schemes=[diffusing,copy,fragile]", "versus=diffusing"),
        "+scheme_definitions.copy._target_=strangers.copy",
        "+scheme_definitions.fragile._target_=strangers.Fragile",
    )
    board, runs = (read_table(folder / f"{name}.csv") for name in ("leaderboard", "summary"))
    copies = board[board["scheme"] == "copy"]
    assert sorted(copies["K"]) == [5, 9] and copies["score"].nunique() == 2
    assert not copies[["difference", "difference_low", "difference_high"]].to_numpy().any()
    failed = runs.dropna(subset="error")
    assert failed[["case", "scheme", "score", "error"]].drop_duplicates().to_numpy().tolist() == [
        ["building", "fragile", 10, "AssertionError: too cold"]
    ]
    assert "too cold" in (folder.parent / "SUITE.md").read_text()


@pytest.mark.slow
def test_v1_itself_takes_its_stored_units(suite, monkeypatch):
    def absent(settings, *more):
        if settings["name"] == "stanford":
            raise dh.InputError("There is no network.")
        return load(settings, *more)

    monkeypatch.setattr("dhmpc_core.experiments.studies.suite.cases.load", absent)
    folder = suite("cases=[campus_stanford,building]", "schemes=myopic", "draw=false")
    runs = read_table(folder / "summary.csv")
    assert runs["unit"].unique() == v1.units()["foresight", "building"] and len(runs) == 12
    assert runs["score"].mean() == pytest.approx(1, abs=0.01) and folder.parent.name == "v1"
    assert "no network" in (folder.parent / "SUITE.md").read_text()
    assert "partial" in read_table(folder / "leaderboard.csv")["status"].item()


@pytest.mark.slow
def test_a_plant_of_ones_own(suite):
    keys = "scale=quick draw=false plant=home data=home scenarios=[1,2] K=[6,99] schemes=adaptive"
    board = read_table(suite(*keys.split()) / "leaderboard.csv")
    assert len(board) == 6 and board[board["scheme"] == "myopic"]["score"].tolist() == [1, 1]


@pytest.mark.parametrize(
    ("key", "words"),
    [
        ("cases=batery", "nearest is 'battery'"),
        ("data=home", "together with data"),
        ("versus=adaptive", "no scheme that runs"),
        ("scenarios=13", "scenarios is 13"),
        ("split=dev", "no split"),
    ],
)
def test_a_wrong_key_is_named(suite, capsys, key, words):
    cases = [] if key.startswith("cases") else ["cases=building"]
    assert suite("scale=quick", "schemes=full", key, *cases, status=1) is None
    assert words in capsys.readouterr().err


def test_names_stay_text_in_latex():
    written = latex(pd.DataFrame({"a_b": [r"[\input{x}] 5% & $"], "c": [1]}))
    assert r"a\_b & c \\" in written
    assert r"{[}\textbackslash{}input\{x\}] 5\% \& \$ & 1 \\" in written
