"""Check and parse the file reader's settings, which stand under the config key `data`."""

from __future__ import annotations

import codecs
import math
import re
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import datetime, timedelta, timezone, tzinfo
from pathlib import Path
from typing import Any
from zoneinfo import ZoneInfo, available_timezones

from ...checks import nearest
from ...errors import InputError
from .dates import offset_seconds


@dataclass(frozen=True)
class Source:
    """The parsed settings that say which file holds one series, and how to read it.

    Equality compares only the fields that determine the table and its times. Two series from the
    same table therefore have equal sources, and their file is read only once.
    """

    path: Path = Path()
    sheet: str | None = None
    encoding: str | None = None
    block: int | None = None
    filter: tuple[tuple[str | None, tuple[str, ...]], ...] = ()
    layout: str | None = None
    time: tuple[str, ...] = ()
    date_order: str | None = None
    year: int | None = None
    start: datetime | None = None
    step: int | None = None  # seconds
    timezone: tzinfo | None = None
    stamp_timezone: tzinfo | None = None
    stamp: str | None = None

    name: str = field(default="", compare=False)
    group: str = field(default="data", compare=False)  # the prefix of its keys, for messages
    time_key: str = field(default="time", compare=False)
    run_timezone: tzinfo | None = field(default=None, compare=False)  # data.timezone itself
    has_own_file: bool = field(default=False, compare=False)
    decimal: str | None = field(default=None, compare=False)
    missing: tuple[float, ...] | None = field(default=None, compare=False)
    repeats: str | None = field(default=None, compare=False)
    shift: int = field(default=0, compare=False)  # seconds
    max_gap_hours: float = field(default=6.0, compare=False)
    column: tuple[str, ...] = field(default=(), compare=False)
    running_total: bool | None = field(default=None, compare=False)
    unit: str | None = field(default=None, compare=False)
    resample: str | None = field(default=None, compare=False)
    constant: float | None = field(default=None, compare=False)

    def key(self, key: str) -> str:
        """Return the full command-line name of the setting `key` for this series, for messages.

        An example is `data.series.price.unit`, or `data.timezone` for a setting that the series
        share.
        """
        if key == "time" and self.time_key != key:
            return f"{self.group}.{self.time_key}"
        own = self.has_own_file or key not in SHARED_KEYS
        return f"{self.group}.series.{self.name}.{key}" if own else f"{self.group}.{key}"

    def error(self, cause: str, line: int | None = None) -> InputError:
        where = f"{self.path}, line {line}" if line else self.path
        return InputError(f"{where}: {cause}")


def _text(value: Any) -> str:
    if not isinstance(value, str | int | float | Path):
        raise ValueError("give one word, number or quoted text")
    return str(value)


def _choice(*choices: str) -> Callable[[Any], str]:
    def parse(value: Any) -> str:
        if str(value).lower() not in choices:
            raise ValueError(f"give one of {', '.join(choices)}")
        return str(value).lower()

    return parse


def _number(minimum: float) -> Callable[[Any], float]:
    def parse(value: Any) -> float:
        if type(value) not in (int, float) or not math.isfinite(value) or value < minimum:
            raise ValueError("give a finite number" + (" from 0" if minimum == 0 else ""))
        return float(value)

    return parse


def _encoding(value: Any) -> str:
    try:
        "".encode(str(value))
    except LookupError:
        raise ValueError("give an encoding such as utf-8, utf-16 or cp1252") from None
    return codecs.lookup(str(value)).name


def _integer(minimum: int, maximum: int) -> Callable[[Any], int]:
    def parse(value: Any) -> int:
        if type(value) is not int or not minimum <= value <= maximum:
            raise ValueError(f"give a whole number from {minimum} to {maximum}")
        return value

    return parse


def _flag(value: Any) -> bool:
    return _choice("true", "false")(value) == "true"


def _texts(value: Any) -> tuple[str, ...]:
    is_list = isinstance(value, Sequence) and not isinstance(value, str) and len(value) > 0
    return tuple(map(_text, value if is_list else [value]))


def _codes(value: Any) -> tuple[float, ...]:
    codes = value if isinstance(value, Sequence) and not isinstance(value, str) else [value]
    if not all(type(code) in (int, float) for code in codes):
        raise ValueError("give a number, a list such as [-9999,999], or [] for none")
    return tuple(map(float, codes))


def _filter(value: Any) -> tuple[tuple[str | None, tuple[str, ...]], ...]:
    if isinstance(value, Mapping):
        return tuple((str(column), _texts(cells)) for column, cells in value.items())
    return ((None, _texts(value)),)


def _time(value: Any) -> tuple[str, ...]:
    if len(columns := _texts(value)) > 5:
        raise ValueError("give one column, or up to five as in [year,month,day,hour,minute]")
    return columns


