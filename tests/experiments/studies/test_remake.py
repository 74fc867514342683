"""`make results` on two tiny steps, and the comparison with the reference that it writes."""

import json
import shutil
import sys
from pathlib import Path
from types import SimpleNamespace

import pytest
from dhmpc_core.experiments.studies.remake import draft
from dhmpc_core.experiments.studies.remake.steps import STEPS, Step

import dhmpc_core as dh
from dhmpc_core import cli
from dhmpc_core.runs import read_table, write_table
from dhmpc_core.runs.command.arguments import find_config, parse_arguments

pytestmark = pytest.mark.slow
ORIGIN = sys.modules["dhmpc_core.runs.provenance"]
COMMIT = "a" * 40
TINY = (
    "scale=quick plant=battery scenarios=2 days=0.25 horizon_days=0.5 step_minutes=60 K=6 n_jobs=1"
)
STUDY = "samples=2 load_sigmas=[] price_sigmas=[] rho_hours=[3] leaks=[0] direct_steps=0"
FRONTIER = "scale=quick studies=months plant=home data=home days=0.25 n_jobs=1"
TWO = [
    Step("The study", "synthetic/REPORT.md", f"reproduce {TINY} {STUDY} draw=false"),
    Step("A frontier", "home/FRONTIER.md", f"frontier {FRONTIER}"),
]


def clean_checkout(patch, dhmpc_in):
    """Commands run in this process, as if on COMMIT. Returns them, and those that are to fail."""
    commands = SimpleNamespace(run=[], failing=set())

    def run(words, cwd, env):
        name, *keys = words[3:]
        commands.run.append(name)
        if name in commands.failing:
            return SimpleNamespace(returncode=1)
        if name != "reproduce":
            return SimpleNamespace(returncode=dhmpc_in(cwd, name, *keys))
        with pytest.MonkeyPatch.context() as inner:
            inner.setattr(cli, "run_script", lambda name, keys: dhmpc_in(cwd, name, *keys))
            inner.setattr(sys, "path", sys.path[:])
            return SimpleNamespace(returncode=cli.reproduce(keys))

    patch.setattr(ORIGIN, "_commit", lambda: COMMIT)
    patch.setattr(draft, "subprocess", SimpleNamespace(run=run))
    return commands


@pytest.fixture(scope="module")
def made(tmp_path_factory, dhmpc_in):
    """A folder in which the second step failed, and then `make results` was repeated."""
    root = tmp_path_factory.mktemp("remake")
    (root / "results").mkdir()
    (root / "results/mine.txt").write_text("mine")
    with pytest.MonkeyPatch.context() as patch:
        commands = clean_checkout(patch, dhmpc_in)
        commands.failing.add("frontier")
        with pytest.raises(dh.Error, match="are as they were"):
            draft.remake(root, TWO)
        after_failure = [path.name for path in (root / "results").iterdir()]
        commands.failing.clear()
        draft.remake(root, TWO)
    return SimpleNamespace(root=root, commands=commands.run, after_failure=after_failure)


def test_it_goes_on_after_a_failure_and_loses_nothing(made):
    assert made.after_failure == ["mine.txt"]
    assert made.commands == ["reproduce", "frontier", "frontier"]
    assert not (made.root / "results/mine.txt").exists()
    assert [path.read_text() for path in made.root.rglob("mine.txt")] == ["mine"]
    assert (made.root / "figures/home/frontier_months.png").exists()


def test_the_index_and_each_report_name_the_commit(made):
    index = (made.root / "results/README.md").read_text()
    for step in TWO:
        (row,) = [line for line in index.splitlines() if f"]({step.report})" in line]
        assert f"| {step.data} | `dhmpc {step.command}` | {COMMIT[:10]} |" in row
        assert COMMIT[:10] in (made.root / "results" / step.report).read_text()


@pytest.mark.parametrize("commit", [None, f"{COMMIT}+edits"])
def test_it_refuses_edits(tmp_path, monkeypatch, commit):
    monkeypatch.setattr(ORIGIN, "_commit", lambda: commit)
    with pytest.raises(dh.InputError, match="Commit them"):
        draft.remake(tmp_path, TWO)
    assert not list(tmp_path.iterdir())


