"""Stores a table of issued forecasts, so that what was known at any time can be looked up."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from .._types import Floats, Seconds
from ..checks import as_floats, require
from ..errors import InputError

if TYPE_CHECKING:
    import pandas as pd

ISSUED, VALID, MEMBER = "issued", "valid", "member"


@dataclass(frozen=True, eq=False)
class Issues:
    """All published forecasts (issues) of one series.

    Issue `k` was published at `times[k]`, and occupies the rows `firsts[k]:firsts[k+1]`. Row `i` is
    valid from `starts[i]` to `ends[i]`, and `values[i]` has a value for each ensemble member.
    `reach[k]` is the latest time that any issue up to `k` covers.
    """

    times: Seconds
    firsts: Seconds
    reach: Seconds
    starts: Seconds
    ends: Seconds
    values: Floats


@dataclass(frozen=True, eq=False)
class Archive:
    """The published forecasts (issues) of all series, with times in seconds since 1970.

    Times are in UTC if `zoned` is true, and otherwise as written in the table. `joined` holds the
    time at which each ensemble member first appears in an issue.
    """

    issues: dict[str, Issues]
    joined: Seconds
    zoned: bool

    @classmethod
    def of(cls, table: pd.DataFrame, minutes: int | None) -> Archive:
        import pandas as pd

        require("table", table, pd.DataFrame, "a DataFrame with the columns issued and valid")
        if named := [name for name in table.index.names if name in (ISSUED, VALID, MEMBER)]:
            table = table.reset_index(named, drop=set(named) <= set(table.columns))
        names = [name for name in table.columns if name not in (ISSUED, VALID, MEMBER)]
        if not {ISSUED, VALID} <= set(table.columns) or not names or table.columns.has_duplicates:
            raise InputError(
                f"The table has the columns {list(table.columns)}. It needs {ISSUED}, {VALID} and "
                f"one for each series that it forecasts, each once, and may have {MEMBER}."
            )
        (issued, zoned), (valid, also_zoned) = (_seconds(table[key]) for key in (ISSUED, VALID))
        if zoned != also_zoned:
            raise InputError(f"Only one of {ISSUED} and {VALID} has a time zone: give both one.")
        labels = table[MEMBER] if MEMBER in table else pd.Series(np.nan, table.index)
        # Numbered as they first appear in time, so that no later issue renumbers them.
        order = np.argsort(issued, kind="stable")
        member = np.empty(len(table), np.int64)
        member[order] = pd.factorize(labels.iloc[order])[0]  # -1 where blank
        rows = pd.DataFrame({ISSUED: issued, VALID: valid, MEMBER: member})
        joined = rows[member >= 0].groupby(MEMBER)[ISSUED].min().to_numpy()
        issues = {}
        for name in names:
            values = as_floats(f"The table's column {name!r}", table[name])
            given = rows.assign(value=values).dropna().drop_duplicates()
            wrong = given.duplicated([ISSUED, VALID, MEMBER]) | np.isinf(given["value"])
            for row in given.index[wrong][:1]:
                raise InputError(
                    f"The table's {name} for {table[VALID].iloc[row]}, issued "
                    f"{table[ISSUED].iloc[row]}, is infinite or has two values. Keep one finite "
                    f"value, or tell them apart in a column {MEMBER}."
                )
            if len(given):
                issues[str(name)] = _issues(given, max(1, len(joined)), minutes)
        if not issues:
            raise InputError(f"The table has no value under {names}: give it some rows.")
        return cls(issues, joined, zoned)

    def members(self, time: int) -> int:
        return max(1, int(np.searchsorted(self.joined, time, side="right")))

    def latest(self, name: str, edges: Seconds) -> tuple[Floats, Floats]:
        """Return the newest forecast of series `name` for each stage, as known at time `edges[0]`.

        `edges` are the stages' boundaries in seconds. The first array has each stage's mean value,
        with a row for each ensemble member. Time that no forecast covers counts as 0 in that mean.
        The second array has the share of each stage that is not covered.
        """
        own = self.issues[name]
        oldest = np.searchsorted(own.reach, edges[0], side="right")
        issues = range(oldest, np.searchsorted(own.times, edges[0], side="right"))
        rows = slice(own.firsts[oldest], own.firsts[max(oldest, issues.stop)])
        cuts = np.concatenate([edges, own.starts[rows], own.ends[rows]])
        cuts = np.unique(cuts.clip(edges[0], edges[-1]))
        source, open_pieces = np.full(len(cuts) - 1, -1), np.arange(len(cuts) - 1)
        for k in reversed(issues):
            first, end, times = own.firsts[k], own.firsts[k + 1], cuts[open_pieces]
            if not len(times) or times[0] >= own.reach[k]:
                break
            row = first - 1 + np.searchsorted(own.starts[first:end], times, side="right")
            hit = (row >= first) & (times < own.ends[row])
            source[open_pieces[hit]], open_pieces = row[hit], open_pieces[~hit]
        shares, stages = np.diff(cuts) / (edges[1] - edges[0]), np.searchsorted(cuts, edges[:-1])
        pieces = np.where(source >= 0, own.values[source, : self.members(edges[0])].T, 0) * shares
        return np.add.reduceat(pieces, stages, 1), np.add.reduceat(shares * (source < 0), stages)


def lengths(issued: Seconds, valid: Seconds, minutes: int | None) -> Seconds:
    """Return the number of seconds for which each row of a forecast table is valid.

    The rows are sorted by issue time, and then by valid time. If `minutes` is given, every row
    lasts that long. Otherwise a row lasts until the next row of the same issue. If that step is
    longer than both neighbouring steps, the row lasts as long as the longer neighbour, and a gap
    follows. Other issues are ignored, so a later issue never changes the result.
    """
    if minutes:
        return np.full(len(valid), 60 * minutes)
    after = np.append(np.where(np.diff(issued) == 0, np.diff(valid), 0), 0)
    before = np.append(0, after[:-1])
    around = np.maximum(before, np.append(after[1:], 0) * (after > 0))
    steps = np.where((around > 0) & (after > around), around, after)
    steps = np.where(after > 0, steps, np.append(0, steps[:-1]) * (before > 0))
    for row in np.flatnonzero(steps == 0)[:1]:
        raise InputError(
            f"The issue of {np.datetime64(int(issued[row]), 's')} has one valid time, which shows "
            "no step. Say how long a value holds, as in minutes=60 (the key forecast.minutes)."
        )
    return steps


def _issues(given: pd.DataFrame, members: int, minutes: int | None) -> Issues:
    wide = given.pivot(index=[ISSUED, VALID], columns=MEMBER, values="value").sort_index()
    issued, starts = (wide.index.get_level_values(key).to_numpy() for key in (ISSUED, VALID))
    values = wide.reindex(columns=range(members)).to_numpy()
    values = np.where(np.isnan(values), wide.mean(axis=1).to_numpy()[:, None], values)
    ends = starts + lengths(issued, starts, minutes)
    times, firsts = np.unique(issued, return_index=True)
    reach = np.maximum.accumulate(np.maximum.reduceat(ends, firsts))
    return Issues(times, np.append(firsts, len(starts)), reach, starts, ends, values)


def _seconds(column: Any) -> tuple[Seconds, bool]:
    if column.dtype.kind != "M" or column.hasnans:
        raise InputError(
            f"The table's column {column.name} must give a time for each row. Convert it with "
            "pd.to_datetime, and drop the rows that have none."
        )
    zoned = column.dt.tz is not None
    times = column.dt.tz_convert(None) if zoned else column
    return times.dt.ceil("s").to_numpy().astype("datetime64[s]").astype(np.int64), zoned
