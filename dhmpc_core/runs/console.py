"""How a command behaves on a terminal: Ctrl-C, errors, and characters that cannot be shown."""

import errno
import io
import logging
import multiprocessing
import os
import signal
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from multiprocessing import resource_tracker

from hydra.errors import HydraException
from omegaconf.errors import OmegaConfBaseException

from ..errors import Error
from .worker import describe

STOPPED = "Stopped. The same command goes on from the finished work."
# After Ctrl-C the resource trackers of multiprocessing and loky would warn of the workers' locks.
QUIET_TRACKERS = "ignore:resource_tracker"
FULL_ERROR = "HYDRA_FULL_ERROR"
UNWRITABLE = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG, errno.EROFS)


@contextmanager
def as_command() -> Iterator[None]:
    """Within this block, Ctrl-C ends the process at once, and errors print as plain messages."""
    escape_unprintable()
    logging.raiseExceptions = False  # on a full disk, each line of the log would add a traceback
    # Leave Ctrl-C alone if the caller has its own handler, or was started with the signal ignored.
    ours = (
        threading.current_thread() is threading.main_thread()
        and signal.getsignal(signal.SIGINT) is signal.default_int_handler
    )
    if ours:
        signal.signal(signal.SIGINT, _stop)
    if QUIET_TRACKERS not in sys.warnoptions:
        sys.warnoptions.append(QUIET_TRACKERS)  # a tracker starts with these options
    try:
        with plain_errors():
            yield
    finally:
        if ours:
            signal.signal(signal.SIGINT, signal.default_int_handler)


@contextmanager
def plain_errors() -> Iterator[None]:
    """Turn an expected error or Ctrl-C in this block into a message and a non-zero exit status.

    An unexpected error, which points to a bug, keeps its traceback.
    """
    try:
        yield
    except Exception as error:
        is_plain = isinstance(error, Error | HydraException | OmegaConfBaseException)
        message = describe(error) if is_plain else _unwritable(error)
        if not message or os.environ.get(FULL_ERROR) == "1":
            raise
        print(f"Error: {message}", file=sys.stderr)
        raise SystemExit(1) from error
    except KeyboardInterrupt:
        print(STOPPED, file=sys.stderr)
        raise SystemExit(130) from None


def _unwritable(error: BaseException | None) -> str | None:
    """Return a message if a full or read-only disk caused `error`, and otherwise None.

    The whole chain of causes is searched, because the logging module wraps such an error in
    another.
    """
    while error is not None and getattr(error, "errno", None) not in UNWRITABLE:
        error = error.__cause__
    if not isinstance(error, OSError):
        return None
    return (
        f"Cannot write {error.filename or 'to the disk'}: {error.strerror}. Free some space or "
        "run in another folder, then repeat the command: finished work is kept."
    )


def escape_unprintable() -> None:
    """Make standard output print an escape sequence for any character that it cannot encode.

    A column header in a user's file may hold any character, while a Windows console or pipe may
    accept only cp1252.
    """
    if isinstance(sys.stdout, io.TextIOWrapper) and sys.stdout.errors != "backslashreplace":
        sys.stdout.reconfigure(errors="backslashreplace")


@contextmanager
def shielded_workers() -> Iterator[None]:
    """Keep Ctrl-C from the processes started within this block.

    This process still receives it. A terminal sends the signal to the whole process group, and a
    worker that was still importing modules would print a traceback.
    """
    if not hasattr(signal, "pthread_sigmask"):  # Windows
        yield
        return
    resource_tracker.ensure_running()  # started later, it would unblock the signal
    done = threading.Event()
    threading.Thread(target=done.wait, daemon=True).start()  # a thread that can still be signalled
    before = signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT})  # children inherit this
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, before)
        done.set()


def _stop(*_: object) -> None:
    """Handle Ctrl-C by ending this process and its workers at once.

    No finished work is lost, because every stored file is written atomically.

    Raising KeyboardInterrupt would not be reliable. Finalisers and callbacks from C swallow it,
    imports turn it into other errors, and Dask waits seconds for a busy worker.
    """
    try:
        with suppress(OSError, RuntimeError, ValueError):  # a closed pipe, or a write under way
            sys.stdout.flush()
        os.write(2, f"\n{STOPPED}\n".encode())
    finally:
        os.dup2(os.open(os.devnull, os.O_WRONLY), 2)  # the pool's threads would report deaths
        for worker in multiprocessing.active_children():
            with suppress(OSError):
                worker.terminate()
        os._exit(130)
