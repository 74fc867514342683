"""The interface that any controller must have to run in closed loop."""

from collections.abc import Mapping
from typing import Any, Protocol, runtime_checkable

import numpy as np
from numpy.typing import ArrayLike

from .._types import Floats
from ..checks import as_floats
from ..errors import InputError
from ..problem.layout import Label
from ..problem.validation import by_name


@runtime_checkable
class Policy(Protocol):
    """What `simulate` and the experiments need of a controller: a method `step`.

    A policy need not inherit from this class. It may also have any of the attributes below. A
    policy that wraps a `Controller` must copy that controller's `tree` and `to_bill_end`.

    For a linear plant, `step` gets its forecast as a `Problem`. For a nonlinear plant, the forecast
    is that plant's own kind of problem, a `NonlinearProblem`, and neither `tree` nor `to_bill_end`
    may be set.

    Attributes:
        tree: A scenario `Tree`. If the forecast has several scenarios, the policy then gets an
            `Ensemble` of up to `tree.members` of them.
        to_bill_end: If true, each forecast reaches at least to the end of a demand charge's present
            billing period.
        plan: The last step's `Plan`, from which experiments record the number of blocks.
        counts: A mapping of running totals, like `Controller.counts`, which experiments record too.
    """

    def step(self, state: Floats, forecast: Any, time: int, /) -> ArrayLike | Mapping[str, Any]:
        """Choose the move for the present stage.

        Args:
            state: The measured state, in the order of `forecast.states`.
            forecast: The problem over the horizon, whose first stage is the present one. It is a
                `Problem`, an `Ensemble` (see `Policy.tree`), or a `NonlinearProblem` if the plant
                is nonlinear. Its `state` attribute is not the measured state.
            time: The number of the present stage, counted from a midnight.

        Returns:
            The controls in the order of `forecast.controls`; or a dict by name, in which a control
            that is left out counts as 0. The plant corrects a move that it cannot carry out.
        """


def checked_move(move: Any, controls: tuple[Label, ...]) -> Floats:
    if type(move) is not np.ndarray or move.dtype != float:
        if isinstance(move, Mapping):
            values = by_name(move, controls, "control")
            move = [values.get(label.name, 0.0) for label in controls]
        if move is None:
            raise InputError("The policy's step returned None: return the move.")
        move = np.atleast_1d(as_floats("The move", move))
    if move.shape != (len(controls),):
        names = ", ".join(label.name for label in controls[:12]) + ", ..." * (len(controls) > 12)
        raise InputError(
            f"The move has shape {move.shape}: return one value for each control ({names}), "
            "or a dict by name."
        )
    if not (is_finite := np.isfinite(move)).all():
        j = int(is_finite.argmin())
        raise InputError(f"The move has {move[j]} for {controls[j].name}: return finite numbers.")
    return move
