"""The simulated plant, which applies each move and computes the run's cost on the true data."""

import warnings
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from .._types import Floats
from ..errors import InputError
from ..models.model import Model, plant_problem
from ..models.response import Response
from ..problem import Problem, Series, Span, span_of
from ..problem.meters import recounted
from ..problem.validation import initial_state
from .cuts import depends_on_cut
from .own_matrices import OwnMatrices
from .record import Record, setting

AT_ONCE = 20_000  # stages; bounds the memory that a long run's problems take
# (step, state, move, next state): changes the move to what was done, and writes the next state.
Answer = Callable[[int, Floats, Floats, Floats], None]


class SimulatedPlant:
    """The plant in a closed-loop run over the `stages` of `series`.

    `by_window` is true if the model reads a series as a whole, as in `price.mean()`. Each stage is
    then simulated as the first stage of its own problem, which has `horizon` stages.
    """

    def __init__(self, model: Model, series: Series, stages: range, horizon: int) -> None:
        self._model, self._series, self._stages = model, series, stages
        needed = series.window(stages.start, len(stages) + horizon - 1)
        first = model.problem(needed.window(0, horizon))
        self.by_window = not isinstance(model, OwnMatrices) and depends_on_cut(model, needed)
        if self.by_window:
            warnings.warn(
                "The model reads its series as a whole, as in price[-1] or price.mean(), so each "
                "step is built from its own window. The steps then belong to no single problem, "
                "and regret is no true bound.",
                stacklevel=3,
            )
        self._first, self._slacks = span_of(first), _columns(model, "slacks", first)
        _columns(model, "recourse", first)
        self._piece, self._reach = (1, horizon) if self.by_window else (AT_ONCE, 1)
        self.outline = self._first.stages.outline
        self.idle = self.outline.captions.idle  # the requirements that applied at no priced stage

    def initial_state(self, state: Any) -> Floats:
        stages, offset, _, own = self._first
        return own if state is None else initial_state(state, stages, offset, strict=False)

    def answer(self, step: int, state: Floats, move: Floats, after: Floats) -> None:
        """Simulate one step, and write the next state into `after`.

        `move` is overwritten with the controls that the plant actually applied.
        """
        if not (offset := step % self._piece):
            self._answer = self._answers(state, self._stages[step : step + self._piece])
        self._answer(offset, state, move, after)

    def record(self, x: Floats, u: Floats, seconds: Floats) -> Record:
        """Return the `Record` of the steps made so far, with their costs on the true data."""
        model, outline, start = self._model, self.outline, self._stages.start
        cost, penalty, bands = np.empty(len(u)), np.empty(len(u)), []
        is_slack = np.isin(np.arange(x.shape[1] + u.shape[1]) - x.shape[1], self._slacks)
        for first in range(0, len(u), self._piece):
            part = slice(first, first + self._piece)
            length = len(z := np.hstack([x[:-1][part], u[part]]))
            problem = model.problem(self._series.window(start + first, max(length, self._reach)))
            span = span_of(problem.window(0, length))
            _check_answers(model, span, z, first)
            self.idle &= span.stages.outline.captions.idle
            bands.append(span.bands())
            cost[part], penalty[part] = (span.stage_costs(z * k) for k in (1.0, is_slack))
        run = self._series.window(start, max(len(u), 1))
        return Record(x, u, cost, penalty, seconds, setting(model, outline, run, bands))

    def _answers(self, state: Floats, stages: range) -> Answer:
        """Return the function that simulates the plant's response to a move at any of `stages`.

        If the model overrides `respond`, the function calls that method. Otherwise one problem is
        built for all of `stages`, whereas `Model.respond` would build one at every stage.
        """
        model = self._model
        if getattr(model.respond, "__func__", None) is not Model.respond:
            return partial(own_answer, model, self._series, stages.start)
        length = max(len(stages), self._reach - 1)
        problem = plant_problem(model, self._series, stages.start, length)
        return Response(problem, state, model.slacks, model.recourse).answer


def own_answer(
    model: Model, series: Series, first: int, step: int, state: Floats, move: Floats, after: Floats
) -> None:
    reached, applied = model.respond(series, first + step, state.tolist(), move.tolist())
    if len(reached) != len(state) or len(applied) != len(move):
        raise InputError(
            f"{type(model).__name__}.respond returned {len(reached)} states and {len(applied)} "
            f"controls. Return the next state ({len(state)}), then the controls applied "
            f"({len(move)})."
        )
    after[:], move[:] = reached, applied


def _columns(model: Model, role: str, problem: Problem) -> list[int]:
    names = [control.name for control in problem.controls]
    for name in getattr(model, role):
        if name not in names:
            raise InputError(
                f"{type(model).__name__}.{role} names {name!r}, but its controls are {names}."
            )
    return [names.index(name) for name in getattr(model, role)]


def _check_answers(model: Model, span: Span, z: Floats, first: int) -> None:
    """Warn if the simulated trajectory `z` violates the model's dynamics or equality constraints.

    Regret is meaningful only if the plant obeys its model.
    """
    stages, offset, *_ = span = recounted(span._replace(state=z[0, : span.stages.n_x]))
    reached = stages.apply("AB", offset, z)[:-1] + span.field("v")[1:]
    for labels, found, wanted in (
        (stages.outline.states, z[1:, : stages.n_x], reached),
        (stages.outline.balances, stages.apply("EF", offset, z), span.field("w")),
    ):
        for step, j in np.argwhere(~np.isclose(found, wanted, rtol=1e-6, atol=1e-3))[:1]:
            warnings.warn(
                f"{type(model).__name__}.respond breaks the equation of {labels[j].name} "
                f"at step {first + step:,}: {labels[j].amount(found[step, j])} against "
                f"{labels[j].amount(wanted[step, j])}. Unless the plant is meant to differ from "
                "its model, correct it: regret assumes that they agree.",
                stacklevel=4,
            )
