"""The tutorial as printed, and what the manual says of the source."""

import re
import shlex
import subprocess
import sys
from pathlib import Path

import pytest
from matplotlib import pyplot as plt

from dhmpc_core.runs import load_results

ROOT = Path(__file__).parents[2]


def page(name):
    return (ROOT / "docs" / f"{name}.md").read_text(encoding="utf-8")


def blocks(name, language):
    return "".join(re.findall(rf"```{language}\n(.*?)```", page(name), re.DOTALL))


@pytest.mark.slow
def test_the_tutorials_python(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    exec(blocks("tutorial", "python"), names := {})
    plt.close("all")
    assert capsys.readouterr().out.split()[:4] == [f"{0.5**k:.3f}" for k in (0, 1, 2, 10)]
    assert Path("plans.png").exists() and not names["run"].penalty.any()


@pytest.mark.slow
def test_the_tutorials_commands(tmp_path):
    for line in blocks("tutorial", "sh").splitlines():
        smaller = [] if "report" in line else ["scenarios=1", "days=0.25", "direct_steps=0"]
        words = [*shlex.split(line)[1:], *smaller, "n_jobs=1", "draw=false"]
        subprocess.run([sys.executable, "-m", "dhmpc_core.cli", *words], cwd=tmp_path, check=True)
    assert "diffusing" in (tmp_path / "first/synthetic/REPORT.md").read_text(encoding="utf-8")
    assert len(load_results(tmp_path / "by_K")) == 4 and (tmp_path / "by_K/sweep.png").exists()


@pytest.mark.parametrize("name", ["method", "architecture"])
def test_the_named_files_exist(name):
    paths = re.findall(r"`(\w+/[\w/]*(?:\.py)?)`", page(name))
    found = {path.relative_to(ROOT).as_posix() for path in (ROOT / "dhmpc_core").rglob("*")}
    missing = [
        path
        for path in paths
        if not (ROOT / path).exists() and not any(f.endswith(f"/{path.strip('/')}") for f in found)
    ]
    assert len(paths) > 10 and not missing


@pytest.mark.slow
def test_the_nonlinear_guide(tmp_path):
    plant, script = re.findall(r"```python\n(.*?)```", page("nonlinear"), re.DOTALL)
    (tmp_path / "reservoir.py").write_text(plant)
    keys = {"cwd": tmp_path, "check": True, "capture_output": True, "text": True}
    cost, regret = map(float, subprocess.run([sys.executable, "-c", script], **keys).stdout.split())
    assert 0 < regret < -0.01 * cost
    words = shlex.split(blocks("nonlinear", "sh").splitlines()[-1])[1:]
    smaller = ["scenarios=1", "days=0.25", "n_jobs=1", "draw=false"]
    subprocess.run([sys.executable, "-m", "dhmpc_core.cli", *words, *smaller], **keys)
