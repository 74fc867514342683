"""Builds the forecast that a simulated controller gets at each step: a problem or an ensemble."""

from collections.abc import Iterator

from ..errors import InputError
from ..forecast import Forecast, Perfect
from ..models.model import Model
from ..problem import Ensemble, Problem, Series, problem_of, span_of
from ..problem.series import calendar_of
from .policy import Policy

LONGEST_BILL = 366 * 1440  # minutes


def outlooks(
    model: Model,
    series: Series,
    controller: Policy,
    forecast: Forecast,
    stages: range,
    horizon: int,
    by_window: bool,
) -> Iterator[Problem | Ensemble]:
    """Yield the forecast that the controller gets at each of `stages`.

    It is a `Problem`, or an `Ensemble` if the controller has a scenario tree and the forecast has
    several scenarios. If `by_window` is true, each problem is built from its own horizon's data,
    and is never cut from a longer problem.
    """
    tree, truth = getattr(controller, "tree", None), None
    is_perfect = type(forecast) is Perfect
    if getattr(controller, "to_bill_end", False):
        truth = with_bills(model, series, stages)
        if not truth.bill_end:
            raise InputError(
                "to_bill_end is set, but no bill ends within the data. Give the plant a peak "
                "charge, and data to the end of its period; or turn to_bill_end off."
            )
    elif (tree is None or is_perfect) and not by_window:
        yield from forecast.problems(model, series, stages, horizon)
        return
    for step, now in enumerate(stages):
        N = max(horizon, truth.window(step, truth.N - step).bill_end) if truth else horizon
        if truth and is_perfect and not by_window and step + N <= truth.N:
            yield truth.window(step, N)
        elif tree is None:
            yield from forecast.problems(model, series, range(now, now + 1), N)
        else:
            paths, weights = forecast.members(series, now, N, tree.members)
            members = [_member(model, path) for path in paths]
            yield Ensemble(members, weights) if len(members) > 1 else members[0]


def undeclared(controller: Policy, forecast: Forecast) -> tuple[str, ...]:
    """Return the names of the optional attributes that `controller` lacks and this run would use.

    These are `to_bill_end` and, unless the forecast is perfect, `tree`. Both change the kind of
    forecast that a controller gets.
    """
    names = ["to_bill_end"] + ["tree"] * (type(forecast) is not Perfect)
    return tuple(name for name in names if not hasattr(controller, name))


def with_bills(model: Model, series: Series, stages: range) -> Problem:
    """Return the problem on the true data, long enough to cover every billing period of the run.

    It starts at the first of `stages`. It ends a year after the last, or where the data ends.
    """
    end = min(
        len(series), stages.stop + LONGEST_BILL // calendar_of(series, "to_bill_end").step_minutes
    )
    return model.problem(series.window(stages.start, end - stages.start))


def _member(model: Model, path: Series) -> Problem:
    """Return the model's problem for the scenario `path`, with its recourse controls marked.

    A scenario tree must know which controls are recourse or slacks. A model written as equations
    marks them in its problem. A model written as matrices only lists their names, so they are
    marked here.
    """
    problem = model.problem(path)
    stages = span_of(problem).stages
    if (
        stages.outline.roles.recourse
        or stages.outline.roles.slacks
        or not (model.recourse or model.slacks)
    ):
        return problem
    free = (*model.recourse, *model.slacks)
    columns = frozenset(
        stages.n_x + j for j, each in enumerate(problem.controls) if each.name in free
    )
    roles = stages.outline.roles._replace(recourse=columns)
    return problem_of(span_of(problem)._replace(stages=stages.with_outline(roles=roles)))