def test_a_checkout_that_changes_under_way_is_refused(tmp_path, monkeypatch, dhmpc_in):
    clean_checkout(monkeypatch, dhmpc_in)
    answers = iter([COMMIT])
    monkeypatch.setattr(ORIGIN, "_commit", lambda: next(answers, "b" * 40))
    with pytest.raises(dh.Error, match="checkout changed"):
        draft.remake(tmp_path, [TWO[1]._replace(command=f"frontier {FRONTIER} draw=false")])
    assert not (tmp_path / "results").exists() and not list(tmp_path.rglob("entry.json"))


def test_the_real_steps_have_valid_keys_and_folders_of_their_own():
    assert len({step.name for step in STEPS}) == len(STEPS)
    for step in STEPS:
        config = find_config(step.last_experiment, cli.SCRIPTS, parse_arguments([])[0])
        cfg = config.compose(config.check(step.command.split()[1:]))
        data = cfg.data.name if "data" in cfg else "v1"
        assert step.data == (f"{cfg.period}_period" if "period" in cfg else data)


@pytest.fixture
def results(made, tmp_path):
    """A copy of the tiny study, whose records say that it had the default settings."""
    results = shutil.copytree(made.root / "results", tmp_path / "out")
    for path in results.glob("synthetic/*/run.json"):
        record = json.loads(path.read_text())
        path.write_text(json.dumps(record | {"overrides": {"n_jobs": 1, "data": "synthetic"}}))
    return results


@pytest.fixture
def check(dhmpc, capsys):
    def run(*words):
        status = dhmpc("report", "reference=out/reference.csv", *words)
        printed = capsys.readouterr()
        return status, printed.err or printed.out.splitlines()[-1]

    return run


def alter(path, column, amount, **where):
    table = read_table(path)
    (row, *_) = table.index[table[list(where)].eq(list(where.values())).all(axis=1)]
    table.loc[row, column] += amount
    write_table(table, path)


def test_an_altered_reference_is_a_mismatch_on_every_run(results, check):
    alter(results / "synthetic/closed_loop/summary.csv", "seconds", 100, scheme="full")
    where = {"experiment": "closed_loop", "scheme": "diffusing", "scenario": 1, "measure": "regret"}
    alter(results / "reference.csv", "value", 0.005, **where)
    status, said = check()
    assert status == 0 and "match" in said and "all 36 costs and regrets agree to $0.01" in said

    alter(results / "reference.csv", "value", 0.01, **where)
    altered = (results / "reference.csv").read_bytes()
    for _ in range(2):
        status, said = check()
        assert status == 1 and "Mismatch" in said and "1 of 36" in said
        assert "the regret of diffusing in scenario 1 of closed_loop" in said
    assert (results / "reference.csv").read_bytes() == altered


@pytest.mark.parametrize("table", ["reference.csv", "synthetic/closed_loop/summary.csv"])
def test_a_figure_that_one_side_lacks_is_a_mismatch(results, check, table):
    rows = read_table(results / table)
    write_table(rows[rows["scheme"] != "equal_head2"], results / table)
    status, said = check()
    assert status == 1 and "equal_head2" in said and "missing" in said


def test_other_settings_are_compared_only_as_far_as_they_agree(made, results, check):
    shutil.copy(made.root / "results/synthetic/theory/run.json", results / "synthetic/theory")
    path = results / "synthetic/closed_loop/summary.csv"
    write_table(read_table(path).query("scheme != 'equal_head2'"), path)
    status, said = check()
    assert status == 0 and "32 of its 36 costs" in said
    alter(path, "cost", 1, scheme="full")
    status, said = check()
    assert status == 0 and said.startswith("Not compared") and "K=6" in said


def test_other_data_and_a_damaged_reference_are_named(results, check):
    assert check("data=home") == (
        0,
        f"Not compared: {Path('out/reference.csv')} has no figures for the data home.",
    )
    (results / "reference.csv").write_text("a,b\n1,2\n")
    status, said = check()
    assert status == 1 and "no reference table" in said
