"""The command `dhmpc inspect FILE [key=value ...]`, which shows how dhmpc reads a data file."""

from __future__ import annotations

import sys
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np
from hydra.core.override_parser.overrides_parser import OverridesParser
from hydra.errors import HydraException
from matplotlib import dates, rc_context
from matplotlib.figure import Figure

from .._types import Seconds
from ..errors import InputError
from . import units
from .builtin import synthetic
from .reader import align
from .reader.names import listed
from .reader.parsing.files import read_file
from .reader.settings import SHARED_KEYS, Source, checked, source_of
from .reader.table.layout import find_table
from .reader.time.intervals import FOREVER
from .reader.time.stamps import Stamps, read_stamps
from .reader.values.readings import Readings, read_values

USAGE = """usage: dhmpc inspect FILE [data.key=value ...] [plot=FILE.png]

Prints what is understood of a data file, and plots it. It shows the series
named in the keys or in the header, or else every column of numbers. The keys are those of
data=file, such as data.timezone=America/Chicago and data.series.price.column=LMP."""
MAX_PANELS = 12
ANY_NAME = "<name>"  # of a column that no key has given to a series


def main(argv: list[str]) -> int:
    if not argv or {"-h", "--help"} & set(argv):
        print(USAGE)
        return 0 if argv else 1
    try:
        settings = {**_parse_keys(argv[1:]), "path": argv[0]}
        checked(settings, ["name", "plot", "series", *SHARED_KEYS], "data")
        return _inspect(
            settings, Path(str(settings.get("plot") or f"{Path(argv[0]).stem}-inspect.png"))
        )
    except InputError as error:
        print(f"Error: {error}", file=sys.stderr)
        return 1


def _parse_keys(words: list[str]) -> dict[str, Any]:
    """Parse the command line's `key=value` arguments into a nested dict of settings.

    Hydra's grammar is used, so that the same arguments also work in an experiment's command line.
    """
    settings: dict[str, Any] = {}
    for word in words:
        try:
            override = OverridesParser.create().parse_override(word)
            if override.is_sweep_override():
                raise HydraException
        except HydraException:
            raise InputError(
                f"Cannot read {word!r}. Write key=value, and quote a value with brackets or "
                "commas twice: \"data.series.price.column='LMP ($/MWh)'\"."
            ) from None
        if override.key_or_group != "data":
            *groups, key = override.key_or_group.removeprefix("data.").split(".")
            node = settings
            for group in groups:
                if not isinstance(node.get(group), dict):
                    node[group] = {}
                node = node[group]
            node[key] = override.value()
    return settings


def _inspect(settings: Mapping[str, Any], plot: Path) -> int:
    stamps_of = cache(lambda source: read_stamps(find_table(read_file(source), source), source))
    given = settings.get("series")
    names = list(
        checked(given, given if isinstance(given, dict) else synthetic.UNITS, "data.series")
    )
    shared = source_of("", settings)
    stamps = stamps_of(shared)
    _print_table(stamps, shared)
    names += [name for name in synthetic.UNITS if name not in names and stamps.table.find(name)]
    names = [name for name in names if source_of(name, settings).constant is None]
    sources = [source_of(name, settings) for name in names]
    if not names:
        sources = [
            replace(shared, name=ANY_NAME, column=(f"#{c + 1}",)) for c in stamps.numeric_columns
        ]
    if not sources:
        raise shared.error("no column holds numbers.")

    panels, errors = [], []
    for source in sources:  # one bad column should not hide the others
        unit = synthetic.UNITS.get(source.name)
        try:
            series = read_values(stamps_of(source), source, unit)
            gap_rows, gap_notes = align.gaps(series, -FOREVER, FOREVER)
        except InputError as error:
            errors.append(str(error))
            continue
        if unit and (money := units.currency(series.file_unit)):
            unit = unit.replace("$", money)
        label = source.name if names else series.header
        unsaid = [note for note in series.notes if note not in stamps.table.notes]
        _print_series(series, unit, unsaid + gap_notes)
        panels.append((label, unit or series.file_unit, series, gap_rows))
    if panels:
        _draw(panels[:MAX_PANELS], shared.path.name, plot)
        print(f"\nPlotted {min(len(panels), MAX_PANELS)} series in {plot}")
    if errors:
        raise InputError("\nError: ".join(dict.fromkeys(errors)))
    if names:
        aligned = align.on_one_clock([panel[2] for panel in panels], 1)
        start = align.when(aligned.start.astype(int))
        print(f"A run gets {aligned.minutes / 1440:.4g} days from {start} on its own clock.")
    return 0


