"""Generate a synthetic data set by its name, in the units that a model asks for."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from functools import partial
from numbers import Integral
from typing import Any

from ..._types import Floats
from ...errors import InputError
from .. import units
from ..reader.settings import checked
from . import houses, synthetic

# By source: the units of its series, and what draws them from a seed.
GENERATED: dict[str, tuple[dict[str, str], Callable[[int], dict[str, Floats]]]] = {
    "synthetic": (synthetic.UNITS, partial(synthetic.campus, spiky=False)),
    "spiky": (synthetic.UNITS, partial(synthetic.campus, spiky=True)),
    "building": (houses.BUILDING_UNITS, houses.building),
    "home": (houses.HOME_UNITS, houses.home),
}


def generate(
    settings: Mapping[str, Any], wanted: Mapping[str, str], source: str
) -> dict[str, Floats]:
    """Return a synthetic year of each series in `wanted`, with one value per minute.

    `source` names the data set, and `wanted` maps each series' name to its unit. The year begins at
    `synthetic.START`.
    """
    if settings.get("path") or settings.get("series"):
        raise InputError("Synthetic data reads no file. To read one, add data=file.")
    seed = checked(settings, ["name", "source", "seed", "path", "series"], "data").get("seed", 0)
    if not isinstance(seed, Integral) or seed < 0:
        raise InputError(f"data.seed is {seed!r}: give a whole number from 0.")
    has, draw = GENERATED[source]
    year, values = draw(int(seed)), {}
    for name, unit in wanted.items():
        if (factor := _factor(has.get(name), unit)) is None:
            raise lacks_series(source, has, name, wanted)
        values[name] = year[name] * factor
    return values


def _factor(unit: str | None, wanted: str) -> float | None:
    """Return the factor that converts `unit` to the unit `wanted`.

    Return None if the units cannot be converted, or if `unit` is None, which stands for a series
    that the data set lacks.
    """
    if unit is None:
        return None
    return units.factor(unit, wanted or unit)


def lacks_series(
    source: str, has: Mapping[str, str], lacking: str, wanted: Mapping[str, str]
) -> InputError:
    """Return the error for a built-in data set that lacks a series which the model needs.

    The message suggests the synthetic data sets that have all the series in `wanted`.
    """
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
