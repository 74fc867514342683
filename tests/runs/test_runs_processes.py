"""Real processes: pools, kills, launchers, and a Dask cluster on loopback."""

import os
import re
import signal
import sys
from pathlib import Path
from types import SimpleNamespace

import psutil
import pytest

import dhmpc_core as dh
from dhmpc_core.runs import load_results
from dhmpc_core.runs.console import STOPPED

pytestmark = pytest.mark.slow

MINE = "def scale(value):\n    return 10 * value\n"
RULE = "+rule._target_=mine.scale"


def stored():
    return len(list(Path("cache").rglob("entry.json")))


def running(process):
    try:
        return process.status() != "zombie"
    except psutil.NoSuchProcess:
        return False


@pytest.mark.parametrize(("how", "status"), [(signal.SIGKILL, -9), (signal.SIGINT, 130)])
def test_a_stopped_run_goes_on_from_what_was_finished(toy, how, status):
    Path("hold3").touch()
    process = toy.start("n_jobs=2", "numbers=[1,2,3,4]")
    toy.wait_until(lambda: stored() == 3 and 3 in toy.numbers())
    toy.kill(process, how)
    shown = toy.finish(process, status)
    assert how == signal.SIGKILL or shown.endswith(f"{STOPPED}\n")
    Path("hold3").unlink()
    assert toy("numbers=[1,2,3,4]") == 0
    table = load_results("out")
    assert table.value.tolist() == [1, 4, 9, 16]
    assert table.threads.tolist() == [1, 1, 1, 1]
    assert toy.numbers() == [1, 2, 3, 3, 4]


@pytest.mark.parametrize("words", ["parallel=dask", "-m hydra/launcher=joblib power=1,2"])
def test_ctrl_c_is_for_the_command_which_ends_its_workers_in_silence(toy, words):
    Path("hold1").touch()
    process = toy.start("n_jobs=1", *words.split(), "++hydra.launcher.n_jobs=2")
    toy.wait_until(toy.started)
    worker = psutil.Process(toy.started()[0][1])
    if sys.platform == "linux":  # blocked from its birth, so that its imports are safe too
        blocked = re.search(r"SigBlk:\s*(\w+)", Path(f"/proc/{worker.pid}/status").read_text())
        assert int(blocked[1], 16) >> (signal.SIGINT - 1) & 1
    toy.kill(process, signal.SIGINT)
    shown = toy.finish(process, 130)
    assert shown.endswith(f"{STOPPED}\n")
    assert "Traceback" not in shown
    assert "tcp://" not in shown
    toy.wait_until(lambda: not running(worker))


def test_ctrl_c_ends_a_run_even_where_python_would_swallow_it(toy):
    Path("mine.py").write_text(
        "import signal\n"
        "class Brief:\n    def __del__(self):\n        signal.raise_signal(signal.SIGINT)\n"
        "def scale(value):\n    Brief()\n    return value\n"
    )
    assert "Traceback" not in toy.finish(toy.start("n_jobs=1", RULE), 130)
    assert toy.numbers() == [1]


def test_two_commands_share_a_store(toy):
    Path("hold1").touch()
    both = [toy.start("n_jobs=1", f"results_dir={name}") for name in "ab"]
    toy.wait_until(lambda: toy.numbers() == [1, 1])
    Path("hold1").unlink()
    for process, name in zip(both, "ab", strict=True):
        toy.finish(process)
        assert load_results(name).value.tolist() == [1, 4, 9]
    before = toy.numbers()
    assert toy() == 0
    assert toy.numbers() == before


def test_a_task_that_kills_its_worker_does_not_stop_its_siblings(toy):
    Path("crash1").touch()
    shown = toy.finish(toy.start("n_jobs=2", "numbers=[1,2,3,4,5,6]"), status=1)
    assert "1 of 6 tasks failed" in shown
    assert "number=1\n    Its worker process died" in shown
    assert stored() == 5


@pytest.mark.parametrize("launcher", ["joblib", "submitit_local"])
def test_a_launcher_runs_a_sweep_with_no_pool_inside_its_jobs(toy, launcher):
    pytest.importorskip(f"hydra_plugins.hydra_{launcher.removesuffix('_local')}_launcher")
    Path("mine.py").write_text(MINE)
    toy.finish(toy.start("-m", f"hydra/launcher={launcher}", "power=2,3", "n_jobs=2", RULE))
    table = load_results("out")
    assert table.value.tolist() == [10, 40, 90, 10, 80, 270]
    assert table.run_id.nunique() == 1
    assert table.groupby("job").pid.nunique().tolist() == [1, 1]
    assert '"n_jobs": 1' in Path("out/0/synthetic/toy/run.json").read_text()


def test_dask_starts_its_own_cluster_on_loopback_and_survives_a_fatal_task(toy, monkeypatch):
    pytest.importorskip("distributed")
    Path("hold1").touch()
    Path("hold3").touch()
    Path("crash3").touch()
    monkeypatch.setenv("DASK_DISTRIBUTED__SCHEDULER__ALLOWED_FAILURES", "0")
    process = toy.start("parallel=dask", "n_jobs=1")
    toy.wait_until(lambda: 1 in toy.numbers())
    family = [psutil.Process(process.pid), *psutil.Process(process.pid).children(recursive=True)]
    sockets = [item for member in family for item in member.net_connections()]
    assert {item.laddr.ip for item in sockets if item.status == "LISTEN"} == {"127.0.0.1"}
    Path("hold1").unlink()
    toy.wait_until(lambda: stored() == 2)  # a result that is not fetched yet dies with its worker
    Path("hold3").unlink()
    shown = toy.finish(process, status=1)
    assert "number=3\n    Its worker process died" in shown
    assert "Start Nanny" not in shown
    assert stored() == 2
    assert process.pid not in dict(toy.started()).values()


def test_a_dask_sweep_that_loses_a_worker_equals_the_local_one(toy):
    pytest.importorskip("distributed")
    far = toy.root / "far"  # the workers' folder: neither the experiment nor mine.py is there
    far.mkdir()
    (far / "hold2").touch()
    cluster = toy.spawn(str(toy.root / "cluster.py"), cwd=far)
    toy.wait_until((far / "address").exists)
    Path("mine.py").write_text(MINE)
    sweep = ["-m", "power=2,3", "numbers=[1,2,3,4]", RULE]
    address = f"parallel.address={(far / 'address').read_text()}"
    process = toy.start(*sweep, "parallel=dask", address)
    toy.wait_until(lambda: 2 in dict(toy.started(far)))
    victim = dict(toy.started(far))[2]
    os.kill(victim, signal.SIGKILL)
    (far / "hold2").unlink()
    toy.finish(process)
    toy.kill(cluster)
    assert not toy.started()
    assert "127.0.0.1" not in Path("out/0/synthetic/toy/run.json").read_text()

    assert toy(*sweep, "results_dir=local", "cache_dir=other") == 0
    remote, local = (load_results(name) for name in ("out", "local"))
    assert remote[["power", "number", "value"]].equals(local[["power", "number", "value"]])
    assert victim not in remote.pid[remote.number == 2].tolist()


@pytest.mark.parametrize("change", [{"highspy": "0.1"}, {"dhmpc_core.problem.series": "edited"}])
def test_a_dask_worker_with_another_solver_is_refused(change):
    pytest.importorskip("distributed")
    from dhmpc_core.runs.cluster import _require_same_solver

    client = SimpleNamespace(run=lambda ask, *given: {"worker": ask(*given) | change})
    with pytest.raises(dh.Error, match=f"another version of {next(iter(change))}\\."):
        _require_same_solver(client)
