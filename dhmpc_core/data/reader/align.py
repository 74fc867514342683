"""Stage 5 of the file reader: put all series on one time axis, with a value per minute.

The series are cut to the period that they all cover, and their gaps are filled.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import tzinfo

import numpy as np

from ..._types import Floats, Seconds
from ...errors import InputError
from ..resample import held, interpolated
from .names import listed
from .time.clocks import offsets_at
from .time.intervals import FOREVER
from .values.readings import Readings

MAX_DAYS = 3660


@dataclass(frozen=True)
class Aligned:
    """Several series on one time axis, each with a value per minute.

    `start` is the local time of the first value.
    """

    values: dict[str, Floats]
    start: np.datetime64
    utc_offset: int | None  # of `start`, in seconds; None if the files have no zone
    notes: list[str]
    readings: Sequence[Readings]

    @property
    def minutes(self) -> int:
        return min(map(len, self.values.values()))

    @property
    def named_zone(self) -> tzinfo | None:
        """The time zone set in `data.timezone`, or else the first that is set for a series."""
        sources = [series.source for series in self.readings]
        return sources[0].run_timezone or next((s.timezone for s in sources if s.timezone), None)


def on_one_clock(readings: Sequence[Readings], step_minutes: int) -> Aligned:
    """Cut the series to their common period, fill their gaps, and resample them to minutes."""
    first, last = shared_span(readings)
    found = [gaps(series, first, last) for series in readings]
    start, offset = _run_clock(readings, first, last, step_minutes)
    minutes = max(0, (last - start) // 60)

    values = {}
    named: dict[str, list[str]] = {}  # by note, the series that it concerns
    for series, (gap_rows, gap_notes) in zip(readings, found, strict=True):
        name, file = series.source.name, series.source.path.name
        values[name] = by_minute(series, gap_rows, start, minutes, step_minutes)
        notes = series.notes + gap_notes
        if series.ends[-1] < FOREVER / 2 and (series.starts[0], series.ends[-1]) != (first, last):
            span = f"{when(first + offset)} to {when(last + offset)}"
            notes.append(f"cut to the time that all series share, {span}")
        for note in notes:
            named.setdefault(f"in {file}: {note}.", []).append(name)
    notes = [f"{', '.join(names)} {note}" for note, names in named.items()]
    utc_offset = None if readings[0].offsets is None else offset
    return Aligned(values, np.datetime64(start + offset, "s"), utc_offset, notes, readings)


def when(seconds: float) -> str:
    return str(np.datetime64(int(seconds), "s").astype("datetime64[m]")).replace("T", " ")


def shared_span(readings: Sequence[Readings]) -> tuple[int, int]:
    """Return the start and end of the period that all series cover, in seconds since 1970."""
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


def _run_clock(
    readings: Sequence[Readings], first: int, last: int, step_minutes: int
) -> tuple[int, int]:
    """Return the run's start in seconds since 1970, and its UTC offset in seconds.

    The start is `first`, rounded up so that the steps line up with whole hours. The offset comes
    from `data.timezone` if that is set, and otherwise from the files.
    """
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


def changing_zone(aligned: Aligned, minutes: int) -> tuple[tzinfo | None, list[str]]:
    """Return the run's time zone if its clocks change during the data, and notes for the user.

    The zone returned is None if no zone has a daylight-saving change in the first `minutes`
    minutes.

    The zone is `data.timezone`, or else a series' own `timezone` setting, or else a zone that a
    file names. A zone counts only if its UTC offset at the start equals the run's.
    """
    readings, offset = aligned.readings, aligned.utc_offset or 0
    first = int(aligned.start.astype(np.int64)) - offset
    instants = np.append(np.arange(first, first + 60 * minutes, 86_400), first + 60 * minutes - 1)
    named = [*(r.source.timezone for r in readings), *(r.zone for r in readings)]
    run_timezone = readings[0].source.run_timezone
    for zone in [run_timezone] if run_timezone else filter(None, named):
        if (offsets := offsets_at(zone, instants))[0] == offset and np.ptp(offsets):
            return zone, [f"Times follow the clock of {zone}, with its daylight-saving changes."]
    if any(r.offsets is not None and (r.offsets != offset).any() for r in readings):
        is_changing = any(np.ptp(r.offsets) for r in readings if r.offsets is not None)
        cure = " To follow them, set data.timezone, as in Europe/Berlin."
        return None, [
            f"Times are UTC{offset / 3600:+g} throughout, with no daylight-saving changes."
            + cure * bool(is_changing and not run_timezone)
        ]
    return None, []


def gaps(series: Readings, first: int, last: int) -> tuple[Seconds, list[str]]:
    """Return the indices of the rows that are followed by a gap, and notes for the user.

    Only gaps between the times `first` and `last` count. A gap longer than the setting
    `max_gap_hours` raises an InputError.
    """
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
    """Resample a series to one value per minute, starting at the time `first` (in seconds).

    Gaps are filled by linear interpolation. By default each value is held over its interval, but a
    series other than a price is interpolated where its intervals are longer than `step_minutes`. If
    the user sets `resample`, that method applies to all intervals.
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
