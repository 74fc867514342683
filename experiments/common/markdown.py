"""Helpers that write Markdown for the generated reports.

Names that users chose are escaped, so that they are never read as markup.
"""

from __future__ import annotations

import math
import numbers
import os
import re
from collections.abc import Mapping
from pathlib import Path
from urllib.parse import quote

import pandas as pd

# An underscore inside a word starts no emphasis, so scheme names stay readable in the source.
_SPECIAL = re.compile(r"[\\`*\[\]<>|$&~#]|(?<![^\W_])_|_(?![^\W_])")


def escape(value: object) -> str:
    """Return `value` as one line of text, with Markdown, HTML and maths characters escaped."""
    return _SPECIAL.sub(r"\\\g<0>", " ".join(str(value).split()))


def image(caption: str, path: Path, folder: Path) -> str:
    """Return the Markdown that shows the image at `path` on a page in `folder`.

    Return an empty string if the image does not exist.
    """
    if not path.exists():
        return ""
    try:
        link = quote(Path(os.path.relpath(path, folder)).as_posix())
    except ValueError:  # no relative path leads from one Windows drive to another
        link = path.resolve().as_uri()
    return f"![{escape(caption)}]({link})"


def number(value: float, digits: int = 3) -> str:
    """Format `value` with at least `digits` significant digits, as in 720,348 or 0.0123."""
    if not math.isfinite(value):
        return "n/a" if math.isnan(value) else str(value)
    if abs(value) >= 10 ** (digits - 1):
        return f"{value:,.0f}"
    return f"{value + 0.0:.{digits}g}"


def table(frame: pd.DataFrame, formats: Mapping[str, str] | None = None) -> str:
    """Return `frame` as a Markdown table, without its index.

    `formats` maps a column's name to a format string such as "{:.1%}".
    """
    patterns = [(formats or {}).get(column) for column in frame.columns]
    rows = [
        [escape(column) for column in frame.columns],
        ["---:" if pd.api.types.is_numeric_dtype(kind) else "---" for kind in frame.dtypes],
        *(list(map(_cell, row, patterns)) for row in frame.itertuples(index=False)),
    ]
    return "\n".join(f"| {' | '.join(row)} |" for row in rows)


def _cell(value: object, pattern: str | None) -> str:
    if value is None or value is pd.NA or (isinstance(value, float) and math.isnan(value)):
        return "n/a"
    if pattern:
        return escape(pattern.format(value))
    if isinstance(value, numbers.Integral) and not isinstance(value, bool):
        return f"{value:,}"
    return number(value) if isinstance(value, float) else escape(value)


def describe_study(purpose: str, settings: pd.DataFrame) -> str:
    """Return Markdown that states a study's purpose and sizes, and lists the notes on its data."""
    first = settings.iloc[0]
    sizes = (
        f"Scenarios {str(first['scenarios']).replace(' ', ', ')}; {first['days']:g}-day runs in "
        f"{first['step_minutes']}-minute steps, with a {first['horizon_days']:g}-day horizon."
    )
    notes = dict.fromkeys(line for text in settings["notes"].dropna() for line in text.split("\n"))
    lines = [f"{purpose} {sizes}".strip(), "", *(f"- {escape(n)}" for n in notes)]
    return "\n".join(lines).strip()
