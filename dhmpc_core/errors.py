"""Every error that the package raises on purpose."""

from typing import Any


class Error(Exception):
    """The base of all dhmpc errors.

    Attributes:
        record: If the error ended `simulate`, the `Record` of the steps before it.
    """

    record: Any = None


class InputError(Error, ValueError):
    """An argument, a setting or a file is wrong. The message names the cause and the cure."""


class SolverError(Error):
    """The problem is valid input, but the solver could not solve it."""


class InfeasibleError(SolverError):
    """No plan meets the constraints.

    Attributes:
        stage: The first stage at which they cannot be met.
        constraints: The equation that fails there, and the limits that cause it.
    """

    def __init__(self, message: str, stage: int = 0, constraints: tuple[str, ...] = ()) -> None:
        super().__init__(message)
        self.stage = stage
        self.constraints = constraints


class TimeLimitError(SolverError):
    """A solve or a controller's step ran out of time."""
