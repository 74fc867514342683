"""A house whose heavy fabric stores the heat of a heat pump."""

from dataclasses import dataclass, replace

import numpy as np

from ..equations.equations import Equations
from ..problem import Series
from .checks import check_amounts
from .model import Model


@dataclass(frozen=True)
class Building(Model):
    """Air and mass temperature, a heat pump that follows the weather, and a soft comfort band."""

    heat_pump: float = 12  # kW of heat
    air_capacity: float = 2  # kWh/K
    mass_capacity: float = 25  # kWh/K
    coupling: float = 1.5  # kW/K between air and mass
    loss: float = 0.25  # kW/K from the air to the outside
    coolest: float = 20  # degC, from 06:00 to 22:00
    setback: float = 3  # K less at night
    warmest: float = 24  # degC
    penalty: float = 2  # $ a K and hour outside the band

    def __post_init__(self) -> None:
        check_amounts(self, {})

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

    def without_storage(self, series: Series) -> "Building":
        """Cut off from its mass."""
        return replace(self, coupling=0)
