"""Names as people type them."""

from __future__ import annotations

import re
from collections.abc import Iterable


def words(name: str) -> set[str]:
    """The lower-case words of `HourEnding`, `hour_ending` or `Hour Ending`."""
    return set(re.findall(r"[^\W\d_]+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name).casefold()))


def listed(items: Iterable[object], most: int = 20) -> str:
    """Items for a message, quoted so that no control character reaches the terminal."""
    shown = [repr(item[:60] if isinstance(item, str) else item) for item in items]
    more = f" and {len(shown) - most:,} more" if len(shown) > most else ""
    return ", ".join(shown[:most]) + more
