"""Generate a synthetic year of weather, occupancy, loads and prices for a mild-climate campus."""

from __future__ import annotations

import numpy as np

from ..._types import Floats
from ..resample import held, interpolated

START = np.datetime64("2016-01-01T00:00")
HOURS = 366 * 24
UNITS = {"price": "$/kWh", "electric": "kW", "chilled_water": "kW", "hot_water": "kW"}

HOUR = np.arange(HOURS) % 24 + 0.5
DAY = np.arange(HOURS) // 24
SUMMER = np.cos(2 * np.pi * (np.arange(HOURS) / 24 - 208) / 366)  # 1 in late July, -1 in January


def campus(seed: int, spiky: bool) -> dict[str, Floats]:
    """Return a year of the campus's electricity price and loads, with one value per minute.

    If `spiky` is true, the hourly price is replaced by a 15-minute price with large spikes. The
    loads stay the same.
    """
    rng = np.random.default_rng(seed)
    celsius, sun = _weather(rng)
    busy = _occupancy()
    loads = _loads(rng, celsius, sun, busy)
    price = _hourly_price(rng, celsius, sun, busy)
    if spiky:
        price = _real_time_price(rng, price)
    return by_minute({"price": price}, loads)


def by_minute(prices: dict[str, Floats], others: dict[str, Floats]) -> dict[str, Floats]:
    """Resample series that cover the year in equal steps to one value per minute.

    A price is held over its step, and the other series are interpolated linearly.

    All values are rounded, so that every CPU gives the same data. The last bits of exp, cos and
    fused multiply-add depend on the CPU, and one such bit can make a closed loop choose a different
    plan among several optimal ones.
    """
    minutes = {}
    for name, values in (prices | others).items():
        edges = np.arange(len(values) + 1) * (3600 * HOURS // len(values))
        if name in prices:
            minutes[name] = held(edges, values.round(5), 60 * HOURS)
        else:
            minutes[name] = interpolated(edges, values.round(3), 60 * HOURS).round(6)
    return minutes


def spells(rng: np.random.Generator, memory: float, length: int = HOURS) -> Floats:
    """Return autocorrelated noise of unit variance, with a time constant of `memory` samples."""
    kernel = np.exp(-np.arange(int(6 * memory)) / memory)
    shocks = rng.standard_normal(length + len(kernel) - 1)
    return np.convolve(shocks, kernel / np.linalg.norm(kernel), mode="valid")


def around(hour: float, width: float) -> Floats:
    """Return an hourly series with a bell curve in each day, which peaks at 1 at `hour`."""
    return np.exp(-0.5 * (((HOUR - hour + 12) % 24 - 12) / width) ** 2)


def _ramp(excess: Floats, softness: float) -> Floats:
    """Return the softplus of `excess`, which is a smooth version of max(excess, 0).

    The kink is smoothed because buildings do not all start to heat or cool at the same temperature.
    """
    return softness * np.logaddexp(0, excess / softness)


def _weather(rng: np.random.Generator) -> tuple[Floats, Floats]:
    """Return the hourly outdoor temperature in degC, and the sunshine on a scale from 0 to 1."""
    days = np.arange(HOURS) / 24
    warmth, haze = (np.interp(days, np.arange(367), spells(rng, m, 367)) for m in (4, 2))
    clear = 1 / (1 + np.exp(-1.3 * haze - 1.2 - SUMMER))
    swing = (2.5 + 3.5 * clear) * np.cos(2 * np.pi * (HOUR - 15) / 24)
    celsius = 15.5 + 6 * SUMMER + 2.6 * warmth + swing + 0.4 * spells(rng, 3)
    season = np.cos(2 * np.pi * (days - 172) / 366)
    height = np.cos(2 * np.pi * (HOUR - 12.5) / 24) + 0.3 * season
    return celsius, clear * np.maximum(height, 0) / 1.3


def _occupancy() -> Floats:
    """Return the campus's hourly occupancy, from 0 at night to 1 on a working day in term."""
    holidays = ["2016-01-18", "2016-02-15", "2016-05-30", "2016-07-04", "2016-09-05", "2016-11-24"]
    working = np.is_busday(START.astype("datetime64[D]") + DAY, holidays=holidays)
    term = np.select([(DAY < 3) | (DAY > 354), (DAY > 163) & (DAY < 262)], [0.35, 0.8], 1.0)
    open_hours = 1 / (1 + np.exp(7.5 - HOUR)) / (1 + np.exp((HOUR - 18.5) / 1.5))
    return open_hours * term * np.where(working, 1.0, 0.3)


def _loads(
    rng: np.random.Generator, celsius: Floats, sun: Floats, busy: Floats
) -> dict[str, Floats]:
    """Return the campus's hourly loads of electricity, chilled water and hot water, in kW.

    Neither thermal load ever falls to zero: laboratories need cooling all year, and air reheating
    and hot taps need heat all year.
    """
    cooling, heating = _ramp(celsius - 15, 2.5), _ramp(16 - celsius, 2.5)
    warm_up = around(7, 1.8)
    loads = {
        "electric": 20_500 + 7_500 * busy + 110 * cooling + 700 * around(20, 2),
        "chilled_water": 9_500 + 3_000 * busy + 3_500 * sun + cooling * (1_900 + 650 * busy),
        "hot_water": 8_000 + 1_500 * busy + 3_000 * warm_up + heating * (1_900 + 600 * warm_up),
    }
    noise = {"electric": 0.012, "chilled_water": 0.03, "hot_water": 0.04}
    return {name: load * np.exp(noise[name] * spells(rng, 5)) for name, load in loads.items()}


def _hourly_price(rng: np.random.Generator, celsius: Floats, sun: Floats, busy: Floats) -> Floats:
    """Return a year of hourly electricity prices.

    A slowly varying gas price sets their level. Solar power lowers them at midday, and random
    shortages cause spikes in the evening.
    """
    gas = np.exp(0.12 * spells(rng, 24 * 20))
    evening = around(19, 2)
    shape = 0.028 + 0.006 * busy + 0.007 * around(7, 1.5) + 0.018 * evening
    stress = _ramp(celsius - 23, 2) + 0.5 * _ramp(6 - celsius, 2)
    spring = np.exp(-0.5 * ((DAY - 105) / 40) ** 2)
    glut = sun * (0.008 + 0.034 * spring * (1.3 - 0.6 * busy))
    price = gas * (shape + 0.0022 * stress) * np.exp(0.07 * spells(rng, 3)) - glut
    scarce = rng.random(HOURS) < 0.012 * evening * (1 + stress)
    spikes = scarce * rng.lognormal(np.log(0.07), 0.7, HOURS)
    return price + np.convolve(spikes, [0.3, 1, 0.4], mode="same")


def _real_time_price(rng: np.random.Generator, hourly: Floats) -> Floats:
    """Return 15-minute prices that vary randomly around the `hourly` prices.

    They have Pareto-distributed spikes and occasional dips, and are clipped to a floor and a cap.
    """
    base = np.repeat(hourly, 4)
    length = len(base)
    tight = np.exp(0.9 * spells(rng, 96, length)) * np.repeat(0.25 + around(18.5, 2), 4)
    spikes = (rng.random(length) < 0.01 * tight) * 0.06 * (0.5 + rng.pareto(1.2, length))
    dips = (rng.random(length) < 0.006) * rng.exponential(0.025, length)
    shocks = np.convolve(spikes - dips, [1, 0.6, 0.3, 0.1])[:length]
    return np.clip(base + 0.006 * spells(rng, 4, length) + shocks, -0.15, 5.0)
