import errno
import io
import json
import os
import shutil
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import dhmpc_core as dh
from dhmpc_core.runs import Task, load_results, read_table, run_tasks
from dhmpc_core.runs.provenance import COMMAND
from dhmpc_core.runs.store import Entry, Store

FORMAT_1 = Path(__file__).parent / "format_1"


@pytest.fixture
def powers(toy, cfg):
    from toy_work.powers import power

    def run(*numbers):
        shared = {"exponent": 2, "offset": np.zeros(1)}
        tasks = [Task({"number": n}, power, {"number": n, **shared}) for n in numbers]
        return run_tasks(tasks, cfg)["powers"]

    return run


def only(pattern):
    (path,) = Path("cache").rglob(pattern)
    return path


def test_nothing_is_computed_twice(powers, toy):
    first = powers(3, 2, 3)
    assert first.value.tolist() == [9, 4, 9]
    pd.testing.assert_frame_equal(powers(3, 2, 3), first)
    assert powers(4, 2).value.tolist() == [16, 4]
    assert toy.numbers() == [2, 3, 4]


def test_force_computes_again_and_leaves_one_table(powers, toy, cfg, monkeypatch):
    powers(2)
    cfg.force = True
    monkeypatch.setattr(os, "getppid", lambda: -1)
    assert powers(2).parent.tolist() == [-1]
    assert pd.read_parquet(only("*.parquet")).parent.tolist() == [-1]


def test_no_pool_is_started_for_stored_work(powers, cfg):
    powers(2)
    cfg.parallel.backend = "none such"
    assert powers(2).value.tolist() == [4]
    with pytest.raises(dh.InputError, match="local or dask"):
        powers(3)


def test_an_entry_is_parquet_and_json_with_its_provenance(powers):
    powers(5)
    record = json.loads(only("entry.json").read_text())
    assert record["format"] == 1
    assert pd.read_parquet(only(record["tables"]["powers"])).value.tolist() == [25]
    origin = record["provenance"]
    assert (origin["seed"], origin["label"], origin["config"]["n_jobs"]) == (7, {"number": 5}, 1)
    assert origin["versions"]["numpy"] == np.__version__
    assert {"commit", "machine", "run_id"} <= origin.keys()


@pytest.mark.slow
@pytest.mark.parametrize("pattern", ["*.parquet", "entry.json"])
@pytest.mark.parametrize(
    "damage", [lambda data: data[: len(data) // 2], lambda data: b"", lambda data: b"[1]"]
)
def test_a_damaged_entry_is_reported_and_computed_again(powers, toy, caplog, pattern, damage):
    powers(3)
    only(pattern).write_bytes(damage(only(pattern).read_bytes()))
    assert powers(3).value.tolist() == [9]
    assert "is damaged" in caplog.text
    powers(3)
    assert toy.numbers() == [3, 3]


@pytest.mark.parametrize("force", [False, True])
def test_a_newer_format_is_refused_and_kept(powers, cfg, force):
    powers(3)
    only("entry.json").write_text('{"format": 2}')
    cfg.force = force
    with pytest.raises(dh.Error, match=r"format 2, newer .* Upgrade"):
        powers(3)
    assert only("entry.json").read_text() == '{"format": 2}'


@pytest.mark.parametrize("good_writes", [2, 3])  # an entry takes two: its table, then entry.json
def test_a_full_disk_loses_only_the_entry_being_written(powers, toy, monkeypatch, good_writes):
    room = iter(range(good_writes))

    def fsync(descriptor):
        if next(room, None) is None:
            raise OSError(errno.ENOSPC, "No space left on device")

    with monkeypatch.context() as patch, pytest.raises(dh.Error, match="No space left"):
        patch.setattr(os, "fsync", fsync)
        powers(1, 2, 3)
    assert not list(Path("cache").rglob("*.tmp"))
    assert powers(1, 2, 3).value.tolist() == [1, 4, 9]
    assert toy.numbers() == [1, 2, 2, 3]


def test_two_writers_never_leave_a_mixed_entry(tmp_path):
    store = Store(tmp_path)

    def write(key, writer):
        tables = {name: f"{name} by {writer}".encode() for name in "ab"}
        store.write(key, Entry(tables, {"run_id": writer, "machine": "m"}))

    with ThreadPoolExecutor(2) as pool:
        for key in map(str, range(100, 140)):
            list(pool.map(write, [key, key], ["x", "y"]))
            entry = store.read(key)
            writer = entry.provenance["run_id"]
            assert entry.tables == {name: f"{name} by {writer}".encode() for name in "ab"}


def test_failures_are_listed_after_their_siblings_are_stored(powers):
    Path("fail1").touch()
    with pytest.raises(dh.Error) as caught:
        powers(1, "two", 3)
    for words in ("2 of 3", "number=1\n    1 is unlucky", "number=two\n    Traceback", "TypeError"):
        assert words in str(caught.value)
    powers(3)
    assert [line[0] for line in Path("started").read_text().splitlines()] == ["1", "t", "3"]


def test_timings_of_two_commands_are_told_apart(powers, monkeypatch, caplog):
    monkeypatch.setattr(COMMAND, "computed_by", [])
    monkeypatch.setattr(COMMAND, "run_id", "monday")
    powers(1)
    assert "side by side" not in caplog.text
    monkeypatch.setattr(COMMAND, "run_id", "tuesday")
    assert powers(1, 2).run_id.tolist() == ["monday", "tuesday"]
    assert "2 different commands" in caplog.text


def pop(items):
    return {"popped": pd.DataFrame({"item": [items.pop()]})}


def pop_again(items):
    return pop(items)


def test_a_task_cannot_change_what_the_next_one_gets(sandbox, cfg):
    shared = {"items": [1, 2]}
    tables = run_tasks([Task({}, pop, shared), Task({}, pop_again, shared)], cfg)
    assert tables["popped"].item.tolist() == [2, 2]


def test_a_task_must_return_tables(sandbox, cfg):
    with pytest.raises(dh.Error, match="dict of DataFrames"):
        run_tasks([Task({}, dict, {"a": 1})], cfg)


def test_format_1_opens(tmp_path):
    """These files were written by release 0.1.0. Never regenerate them."""
    shutil.copytree(FORMAT_1, tmp_path, dirs_exist_ok=True)
    sweep = load_results(tmp_path / "sweep")
    assert sweep[["power", "number", "value"]].values.tolist() == [[2, 3, 9], [3, 3, 27]]
    assert read_table(tmp_path / "sweep" / "sweep.csv").equals(sweep)
    store = Store(tmp_path / "store")
    entries = [store.read(path.parent.name) for path in store.root.rglob("entry.json")]
    values = {
        entry.provenance["config"]["power"]: pd.read_parquet(io.BytesIO(entry.tables["powers"]))
        for entry in entries
    }
    assert {power: table.value.item() for power, table in values.items()} == {2: 9, 3: 27}
