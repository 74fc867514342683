"""A building of several rooms, each with its own heating."""

from dataclasses import dataclass

import numpy as np

from ..checks import whole_number
from ..equations.equations import Equations
from ..problem import Series
from .checks import check_amounts, check_switch, price_warnings
from .model import Model


@dataclass(frozen=True)
class Zones(Model):
    """A row of rooms, each with an air temperature, a thermal mass and a heat pump.

    Neighbouring rooms exchange heat through a wall. Comfort is a soft temperature band, which gives
    an LP. With `tracking`, it is a quadratic cost around the setpoint, which gives a QP.

    Args:
        zones: The number of rooms, from 1 to 400, or to 500 with `tracking`.
        tracking: Whether comfort is a quadratic cost around the setpoint, and not a band.
        heat_pump: The largest heat flow of each room, in kW.
        air_capacity: The heat capacity of each room's air, in kWh/K.
        mass_capacity: The heat capacity of each room's mass, in kWh/K.
        coupling: The thermal conductance between a room's air and its mass, in kW/K.
        wall: The thermal conductance between neighbouring rooms, in kW/K.
        loss: The thermal conductance from the middle room to the outside, in kW/K. Along the row it
            runs from 0.7 to 1.3 times this value.
        setpoint: In degC. Air and mass start there.
        band: The half-width of the comfort band around the setpoint, in K.
        penalty: In $ an hour, for each K outside the band or each K^2 off the setpoint.

    Raises:
        InputError: A number is negative, a heat capacity is 0, or `zones` is out of range.
    """

    zones: int = 5
    tracking: bool = False
    heat_pump: float = 4
    air_capacity: float = 0.5
    mass_capacity: float = 6
    coupling: float = 0.4
    wall: float = 0.1
    loss: float = 0.06
    setpoint: float = 21
    band: float = 1
    penalty: float = 0.5

    def __post_init__(self) -> None:
        check_amounts(self, {}, ("zones", "tracking"), ("air_capacity", "mass_capacity"))
        check_switch(self, "tracking")
        whole_number("The plant's zones", self.zones, 1, 500)

    def equations(self, m: Equations) -> None:
        n, price, outside = self.zones, m.series("price", "$/kWh"), m.series("outside", "degC")
        air, mass = (m.state(name, "degC", size=n, start=self.setpoint) for name in ("air", "mass"))
        heat = m.control("heat", "kW", size=n, lower=0, upper=self.heat_pump)
        across = np.diff(np.eye(n), axis=0)  # each wall's difference of temperatures
        loss = self.loss * (1 + 0.3 * np.linspace(-1, 1, n) * (n > 1))[:, None]
        stored = self.coupling * (air - mass)
        lost = loss * (air - outside) + self.wall * across.T @ across @ air
        m.rate(air, (heat - stored - lost) / self.air_capacity)
        m.rate(mass, stored / self.mass_capacity)
        m.cost(heat.sum() * (price / np.maximum(3 + 0.08 * outside, 1)))
        if self.tracking:
            m.cost(self.penalty * ((air - self.setpoint) ** 2).sum())
        else:
            m.require(air >= self.setpoint - self.band, penalty=self.penalty, name="warm enough")
            m.require(air <= self.setpoint + self.band, penalty=self.penalty, name="cool enough")

    def check(self, series: Series) -> list[str]:
        return price_warnings(series)
