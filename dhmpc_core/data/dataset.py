"""Load the time series that a model needs, using the settings under the config key `data`."""

from __future__ import annotations

import re
from collections.abc import Mapping
from dataclasses import dataclass
from datetime import tzinfo
from numbers import Integral
from typing import Any

import numpy as np

from .._types import Floats
from ..checks import require
from ..errors import InputError
from ..problem import Series
from ..problem.series import with_utc_offset
from .builtin import citylearn, stanford, synthetic, volatile, yardsticks
from .builtin.generated import GENERATED, generate, lacks_series
from .reader import align
from .reader.pipeline import read_files
from .reader.settings import SHARED_KEYS, checked, source_of
from .resample import step_means

SOURCES = (*GENERATED, "stanford", "volatile", "file")


@dataclass(frozen=True)
class Dataset:
    """The time series that a run uses, with notes on how they were read.

    Attributes:
        series: The values of each series, one per stage. If a named time zone has a daylight-saving
            change within the data, the times follow that zone. Otherwise they keep `utc_offset`.
        name: `data.name`, made safe for use in a path.
        notes: What was filled, converted, assumed or cut, in sentences for the user.
        utc_offset: The UTC offset of `series.start` in seconds, or None if the data has no zone.
        zone: The time zone that the settings name, if any.
    """

    series: Series
    name: str
    notes: list[str]
    utc_offset: int | None = None
    zone: tzinfo | None = None


def load(settings: Mapping[str, Any], wanted: Mapping[str, str], step_minutes: int = 1) -> Dataset:
    """Load a built-in data set, or read the user's files.

    Args:
        settings: The keys under `data`, as in `{"name": "stanford"}` or `{"path": "campus.csv"}`.
        wanted: The unit of each series to load, by name, as in `model.series`.
        step_minutes: The length of a stage. Each value is the mean over its stage.

    Returns:
        The series over the time that they all cover, with notes on how they were read.

    Raises:
        InputError: If a key is wrong, a series is missing, or a file cannot be read or can be read
            in two ways. The message names the file, the line and the setting to change.
    """
    require("wanted", wanted, Mapping, "a unit for each name, as `series` of a model that is built")
    if not isinstance(step_minutes, Integral) or step_minutes < 1:
        raise InputError(f"step_minutes is {step_minutes!r}: give a whole number from 1.")
    name = settings.get("name") or settings.get("source") or "file"
    built_in = name in SOURCES and not settings.get("path")
    if name == "volatile" and settings.get("series"):  # the user's files may have that name
        built_in = False
    source = settings.get("source") or (name if built_in else "file")
    if source not in SOURCES:
        raise InputError(f"data.source is {source!r}: give one of {', '.join(SOURCES)}.")
    if not wanted:
        raise InputError("The model reads no series, so no data dates it: give it one, m.series().")
    safe_name = re.sub(r"[^\w.-]+", "_", str(name)).strip("._-")[:60] or "file"
    if source in GENERATED:
        values = generate(settings, wanted, source)
        return Dataset(_in_steps(values, wanted, step_minutes, synthetic.START), safe_name, [])

    settings = _file_settings(settings, wanted, source, name)
    read = read_files(settings, wanted, step_minutes)
    series = _in_steps(read.values, wanted, step_minutes, read.start)
    if read.utc_offset is None:
        return Dataset(series, safe_name, read.notes)
    zone, clock_notes = align.changing_zone(read, len(series) * step_minutes)
    series = with_utc_offset(series, read.utc_offset, zone)
    return Dataset(series, safe_name, read.notes + clock_notes, read.utc_offset, read.named_zone)


def load_yardstick(name: str) -> Dataset:
    """Load the data of a published benchmark (a "yardstick"), at the benchmark's own time step.

    Nothing is interpolated, so no stage holds information from a later row of the file.

    Args:
        name: "trondheim", with the series load, spot and tariff; "solar_home", with load and solar;
            or "citylearn", with price, carbon, load_1 to load_17, and solar_1 to solar_17.

    Returns:
        All of the benchmark's data.

    Raises:
        InputError: If the name is unknown, or its files are not under `DHMPC_DATA` and cannot be
            downloaded, or differ from the published ones.
    """
    if name == "citylearn":
        return Dataset(citylearn.read(), name, [])
    if name not in yardsticks.SERIES:
        names = ", ".join([*yardsticks.SERIES, "citylearn"])
        raise InputError(f"There is no yardstick {name!r}. Choose from {names}.")
    return load(*yardsticks.settings_of(name))


def _file_settings(
    settings: Mapping[str, Any], wanted: Mapping[str, str], source: str, name: str
) -> dict[str, Any]:
    """Check the `data` settings, and return them in the form that the file reader takes.

    For the sources `stanford` and `volatile`, the published files and their columns are filled in.
    """
    settings = checked(settings, ["name", "source", "series", *SHARED_KEYS], "data")
    # The campus's series may stay in a config while a model that needs fewer of them runs.
    for series in checked(settings.get("series"), {**wanted, **synthetic.UNITS}, "data.series"):
        source_of(series, settings)
    if source == "file":
        return settings
    known = {*synthetic.UNITS, *(settings.get("series") or ())}
    if not settings.get("path") and (unknown := [s for s in wanted if s not in known]):
        raise lacks_series(name, synthetic.UNITS, unknown[0], wanted)
    if source == "volatile":
        settings = volatile.with_prices(settings)
    return stanford.with_defaults(settings, name)


def _in_steps(
    by_minute: dict[str, Floats], wanted: Mapping[str, str], step: int, start: np.datetime64
) -> Series:
    if (minutes := min(map(len, by_minute.values()))) < step:
        raise InputError(f"The data has {minutes} minutes, and step_minutes is {step}.")
    return Series({name: step_means(by_minute[name], step) for name in wanted}, step, start)
