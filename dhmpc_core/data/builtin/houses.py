"""Generate a synthetic year of data for two houses on a dynamic electricity tariff.

`building` is a house that needs heating, and `home` is a household with solar panels.
"""

from __future__ import annotations

import numpy as np

from ..._types import Floats
from .synthetic import DAY, HOUR, HOURS, START, SUMMER, around, by_minute, spells

BUILDING_UNITS = {"price": "$/kWh", "outside": "degC"}
HOME_UNITS = {"price": "$/kWh", "export_price": "$/kWh", "electric": "kW", "solar": "kW"}
LATITUDE = np.radians(52)
PANELS = 6  # kW in full sun
NETWORK_FEE, EVENING_FEE, TAX = 0.09, 0.06, 1.2  # $/kWh, $/kWh from 16:00 to 20:00, a factor


def building(seed: int) -> dict[str, Floats]:
    """Return a year of electricity prices and outdoor temperatures, with one value per minute."""
    rng = np.random.default_rng(seed)
    celsius, sun = _weather(rng)
    return by_minute({"price": _retail(_wholesale(rng, celsius, sun))}, {"outside": celsius})


def home(seed: int) -> dict[str, Floats]:
    """Return a year of a home's import and export prices, load and solar power, per minute.

    With the same seed, the weather and the import price are the same as in `building`.
    """
    rng = np.random.default_rng(seed)
    celsius, sun = _weather(rng)
    wholesale = _wholesale(rng, celsius, sun)
    return by_minute(
        {"price": _retail(wholesale), "export_price": wholesale},
        {"electric": _household(rng), "solar": PANELS * sun * (0.9 - 0.003 * celsius)},
    )


def _weather(rng: np.random.Generator) -> tuple[Floats, Floats]:
    """Return the hourly outdoor temperature, and the sunshine (0 to 1) on a south-facing roof."""
    days = np.arange(HOURS) / 24
    warmth, haze = (np.interp(days, np.arange(367), spells(rng, m, 367)) for m in (5, 1.5))
    clear = 1 / (1 + np.exp(-1.5 * haze - 0.6 * SUMMER - 0.5 * spells(rng, 2)))
    swing = (1.5 + (2.5 + 1.5 * SUMMER) * clear) * np.cos(2 * np.pi * (HOUR - 15) / 24)
    celsius = 8 + 8.5 * SUMMER + (3 - 0.8 * SUMMER) * warmth + swing + 0.3 * spells(rng, 3)
    declination = np.radians(23.44) * np.cos(2 * np.pi * (days - 172) / 366)
    turn = np.cos(2 * np.pi * (HOUR - 12.5) / 24)
    height, facing = (
        np.maximum(np.sin(at) * np.sin(declination) + np.cos(at) * np.cos(declination) * turn, 0)
        for at in (LATITUDE, LATITUDE - np.radians(35))
    )
    beam = facing * (1 - np.exp(-5 * height))  # a low sun shines through more air
    return celsius, clear * beam + 0.2 * (1 - clear) * height


def _wholesale(rng: np.random.Generator, celsius: Floats, sun: Floats) -> Floats:
    """Return hourly wholesale prices, with a morning peak and an evening peak.

    Cold weather raises the price. Wind and sunshine lower it, at times below zero.
    """
    shape = 0.07 + 0.03 * around(8, 1.5) + 0.055 * around(18.5, 2) - 0.015 * around(3, 2)
    level = np.exp(0.12 * spells(rng, 24 * 20) + 0.08 * spells(rng, 3) - 0.012 * (celsius - 8))
    wind = np.maximum(spells(rng, 30), 0)
    return level * shape - 0.02 * wind - 0.06 * sun


def _retail(wholesale: Floats) -> Floats:
    return TAX * (wholesale + NETWORK_FEE + EVENING_FEE * ((HOUR > 16) & (HOUR < 20)))


def _household(rng: np.random.Generator) -> Floats:
    """Return a household's electric load in kW, with one value per quarter-hour.

    The load is the sum of a base load, a daily routine, and appliances that start at random.
    """
    weekend = ~np.is_busday(START.astype("datetime64[D]") + DAY)
    morning = np.where(weekend, around(9, 1.5) + 0.7 * around(13, 2.5), 0.8 * around(7, 1))
    active = np.repeat(morning + 1.4 * around(19, 2), 4)
    routine = 0.16 + 0.35 * active * np.repeat(1 - 0.25 * SUMMER, 4)
    starts = (rng.random(len(active)) < 0.07 * active) * rng.uniform(0.8, 2.4, len(active))
    appliances = np.convolve(starts, [1, 0.8, 0.4, 0.2])[: len(active)]
    return routine * np.exp(0.15 * spells(rng, 4, len(active))) + appliances
