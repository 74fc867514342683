"""A house with a heat pump, whose thermal mass stores heat."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from ..equations.equations import Equations
from ..problem import Series
from ..problem.series import calendar_of
from .checks import check_amounts, price_warnings
from .model import Model


@dataclass(frozen=True)
class Building(Model):
    """A heated house with two states: the temperatures of its air and of its thermal mass.

    The heat pump's efficiency depends on the outside temperature. Comfort is a soft band on the air
    temperature.

    Args:
        heat_pump: The largest heat flow, in kW. It cannot cool.
        air_capacity: The heat capacity of the air, in kWh/K.
        mass_capacity: The heat capacity of the mass, in kWh/K.
        coupling: The thermal conductance between air and mass, in kW/K.
        loss: The thermal conductance from the air to the outside, in kW/K.
        coolest: The band's floor from 06:00 to 22:00, in degC. Air and mass start there.
        setback: How many K lower the floor is at night.
        warmest: The band's ceiling, in degC.
        penalty: In $ for each K and hour outside the band.

    Raises:
        InputError: A number is negative, or a heat capacity is 0.
    """

    heat_pump: float = 12
    air_capacity: float = 2
    mass_capacity: float = 25
    coupling: float = 1.5
    loss: float = 0.25
    coolest: float = 20
    setback: float = 3
    warmest: float = 24
    penalty: float = 2

    def __post_init__(self) -> None:
        check_amounts(self, {}, divisors=("air_capacity", "mass_capacity"))

    def equations(self, m: Equations) -> None:
        price, outside = m.series("price", "$/kWh"), m.series("outside", "degC")
        air, mass = (m.state(name, "degC", start=self.coolest) for name in ("air", "mass"))
        heat = m.control("heat", "kW", lower=0, upper=self.heat_pump)
        stored = self.coupling * (air - mass)
        m.rate(air, (heat - stored + self.loss * (outside - air)) / self.air_capacity)
        m.rate(mass, stored / self.mass_capacity)
        coolest = self.coolest - self.setback * ((m.hour < 6) | (m.hour >= 22))
        m.require(air >= coolest, penalty=self.penalty, name="warm enough")
        m.require(air <= self.warmest, penalty=self.penalty, name="cool enough")
        m.cost(heat * (price / np.maximum(3 + 0.08 * outside, 1)))

    def check(self, series: Series) -> list[str]:
        return [*price_warnings(series), *_warnings(self, series)]


def _warnings(house: Building, series: Series) -> Iterator[str]:
    outside = series["outside"]
    if house.coolest > house.warmest:
        yield (
            f"coolest is {house.coolest:g} degC, above warmest at {house.warmest:g}, so every day "
            "pays a penalty. Put them in order."
        )
    if house.warmest > 40:
        yield f"warmest is {house.warmest:g}, which no room is. Give the band in degC."
    if np.abs(outside).max() > 55:
        yield (
            f"outside reaches {outside[np.abs(outside).argmax()]:.4g} degC. Check its unit: "
            "Fahrenheit and kelvin are converted only in a file, and if their unit is given."
        )
        return
    day = min(len(outside), max(1, 1440 // calendar_of(series, "Building").step_minutes))
    means = np.convolve(outside, np.full(day, 1 / day), mode="valid")
    if (needed := house.loss * (house.coolest - means.min())) > house.heat_pump:
        yield (
            f"The day from {series.times[means.argmin()]} needs {needed:.3g} kW of heat, and "
            f"heat_pump is {house.heat_pump:g}. The cold may be booked as a penalty: enlarge it."
        )
    if means.max() > house.warmest:
        yield (
            f"The day from {series.times[means.argmax()]} averages {means.max():.3g} degC, above "
            "warmest, and this plant cannot cool. The heat may be booked as a penalty."
        )