def _print_table(stamps: Stamps, source: Source) -> None:
    table = stamps.table
    print(f"{source.path}: {table.form}, {len(table.cells):,} rows from line {table.lines[0]}")
    print(f"  columns  {listed(table.header, 100)}")
    times = listed(table.header[column] for column in stamps.columns) or "by the keys"
    print(f"  time     {times}, at the {'end' if stamps.at_end else 'start'} of each interval")
    for note in table.notes:
        print(f"  note     {note}")


def _print_series(series: Readings, unit: str | None, notes: list[str]) -> None:
    source, values = series.source, series.values
    name = "" if source.name == ANY_NAME else f", for {source.name} (resample={series.resample})"
    print(f"\n{series.header!r} in {source.path.name}{name}: {len(values):,} values")
    first, clock = align.when(series.starts[0]), "as written" if series.offsets is None else "UTC"
    if series.resample == "changes":
        print(f"  time     changes from {first} {clock}")
    else:
        step = np.median(series.ends - series.starts) / 60
        print(f"  time     {first} to {align.when(series.ends[-1])} {clock}, every {step:g} min")
    print(f"  unit     {series.file_unit or 'not stated'}" + (f"; shown as {unit}" if unit else ""))
    print(f"  first    {', '.join(f'{value:.8g}' for value in values[:4])}")
    print(f"  range    {values.min():.6g} to {values.max():.6g}, median {np.median(values):.6g}")
    if series.resample != "changes":
        print(f"  total    {_total(series, unit or series.file_unit)}")
    for note in notes:
        print(f"  note     {note}")


def _total(series: Readings, unit: str) -> str:
    """Return a text with the series' total energy, for the user to compare with a bill.

    Filled gaps are not counted. For a series that is neither a power nor an energy, the text gives
    the mean instead.
    """
    hours, (kind, size) = (series.ends - series.starts) / 3600, units.measure(unit) or ("", 1.0)
    span = f"over {hours.sum():,.6g} h"
    if kind in ("power", "energy"):
        energy = size * (series.values * (hours if kind == "power" else 1)).sum()
        return f"{energy:,.10g} kWh {span}"
    mean = f"a mean of {np.average(series.values, weights=hours):.6g} {unit}".rstrip()
    return f"{mean} {span}" if unit else f"{series.values.sum():,.10g}, and {mean} {span}"


@rc_context({"text.parse_math": False, "agg.path.chunksize": 10_000})
def _draw(panels: Sequence[tuple[str, str, Readings, Seconds]], title: str, path: Path) -> None:
    figure = Figure(figsize=(11, 1 + 1.7 * len(panels)), layout="constrained")
    figure.suptitle(title)
    axes = figure.subplots(len(panels), sharex=True, squeeze=False)[:, 0]
    for axis, (label, unit, series, gap_rows) in zip(axes, panels, strict=True):
        times = series.starts.astype("datetime64[s]")
        axis.plot(times, series.values, drawstyle="steps-post", color="#0072B2", linewidth=0.7)
        if len(gap_rows):
            axis.plot(times[gap_rows], series.values[gap_rows], "x", color="#D55E00", label="gap")
            axis.legend(loc="lower right", bbox_to_anchor=(1, 1), borderpad=0, frameon=False)
        axis.set_title(label, loc="left", fontsize="medium")
        axis.set_ylabel(unit)
    locator = dates.AutoDateLocator()
    axes[-1].xaxis.set(major_locator=locator, major_formatter=dates.ConciseDateFormatter(locator))
    axes[-1].set_xlabel("time as written" if panels[0][2].offsets is None else "time (UTC)")
    try:
        figure.savefig(path, dpi=110)
    except (OSError, ValueError) as error:
        raise InputError(f"The plot cannot be saved ({error}). Set plot=FILE.png.") from None
