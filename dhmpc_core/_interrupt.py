"""Run long calls into compiled libraries in a separate thread, so that Ctrl-C acts at once."""

import threading
from collections.abc import Callable
from concurrent.futures import Future, wait
from typing import TypeVar

Result = TypeVar("Result")
GRACE = 1.0  # seconds that a cancelled call gets to end


def interruptibly(call: Callable[[], Result], cancel: Callable[[], None] | None = None) -> Result:
    """Run `call()` in another thread and return its result, so that Ctrl-C can interrupt the wait.

    On an interrupt, `cancel` is called if it is given, and the exception is then raised again.
    """
    outcome: Future[Result] = Future()

    def work() -> None:
        try:
            outcome.set_result(call())
        except BaseException as error:
            outcome.set_exception(error)

    try:
        threading.Thread(target=work, daemon=True).start()
        while not outcome.done():
            wait([outcome], 0.1)  # Windows lets no signal end an unlimited wait
    except BaseException:
        if cancel is not None:
            cancel()
            wait([outcome], GRACE)
        raise
    return outcome.result()
