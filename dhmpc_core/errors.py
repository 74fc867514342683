"""Every error that the package raises on purpose."""

from typing import Any


class Error(Exception):
    """Base of all dhmpc errors. One that ends a closed loop has the steps so far in `record`."""

    record: Any = None


class InputError(Error, ValueError):
    """An argument, a setting or a file is wrong. The message names the cause and the cure."""


class SolverError(Error):
    """A valid problem was not solved."""


class InfeasibleError(SolverError):
    """No plan meets the constraints. `stage` and `constraints` say where it first goes wrong."""

    def __init__(self, message: str, stage: int = 0, constraints: tuple[str, ...] = ()) -> None:
        super().__init__(message)
        self.stage = stage
        self.constraints = constraints


class TimeLimitError(SolverError):
    """A solve or a controller's step ran out of time."""
