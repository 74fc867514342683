"""Several series onto one clock: the time that they share, their gaps, and a value a minute."""

from __future__ import annotations

import math
from collections.abc import Sequence
from datetime import tzinfo

import numpy as np

from ..errors import InputError
from .clocks import offsets_at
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


def run_clock(readings: Sequence[Readings], step_minutes: int) -> tuple[int, int]:
    """The second at which the run starts, and how far its clock is then ahead of UTC.

    The start is the first shared time from which steps keep to the hours. The clock is that of
    `data.timezone`, or else that of the files.
    """
    first, last = shared_span(readings)
    if last - first > 86_400 * MAX_DAYS:
        raise InputError(
            f"The data runs from {when(first)} to {when(last)}, and the limit is {MAX_DAYS:,} "
            "days. Keep the years you need."
        )
    zone = readings[0].source.run_timezone
    offsets = (
        r.offsets[np.searchsorted(r.starts, first, side="right") - 1]
        for r in readings
        if r.offsets is not None
    )
    offset = _offset_at(zone, first) if zone else int(next(filter(None, offsets), 0))
    start = first + -(first + offset) % (60 * math.gcd(step_minutes, 60))
    return start, _offset_at(zone, start) if zone else offset


def _offset_at(zone: tzinfo, instant: int) -> int:
    return int(offsets_at(zone, np.array([instant]))[0])


def changing_zone(
    readings: Sequence[Readings], start: np.datetime64, minutes: int, offset: int, notes: list[str]
) -> tzinfo | None:
    """The named zone that the run's clock starts in, if its offset changes within the data.

    That is `data.timezone`, or else a series' own `timezone`, or else the zone that a file names.
    """
    first = int(start.astype("datetime64[s]").astype(np.int64)) - offset
    instants = np.append(np.arange(first, first + 60 * minutes, 86_400), first + 60 * minutes - 1)
    named = [*(r.source.timezone for r in readings), *(r.zone for r in readings)]
    run_timezone = readings[0].source.run_timezone
    for zone in [run_timezone] if run_timezone else filter(None, named):
        if (offsets := offsets_at(zone, instants))[0] == offset and np.ptp(offsets):
            notes.append(f"Times follow the clock of {zone}, with its daylight-saving changes.")
            return zone
    if any(r.offsets is not None and (r.offsets != offset).any() for r in readings):
        is_changing = any(np.ptp(r.offsets) for r in readings if r.offsets is not None)
        cure = " To follow them, set data.timezone, as in Europe/Berlin."
        notes.append(
            f"Times are UTC{offset / 3600:+g} throughout, with no daylight-saving changes."
            + cure * bool(is_changing and not run_timezone)
        )
    return None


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
