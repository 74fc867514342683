import re
import shlex
import subprocess
import sys
from pathlib import Path

import pandas as pd
import pytest

GUIDE = (Path(__file__).parents[2] / "docs/your-model.md").read_text()
MODEL, *EXAMPLES = re.findall(r"```python\n(.*?)```", GUIDE, re.DOTALL)


@pytest.fixture
def folder(tmp_path):
    (tmp_path / "cold_store.py").write_text(MODEL)
    yield tmp_path
    sys.modules.pop("cold_store", None)


def test_the_python_examples(folder, monkeypatch, capsys):
    monkeypatch.syspath_prepend(folder)
    names = {}
    exec("\n".join(EXAMPLES), names)
    assert -1e-6 < names["regret"] < 0.01 * names["record"].cost.sum()
    assert "cooling" in capsys.readouterr().out  # the balance at fault
    assert names["move"][0] == pytest.approx(5000)


def test_the_command(folder):
    (command,) = re.findall(r"```sh\ndhmpc (.*?)\n```", GUIDE)
    smaller = ["scenarios=1", "days=1", "schemes=full", "n_jobs=1", "draw=false", "results_dir=out"]

    subprocess.run(
        [sys.executable, "-m", "dhmpc_core.cli", *shlex.split(command), *smaller],
        cwd=folder,
        check=True,
    )
    summary = pd.read_csv(folder / "out/synthetic/closed_loop/summary.csv")
    assert -1e-3 < summary["regret"].item() < summary["storage_value"].item()
