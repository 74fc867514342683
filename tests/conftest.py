import os
import signal
from pathlib import Path

import pytest
from hypothesis import settings
from threadpoolctl import threadpool_limits

from dhmpc_core import _jit as kernel

# On small matrices, BLAS's threads only spin against the other workers' threads.
os.environ["OPENBLAS_NUM_THREADS"] = "1"
threadpool_limits(1)

# A background job ignores Ctrl-C, and the processes that tests interrupt would inherit that.
signal.signal(signal.SIGINT, signal.default_int_handler)

# The same examples on every run, and no verdict that depends on how busy the machine is.
settings.register_profile("repeatable", derandomize=True, deadline=None, database=None)
settings.load_profile("repeatable")


def with_types_checked(dispatcher, entry_point=kernel.entry_point):
    """Some kernels trust that each call has the types of the first. Here Numba checks that."""
    if entry_point(dispatcher) is dispatcher:
        return dispatcher

    def call(*arguments):
        result = dispatcher(*arguments)
        assert len(dispatcher.signatures) == 1, dispatcher.signatures
        return result

    return call


ENTRY_POINT, kernel.entry_point = kernel.entry_point, with_types_checked


@pytest.fixture
def original_entry_point():
    return ENTRY_POINT


@pytest.fixture(scope="module")
def outside_data():
    """The folder of other people's files, which the repository does not carry."""
    folder = os.environ.get("DHMPC_DATA")
    if not folder or not Path(folder, "stanford/jlInput_x0.csv").exists():
        pytest.skip("DHMPC_DATA does not hold Stanford's file")
    return Path(folder)
