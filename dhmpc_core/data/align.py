"""Several series onto one clock: the time that they share, their gaps, and a value a minute."""

from __future__ import annotations

import math
from collections.abc import Sequence
from datetime import datetime, timedelta, tzinfo

import numpy as np

from ..errors import InputError
from .intervals import FOREVER
from .names import listed
from .reader import Readings
from .resample import Floats, Seconds, held, interpolated

MAX_DAYS = 3660


def when(seconds: float) -> str:
    return str(np.datetime64(int(seconds), "s").astype("datetime64[m]")).replace("T", " ")


def shared_span(readings: Sequence[Readings]) -> tuple[int, int]:
    """The first and the last second that every series covers."""
    unzoned = [r.source for r in readings if r.offsets is None]
    if 0 < len(unzoned) < len(readings):
        raise unzoned[0].error(
            "its stamps have no time zone, but those of another series have. "
            f"Set {unzoned[0].key('timezone')}, as in America/Chicago or UTC."
        )
    first, last = max(r.starts[0] for r in readings), min(r.ends[-1] for r in readings)
    if last > FOREVER / 2:  # only lists of changes, which have no end
        last = max(r.starts[-1] for r in readings)
    if last <= first:
        spans = "; ".join(
            f"{r.source.name} in {r.source.path} has {when(r.starts[0])} to {when(r.starts[-1])}"
            for r in readings
        )
        raise InputError(
            f"The series share no time: {spans}. To lay one over the others, "
            f"set its shift, as in data.series.{readings[0].source.name}.shift=-365d."
        )
    return int(first), int(last)


def clock_offset(readings: Sequence[Readings], first: int, zone: tzinfo | None) -> int:
    """How far the run's clock is ahead of UTC: as `zone` is at the start, or else as the files."""
    if zone:
        return int((datetime.fromtimestamp(first, zone).utcoffset() or timedelta()).total_seconds())
    offsets = (
        r.offsets[np.searchsorted(r.starts, first, side="right") - 1]
        for r in readings
        if r.offsets is not None
    )
    return int(next((offset for offset in offsets if offset), 0))


def gaps(series: Readings, first: int, last: int) -> tuple[Seconds, list[str]]:
    """The rows that a gap follows between `first` and `last`, and a note on them."""
    begin, end = series.ends[:-1], series.starts[1:]
    rows = np.flatnonzero((begin < end) & (end > first) & (begin < last))
    if not len(rows):
        return rows, []
    source, hours, lines = series.source, (end - begin)[rows] / 3600, series.lines[rows + 1]
    hints = [series.gap_hint] if series.gap_hint else []
    if hours.max() > source.max_gap_hours:
        cure = f"raise {source.key('max_gap_hours')} from {source.max_gap_hours:g} to fill it"
        if series.resample == "hold":
            cure += f", or set {source.key('resample')}=changes if values hold until the next row"
        raise source.error(
            f"{series.header!r} has no value for the {hours.max():,.6g} h before this row, its "
            f"longest gap. Check the date, or supply the rows, or {cure}."
            + "".join(f" {hint}." for hint in hints),
            lines[np.argmax(hours)],
        )
    count = "1 gap" if len(rows) == 1 else f"{len(rows):,} gaps"
    return rows, [
        f"filled {count} linearly ({hours.sum():.4g} h in all, the longest {hours.max():.4g} h), "
        f"before line {listed(lines.tolist(), 5)}",
        *hints,
    ]


def minutes_between(first: int, last: int, offset: int, step_minutes: int) -> tuple[int, int]:
    """The first second and the number of minutes, starting where steps keep to the hours."""
    if last - first > 86_400 * MAX_DAYS:
        raise InputError(
            f"The data runs from {when(first)} to {when(last)}, and the limit is {MAX_DAYS:,} "
            "days. Keep the years you need."
        )
    first += -(first + offset) % (60 * math.gcd(step_minutes, 60))
    return first, max(0, (last - first) // 60)


def by_minute(
    series: Readings, gap_rows: Seconds, first: int, minutes: int, step_minutes: int
) -> Floats:
    """Each missing interval gets the value of the line between its neighbours.

    Unless a key asks for it, only intervals that are longer than a step are interpolated.
    """
    starts, ends = series.starts - first, series.ends - first
    added = [np.empty(0, np.int64)]
    for row in gap_rows:
        step = ends[row] - starts[row]
        count = max(1, round((starts[row + 1] - ends[row]) / max(step, 60)))
        added.append(np.linspace(ends[row], starts[row + 1], count, False, dtype=np.int64))
    missing = np.concatenate(added)
    edges = np.sort(np.concatenate([starts, missing, ends[-1:]]))
    values = np.interp((edges[:-1] + edges[1:]) / 2, (starts + ends) / 2, series.values)
    values[np.searchsorted(edges, starts)] = series.values
    is_long = np.diff(edges) > (0 if series.source.resample else 60 * step_minutes)
    if series.resample != "linear" or not is_long.any():
        return held(edges, values, minutes)
    smooth = interpolated(edges, values, minutes)
    if is_long.all():
        return smooth
    in_long = held(edges, is_long.astype(float), minutes) > 0.5
    return np.where(in_long, smooth, held(edges, values, minutes))
