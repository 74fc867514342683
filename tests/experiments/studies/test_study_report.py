"""The report and the figures, from one small battery study that the tests copy and alter."""

import json
import ntpath
import re
import shutil
from pathlib import Path
from types import SimpleNamespace

import pandas as pd
import pytest
from dhmpc_core.experiments.common import markdown, style
from dhmpc_core.experiments.common.sweep_figure import draw_measures
from dhmpc_core.experiments.studies.report import claims
from dhmpc_core.experiments.studies.trajectory import figures as trajectory
from dhmpc_core.experiments.studies.trajectory.schematic import draw_plant

import dhmpc_core as dh
from dhmpc_core.runs import read_table, write_table
from dhmpc_core.runs.files import write_atomically

RELEASED = Path(__file__).parents[1] / "released_results"  # as a release stored them
NAME = "a $site$ <b>"
FOLDER = "a_site_b"
FIGURES = {"grids", "perturbation", "coarsening", "data", "trajectory"} | {
    f"closed_loop_{name}" for name in ("cost", "time", "regret", "week")
}


@pytest.fixture(scope="module")
def study(dhmpc_in, tmp_path_factory):
    folder = tmp_path_factory.mktemp("study")
    words = "scale=quick plant=battery scenarios=2 step_minutes=30 K=10 n_jobs=1 results_dir=out"
    keys = [*words.split(), f"data.name='{NAME}'"]
    assert dhmpc_in(folder, "trajectory", *keys, "draw=false") == 0
    assert dhmpc_in(folder, "closed_loop", *keys, "draw=false", "direct_steps=20") == 0
    assert dhmpc_in(folder, "report", *keys) == 0
    return folder / "out"


@pytest.fixture
def results(study, tmp_path):
    return shutil.copytree(study, tmp_path / "out") / FOLDER


@pytest.fixture
def report(dhmpc, results):
    def rewrite(*words):
        assert dhmpc("report", f"data.name='{NAME}'", *words) == 0
        return (results / "REPORT.md").read_text()

    return rewrite


@pytest.mark.slow
def test_a_battery_gets_every_figure_but_the_schematic(study):
    figures = study / "figures" / FOLDER
    assert {path.stem for path in figures.glob("*.png")} == FIGURES
    assert {path.stem for path in figures.glob("*.pdf")} == FIGURES
    assert max(path.stat().st_size for path in figures.glob("*.png")) < 400_000
    page = (study / FOLDER / "REPORT.md").read_text()
    assert "simultaneous_stages" in page
    assert page.startswith("# The plant dhmpc_core.models.Battery") and "claims" not in page
    assert "sensitivity is missing, theory is missing" in page
    assert "not measured side by side" not in page


@pytest.mark.slow
def test_a_fresh_clone_keeps_its_report_and_figures(results, report):
    kept = [results / "REPORT.md", *results.parent.rglob("*.png")]
    before = [path.read_bytes() for path in kept]
    for raw in list(results.glob("*/raw")):
        shutil.rmtree(raw)
    report("draw=true")
    assert [path.read_bytes() for path in kept] == before


@pytest.mark.slow
def test_a_damaged_table_leaves_the_report_as_it_was(dhmpc, results, capsys):
    before = (results / "REPORT.md").read_text()
    (results / "closed_loop/summary.csv").write_text("")
    assert dhmpc("report", f"data.name={FOLDER}") == 1
    assert "summary.csv" in capsys.readouterr().err
    assert (results / "REPORT.md").read_text() == before


@pytest.mark.slow
def test_an_incomplete_run_is_named_and_not_shown(results, report):
    path = results / "closed_loop/run.json"
    path.write_text(json.dumps(json.loads(path.read_text()) | {"status": "incomplete"}))
    page = report()
    assert "closed_loop is incomplete" in page
    assert "## Closed loop" not in page
    assert "Mean cost of" not in page
    assert "## Open-loop plans" in page


@pytest.mark.slow
@pytest.mark.parametrize("column", ["run_id", "machine"])
def test_times_of_another_origin_are_flagged(results, report, column):
    path = results / "closed_loop/direct.csv"
    write_table(read_table(path).assign(**{column: "another"}), path)
    assert "not measured side by side" in report()


@pytest.mark.slow
def test_a_folder_without_that_data_says_what_it_has(dhmpc, results, capsys):
    assert dhmpc("report", "data=stanford") == 1
    assert f"It has {FOLDER}" in capsys.readouterr().err


