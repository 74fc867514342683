"""Support for series that are known in advance: entirely, or a day ahead as market prices are."""

from __future__ import annotations

import re
from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from ..checks import nearest, require, whole_number
from ..errors import InputError
from ..problem import Series
from ..problem.series import calendar_of
from .base import MINUTES_A_DAY, Forecast

ALWAYS = "always"


@dataclass(frozen=True)
class WithKnown(Forecast):
    """The base class of forecasts that use a series' true values as far as they are known ahead.

    Args:
        known: The series that are known ahead. Each maps to "always", or to the local time at which
            tomorrow's values are published, as in `{"price": "13:00"}`.
    """

    known: Mapping[str, str] | None = field(default=None, kw_only=True, hash=False)

    def __post_init__(self) -> None:
        if self.known is not None:
            require("known", self.known, Mapping, "a rule for each series, as in {price: '13:00'}")
            for name, rule in self.known.items():
                _publication_minute(name, rule)

    def known_stages(self, series: Series, now: int, horizon: int) -> dict[str, int]:
        """Count the stages whose true values are known at `now`.

        Args:
            series: All of the data.
            now: The position of the current stage in `series`.
            horizon: The number of stages to consider.

        Returns:
            For each series a count from 1 to `horizon`, which includes the current stage.

        Raises:
            InputError: If `known` names a series that the data lacks.
        """
        horizon, present = whole_number("horizon", horizon), series.window(now, 1)
        counts = dict.fromkeys(series.values, 1)
        for name, rule in (self.known or {}).items():
            if name not in counts:
                raise InputError(
                    f"known names {name!r}, but the series are {list(counts)}. "
                    f"The nearest is {nearest(str(name), counts)!r}."
                )
            if (minute := _publication_minute(name, rule)) is None:
                counts[name] = len(series.window(now, horizon))
            else:
                counts[name] = _published_stages(present, minute, min(horizon, len(series) - now))
        return counts


def _publication_minute(name: str, rule: object) -> int | None:
    if rule == ALWAYS:
        return None
    if isinstance(rule, str) and (time := re.fullmatch(r"([01]?\d|2[0-4]):([0-5]\d)", rule)):
        minute = 60 * int(time[1]) + int(time[2])
        if minute <= MINUTES_A_DAY:
            return minute
    raise InputError(
        f"known.{name} is {rule!r}: give {ALWAYS}, or the time at which tomorrow's values are "
        "published, such as '13:00'. In a YAML file the time needs its quotes."
    )


def _published_stages(present: Series, minute: int, max_stages: int) -> int:
    """Return the number of stages, from `present` on, whose day-ahead values are published.

    Tomorrow's values are published `minute` minutes after midnight. Before then the known stages
    run to the end of today, and from then on to the end of tomorrow. The count is between 1 and
    `max_stages`.
    """
    step = calendar_of(present).step_minutes
    max_stages = min(max_stages, 3 * MINUTES_A_DAY // step)
    edges = calendar_of(present).times(max_stages + 1).astype(np.int64)
    today, time = divmod(int(edges[0]), MINUTES_A_DAY)
    midnight = (today + 1 + (time >= minute)) * MINUTES_A_DAY
    return max(1, int(np.sum(edges[:-1] + step <= midnight)))
