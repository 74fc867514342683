"""The data of two published benchmarks: a house in Trondheim, and a solar home in Australia."""

from __future__ import annotations

from typing import Any

from . import published

GITHUB = "https://raw.githubusercontent.com"
URLS = {
    "trondheim": f"{GITHUB}/cvxgrp/home-energy-management/"
    "7ad69ed9518beb674298d251217f5328918f0688/data",
    "solar_home": f"{GITHUB}/pierre-haessig/solarhome-control-bench/"
    "92f794b1e71f999b182219e35140b6e3ba4d59d0/data",
}
SHA256 = {
    "loads.csv": "ae2963b31cde84d105fa31ce530a0a6be018610385bd5649a3bf338d5194b696",
    "da_prices.csv": "aabe451b36a2937a98f250806e88025141f8dc53f0623812178c8791d84c3332",
    "tou_prices.csv": "2286883bdc720dca7567abf101175390568019f13dcc2515b913ad7cd4d83e22",
    "data_2011-2012.csv": "4292385624653d7cced9ae8da4fb039fa57a3f478ceae5dfee72c7ca77c3f00a",
}
STEP_MINUTES = {"trondheim": 60, "solar_home": 30}
SERIES = {  # the file, the column and the unit of each
    "trondheim": {
        "load": ("loads.csv", "Load", "kW"),
        "spot": ("da_prices.csv", "DA Price", "NOK/kWh"),
        "tariff": ("tou_prices.csv", "TOU Price", "NOK/kWh"),
    },
    "solar_home": {
        "load": ("data_2011-2012.csv", "GC", "kW"),
        "solar": ("data_2011-2012.csv", "GG", "kW"),
    },
}


def settings_of(name: str) -> tuple[dict[str, Any], dict[str, str], int]:
    """Return the arguments with which `load` reads the data of the benchmark `name`.

    The benchmark's files are downloaded if they are not yet on disk.
    """
    settings, units = {}, {}
    for series, (file, column, unit) in SERIES[name].items():
        path = published.locate(f"{name}/{file}", f"{URLS[name]}/{file}", SHA256[file])
        settings[series] = {"path": str(path), "column": column, "unit": unit, "resample": "hold"}
        units[series] = unit
    return {"name": name, "series": settings}, units, STEP_MINUTES[name]
