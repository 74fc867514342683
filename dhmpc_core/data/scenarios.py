"""Where in the data each scenario starts, and how long it runs."""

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
    """`starts[s]` is the first stage of scenario `s`. `steps` and `horizon` count stages too.

    Every scenario has `steps + horizon` stages of data. `notes` says what was cut to fit.
    """

    starts: dict[int, int]
    steps: int
    horizon: int
    notes: list[str]


def scenario_starts(
    series: Series, scenarios: int | Iterable[int] | None, days: float, horizon_days: float
) -> Scenarios:
    """Fit `scenarios` (a count, a list of numbers, or None for ten) of `days` each to the data.

    Scenario `s` starts `36 s` days in. On data too short for ten of them, they move closer until
    they touch, and those that still do not fit are left out. A scenario's start never depends
    on which others are asked for.
    """
    numbers = _numbers(scenarios)
    day = 1440 / series.step_minutes
    asked, horizon = _stages("days", days, day), _stages("horizon_days", horizon_days, day)
    if horizon_days > MAX_HORIZON_DAYS:
        raise InputError(f"horizon_days is {horizon_days:g}, and the limit is {MAX_HORIZON_DAYS}.")
    length = f"The data has {len(series) / day:.4g} days"
    room = len(series) - horizon
    if room < 1:
        raise InputError(
            f"{length}, which leaves no time to run before a horizon of {horizon_days:g} days. "
            "Give more data, or lower horizon_days."
        )
    notes = []
    steps = asked if asked <= room else round(room // day * day) or room
    if steps < asked:
        notes.append(f"{length}: a scenario runs {steps / day:.4g} days instead of {days:g}.")

    slack_days = (room - steps) / day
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
