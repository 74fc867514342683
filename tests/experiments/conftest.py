import logging
import sys

import hydra_cache  # noqa: F401
import pytest

from dhmpc_core.cli import run_script


def forget_modules_in(folder):
    """Another test may write a module of the same name."""
    for name, module in list(sys.modules.items()):
        if str(vars(module).get("__file__")).startswith(str(folder)):
            del sys.modules[name]


@pytest.fixture(scope="module")
def dhmpc_in():
    """Run an experiment in this process, from a folder; return its exit status."""

    def run(folder, name, *words):
        root = logging.getLogger()
        handlers, level = root.handlers[:], root.level
        with pytest.MonkeyPatch.context() as patch:
            patch.chdir(folder)
            patch.setattr(sys, "path", sys.path[:])
            try:
                return run_script(name, list(words))
            finally:  # Hydra leaves its own handlers behind, with a file open
                for handler in set(root.handlers) - set(handlers):
                    handler.close()
                root.handlers[:] = handlers
                root.setLevel(level)
                forget_modules_in(folder)

    return run


@pytest.fixture
def dhmpc(dhmpc_in, tmp_path):
    """A tiny run into tmp_path/out. Later keys replace the defaults."""
    tiny = "scale=quick scenarios=2 days=1 horizon_days=1 step_minutes=30 K=10 n_jobs=1 draw=false"

    def run(name, *words):
        keys = {word.split("=")[0]: word for word in [*tiny.split(), "results_dir=out", *words]}
        return dhmpc_in(tmp_path, name, *keys.values())

    return run
