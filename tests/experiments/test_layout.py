"""What the experiments import, what their tasks' keys cover, and the names left to users."""

import ast
import os
import shutil
import subprocess
import sys
from importlib import import_module
from pathlib import Path

import pytest
from dhmpc_core.experiments.studies.yardsticks import plants, policies
from hydra.utils import get_object

from dhmpc_core import experiments
from dhmpc_core.experiments import FOLDER
from dhmpc_core.runs import read_table, sources

PUBLIC = ["dhmpc_core"] + [
    f"dhmpc_core.{name}" for name in ("data", "forecast", "models", "runs", "sensitivity", "theory")
]
ALIASES = {"dh": "dhmpc_core", "theory": "dhmpc_core.theory"}
OURS = experiments.__name__


def names_from_the_core(path):
    for node in ast.walk(ast.parse(path.read_bytes())):
        if isinstance(node, ast.ImportFrom) and not node.level:
            yield from (f"{node.module}.{alias.name}" for alias in node.names)
        elif isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.Attribute) and getattr(node.value, "id", None) in ALIASES:
            yield f"{ALIASES[node.value.id]}.{node.attr}"


def test_one_file_takes_all_that_is_not_public():
    public = {f"{module}.{name}" for module in PUBLIC for name in import_module(module).__all__}
    takers = {
        path.relative_to(FOLDER).as_posix()
        for path in FOLDER.rglob("*.py")
        for name in set(names_from_the_core(path)) - public - set(PUBLIC)
        if name.startswith("dhmpc_core") and not name.startswith(OURS)
    }
    assert takers == {"common/internals.py"}


@pytest.mark.parametrize(
    ("released", "now"),
    [
        ("work.yardsticks_policies.MeanDay", policies.MeanDay),
        ("work.yardsticks_plants.trondheim", plants.trondheim),
        ("work.yardsticks_plants.solar_home", plants.solar_home),
    ],
)
def test_a_released_target_still_resolves(monkeypatch, released, now):
    monkeypatch.syspath_prepend(FOLDER)  # as for every script
    assert get_object(released) is now
    assert now.__module__ in sources.code_digests([sources.module_of(released)])


def task_modules():
    studies = [f"{OURS}.studies.{path.parent.name}.tasks" for path in FOLDER.glob("*/*/tasks.py")]
    return [*studies, f"{OURS}.common.closed_loop", f"{OURS}.studies.closed_loop.direct"]


def test_a_key_covers_what_computes_and_nothing_that_draws_or_reports():
    covered = sources.code_digests(task_modules())
    computing = "common.schemes studies.theory.tasks studies.benchmark.peers.coarse_lp"
    assert {f"{OURS}.{name}" for name in computing.split()} <= covered.keys()
    ours = {name.rpartition(".")[2] for name in covered if name.startswith(OURS)}
    assert not ours & {"figures", "report", "tables", "style", "markdown", "stored", "regret"}
    assert "matplotlib" not in covered


def test_a_worker_is_sent_the_experiments_and_not_the_core():
    sent = sources.local_sources(task_modules())
    assert {f"{OURS}.common", f"{OURS}.studies.theory", *task_modules()} <= sent.keys()
    assert all(name.startswith(f"{OURS}.") for name in sent)


def python(folder, *words, **environment):
    done = subprocess.run(
        [sys.executable, *words], cwd=folder, env=os.environ | environment, capture_output=True
    )
    assert done.returncode == 0, done.stderr.decode()
    return done.stdout.decode()


@pytest.mark.slow
@pytest.mark.parametrize("who", ["workers", "script"])
def test_a_users_common_and_studies_are_not_hidden_by_ours(dhmpc_in, tmp_path, who):
    (tmp_path / "common.py").write_text("BLOCKS = 3\n")
    (tmp_path / "studies").mkdir()
    (tmp_path / "studies/mine.py").write_text(
        "import common, dhmpc_core as dh\n"
        "def grid(N):\n    return dh.equal_grid(N, common.BLOCKS, head=1)\n"
    )
    keys = "scale=quick scenarios=1 step_minutes=60 draw=false results_dir=out schemes=own"
    keys += " scheme_definitions.own.grid._target_=studies.mine.grid"
    if who == "script":
        python(tmp_path, FOLDER / "trajectory.py", *keys.split(), "n_jobs=1")
    else:
        assert dhmpc_in(tmp_path, "trajectory", *keys.split(), "n_jobs=2") == 0
    assert read_table(tmp_path / "out/synthetic/trajectory/summary.csv")["blocks"].iloc[-1] == 3


@pytest.mark.slow
@pytest.mark.parametrize("place", ["experiments", "dhmpc_core/experiments"], ids=["git", "wheel"])
def test_a_users_common_may_lie_beside_ours(tmp_path, place):
    for name in ("dhmpc_core/experiments", f"{place}/common", f"{place}/studies"):
        (tmp_path / name).mkdir(parents=True, exist_ok=True)
    (tmp_path / "dhmpc_core/__init__.py").touch()
    shutil.copy(Path(experiments.__file__), tmp_path / "dhmpc_core/experiments")
    (tmp_path / place / "common/style.py").write_text("print('ours')")
    (tmp_path / place / "common.py").write_text("print('theirs')")
    (tmp_path / place / "script.py").write_text(f"import {OURS}.common.style, common")
    shown = python(tmp_path, f"{place}/script.py", PYTHONPATH=str(tmp_path))
    assert shown.split() == ["ours", "theirs"]
