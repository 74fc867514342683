"""Work out the time interval that each row of a series covers, from the rows' timestamps."""

from __future__ import annotations

import numpy as np
import pandas as pd

from ...._types import Seconds
from ..settings import Source

FOREVER = 2**40


def intervals(
    rows: pd.DataFrame, at_end: bool, resample: str, source: Source, notes: list[str]
) -> tuple[Seconds, Seconds]:
    """Return the start and the end of the time interval that each row covers.

    An interval has the length that the file states. Otherwise it reaches to the neighbouring row,
    or has the usual length if rows are missing there. `at_end` says that the timestamps mark the
    intervals' ends.

    `rows` must be sorted by time. Its columns are `time`, `wall` (the local time), `line` and
    `length`.
    """
    times, lines = rows["time"].to_numpy(np.int64), rows["line"].to_numpy()
    if resample == "changes":
        if at_end:
            raise source.error(
                f"a list of changes gives their starts: set {source.key('stamp')}=start."
            )
        return times, np.append(times[1:], FOREVER)
    changes = f"If values are given only where they change, set {source.key('resample')}=changes"
    if len(times) < 2:
        raise source.error(f"{source.name} has only this value. {changes}.", lines[0])
    spacing = np.diff(times)
    usual = usual_steps(spacing)
    lengths = np.where(spacing > 1.5 * usual, usual, spacing)
    if (rows["length"] > 0).any():
        return times, times + _stated(rows, spacing, np.append(lengths, usual[-1]))
    erratic = np.sum(np.abs(np.diff(spacing)) > 0.1 * spacing[1:]) > len(spacing) / 2
    if resample == "hold" and not source.resample and erratic and (lengths < spacing).any():
        cause = f"{source.name} has no regular step. {changes}; if rows are missing, to hold."
        raise source.error(cause, lines[np.argmax(lengths < spacing) + 1])
    if not erratic and len(at := np.flatnonzero(np.abs(np.diff(usual)) > 0.1 * usual[1:])):
        notes.append(
            f"its step changes from {usual[at[0]] / 60:g} to {usual[at[0] + 1] / 60:g} min at line "
            f"{lines[at[0] + 1]}" + (f", and {len(at) - 1:,} more times" if len(at) > 1 else "")
        )
    if at_end:
        return times - np.append(usual[0], lengths), times
    return times, times + np.append(lengths, usual[-1])


def usual_steps(spacing: Seconds) -> Seconds:
    """Return the normal time step at each row, given the `spacing` between consecutive rows.

    The step can vary, because a meter or a market may change its resolution within a file. A
    spacing counts as the normal step if it occurs six times running, or three times at either end
    of the file, since missing rows are seldom so regular. Elsewhere the step is the median of the
    25 nearest spacings.
    """
    around = pd.Series(spacing).rolling(25, center=True, min_periods=1)
    runs = np.diff(np.flatnonzero(np.diff(spacing, prepend=-1, append=-1)))
    is_step = runs >= 6
    is_step[[0, -1]] = runs[[0, -1]] >= 3
    if is_step.all():
        return spacing
    median = around.quantile(0.5, interpolation="lower").to_numpy(np.int64)
    return np.where(np.repeat(is_step, runs), spacing, median)


def _stated(rows: pd.DataFrame, spacing: Seconds, inferred: Seconds) -> Seconds:
    """Return the intervals' lengths as the file states them, shortened to avoid overlaps.

    A row that states no length gets its length from `inferred`.
    """
    stated = rows["length"].to_numpy()
    # An end may be the interval's last second or minute, as in 00:00 to 00:14.
    stated = stated + (stated % 60 == 59) + 60 * (stated % 300 == 240)
    reaches = stated[:-1] >= np.minimum(spacing, np.diff(rows["wall"]).clip(stated[:-1]))
    stated[:-1] = np.where(reaches, spacing, stated[:-1])
    return np.where(rows["length"] > 0, stated, inferred).astype(np.int64)