def _start(value: Any) -> datetime:
    try:
        return datetime.fromisoformat(str(value))
    except ValueError:
        raise ValueError("give a time such as 2024-01-01T00:00") from None


def _timezone(value: Any) -> tzinfo:
    if (offset := offset_seconds(str(value).lower())) is not None:
        return timezone(timedelta(seconds=offset))
    try:
        return ZoneInfo(str(value))
    except (KeyError, ValueError, OSError):
        near = nearest(str(value), sorted(available_timezones()))
        raise ValueError(f"give a zone such as {near}, or an offset such as UTC-05:00") from None


def _duration(value: Any) -> int:
    seconds = {"w": 604_800, "d": 86_400, "h": 3_600, "m": 60, "s": 1}
    pattern = r"([+-]?\d{1,8}(?:\.\d+)?) *(w|weeks?|d|days?|h|hours?|min|minutes?|s|seconds?)"
    if match := re.fullmatch(pattern, "0h" if value == 0 else str(value).strip().lower()):
        return round(float(match[1]) * seconds[match[2][0]])
    raise ValueError("give a duration such as 52w, 365d, 8h or 30min")


def _step(value: Any) -> int:
    if not 0 < (seconds := _duration(value)) <= 604_800:
        raise ValueError("give a duration from 1s to 1w")
    return seconds


SHARED_KEYS: dict[str, Callable[[Any], Any]] = {
    "path": lambda value: Path(_text(value)).expanduser(),
    "sheet": _text,
    "encoding": _encoding,
    "decimal": _choice("point", "comma"),
    "missing": _codes,
    "block": _integer(1, 999),
    "filter": _filter,
    "layout": _choice("day_a_row", "interval_a_row"),
    "time": _time,
    "date_order": _choice("dmy", "mdy", "ymd"),
    "year": _integer(1900, 2199),
    "start": _start,
    "step": _step,
    "timezone": _timezone,
    "stamp_timezone": _timezone,
    "stamp": _choice("start", "end"),
    "repeats": _choice("first", "last", "mean"),
    "shift": _duration,
    "max_gap_hours": _number(0),
}
SERIES_KEYS: dict[str, Callable[[Any], Any]] = {
    "column": _texts,
    "unit": _text,
    "running_total": _flag,
    "resample": _choice("linear", "hold", "changes"),
    "constant": _number(-math.inf),
    **SHARED_KEYS,
}


def checked(settings: Any, valid: Collection[str], prefix: str) -> dict[str, Any]:
    """Return a group of settings without those whose value is None.

    Raise InputError if the group has a key that is not in `valid`.
    """
    if settings is not None and not isinstance(settings, Mapping):
        example = f"{prefix}.{next(iter(valid))}"
        raise InputError(f"{prefix} is {settings!r}, but is a group of keys, such as {example}.")
    for key, value in (settings or {}).items():
        if key not in valid:
            near = nearest(str(key), valid)
            inner = value if isinstance(value, Mapping) else {}
            if "series" in valid and (own := next((k for k in inner if k in SERIES_KEYS), None)):
                key, near = f"{key}.{own}", f"series.{key}.{own}"
            raise InputError(f"There is no key '{prefix}.{key}'. The nearest is '{prefix}.{near}'.")
    return {key: value for key, value in (settings or {}).items() if value is not None}


def parsed(settings: Mapping[str, Any], keys: Collection[str], prefix: str) -> dict[str, Any]:
    """Return the settings named in `keys`, each parsed to its type. Unset keys are left out."""
    values = {}
    for key in keys:
        if settings.get(key) == "???":  # Hydra's mark for a value that the user must give
            raise InputError(f"This data set needs {prefix}.{key}=.")
        if settings.get(key) is not None:
            try:
                values[key] = SERIES_KEYS[key](settings[key])
            except (ValueError, RuntimeError) as error:  # RuntimeError: ~nobody/file.csv
                raise InputError(f"{prefix}.{key} is {settings[key]!r}: {error}.") from None
    return values


def source_of(name: str, settings: Mapping[str, Any], group: str = "data") -> Source:
    """Return the `Source` that says how to read the series `name`.

    The series' own settings, under `<group>.series.<name>`, override those that all series share.
    """
    prefix = f"{group}.series.{name}"
    own = checked((settings.get("series") or {}).get(name), SERIES_KEYS, prefix)
    shared = parsed(settings, SHARED_KEYS, group)
    keys = shared | parsed(own, SERIES_KEYS, prefix) | {"run_timezone": shared.get("timezone")}
    return Source(name=name, group=group, has_own_file="path" in own, **keys)
