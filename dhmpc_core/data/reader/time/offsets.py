"""Find the UTC offset of each row's local time, allowing for daylight-saving changes."""

from __future__ import annotations

from datetime import tzinfo
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ...._types import Floats, Seconds
from ....checks import plain
from ..settings import Source
from .clocks import offsets_at, offsets_in
from .stamps import Stamps
from .zone_names import iana_zone, winter_offset


def utc_offsets(
    stamps: Stamps,
    values: Floats,
    source: Source,
    notes: list[str],
    second_pass: NDArray[np.bool_] | None = None,
) -> Floats | None:
    """Return each row's UTC offset in seconds, or None if neither file nor settings give a zone.

    One hour occurs twice when the clocks go back. `second_pass` marks the rows that mean its second
    occurrence. If `second_pass` is None, those rows are inferred from the file.
    """
    offsets, lines = stamps.offsets, stamps.table.lines
    unknown = np.isnan(offsets)
    if not unknown.any():
        return offsets
    if not stamps.zones:
        if unknown.all():
            return None
        cause = f"this stamp has no zone, but others have. Set {source.key('timezone')}."
        raise source.error(cause, lines[np.argmax(unknown)])

    # At a change, files differ on whether an interval's end is read on the old clock or the new.
    second_pass = _second_pass(stamps, values) if second_pass is None else second_pass
    options = [
        (zone, np.where(unknown, offsets_in(zone, stamps.wall - earlier, second_pass), offsets))
        for zone in stamps.zones
        for earlier in ((0, 1) if stamps.at_end else (0,))
    ]
    misfits = [_misfit(stamps.wall, o) for _, o in options] if len(options) > 1 else [(0, 0, 0)]
    (zone, offsets), *rivals = (
        o for o, m in zip(options, misfits, strict=True) if m == min(misfits)
    )
    if other := next((z for z, o in rivals if z != zone and (o != offsets).any()), None):
        key = source.key("stamp_timezone")
        notes.append(f"the zone that it states may also mean {other}; if so, set {key} to that")
    if zone != stamps.zones[0]:
        notes.append(f"its rows follow the clock of {zone} at a change, so that is used instead")
    skipped = np.isnan(offsets) & ~np.isnan(values)
    if skipped.any():
        row = int(np.argmax(skipped))
        raise source.error(_skipped_hour(stamps, values, row, zone, source), lines[row])
    return offsets


def clock_zone(stamps: Stamps, rows: pd.DataFrame) -> ZoneInfo | None:
    """Return the named time zone, such as Europe/Oslo, that the rows' timestamps follow.

    A zone that the file or a setting names counts only if it gives every row's UTC offset. Return
    None if no zone does.
    """
    in_stamps = [iana_zone(stamps.table.cells[column].iloc[0]) for column in stamps.columns]
    times, offsets = rows["time"].to_numpy(np.int64), rows["offset"].to_numpy()
    for zone in (*stamps.zones[:1], *in_stamps, *stamps.zones[1:]):
        # An interval that ends at a change may be stamped on the old clock.
        if isinstance(zone, ZoneInfo) and np.all(
            (offsets == offsets_at(zone, times)) | (offsets == offsets_at(zone, times - 1))
        ):
            return zone
    return None


def _skipped_hour(stamps: Stamps, values: Floats, row: int, zone: tzinfo, source: Source) -> str:
    """Return the error message for a timestamp in the hour that the clocks skip in spring.

    The file may keep standard time all year. Or its timestamps may mark the ends of intervals, in
    which case it has 02:00 on that day but no 03:00. The message names the setting that would help.
    """
    winter = winter_offset(zone, int(stamps.wall[row]))
    on_standard_time = (
        f"If the file keeps standard time all year, set {source.key('stamp_timezone')}={winter}, "
        f"or UTC if it keeps that; {source.key('timezone')} then stays the run's clock."
    )
    as_ends = offsets_in(zone, stamps.wall[~np.isnan(values)] - 1)
    if stamps.side is not None or np.isnan(as_ends).any():
        return f"clocks in {zone} skip this time. {on_standard_time}"
    is_last = stamps.wall[row] == stamps.wall.max()  # so no later row tells the two apart
    return (
        f"clocks in {zone} skip this time, but an interval may end then. If the stamps are the "
        f"ends of their intervals, set {source.key('stamp')}=end."
    ) + (f" {on_standard_time}" if is_last else "")


def _misfit(wall: Seconds, offsets: Floats) -> tuple[int, int, int]:
    """Score how badly candidate UTC offsets fit the local times `wall`.

    Lower is better. Scores are compared first by the number of local times that do not exist, then
    by how many rows fall on the same instant, and then by the number of uneven steps.
    """
    distinct = np.unique((wall - offsets)[~np.isnan(offsets)])
    return np.isnan(offsets).sum(), -len(distinct), (np.diff(distinct, 2) != 0).sum()


def _second_pass(stamps: Stamps, values: Floats) -> NDArray[np.bool_]:
    """Return a mask of the rows in the second occurrence of the hour that repeats in autumn.

    A flag column such as `DSTFlag` decides if the table has one. Otherwise the order of the rows
    decides.
    """
    for column, name in enumerate(stamps.table.header):
        if plain(name) in ("repeatedhourflag", "repeatedhour", "dstflag"):
            flags = stamps.table.cells[column].str.lower()
            return flags.isin(["y", "yes", "true", "1"]).to_numpy(dtype=bool)

    rows = pd.DataFrame({"wall": stamps.wall, "value": np.nan_to_num(values, nan=np.inf)})
    direction = np.sign(np.diff(rows["wall"].unique())).sum() / max(rows["wall"].nunique() - 1, 1)
    if direction < 0:
        rows = rows.iloc[::-1]
    by_time = rows.groupby("wall")["value"]
    repeats_first = (by_time.transform("nunique") == 1) & rows.duplicated("wall")
    # Only the order of the rows tells two values apart, so the file must have one.
    differs = (rows["value"] != by_time.transform("first")) & (abs(direction) > 0.8)
    return (repeats_first | differs).sort_index().to_numpy()
