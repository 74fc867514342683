"""A home with solar panels, a battery and an electric car."""

from collections.abc import Iterator
from dataclasses import KW_ONLY, dataclass, replace

import numpy as np
from numpy.typing import NDArray

from ..equations.equations import Equations
from ..problem import Series
from .checks import (
    check_amounts,
    check_switch,
    price_warnings,
    simultaneous,
    size_warnings,
    supply_warnings,
)
from .model import Model

SWITCHES = ("charging", "buying")


@dataclass(frozen=True)
class Home(Model):
    """A home with solar panels, a battery and an electric car.

    The car leaves fully charged at 07:00, and returns at 18:00.

    Args:
        battery: The battery's capacity, in kWh. It starts half full.
        battery_power: The battery's largest charging or discharging power, in kW.
        efficiency: The efficiency of charging, and also that of discharging.
        car: The capacity of the car's battery, in kWh. It starts one trip short of full.
        charger: The power of the car's charger, in kW.
        trip: The energy that the car uses each day, in kWh.
        import_limit: The largest purchase, in kW.
        export_limit: The largest sale, in kW.
        penalty: In $/kWh of load unmet, or of charge that the car lacks.
        exclusive: Whether binary controls forbid charging and discharging at once, and buying and
            selling at once.

    Raises:
        InputError: A number is negative, the efficiency is 0 or above 1, or the trip exceeds the
            car's capacity.
    """

    battery: float = 10
    battery_power: float = 5
    efficiency: float = 0.95
    car: float = 50
    charger: float = 7
    trip: float = 12
    import_limit: float = 14
    export_limit: float = 4
    penalty: float = 10
    _: KW_ONLY
    exclusive: bool = False

    def __post_init__(self) -> None:
        check_amounts(
            self, {"efficiency": 1, "trip": "car"}, skip=["exclusive"], divisors=["efficiency"]
        )
        check_switch(self, "exclusive")

    def equations(self, m: Equations) -> None:
        away, load = (m.hour >= 7) & (m.hour < 18), m.series("electric", "kW")
        battery = m.state("battery", "kWh", start=self.battery / 2, lower=0, upper=self.battery)
        car = m.state("car", "kWh", start=self.car - self.trip, lower=0, upper=self.car)
        # A kW stored must count less than a kW spilt, and more than the spill that its losses save.
        weight = 1 - self.efficiency**2 / 2
        into = m.control("charge", "kW", lower=0, upper=self.battery_power, put_off=weight)
        out = m.control("discharge", "kW", lower=0, upper=self.battery_power)
        plug = m.control("car_charge", "kW", lower=0, upper=self.charger * ~away)
        buy = m.control("buy", "kW", lower=0, upper=self.import_limit, recourse=True, put_off=True)
        sell = m.control("sell", "kW", lower=0, upper=self.export_limit, recourse=True)
        used = m.control("used", "kW", lower=0, recourse=True)
        spill = m.control("spill", "kW", lower=0, recourse=True, put_off=True)
        unmet, lack = (m.control(n, "kW", penalty=self.penalty) for n in ("unmet", "car_lacking"))
        m.rate(battery, self.efficiency * into - out / self.efficiency)
        m.rate(car, self.efficiency * plug + lack - self.trip / 11 * away)
        m.require(car >= self.car, where=m.at(7), name="full at 07:00")
        m.require(used + spill == m.series("solar", "kW").clip(0), name="panels")
        m.require(buy + unmet + out + used == load + into + plug + sell, name="electricity")
        m.cost(buy * m.series("price", "$/kWh") - sell * m.series("export_price", "$/kWh"))
        if self.exclusive:
            charging, buying = (
                m.control(name, lower=0, upper=1, integer=True) for name in SWITCHES
            )
            m.require(into <= self.battery_power * charging, name="charge when on")
            m.require(out <= self.battery_power * (1 - charging), name="discharge when off")
            m.require(buy <= self.import_limit * buying, name="buy when on")
            m.require(sell <= self.export_limit * (1 - buying), name="sell when off")

    def without_storage(self, series: Series) -> "Home":
        return replace(self, battery=0, battery_power=0)  # the car still chooses when to charge

    def check(self, series: Series) -> list[str]:
        return list(_warnings(self, series))

    def audit(self, u: NDArray[np.float64]) -> dict[str, float]:
        """Count the stages at which the home charges and discharges, or buys and sells, at once."""
        return simultaneous(u, (0, 1), (3, 4))


def _warnings(home: Home, series: Series) -> Iterator[str]:
    for name in ("price", "export_price"):
        yield from price_warnings(series, name)
    for name in ("electric", "solar"):
        yield from size_warnings(series, name, home.import_limit + home.battery_power)
    deficit = series["electric"] - series["solar"].clip(0) - home.import_limit
    deliverable = home.battery * home.efficiency
    yield from supply_warnings(series, "electric", deficit, home.battery_power, deliverable)
    if (pays := series["price"] < 0).any() and home.battery_power and not home.exclusive:
        yield (
            f"price is negative at {series.times[pays.argmax()]}, so the plan may charge and "
            "discharge at once. Give exclusive=true to forbid that."
        )
    if (pays := series["export_price"] > series["price"]).any() and not home.exclusive:
        yield (
            f"export_price is above price at {series.times[pays.argmax()]}, so the plan buys and "
            "sells at once. Check both columns and their units, or give exclusive=true."
        )
    if series["solar"].sum() < 0:
        yield "solar is mostly negative, which counts as 0. Give what the panels make as positive."
    if (home.battery == 0) != (home.battery_power == 0):
        yield "One of battery and battery_power is 0, so the battery does nothing. Give both."
    night = 13 * home.efficiency * min(home.charger, home.import_limit + home.battery_power)
    if home.trip > night:
        yield (
            f"A night's charging gives the car at most {night:.3g} kWh, and its trip takes "
            f"{home.trip:g}. The rest will be booked as a penalty: enlarge charger or import_limit."
        )
