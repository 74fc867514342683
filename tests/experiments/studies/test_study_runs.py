"""The experiments as a user runs them."""

import re
import shlex
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from dhmpc_core.experiments.studies.benchmark.peers.highs_loop import HighsLoop
from dhmpc_core.experiments.studies.closed_loop import direct
from hydra import compose, initialize_config_dir

import dhmpc_core as dh
from dhmpc_core import cli
from dhmpc_core.runs import read_table

ROOT = Path(__file__).parents[3]
TIMES = ["seconds", "median_ms", "p99_ms", "worst_ms", "run_id"]


def summary(tmp_path, experiment="closed_loop", data="synthetic", results="out"):
    return read_table(tmp_path / results / data / experiment / "summary.csv")


@pytest.mark.slow
def test_a_battery_between_two_prices_earns_its_closed_form(dhmpc, tmp_path):
    """Lossless, half full, 0.1 $/kWh until noon and 0.3 after it, over two days in all."""
    times = pd.date_range("2020-01-01", periods=72, freq="h")
    prices = np.where(times.hour < 12, 0.1, 0.3)
    frame = pd.DataFrame({"time": times, "price": prices, "electric": 20_000.0})
    frame.to_csv(tmp_path / "site.csv", index=False)
    words = ["data=file", "data.path=site.csv", "scenarios=1", "step_minutes=60", "direct_steps=3"]
    lossless = ["plant=battery", "plant.charge_efficiency=1", "plant.discharge_efficiency=1"]
    assert (
        dhmpc("closed_loop", *words, *lossless, "schemes=[full,short]", "K=1", "tail_days=1") == 0
    )

    full, myopic = summary(tmp_path, data="file").to_dict("records")
    capacity, bill = 40_000, 20_000 * 24 * (0.1 + 0.3)
    value = capacity * (2 * 0.3 - 1.5 * 0.1)  # sells two fillings, and buys one and a half
    assert full["storage_value"] == pytest.approx(value)
    assert full["optimum"] == pytest.approx(bill - value)
    assert full["regret"] == pytest.approx(0, abs=1e-3)
    # One stage of foresight sells the half at once, and then idles through the first day.
    assert myopic["cost"] == pytest.approx(bill / 2 - 0.1 * capacity / 2)
    assert myopic["regret"] == pytest.approx(0.2 * capacity)
    (sample,) = read_table(tmp_path / "out/file/closed_loop/direct.csv").itertuples()
    assert (sample.warm_steps, sample.steps) == (3, 24)
    assert sample.objective_gap < 1e-7
    expected = sample.cold_seconds + 23 * sample.warm_mean_seconds
    assert sample.extrapolated_seconds == pytest.approx(expected)


@pytest.mark.slow
def test_results_do_not_depend_on_n_jobs(dhmpc, tmp_path):
    for jobs in (1, 2):
        own = [f"n_jobs={jobs}", f"results_dir=out{jobs}", f"cache_dir=cache{jobs}"]
        assert dhmpc("closed_loop", "forecast=noisy", "direct_steps=0", *own) == 0
    one, two = (summary(tmp_path, results=f"out{jobs}").drop(columns=TIMES) for jobs in (1, 2))
    pd.testing.assert_frame_equal(one, two, check_exact=True)
    assert len(one) == 2 * 5
    assert (one["regret"] > -1e-3).all()


@pytest.mark.slow
def test_a_direct_sample_that_is_not_taken_leaves_no_old_one(dhmpc, tmp_path):
    folder = tmp_path / "out/synthetic/closed_loop"
    folder.mkdir(parents=True)
    (folder / "direct.csv").write_text("of an earlier run")
    new_bill = ["plant=hvac_demand_charge", "scenarios=[5]", "horizon_days=3", "step_minutes=60"]
    assert dhmpc("closed_loop", "schemes=diffusing", *new_bill) == 0  # its matrices vary
    assert not (folder / "direct.csv").exists()
    assert "was not timed" in read_table(folder / "notes.csv")["note"].iloc[-1]


@pytest.mark.slow
def test_only_a_given_direct_steps_lifts_the_time_limit(dhmpc, tmp_path, monkeypatch):
    monkeypatch.setattr(direct, "DEFAULT_SECONDS", 0.0)
    folder = tmp_path / "out/synthetic/closed_loop"
    assert dhmpc("closed_loop", "schemes=diffusing") == dhmpc("report") == 0
    assert not (folder / "direct.csv").exists()
    assert (folder.parent / "REPORT.md").read_text().count("stopped in its cold step") == 2

    assert dhmpc("closed_loop", "schemes=diffusing", "direct_steps=20") == 0
    assert list(read_table(folder / "direct.csv")["warm_steps"]) == [20, 20]
    assert read_table(folder / "notes.csv").empty


@pytest.mark.slow
def test_a_direct_sample_that_is_stopped_keeps_its_finished_steps(dhmpc, tmp_path, monkeypatch):
    def step(loop, state, first):
        if first == 4:
            raise dh.TimeLimitError("out of time")
        return HighsLoop.step(loop, state, first)

    monkeypatch.setattr(direct, "DEFAULT_SECONDS", 1e9)
    monkeypatch.setattr(direct.LimitedLoop, "step", step)
    assert dhmpc("closed_loop", "schemes=diffusing", "scenarios=1") == 0
    folder = tmp_path / "out/synthetic/closed_loop"
    (sample,) = read_table(folder / "direct.csv").itertuples()
    assert sample.warm_steps == 3
    assert sample.objective_gap < 1e-7
    assert "stopped in warm step 4" in read_table(folder / "notes.csv")["note"].item()


