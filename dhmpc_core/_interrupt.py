"""Long calls into compiled libraries, which would hold up Ctrl-C if the main thread made them."""

import threading
from collections.abc import Callable
from concurrent.futures import Future, wait
from typing import TypeVar

Result = TypeVar("Result")
GRACE = 1.0  # seconds that a cancelled call gets to end


def interruptibly(call: Callable[[], Result], cancel: Callable[[], None] | None = None) -> Result:
    """`call()`, made in a thread while this one is free to handle signals."""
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
