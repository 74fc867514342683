"""The solver as part of a process: signals, assignments, and a cache that cannot be trusted."""

import os
import shutil
import signal
import subprocess
import sys
from contextlib import contextmanager, suppress
from pathlib import Path

import highspy
import numpy as np
import pytest
from solver_oracles import direct, random_problem, random_storage

import dhmpc_core as dh
from dhmpc_core.lp import highs

posix = pytest.mark.skipif(os.name != "posix", reason="needs POSIX signals")
MEAN = """
import dhmpc_core as dh
problem = dh.Problem(A=[[1]], B=[[1]], r=[[1], [2], [6]], v=[0])
print("imported", flush=True)
print(problem.means([0, 3])["r", 0].item())
"""


@contextmanager
def alarm(seconds, stop):
    def handler(*_):
        raise stop

    before = signal.signal(signal.SIGALRM, handler)
    try:
        signal.setitimer(signal.ITIMER_REAL, seconds)
        yield
    finally:
        signal.setitimer(signal.ITIMER_REAL, 0)
        signal.signal(signal.SIGALRM, before)


@posix
@pytest.mark.parametrize("stop", [KeyboardInterrupt, SystemExit])
def test_a_signal_in_a_step_keeps_its_type_and_spoils_no_later_step(stop):
    dh.compile_kernels()
    rng = np.random.default_rng(0)
    long, controller = random_storage(rng, 700), dh.Controller()
    for _ in range(60):
        controller.step([0.5], long.window(0, 300))
        with pytest.raises(stop), alarm(rng.uniform(1e-4, 2e-3), stop):
            for first in range(1, 400):
                controller.step([0.5], long.window(first, 300))
    controller.step([0.5], last := long.window(7, 300, [0.5]))
    assert controller.plan.objective == pytest.approx(direct(last).objective)


@pytest.mark.slow
@posix
def test_a_signal_stops_highs(monkeypatch):
    dh.compile_kernels()
    problem, models, load = random_problem(np.random.default_rng(0), 20_000), [], highs.load

    def load_and_signal(*arguments):
        models.append(model := load(*arguments))
        sent = []
        model.cbSimplexInterrupt += lambda _: (
            sent or sent.append(os.kill(os.getpid(), signal.SIGALRM))
        )
        return model

    monkeypatch.setattr(highs, "load", load_and_signal)
    monkeypatch.setattr("dhmpc_core._interrupt.GRACE", 100)
    with pytest.raises(KeyboardInterrupt), alarm(0, KeyboardInterrupt):
        direct(problem)
    assert models[0].getModelStatus() == highspy.HighsModelStatus.kInterrupt


def python(code, folder, **env):
    return subprocess.Popen(
        [sys.executable, "-c", code],
        cwd=folder,
        env=os.environ | env,
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        text=True,
    )


@pytest.mark.slow
@posix
def test_ctrl_c_ends_the_first_compile(tmp_path):
    code = "import signal; signal.signal(signal.SIGINT, signal.default_int_handler)\n"  # if ignored
    code += "import dhmpc_core as dh; print(flush=True); dh.compile_kernels()"
    process = python(code, tmp_path, NUMBA_CACHE_DIR=str(tmp_path))
    process.stdout.readline()
    with suppress(subprocess.TimeoutExpired):
        process.wait(1.5)
    process.send_signal(signal.SIGINT)
    assert process.communicate()[1].endswith("KeyboardInterrupt\n")
    # CPython exits with 1 if the compiling thread runs `exec` while the traceback is printed.
    assert process.returncode in (-signal.SIGINT, 1)
    assert not list(tmp_path.rglob("*reoptimise*"))


@pytest.mark.slow
def test_a_truncated_cache_is_written_anew(tmp_path):
    for pattern in ("none yet", "*.nbi", "*.nbc"):
        files = sorted(tmp_path.rglob(pattern))[:1]
        assert files or pattern == "none yet"
        for path in files:
            path.write_bytes(path.read_bytes()[:20])
        shown = python(MEAN, tmp_path, NUMBA_CACHE_DIR=str(tmp_path)).communicate()
        assert shown[0] == "imported\n3.0\n" and shown[1].count("\n") == shown[1].count("compiling")
        assert all(path.stat().st_size > 20 for path in files)


@pytest.mark.slow
def test_it_works_and_warns_once_where_no_cache_can_be_written(tmp_path):
    copy = tmp_path / "dhmpc_core"
    shutil.copytree(Path(dh.__file__).parent, copy, ignore=shutil.ignore_patterns("__pycache__"))
    for folder in [tmp_path, *filter(Path.is_dir, copy.iterdir())]:
        (folder / "__pycache__").touch()  # a file in a folder's place stops root too
    nowhere = str(tmp_path / "__pycache__" / "home")
    homes = dict.fromkeys(["HOME", "XDG_CACHE_HOME", "LOCALAPPDATA", "NUMBA_CACHE_DIR"], nowhere)
    shown, warned = python(MEAN, tmp_path, **homes).communicate()
    assert shown == "imported\n3.0\n"
    assert warned.count("Set the environment variable NUMBA_CACHE_DIR") == 1


def test_no_assignment_changes_what_a_kernel_reads():
    problem, grid = random_storage(np.random.default_rng(0), 30), dh.diffusing_grid(30, 8)
    controller = dh.Controller(grid, shifted_prior=True)
    controller.step([0.5], problem)
    plan = controller.plan
    expected = dh.solve(problem, grid).objective
    for thing in (problem, grid, plan):
        for name in (name for name in dir(thing) if not name.startswith("_")):
            value = getattr(thing, name)
            if isinstance(value, np.ndarray) and thing is grid:
                with suppress(ValueError):
                    value.flags.writeable = True
                    value[:] = 10**9
            if not callable(value):
                with suppress(dh.InputError, AttributeError):
                    setattr(thing, name, 10**9)
    assert (problem.N, problem.n_u, problem.edges, grid.N, grid.K) == (30, 6, (), 30, 8)
    assert dh.solve(problem, grid, start=plan).objective == pytest.approx(expected)
    assert controller.step([0.5], problem).shape == (6,)
    with pytest.raises(dh.InputError, match=r"replace\(N="):
        problem.N = 9


def test_a_refused_size_leaves_the_last_lp_as_it_was(monkeypatch):
    small, large = (
        random_storage(np.random.default_rng(0), 30),
        random_problem(np.random.default_rng(1), 30),
    )
    controller = dh.Controller(grid := dh.diffusing_grid(30, 8))
    controller.step([0.5], small)
    with monkeypatch.context() as patch:
        patch.setattr("dhmpc_core.problem.validation.MAX_NON_ZEROS", 10)
        with pytest.raises(dh.InputError, match="limit"):
            controller.step(large.state, large)
    controller.step(large.state, large)
    assert controller.plan.objective == pytest.approx(dh.solve(large, grid).objective)
