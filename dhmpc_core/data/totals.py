"""A meter's running total: how it is told from a load, and the energy between its readings."""

from __future__ import annotations

import re

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from .clocks import DAY
from .intervals import usual_steps
from .names import listed
from .resample import Floats
from .settings import Source

_NAMED = re.compile(
    r"(?i)cumul|kumul|running.?(total|sum)|counter|lifetime|(z.e?hler|meter|tellers?)stand"
)
_HINTED = re.compile(r"(?i)total|reading|register|index|today")


def is_running_total(
    rows: pd.DataFrame, header: str, is_energy: bool, source: Source, notes: list[str]
) -> bool:
    """For a series that is in a unit of energy, or in none. What may be either is refused.

    A load goes up and down about equally often. A total falls only where it restarts.
    """
    values, times = rows["value"].to_numpy(), rows["time"].to_numpy()
    steps = np.diff(values)
    rises, falls = steps[steps > 0], np.flatnonzero(steps < 0) + 1
    climbs = len(rises) >= max(2, 5 * len(falls))
    is_named = bool(_NAMED.search(header))
    if not climbs and not (is_named and is_energy):
        return False
    certain, likely = is_named and (climbs or not len(falls)), is_named
    if climbs:
        days = (times[-1] - 2 * times[0] + times[1]) / DAY
        height = np.median(values) / np.median(rises)  # in rises
        is_ramp = np.ptp(steps[steps >= 0]) < 1e-6 * rises.mean()  # nothing measured is so even
        from_zero = bool((values[falls] <= 3 * rises.max()).all())
        is_long = len(rises) >= 8
        for_days = is_long and days >= 2 and not is_ramp and not len(falls)
        restarts = from_zero and _is_daily(rows, falls)
        certain |= is_energy and is_long and days >= 1 and (height > 100 or for_days or restarts)
        likely |= for_days or (is_energy and height > 500)
        likely |= is_long and height > (5000 if is_ramp else 500)
        likely |= is_energy and is_long and (from_zero or not is_ramp)
        likely |= (is_energy or height > 100) and len(rises) > 2 and bool(_HINTED.search(header))
    key = source.key("running_total")
    if likely and not certain:
        raise source.error(
            f"{header!r} may be a meter's running total, or a value for each interval. "
            f"Set {key} to true or false."
        )
    if not certain and len(rises) >= 8:
        notes.append(f"it hardly ever falls; if it is a meter's running total, set {key}=true")
    return bool(certain)


def _is_daily(rows: pd.DataFrame, falls: NDArray[np.intp]) -> bool:
    """Whether the falls keep to midnight or, on another clock, to one time of day."""
    if not len(falls):
        return False
    wall = rows["wall"].to_numpy()
    usual = wall[falls[0]] if len(falls) > 2 else 0
    step = max(3600, np.median(wall[falls] - wall[falls - 1]))
    return bool(np.mean(np.abs((wall[falls] - usual + DAY / 2) % DAY - DAY / 2) <= step) >= 0.8)


def counts_own_interval(rows: pd.DataFrame) -> bool:
    """A total that restarts at 00:00 with more than zero has that row's interval in it already."""
    falls = rows[rows["value"].diff() < 0]
    return bool(len(falls) and ((falls["wall"] % DAY == 0) & (falls["value"] > 0)).mean() > 0.5)


def differences(rows: pd.DataFrame, source: Source, notes: list[str]) -> pd.DataFrame:
    """The energy from `start` to `end`, for readings that were each taken at their `end`."""
    notes.append(f"read as a running total, by its differences ({source.key('running_total')})")
    is_daily = _is_daily(rows, np.flatnonzero(rows["value"].diff() < 0))
    if not is_daily and (dips := _dips(rows["value"].to_numpy())).any():
        notes.append(
            f"left out {dips.sum():,} low readings, from line {rows['line'][dips].iloc[0]}"
        )
        rows = rows[~dips]
    values, ends, lines = (rows[name].to_numpy() for name in ("value", "end", "line"))
    energy, spacing = np.diff(values), np.diff(ends)
    falls, is_long = energy < 0, spacing > 1.5 * usual_steps(spacing)
    if falls.any():
        rises = energy[energy > 0] if (energy > 0).any() else np.zeros(1)
        most = 3 * np.quantile(rises, 1 if is_daily else 0.9, method="lower")
        if (odd := falls & ~is_long & (values[1:] > most)).any():
            raise source.error(
                "the running total falls here, but not to zero. Correct the readings, or set "
                f"{source.key('running_total')}=false if they are no total.",
                lines[1:][odd][0],
            )
        notes.append(f"the total restarts on line {listed(lines[1:][falls].tolist(), 3)}")
        # If it is zeroed before it is read, the interval's energy is lost, and that is a gap.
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


def _dips(values: Floats) -> NDArray[np.bool_]:
    """Readings after which the total jumps back, as when a logger writes 0 for no answer."""
    dips = np.zeros(len(values), bool)
    for fall in np.flatnonzero(np.diff(values) < 0) + 1:
        before = values[fall - 1]
        back = fall + int(np.argmax(values[fall : fall + 2000] >= before))
        if back > fall and values[back] - values[back - 1] >= (before - values[fall]) / 2:
            dips[fall:back] = True
    return dips
