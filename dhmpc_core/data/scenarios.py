"""Choose the scenarios: the periods of the data over which closed-loop runs are simulated."""

from __future__ import annotations

import math
from collections.abc import Iterable
from dataclasses import dataclass
from numbers import Integral, Real

from ..errors import InputError
from ..problem import Series

SCENARIOS = 10
SPACING_DAYS = 36
MAX_HORIZON_DAYS = 731


@dataclass(frozen=True)
class Scenarios:
    """The start and length of each scenario, which is the period of the data for one run.

    Every scenario has `steps + horizon` stages of data.

    Attributes:
        starts: The first stage of each scenario, by its number.
        steps: The length of a run, in stages.
        horizon: The length of the horizon, in stages.
        notes: What was cut or moved to fit the data.
    """

    starts: dict[int, int]
    steps: int
    horizon: int
    notes: list[str]


def scenario_starts(
    series: Series, scenarios: int | Iterable[int] | None, days: float, horizon_days: float
) -> Scenarios:
    """Choose where each scenario, the period of the data for one run, starts.

    Scenario number `s` starts `36 * s` days (of 24 hours) after the start of the data. If the data
    is too short for ten scenarios, the spacing shrinks, at most until the scenarios lie end to end.
    Those that still do not fit are left out. A scenario's start never depends on which other
    scenarios are asked for.

    Args:
        series: All of the data.
        scenarios: A count, a list of scenario numbers, or None for ten.
        days: The length of a run. It is cut if not even one scenario fits.
        horizon_days: The length of the horizon, which is never cut.

    Returns:
        The scenarios that fit.

    Raises:
        InputError: If an argument is out of range, or none of the scenarios asked for fits.
    """
    numbers = _numbers(scenarios)
    day = 1440 / series.step_minutes
    asked, horizon = _stages("days", days, day), _stages("horizon_days", horizon_days, day)
    if horizon_days > MAX_HORIZON_DAYS:
        raise InputError(f"horizon_days is {horizon_days:g}, and the limit is {MAX_HORIZON_DAYS}.")
    length = f"The data has {len(series) / day:.4g} days"
    runnable = len(series) - horizon
    if runnable < 1:
        raise InputError(
            f"{length}, which leaves no time to run before a horizon of {horizon_days:g} days. "
            "Give more data, or lower horizon_days."
        )
    notes = []
    steps = asked if asked <= runnable else round(runnable // day * day) or runnable
    if steps < asked:
        notes.append(f"{length}: a scenario runs {steps / day:.4g} days instead of {days:g}.")

    slack_days = (runnable - steps) / day
    spacing = min(SPACING_DAYS, max(int(slack_days / (SCENARIOS - 1)), math.ceil(steps / day)))
    last = int(slack_days / spacing)
    starts = {number: int(number * spacing * day) for number in numbers if number <= last}
    if not starts:
        raise InputError(f"{length}, enough for scenarios 0 to {last}: list those in scenarios.")
    if spacing < SPACING_DAYS and max(starts) > 0:
        notes.append(f"{length}: scenarios start {spacing} days apart instead of {SPACING_DAYS}.")
    if len(starts) < len(numbers):
        notes.append(f"{length}: of {len(numbers)} scenarios only {list(starts)} fit.")
    return Scenarios(starts, steps, horizon, notes)


def _numbers(scenarios: int | Iterable[int] | None) -> list[int]:
    asked = SCENARIOS if scenarios is None else scenarios
    if isinstance(asked, Integral):
        asked = range(min(int(asked), 10_000))  # more than any data within the limits has days
    numbers = list(asked) if isinstance(asked, Iterable) else []
    if not numbers or not all(isinstance(s, Integral) and s >= 0 for s in numbers):
        raise InputError(
            f"scenarios is {scenarios!r}: give a count from 1, or a list such as [0,5]."
        )
    return list(dict.fromkeys(map(int, numbers)))


def _stages(key: str, days: float, day: float) -> int:
    if not isinstance(days, Real) or not 0.5 < days * day < math.inf:
        raise InputError(f"{key} is {days!r}: give a number of days, of one step or more.")
    return round(days * day)
