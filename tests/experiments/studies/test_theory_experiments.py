"""Both scripts, from the command line to the report."""

from pathlib import Path

import numpy as np
import pytest
from dhmpc_core.experiments.studies.sensitivity import report as sensitivity
from dhmpc_core.experiments.studies.theory import report as theory
from dhmpc_core.experiments.studies.theory.tasks import coarsening_case, sensitivity_case, tank_rho

from dhmpc_core.runs import read_table

TINY = ["scale=quick", "n_jobs=1", "step_minutes=60", "results_dir=out"]


@pytest.fixture
def run(dhmpc_in, tmp_path):
    return lambda name, words: dhmpc_in(tmp_path, name, *words)


@pytest.fixture
def results(tmp_path):
    return tmp_path / "out" / "synthetic"


def figures(results):
    return sorted(path.stem for path in results.parent.glob("figures/synthetic/*.png"))


@pytest.mark.slow
def test_sensitivity_of_one_window(run, results):
    assert run("sensitivity", [*TINY, "+perturb_window=2", "samples=3"]) == 0
    cases = read_table(results / "sensitivity" / "summary.csv")
    assert set(cases["window"]) == {2}
    assert cases["series"].tolist() == [*["electric, chilled_water, hot_water"] * 2, "price"]
    stages = read_table(results / "sensitivity" / "raw" / "stages.parquet")
    assert len(stages) == 24 * len(cases)
    noisy = stages.query("kind == 'loads' and 120 <= minute < 240")
    assert (noisy["control_rms"] > 0).all()
    names = ("decay", "distance", "plants", "pooled", "scatter", "sigma")
    assert figures(results) == [f"sensitivity_{name}" for name in names]
    assert "chilled_water_discharge and hot_water_discharge" in sensitivity.section(results)


@pytest.mark.slow
def test_theory_on_a_battery(run, results):
    keys = ["plant=battery", "scenarios=1", "K=12", "leaks=0.5", "rho_hours=[6,1e3]"]
    assert run("theory", [*TINY, *keys]) == 0
    curves = read_table(results / "theory" / "raw" / "curves.parquet")
    assert curves.groupby(["theorem", "case"])["measured"].max().gt(0).tolist() == [True] * 5
    runs = read_table(results / "theory" / "prior.csv")
    assert runs["scheme"].tolist() == ["diffusing_head2", "diffusing_prior"]
    assert len(figures(results)) == 4
    assert "visited bases only" in theory.section(results)


@pytest.mark.slow
def test_both_run_on_a_users_model_with_an_infinite_bound(run, results, monkeypatch):
    monkeypatch.syspath_prepend(Path(__file__).parents[2] / "theory")
    keys = [*TINY, "plant=own", "plant._target_=theory_pond.Pond", "scenarios=1", "draw=false"]
    assert run("sensitivity", [*keys, "samples=2", "sweep_samples=1"]) == 0
    assert run("theory", [*keys, "K=12", "leaks=0", "rho_hours=6"]) == 0
    assert "first move of u\\[0\\] changes" in sensitivity.section(results)
    cases = read_table(results / "theory" / "summary.csv").query("case == 'plant, zero prior'")
    assert np.isposinf(cases[["delta", "smallest_bound"]].to_numpy()).tolist() == [[True, True]]
    assert "| inf |" in theory.section(results)


def test_on_the_small_system_the_effect_halves_each_stage_and_the_bounds_beat_the_box():
    pushed, coarse = sensitivity_case(None, None, 0.1), coarsening_case(None, None, 0, True)
    effect = pushed["curves"]["measured"].to_numpy()
    np.testing.assert_allclose(effect[60:79] / effect[61:80], 0.5, rtol=1e-6)
    np.testing.assert_allclose(effect[81:100] / effect[80:99], 0.5, rtol=1e-6)
    for tables in (pushed, coarse):
        curves = tables["curves"]
        assert (curves["measured"] <= curves["bound"]).all()
        assert tables["cases"].loc[0, "stages_inside_box"] > 10


def test_a_leak_keeps_rho_from_one_in_the_forward_basis_alone():
    """Over a long horizon the singular values span those of [[1 - a z, -z], [0, 1]], |z| = 1."""
    gaps = tank_rho(0.5)["rho"].pivot(index="N", columns="basis", values="one_minus_rho")
    sigma = np.linalg.svdvals([[[0.5, -1], [0, 1]], [[1.5, 1], [0, 1]]])
    limit = 2 * sigma.min() ** 2 / (sigma.min() ** 2 + sigma.max() ** 2)
    assert gaps.loc[256, "forward"] == pytest.approx(limit, rel=2e-3)
    assert gaps.loc[64, "backward"] / gaps.loc[32, "backward"] == pytest.approx(0.25**32, rel=0.01)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("command", "key", "message"),
    [
        ("sensitivity", "perturb_window=50", "past the horizon"),
        ("sensitivity", "sigma=-1", "a number above 0"),
        ("sensitivity", "load_series=[steam]", "this plant reads"),
        ("sensitivity", "window_minutes=600", "past the horizon"),
        ("theory", "leaks=[1]", "from 0 to 0.99"),
    ],
)
def test_a_wrong_key_is_refused_before_any_output(run, results, capsys, command, key, message):
    assert run(command, [*TINY, key]) == 1
    assert message in capsys.readouterr().err
    assert not results.exists()
