import logging
import os
import runpy
import shutil
import signal
import subprocess
import sys
import time
from contextlib import suppress
from pathlib import Path

import hydra_cache  # noqa: F401
import pytest
from omegaconf import OmegaConf

HERE = Path(__file__).parent


class Toy:
    """A copy of the toy experiment beside the real conf/, run from a folder of its own."""

    def __init__(self, root):
        self.root, self.processes = root, []
        self.script = root / "experiments" / "toy.py"

    def __call__(self, *words, given=("n_jobs=1", "results_dir=out")):
        """Run in this process, and return the exit status."""
        sys.argv = ["toy", *given, *words]
        try:
            runpy.run_path(str(self.script), run_name="__main__")
        except SystemExit as stop:
            return stop.code
        return 0

    def start(self, *words):
        return self.spawn(str(self.script), "results_dir=out", *words)

    def spawn(self, *words, cwd=None):
        process = subprocess.Popen(
            [sys.executable, *words],
            cwd=cwd,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            text=True,
            start_new_session=True,
        )
        self.processes.append(process)
        return process

    def finish(self, process, status=0):
        output, _ = process.communicate(timeout=240)
        assert process.returncode == status, output
        return output

    def kill(self, process, how=signal.SIGKILL):
        with suppress(ProcessLookupError):
            os.killpg(process.pid, how)

    def started(self, folder="."):
        """(number, pid) of each task that was begun."""
        log = Path(folder, "started")
        lines = log.read_text().splitlines() if log.exists() else []
        return [tuple(map(int, line.split())) for line in lines]

    def numbers(self):
        return sorted(number for number, _ in self.started())

    def wait_until(self, condition):
        deadline = time.monotonic() + 120
        while not condition():
            assert time.monotonic() < deadline
            time.sleep(0.02)


@pytest.fixture
def sandbox(tmp_path, monkeypatch):
    """An empty current folder. Afterwards, undoes what a command does to its process."""
    (tmp_path / "user").mkdir()
    monkeypatch.chdir(tmp_path / "user")
    monkeypatch.setattr(sys, "path", [*sys.path, str(tmp_path / "user")])
    monkeypatch.setattr(sys, "argv", ["dhmpc"])
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    monkeypatch.setenv("PYTHONPATH", os.environ.get("PYTHONPATH", ""))
    root = logging.getLogger()
    monkeypatch.setattr(root, "handlers", root.handlers[:])
    level = root.level
    yield tmp_path
    root.setLevel(level)
    for handler in root.handlers:
        if type(handler) is logging.FileHandler:
            handler.close()
    for name, module in list(sys.modules.items()):
        if name == "toy_work" or str(vars(module).get("__file__")).startswith(str(tmp_path)):
            del sys.modules[name]


@pytest.fixture
def toy(sandbox):
    shutil.copytree(HERE.parents[1] / "conf", sandbox / "conf")
    shutil.copytree(HERE / "toy", sandbox, dirs_exist_ok=True)
    sys.path.insert(0, str(sandbox / "experiments"))
    toy = Toy(sandbox)
    yield toy
    for process in toy.processes:
        if process.poll() is None:
            toy.kill(process)
        process.communicate()


@pytest.fixture
def cfg():
    settings = {"cache_dir": "cache", "results_dir": "out", "force": False, "n_jobs": 1, "seed": 7}
    return OmegaConf.create({**settings, "parallel": {"backend": "local"}})
