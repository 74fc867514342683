"""The location and the columns of the file with Stanford University's measurements of 2016."""

from __future__ import annotations

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from ...errors import InputError
from . import published

FILE = "stanford/jlInput_x0.csv"
URL = (
    "https://raw.githubusercontent.com/jdechalendar/sesi/"
    "d8e71290d14bbec6e3e19ffbcc38daed81658082/dataR1/jl_in/jlInput_x0.csv"
)
SHA256 = "2f1ccd19d3e585301c73c28790c1fc04a829b616738e6ebd97092e8b20e17026"
COLUMNS = {
    "price": {"column": "Electricity_prices", "unit": "$/kWh"},
    "electric": {"column": "Campus_KWH", "unit": "kW"},
    "chilled_water": {"column": "CW_loads", "unit": "tons"},
    "hot_water": {"column": "HW_loads", "unit": "MMBtu/h"},
}
# The series that must be Stanford's own for results to carry the name of a built-in data set.
PROMISED = {"stanford": list(COLUMNS), "volatile": [name for name in COLUMNS if name != "price"]}


def with_defaults(settings: Mapping[str, Any], label: str) -> dict[str, Any]:
    """Return the file reader's settings, with Stanford's file and columns as the defaults.

    A series gets Stanford's column unless the user has given it a path, a column or a constant.
    """
    series = dict(settings.get("series") or {})
    if label in PROMISED:
        _refuse_other_data(settings.get("path"), series, label)
    for name, defaults in COLUMNS.items():
        own = {key: value for key, value in (series.get(name) or {}).items() if value is not None}
        if not own.keys() & {"path", "constant", "column"}:
            series[name] = defaults | own
    return {**settings, "path": settings.get("path") or locate(), "series": series}


def _refuse_other_data(path: Any, series: Mapping[str, Any], label: str) -> None:
    replacing = ["data.path"] if path else []
    replacing += [
        f"data.series.{name}.{key}"
        for name in PROMISED[label]
        for key in ("path", "constant")
        if (series.get(name) or {}).get(key) is not None
    ]
    if replacing:
        raise InputError(
            f"{replacing[0]} replaces Stanford's data, but the results would be labelled {label}. "
            "Read your own file with data=file, or keep Stanford's columns and set data.name."
        )


def locate() -> Path:
    other_cure = ", or run on the changed file with data=stanford data.path= data.name="
    return published.locate(FILE, URL, SHA256, other_cure)
