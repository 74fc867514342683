"""From the `data` settings to the series that a model asks for."""

from __future__ import annotations

import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from datetime import tzinfo
from functools import cache, partial
from numbers import Integral
from pathlib import Path
from typing import Any

import numpy as np

from ..errors import InputError
from ..problem import Series
from ..problem.series import with_utc_offset
from . import align, houses, stanford, synthetic, units
from .intervals import FOREVER
from .reader import Readings, read_series
from .resample import Floats, step_means
from .settings import SHARED_KEYS, checked, source_of
from .stamps import read_stamps

# By source: the units of its series, and what draws them from a seed.
GENERATED: dict[str, tuple[dict[str, str], Callable[[int], dict[str, Floats]]]] = {
    "synthetic": (synthetic.UNITS, partial(synthetic.campus, spiky=False)),
    "spiky": (synthetic.UNITS, partial(synthetic.campus, spiky=True)),
    "building": (houses.BUILDING_UNITS, houses.building),
    "home": (houses.HOME_UNITS, houses.home),
}
SOURCES = (*GENERATED, "stanford", "file")
Minutes = tuple[dict[str, Floats], np.datetime64, list[str]]  # values, their start, and notes


@dataclass(frozen=True)
class Dataset:
    """All of the data, a name that is safe in a path, and what was done to read it.

    Where the files tell, `series.start` is `utc_offset` seconds ahead of UTC, and `zone` is the
    time zone that the settings name. If a named zone's clocks change within the data, the series
    has that zone and follows it. Otherwise it has none, and keeps `utc_offset` throughout.
    """

    series: Series
    name: str
    notes: list[str]
    utc_offset: int | None = None
    zone: tzinfo | None = None


def load(settings: Mapping[str, Any], wanted: Mapping[str, str], step_minutes: int = 1) -> Dataset:
    """The series `wanted` (name to unit, as in `model.series`), one value every `step_minutes`.

    `settings` are the keys under `data`: `{"name": "stanford"}`, or `{"path": "campus.csv"}`.
    """
    if not isinstance(step_minutes, Integral) or step_minutes < 1:
        raise InputError(f"step_minutes is {step_minutes!r}: give a whole number from 1.")
    name = settings.get("name") or settings.get("source") or "file"
    built_in = name in SOURCES and not settings.get("path")
    source = settings.get("source") or (name if built_in else "file")
    if source not in SOURCES:
        raise InputError(f"data.source is {source!r}: give one of {', '.join(SOURCES)}.")
    if not wanted:
        raise InputError("The model reads no series, so no data dates it: give it one, m.series().")
    offset = zone = None
    if source in GENERATED:
        values, start, notes = _generated(settings, wanted, source)
    else:
        settings = checked(settings, ["name", "source", "series", *SHARED_KEYS], "data")
        # The campus's series may stay in a config while a model that needs fewer of them runs.
        for series in checked(settings.get("series"), {**wanted, **synthetic.UNITS}, "data.series"):
            source_of(series, settings)
        if source == "stanford":
            if not settings.get("path"):
                known = {*synthetic.UNITS, *(settings.get("series") or ())}
                for series in (series for series in wanted if series not in known):
                    raise _wrong_data(name, synthetic.UNITS, series, wanted)
            settings = stanford.with_defaults(settings, name)
        (values, start, notes), readings = _from_files(settings, wanted, step_minutes)
        if readings[0].offsets is not None:
            offset, zone = align.run_clock(readings, step_minutes)[1], _named_zone(readings)
    if (minutes := min(map(len, values.values()))) < step_minutes:
        raise InputError(f"The data has {minutes} minutes, and step_minutes is {step_minutes}.")
    steps = {series: step_means(values[series], step_minutes) for series in wanted}
    safe_name = re.sub(r"[^\w.-]+", "_", str(name)).strip("._-")[:60] or "file"
    loaded = Series(steps, step_minutes, start)
    if offset is not None:
        kept = align.changing_zone(readings, start, len(loaded) * step_minutes, offset, notes)
        loaded = with_utc_offset(loaded, offset, kept)
    return Dataset(loaded, safe_name, notes, offset, zone)


def _named_zone(readings: Sequence[Readings]) -> tzinfo | None:
    zones = (readings[0].source.run_timezone, *(series.source.timezone for series in readings))
    return next(filter(None, zones), None)


