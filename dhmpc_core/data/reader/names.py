"""Split column headers into words, and format lists of names for messages."""

from __future__ import annotations

import re
from collections.abc import Iterable

START_WORDS = {"start", "starting", "begin", "beginning", "from"}
START_WORDS |= {"von", "beginn", "début", "van", "fra", "inicio"}
END_WORDS = {"end", "ending", "ended", "he", "to", "until", "bis", "ende", "fin", "til", "tot"}
HOUR_WORDS = {"hour", "hr", "he", "time", "stunde", "hora", "heure", "ora", "uur"}
INTERVAL_WORDS = {"interval", "period", "periodo", "sp", "quarter", "qh", "hh", "slot", "ptu"}
STAMP_WORDS = {"time", "date", "datetime", "timestamp", "ts", "epoch", "unix"}
TIME_WORDS = STAMP_WORDS | {"year", "month", "day", "hour"}

_GLUED = re.compile(
    "beginning|begin|starting|start|ending|ended|end|interval|period|hour|timestamp|time|date|stamp"
    "|utc|gmt|local|delivery|settlement|trading|valid|read|from|until|to|of|dt|ts|[ecmp][sdp]t|cet"
)


def words(name: str) -> set[str]:
    """Return the set of lower-case words in a header such as `HourEnding` or `hour_ending`."""
    return set(
        re.findall(
            r"[^\W\d_]+",
            re.sub(r"(?<=[a-z])(?=[A-Z])|(?<=[A-Z]{2})(?=[A-Z][a-z]{2})", " ", name).casefold(),
        )
    )


def time_words(name: str) -> set[str]:
    """Return the lower-case words of a header, also splitting time words that are run together.

    For example, `INTERVALENDTIME` gives `interval`, `end` and `time`.
    """
    found = set()
    for word in words(name):
        pieces = _GLUED.findall(word)
        found |= set(pieces) if "".join(pieces) == word else {word}
    return found


def listed(items: Iterable[object], limit: int = 20) -> str:
    """Join the first `limit` items into a comma-separated list for a message.

    Each item is shown by its `repr`, so that no control character reaches the terminal.
    """
    shown = [repr(item[:60] if isinstance(item, str) else item) for item in items]
    more = f" and {len(shown) - limit:,} more" if len(shown) > limit else ""
    return ", ".join(shown[:limit]) + more