def copy_released(tmp_path, *runs):
    for run in runs:
        shutil.copytree(RELEASED / run, tmp_path / "out" / run)


@pytest.mark.slow
def test_every_figure_whose_tables_are_present_is_redrawn(dhmpc, tmp_path, monkeypatch):
    def touch(fig, path):  # rendering is slow, and other tests do it
        write_atomically(path.with_suffix(".png"), b"")

    monkeypatch.setattr(style, "save", touch)
    copy_released(tmp_path, "spiky/frontier", "stanford/benchmark", "synthetic/sensitivity")
    assert dhmpc("report", "all_data=true", "draw=true") == 0
    studies = ("ranking", "headline", "forecast", "demand_charge")
    parts = ("", "_growth", "_horizons", "_plants", "_solves")
    expected = {
        "spiky/FRONTIER.md": [f"spiky/frontier_{study}.png" for study in studies],
        "stanford/BENCHMARK.md": [f"stanford/benchmark{name}.png" for name in parts],
        "synthetic/REPORT.md": ["synthetic/sensitivity_sigma.png"],
    }
    out = tmp_path / "out"
    assert set(out.glob("*/*.md")) == {out / page for page in expected}
    for page, figures in expected.items():
        assert re.findall(r"\(\.\./figures/(.*)\)", (out / page).read_text()) == figures


@pytest.mark.slow
def test_every_report_of_a_release_is_rewritten_and_names_its_commit(dhmpc, tmp_path):
    shutil.copytree(RELEASED, tmp_path / "out")
    assert dhmpc("report", "all_data=true") == 0
    runs = {
        "synthetic/REPORT.md": "closed_loop",
        "spiky/FRONTIER.md": "frontier",
        "stanford/BENCHMARK.md": "benchmark",
        "volatile/UNCERTAINTY.md": "uncertainty",
        "test_period/YARDSTICKS.md": "yardsticks",
    }
    for name, experiment in runs.items():
        page = tmp_path / "out" / name
        record = json.loads((page.parent / experiment / "run.json").read_text())
        for origin in record["computed_by"] or [record]:
            assert origin["commit"][:10] in page.read_text()


@pytest.mark.slow
def test_an_incomplete_frontier_keeps_its_page_and_stops_no_other(dhmpc, tmp_path, capsys):
    copy_released(tmp_path, "stanford/benchmark", "spiky/frontier")
    results = tmp_path / "out/stanford"
    shutil.copytree(RELEASED / "spiky/frontier", results / "frontier")
    (results / "frontier/run.json").write_text('{"status": "incomplete"}')
    (results / "FRONTIER.md").write_text("as it was")
    assert dhmpc("report", "data=stanford") == 0
    assert "frontier is incomplete" in capsys.readouterr().out
    assert (results / "FRONTIER.md").read_text() == "as it was"
    assert {path.name for path in tmp_path.glob("out/*/*.md")} == {"FRONTIER.md", "BENCHMARK.md"}
    assert not (tmp_path / "out/spiky/FRONTIER.md").exists()


def test_a_figure_on_another_drive_is_linked_by_its_whole_path(tmp_path, monkeypatch):
    path = tmp_path / "a (b).png"
    path.touch()
    assert markdown.image("[x]", path, tmp_path / "page") == r"![\[x\]](../a%20%28b%29.png)"
    windows = SimpleNamespace(relpath=lambda *_: ntpath.relpath("D:/figures", "C:/results"))
    monkeypatch.setattr(markdown, "os", SimpleNamespace(path=windows))
    assert markdown.image("x", path, tmp_path) == f"![x]({tmp_path.as_uri()}/a%20%28b%29.png)"