@pytest.mark.slow
@pytest.mark.parametrize(("words", "steps"), [([], 20), (["direct_steps=3"], 3)])
def test_the_papers_study_takes_the_whole_direct_sample(monkeypatch, words, steps):
    given = {}
    monkeypatch.setattr(cli, "run_script", lambda name, words: given.update({name: words}))
    cli.reproduce(words)
    with initialize_config_dir(str(ROOT / "conf"), version_base="1.3"):
        assert compose("closed_loop", given["closed_loop"]).direct_steps == steps


@pytest.mark.slow
def test_the_guides_own_grids_are_ranked_with_the_rest(dhmpc_in, tmp_path):
    guide = (ROOT / "docs/your-study.md").read_text().split("## Your own grid")[1]
    code, command = re.findall(r"```\w+\n(.*?)```", guide, re.S)
    (tmp_path / "my_grids.py").write_text(code)
    _, name, *words = shlex.split(command.replace("\\\n", ""))
    quiet = ["results_dir=out", "n_jobs=1", "draw=false"]
    assert dhmpc_in(tmp_path, name, *words, *quiet, "scenarios=1", "direct_steps=0") == 0
    assert dhmpc_in(tmp_path, "report", *quiet) == 0

    ranking = summary(tmp_path).sort_values("regret")["scheme"].tolist()
    assert sorted(ranking) == ["cubic", "diffusing", "full", "hours"]
    section = (tmp_path / "out/synthetic/REPORT.md").read_text().split("## Closed loop")[1]
    assert re.findall(r"^\| (\w+) \|", section, re.M)[1:5] == ranking


@pytest.mark.slow
def test_a_users_model_needs_no_names(dhmpc, tmp_path):
    (tmp_path / "bare_store.py").write_text(BARE_MODEL)
    own = ["plant=own", "plant._target_=bare_store.Store", "schemes=[full,equal_head2,short]"]
    assert dhmpc("trajectory", *own) == dhmpc("closed_loop", *own) == dhmpc("report") == 0
    states = read_table(tmp_path / "out/synthetic/closed_loop/raw/states.parquet")
    assert states.groupby(["name", "unit"]).size().to_dict() == {("x[0]", ""): 2 * 3 * 48}
    plans = summary(tmp_path, "trajectory").set_index("scheme")
    assert (plans.loc["full", ["excess", "state_rms"]] == 0).all(axis=None)
    assert plans.loc["short", "excess"].isna().all()
    sizes = read_table(tmp_path / "out/synthetic/trajectory/sizes.csv").set_index("problem")
    assert sizes.loc["coarse"].tolist() == [10, 20, 10]


@pytest.mark.slow
def test_a_sweep_ends_in_one_table_and_one_figure(dhmpc_in, tmp_path):
    words = ["-m", "scale=quick", "K=10,30,101", "schemes=equal,diffusing"]
    small = ["days=0.25", "step_minutes=15", "direct_steps=2", "n_jobs=1", "draw=false"]
    assert dhmpc_in(tmp_path, "closed_loop", *words, *small) == 0
    (table,) = tmp_path.glob("multirun/closed_loop/*/sweep.csv")
    runs = read_table(table).groupby(["K", "scheme"]).size().to_dict()
    assert runs == {(K, scheme): 3 for K in (10, 30, 101) for scheme in ("equal", "diffusing")}
    assert table.with_suffix(".png").exists()


@pytest.mark.slow
def test_one_window_is_chosen_with_a_plus(dhmpc, tmp_path):
    assert dhmpc("sensitivity", "+perturb_window=2") == 0
    assert set(summary(tmp_path, "sensitivity")["window"]) == {2}


@pytest.mark.slow
@pytest.mark.parametrize("word", ["scenarois=2", "+scenarois=2"])
def test_a_misspelt_key_names_the_nearest(dhmpc, capsys, word):
    assert dhmpc("closed_loop", word) == 1
    assert "'scenarios'" in capsys.readouterr().err


@pytest.mark.slow
def test_the_weeks_objectives_on_the_stanford_data(dhmpc_in, tmp_path, outside_data):
    words = ["data=stanford", "scenarios=[0,5]", "results_dir=out", "n_jobs=1", "draw=false"]
    assert dhmpc_in(tmp_path, "trajectory", *words) == 0
    plans = summary(tmp_path, "trajectory", "stanford")
    independent = {  # from two separate implementations
        "full": [200_281.054, 178_892.660],
        "diffusing": [201_328.161, 180_676.649],
        "full_then_sparse": [203_090.480, 183_407.322],
        "equal": [200_404.029, 178_992.334],
    }
    for scheme, objectives in plans.groupby("scheme")["objective"]:
        assert objectives.tolist() == pytest.approx(independent.pop(scheme), rel=1e-7)
    assert not independent


BARE_MODEL = """
import dhmpc_core as dh

class Store(dh.Model):
    series = {"price": "$/kWh"}

    def __init__(self, size=10.0):
        self.size = size

    def problem(self, series):
        return dh.Problem(A=[[1]], B=[[1]], r=series["price"][:, None], v=[0],
                          x_lower=[0], x_upper=[self.size], u_lower=[-1], u_upper=[1])

    def respond(self, series, stage, state, move):
        level = min(max(state[0] + move[0], 0), self.size)
        return [level], [level - state[0]]

    def without_storage(self, series):
        return Store(0.0)
"""