def _generated(settings: Mapping[str, Any], wanted: Mapping[str, str], source: str) -> Minutes:
    if settings.get("path") or settings.get("series"):
        raise InputError("Synthetic data reads no file. To read one, add data=file.")
    seed = checked(settings, ["name", "source", "seed", "path", "series"], "data").get("seed", 0)
    if not isinstance(seed, Integral) or seed < 0:
        raise InputError(f"data.seed is {seed!r}: give a whole number from 0.")
    has, draw = GENERATED[source]
    year, values = draw(int(seed)), {}
    for name, unit in wanted.items():
        if (factor := _factor(has.get(name), unit)) is None:
            raise _wrong_data(source, has, name, wanted)
        values[name] = year[name] * factor
    return values, synthetic.START, []


def _factor(unit: str | None, wanted: str) -> float | None:
    """From a series' unit to the one wanted; None if there is no such series, or no factor."""
    if unit is None:
        return None
    return units.factor(unit, wanted or unit)


def _wrong_data(
    source: str, has: Mapping[str, str], lacking: str, wanted: Mapping[str, str]
) -> InputError:
    cures = [
        f"data={other}"
        for other, (offered, _) in GENERATED.items()
        if all(_factor(offered.get(name), unit) for name, unit in wanted.items())
    ]
    needed = f"{lacking} in {wanted[lacking]}" if wanted[lacking] else lacking
    return InputError(
        f"The model needs {needed}, but data={source} has only "
        f"{', '.join(f'{name} in {unit}' for name, unit in has.items())}. "
        f"Give {', or '.join([*cures, 'your own with data=file data.path='])}."
    )


def _from_files(
    settings: Mapping[str, Any], wanted: Mapping[str, str], step: int
) -> tuple[Minutes, list[Readings]]:
    sources = [source_of(name, settings) for name in wanted]
    stamps_of = cache(read_stamps)
    readings = []
    for source in sources:
        if source.constant is not None and source.unit:
            raise InputError(
                f"{source.key('constant')} is in {wanted[source.name]}: drop its unit."
            )
        if source.constant is None:
            if source.path == Path():
                raise InputError(
                    f"No file has {source.name}: set data.path or data.series.{source.name}.path."
                )
            readings.append(read_series(stamps_of(source), source, wanted[source.name]))
    unnamed = [r.source for r in readings if r.header == "column 1" and not r.source.column]
    for source in unnamed[1:]:
        if source.path == unnamed[0].path:
            raise source.error(
                f"its one column cannot be both {unnamed[0].name} and {source.name}. Give the "
                "other series a file or a value: data.series.<name>.path or .constant."
            )
    if not readings:
        raise InputError("Every series is constant: one must come from a file, to give the dates.")
    values, start, notes = on_one_clock(readings, step)
    if bare := [r.source for r in readings if not r.file_unit and wanted[r.source.name]]:
        assumed = ", ".join(f"{source.name} in {wanted[source.name]}" for source in bare)
        key = bare[0].key("unit") if len(bare) == 1 else "data.series.<name>.unit"
        notes.append(f"No unit is stated, so assumed: {assumed}. Set {key} if that is wrong.")
    minutes = min(map(len, values.values()))
    values |= {s.name: np.full(minutes, s.constant) for s in sources if s.constant is not None}
    return (values, start, notes), readings


def on_one_clock(readings: Sequence[Readings], step: int) -> Minutes:
    first, last = align.shared_span(readings)
    gaps = [align.gaps(series, first, last) for series in readings]
    start, offset = align.run_clock(readings, step)
    minutes = max(0, (last - start) // 60)

    values = {}
    named: dict[str, list[str]] = {}  # series of one file mostly have the same things to say
    for series, (gap_rows, gap_notes) in zip(readings, gaps, strict=True):
        values[series.source.name] = align.by_minute(series, gap_rows, start, minutes, step)
        notes = series.notes + gap_notes
        if series.ends[-1] < FOREVER / 2 and (series.starts[0], series.ends[-1]) != (first, last):
            span = f"{align.when(first + offset)} to {align.when(last + offset)}"
            notes.append(f"cut to the time that all series share, {span}")
        for note in notes:
            named.setdefault(f"in {series.source.path.name}: {note}.", []).append(
                series.source.name
            )
    notes = [f"{', '.join(names)} {note}" for note, names in named.items()]
    return values, np.datetime64(start + offset, "s"), notes
