import json
import socket
import sys
from pathlib import Path

import pandas as pd
import pytest

import dhmpc_core as dh
from dhmpc_core.runs import load_results, output_folder, read_table, write_table
from dhmpc_core.runs.progress import progress


@pytest.mark.parametrize("suffix", [".csv", ".parquet"])
def test_a_table_reads_back_as_written(tmp_path, suffix):
    names = ["=1+1", "-x", "+x", "@x", "'x", "NA", 'a,"b"\nc', "é"]
    frame = pd.DataFrame({"=name": names, "cost": -0.1 - 0.2, "gap": float("nan"), "ok": True})
    write_table(frame, tmp_path / f"table{suffix}")
    exact = suffix == ".parquet" or not pd.__version__.startswith("2.")  # which rounds a last bit
    pd.testing.assert_frame_equal(read_table(tmp_path / f"table{suffix}"), frame, check_exact=exact)


def test_a_csv_holds_no_formula(tmp_path):
    write_table(pd.DataFrame({"@a": ["=1+1"], "b": [-2]}), tmp_path / "table.csv")
    assert (tmp_path / "table.csv").read_text() == "'@a,b\n'=1+1,-2\n"


def test_a_missing_table_names_the_cure(tmp_path):
    with pytest.raises(dh.Error, match="Run its experiment"):
        read_table(tmp_path / "summary.csv")
    with pytest.raises(dh.InputError, match="results or sweep folder"):
        load_results(tmp_path)


@pytest.mark.parametrize("name", ["..", "../x", "/x", "a\\b", ""])
def test_a_data_name_cannot_leave_the_results_folder(sandbox, cfg, name):
    with pytest.raises(dh.InputError, match=r"data\.name"):
        output_folder(cfg, name, "toy")


@pytest.mark.slow
def test_run_json_names_no_path_or_host(toy):
    (toy.root / "offset.txt").write_text("1")
    out = toy.root / "elsewhere"
    assert toy("offsets=../offset.txt", f"results_dir={out}", f"cache_dir={toy.root}/store") == 0
    text = (out / "synthetic/toy/run.json").read_text()
    assert str(toy.root) not in text
    assert f'"{socket.gethostname()}' not in text
    record = json.loads(text)
    assert record["status"] == "complete"
    assert record["config"]["offsets"] == record["overrides"]["offsets"] == ".../offset.txt"
    assert [origin["run_id"] for origin in record["computed_by"]] == [record["run_id"]]


@pytest.mark.slow
def test_a_failed_run_does_not_pass_for_the_earlier_whole_one(toy):
    assert toy() == 0
    Path("fail2").touch()
    assert toy("power=3") == 1
    with pytest.raises(dh.Error, match="incomplete"):
        load_results("out")
    Path("fail2").unlink()
    assert toy("power=3") == 0
    assert load_results("out").value.tolist() == [1, 8, 27]


@pytest.mark.slow
def test_a_changed_data_file_of_the_same_name_is_computed_again(toy):
    for text, values in (("10", [11, 14, 19]), ("20", [21, 24, 29]), ("10.0", [11, 14, 19])):
        Path("offset.txt").write_text(text)
        assert toy("offsets=offset.txt") == 0
        assert load_results("out").value.tolist() == values
    assert toy.numbers() == [1, 1, 2, 2, 3, 3]


@pytest.mark.parametrize("terminal", [False, True])
def test_progress_is_a_bar_on_a_terminal_and_lines_elsewhere(capsys, monkeypatch, terminal):
    monkeypatch.setattr(sys.stderr, "isatty", lambda: terminal)
    assert list(progress(iter("abc"), 3, "Work")) == ["a", "b", "c"]
    shown = capsys.readouterr().err
    assert "3/3" in shown
    assert ("\r" in shown) == terminal
    assert ("left\n" in shown) != terminal


@pytest.mark.slow
def test_a_run_of_other_settings_says_what_it_replaces_and_keeps_it(toy, capsys):
    assert toy("seed=1") == 0
    (summary,) = Path("out").rglob("summary.csv")
    assert toy("seed=1", "draw=false", "force=true") == 0
    assert "replaces" not in capsys.readouterr().out and not Path("cache/replaced").exists()
    before = summary.read_bytes()
    assert toy("seed=2") == 0
    assert "which had other settings: seed=1" in capsys.readouterr().out
    assert [path.read_bytes() for path in Path("cache/replaced").rglob("*.csv")] == [before]