@pytest.mark.slow
def test_the_claims_follow_from_the_tables(results):
    """Figures chosen so that each measure can be checked in the head."""
    folder = results / "closed_loop"
    runs = pd.DataFrame(
        {
            "scenario": [0] * 4 + [1] * 4,
            "scheme": ["full", "diffusing", "full_then_sparse", "equal"] * 2,
            "cost": [100, 102, 200, 400, 200, 212, 210, 1200],
            "regret": [0, 1, 50, 300, 0, 5, 5, 900],
            "storage_value": [10] * 4 + [30] * 4,
            "seconds": [8, 2, 4, 1] * 2,
        }
    ).assign(K=101, optimum=500, run_id="one", machine="cpu")
    write_table(runs, folder / "summary.csv")
    direct = runs.iloc[:2][["run_id", "machine"]].assign(extrapolated_seconds=[7000, 9000])
    write_table(direct, folder / "direct.csv")
    fit = {"plant": "own", "kind": "prices", "half_life": 5.0, "half_life_low": 4.0}
    fit |= {"half_life_high": 7.0, "negligible_from": 48.0, "largest": 1.0, "horizon": 168.0}
    write_table(pd.DataFrame([fit]), results / "sensitivity/half_lives.csv")

    page = claims.section(results, ["closed_loop", "sensitivity"])
    for line in (
        "diffusing above that of full | 3% | 4%; its regret is 15% of the value of storage",
        "equal above that of full | 350% | 400%; its regret is 3,000%",
        "by cost | yes | no: in 1 of 2 scenarios |",
        "by regret | not measured | no: in 1 of 2 scenarios, tied in 1 |",
        "about 100 | 4,000 for diffusing, 2,000 for full_then_sparse, 8,000 for equal",
        "(measured) | not run | 4 for diffusing",
        "direct LP 2.2 h (extrapolated), full 8 s",
        "Prices: half-life 5 h (4 to 7); under 1% from 48 h on",
    ):
        assert line in page

    write_table(runs[runs["scheme"] == "equal"].assign(storage_value=0), folder / "summary.csv")
    write_table(pd.DataFrame([fit | {"largest": 0.0}]), results / "sensitivity/half_lives.csv")
    page = claims.section(results, ["closed_loop", "sensitivity"])
    assert "Prices: no effect on the first move" in page
    assert r"| 350% | n/a; its regret is \$600 |" in page
    assert "no runs of full, diffusing, full_then_sparse" in page


def test_users_schemes_get_colours_of_their_own():
    names = ["diffusing", "equal", *(f"mine_{number}" for number in range(5))]
    colours = [style.colour(name) for name in names]
    assert len(set(colours)) == len(names)
    assert [style.colour(name) for name in names] == colours


def test_names_stay_text_in_a_table():
    frame = pd.DataFrame({"a|b": ["<i>*x*</i>\n[y](z) $1 _u_ a_b"], "n": [1234567], "x": [-0.0]})
    head, _, row = markdown.table(frame).splitlines()
    assert head == r"| a\|b | n | x |"
    assert row == r"| \<i\>\*x\*\</i\> \[y\](z) \$1 \_u\_ a_b | 1,234,567 | 0 |"


@pytest.mark.slow
def test_names_stay_text_in_a_figure(tmp_path):
    broken = r"$\frac$"  # as a formula, this fails to render
    rows = {"scheme": broken, "data_name": broken, "plant": [broken, "b"], "tag": [None, broken]}
    table = pd.DataFrame(rows).assign(regret=[0.0, 1e6])
    draw_measures(table, ["plant", "tag"], tmp_path / "v1.2", broken, {"regret": broken})
    states = table.assign(scenario=0, K=1, name=broken, unit=broken, value=1.0)
    states["time"] = pd.date_range("2020-01-01", periods=2)
    trajectory.draw_plans(states, broken, tmp_path / "plans")
    assert {path.name for path in tmp_path.glob("*.png")} == {"v1.2.png", "plans.png"}


@pytest.mark.slow
def test_the_schematic_is_saved_or_the_failure_explained(tmp_path):
    draw_plant({"chillers": 100}, tmp_path / "plant")
    assert (tmp_path / "plant.png").read_bytes().startswith(b"\x89PNG")
    with pytest.raises(dh.Error, match="Cannot write"):
        style.save(style.figure("", None)[0], tmp_path / "plant.png" / "inside")


@pytest.mark.slow
@pytest.mark.parametrize(("loss", "differs"), [(0, False), (0.02, True)])
def test_a_newer_key_that_is_off_makes_no_other_setup(dhmpc, tmp_path, loss, differs):
    copy_released(tmp_path, "synthetic/sensitivity", "synthetic/theory")
    path = tmp_path / "out/synthetic/theory/run.json"
    record = json.loads(path.read_text())
    record["config"]["plant"]["a_newer_loss"] = loss
    path.write_text(json.dumps(record))
    assert dhmpc("report") == 0
    assert ("experiments differ" in (path.parents[1] / "REPORT.md").read_text()) == differs
