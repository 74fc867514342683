"""Turn the readings of a cumulative meter (a running total) into the energy of each interval."""

from __future__ import annotations

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ...._types import Floats, Seconds
from ..names import listed
from ..settings import Source
from ..time.clocks import DAY, offsets_at
from ..time.intervals import usual_steps


def clock_readings(rows: pd.DataFrame, source: Source) -> list[Seconds]:
    """Return the rows' local times on several clocks, as one array for each clock.

    The first clock is the file's own. The others are those of the time zones that the settings
    name.
    """
    clocks, times = [rows["wall"].to_numpy(np.int64)], rows["time"].to_numpy(np.int64)
    if rows["offset"].notna().all():
        zones = dict.fromkeys(filter(None, (source.timezone, source.run_timezone)))
        clocks += [times + offsets_at(zone, times) for zone in zones]
    return clocks


def spans_midnight(clock: Seconds, rows: NDArray[np.intp]) -> NDArray[np.bool_]:
    """Return, for each index in `rows`, whether midnight falls between that row and the one before.

    A midnight exactly at either row's time counts too.
    """
    return clock[rows] // DAY > (clock[rows - 1] - 1) // DAY


def counts_own_interval(rows: pd.DataFrame, source: Source) -> bool:
    """Whether each reading of a running total includes the interval that starts at its timestamp.

    The sign of this is a total that is reset daily, but already reads above zero at 00:00.
    """
    values = rows["value"].to_numpy()
    falls = np.flatnonzero(np.diff(values) < 0) + 1
    return bool(len(falls)) and any(
        np.mean((clock[falls] % DAY == 0) & (values[falls] > 0)) > 0.5
        for clock in clock_readings(rows, source)
    )


def differences(rows: pd.DataFrame, source: Source, notes: list[str]) -> pd.DataFrame:
    """Return the energy used between consecutive readings of a running total.

    In `rows`, the column `end` is the time of each reading. In the result, `value` is the energy
    from `start` to `end`. Resets of the total and brief false readings are allowed for.
    """
    notes.append(f"read as a running total, by its differences ({source.key('running_total')})")
    is_daily = _is_daily(rows, source)
    if not is_daily and (dips := dropouts(rows["value"].to_numpy())).any():
        notes.append(
            f"left out {dips.sum():,} low readings, from line {rows['line'][dips].iloc[0]}"
        )
        rows = rows[~dips]
    values, ends, lines = (rows[name].to_numpy() for name in ("value", "end", "line"))
    energy, spacing = np.diff(values), np.diff(ends)
    falls, is_long = energy < 0, spacing > 1.5 * usual_steps(spacing)
    if falls.any():
        rises = energy[energy > 0] if (energy > 0).any() else np.zeros(1)
        max_restart = 3 * np.quantile(rises, 1 if is_daily else 0.9, method="lower")
        if (odd := falls & ~is_long & (values[1:] > max_restart)).any():
            raise source.error(
                "the running total falls here, but not to zero. Correct the readings, or set "
                f"{source.key('running_total')}=false if they are no total.",
                lines[1:][odd][0],
            )
        notes.append(f"the total restarts on line {listed(lines[1:][falls].tolist(), 3)}")
        # A total that is zeroed before it is read loses that interval's energy, which is a gap.
        is_kept = is_daily and values[1:][falls].any()
        energy[falls] = np.where(is_long | (not is_kept), np.nan, values[1:])[falls]
    if (spread := is_long & (energy > 0)).any():
        hours, line = spacing[spread].max() / 3600, lines[1:][spread][spacing[spread].argmax()]
        if hours > source.max_gap_hours:
            raise source.error(
                f"there is no reading for the {hours:,.6g} h before this row. Supply the rows, or "
                f"raise {source.key('max_gap_hours')} from {source.max_gap_hours:g} to spread "
                "the energy over that time.",
                line,
            )
        notes.append(f"spread the energy evenly over {spread.sum():,} gaps of up to {hours:.4g} h")
    between = rows.iloc[1:].assign(start=ends[:-1], value=energy)
    if np.isnan(energy).all():
        raise source.error(f"it never rises. Check {source.key('running_total')}.")
    return between[~np.isnan(energy)]


def dropouts(values: Floats) -> NDArray[np.bool_]:
    """Return a mask of the false low readings of a running total.

    A reading is false if the total later jumps back to its earlier level, as when a logger writes 0
    because the meter did not answer.
    """
    dips = np.zeros(len(values), bool)
    for fall in np.flatnonzero(np.diff(values) < 0) + 1:
        before = values[fall - 1]
        back = fall + int(np.argmax(values[fall : fall + 2000] >= before))
        depth = before - values[fall:back].min(initial=before)
        if back > fall and values[back] - values[back - 1] >= depth / 2:
            dips[fall:back] = True
    return dips


def _is_daily(rows: pd.DataFrame, source: Source) -> bool:
    """Whether a running total is reset daily, at midnight or at another fixed time of day."""
    falls = np.flatnonzero(rows["value"].diff() < 0)
    if not len(falls):
        return False
    if any(spans_midnight(clock, falls).mean() >= 0.8 for clock in clock_readings(rows, source)):
        return True
    wall = rows["wall"].to_numpy()
    usual = wall[falls[0]] if len(falls) > 2 else 0
    step = max(3600, np.median(wall[falls] - wall[falls - 1]))
    return bool(np.mean(np.abs((wall[falls] - usual + DAY / 2) % DAY - DAY / 2) <= step) >= 0.8)
