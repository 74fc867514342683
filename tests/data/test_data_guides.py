"""The examples of the guides, run as printed, and `dhmpc inspect`."""

import re
import shlex
import subprocess
import sys
from pathlib import Path

import pandas as pd
import pytest

from dhmpc_core.data import inspect
from dhmpc_core.data.reader.settings import SERIES_KEYS, SHARED_KEYS

ROOT = Path(__file__).parents[2]
GUIDE = (ROOT / "docs/your-data.md").read_text(encoding="utf-8")
COMMANDS = [
    shlex.split(line)[1:]
    for block in re.findall(r"```sh\n(.*?)```", GUIDE, re.DOTALL)
    for line in block.replace("\\\n", "").splitlines()
]


@pytest.fixture(autouse=True)
def files_of_the_guide(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name, text in re.findall(r"`(\w+\.csv)`:\n\n```csv\n(.*?)```", GUIDE, re.DOTALL):
        Path(name).write_text(text)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("command", "expected"),
    list(
        zip(
            [command for command in COMMANDS if command[0] == "inspect"],
            [
                ["0.031, 0.028, 0.027, 0.035", "2024-07-15 00:00 to 2024-07-15 04:00"],
                ["2101, 2040, 1997, 2002", "0.0241, 0.02175", "0.08333 days from 2024-07-15 00:00"],
                ["0.085, 0, 0.21", "0.1667 days from 2024-07-15 00:00"],
            ],
            strict=True,
        )
    ),
)
def test_inspect_examples(command, expected, capsys):
    assert inspect.main(command[1:]) == 0
    printed = capsys.readouterr().out
    assert [text for text in expected if text not in printed] == []
    assert Path(command[1].replace(".csv", "-inspect.png")).read_bytes().startswith(b"\x89PNG")


@pytest.mark.slow
def test_closed_loop_example():
    (command,) = [command for command in COMMANDS if command[0] != "inspect"]
    quick = ["results_dir=out", "n_jobs=1", "draw=false", "schemes=diffusing"]
    subprocess.run([sys.executable, "-m", "dhmpc_core.cli", *command, *quick], check=True)
    summary = pd.read_csv("out/file/closed_loop/summary.csv")
    # One hour runs, in which the campus's own electricity alone costs about 650 $.
    assert summary.scenario.tolist() == [0] and 600 < summary.cost[0] < 1500


def test_python_example(capsys):
    page = (ROOT / "docs/data.md").read_text(encoding="utf-8")
    (code,) = re.findall(r"```python\n(.*?)```", page, re.DOTALL)
    exec(code, {})
    assert f"# {capsys.readouterr().out}" in code


def test_every_key_is_documented_and_declared():
    page = (ROOT / "docs/files.md").read_text(encoding="utf-8")
    assert set(re.findall(r"^\| `(\w+)` \|", page, re.MULTILINE)) == set(SERIES_KEYS)
    declared = re.findall(r"^(\w+):", (ROOT / "conf/data/file.yaml").read_text(), re.MULTILINE)
    assert set(declared) == {*SHARED_KEYS, "name", "source", "series"}


def test_inspect_shows_good_columns_beside_a_bad_one_and_keeps_text_as_text(capsys):
    rows = "".join(f"2024-01-13 0{hour}:00,{hour},{hour or 'inf'}\n" for hour in (0, 1, 2, 4, 5))
    Path("odd.csv").write_text("time,$\\bad{$,b\n" + rows)
    assert inspect.main(["odd.csv", "plot=odd.png"]) == 1
    printed = capsys.readouterr()
    assert "filled 1 gap" in printed.out and "line 2: 'inf'" in printed.err
    assert Path("odd.png").exists()


@pytest.mark.parametrize(
    ("key", "message"),
    [
        ("data.timezon=UTC", "nearest is 'data.timezone'"),
        ("+data.series.price.units=kW", "nearest is 'data.series.price.unit'"),
        ("data.series.price.column=LMP (USD)", "quote a value"),
        ("plot=absent/x.png", "cannot be saved"),
    ],
)
def test_inspect_explains_a_wrong_key(key, message, capsys):
    assert inspect.main(["campus.csv", key]) == 1
    assert message in capsys.readouterr().err


@pytest.mark.slow
def test_inspect_shows_a_files_numbers_if_every_named_series_is_a_constant(tmp_path, capsys):
    (path := tmp_path / "a.csv").write_text("time,use\n2024-01-01 00:00,1\n2024-01-01 01:00,3\n")
    words = [str(path), "data.series.price.constant=0.1", f"plot='{tmp_path / 'a.png'}'"]
    assert inspect.main(words) == 0
    assert "Plotted 1 series" in capsys.readouterr().out
