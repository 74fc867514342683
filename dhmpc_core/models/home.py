"""A home with panels, a battery and an electric car."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

from ..equations.equations import Equations
from ..problem import Series
from .checks import check_amounts, price_warnings, size_warnings, supply_warnings
from .model import Model

FLOWS = ("charge", "discharge")


@dataclass(frozen=True)
class Home(Model):
    """The car is away from 07:00 to 18:00, and must be full when it leaves."""

    battery: float = 10  # kWh
    battery_power: float = 5  # kW, either way
    efficiency: float = 0.95  # of charging, and of discharging
    car: float = 50  # kWh
    charger: float = 7  # kW
    trip: float = 12  # kWh a day
    import_limit: float = 14  # kW
    export_limit: float = 4  # kW
    penalty: float = 10  # $/kWh of load unmet, or of charge that the car lacks

    def __post_init__(self) -> None:
        check_amounts(self, {"efficiency": 1, "trip": "car"}, divisors=["efficiency"])

    def equations(self, m: Equations) -> None:
        away, load = (m.hour >= 7) & (m.hour < 18), m.series("electric", "kW")
        battery = m.state("battery", "kWh", start=self.battery / 2, lower=0, upper=self.battery)
        car = m.state("car", "kWh", start=self.car - self.trip, lower=0, upper=self.car)
        into, out = (m.control(name, "kW", lower=0, upper=self.battery_power) for name in FLOWS)
        plug = m.control("car_charge", "kW", lower=0, upper=self.charger * ~away)
        buy = m.control("buy", "kW", lower=0, upper=self.import_limit, recourse=True, put_off=True)
        sell = m.control("sell", "kW", lower=0, upper=self.export_limit, recourse=True)
        used = m.control("used", "kW", lower=0, recourse=True)
        spill = m.control("spill", "kW", lower=0, recourse=True, put_off=True)
        unmet, lack = (m.control(n, "kW", penalty=self.penalty) for n in ("unmet", "car_lacking"))
        m.rate(battery, self.efficiency * into - out / self.efficiency)
        m.rate(car, self.efficiency * plug + lack - self.trip / 11 * away)
        m.require(car >= self.car, where=away & (m.hour < 7 + m.dt - 1e-9), name="full at 07:00")
        m.require(used + spill == m.series("solar", "kW").clip(0), name="panels")
        m.require(buy + unmet + out + used == load + into + plug + sell, name="electricity")
        m.cost(buy * m.series("price", "$/kWh") - sell * m.series("export_price", "$/kWh"))

    def without_storage(self, series: Series) -> "Home":
        return replace(self, battery=0, battery_power=0)  # the car still chooses when to charge

    def check(self, series: Series) -> list[str]:
        return list(_warnings(self, series))


def _warnings(home: Home, series: Series) -> Iterator[str]:
    for name in ("price", "export_price"):
        yield from price_warnings(series, name)
    for name in ("electric", "solar"):
        yield from size_warnings(series, name, home.import_limit + home.battery_power)
    deficit = series["electric"] - series["solar"].clip(0) - home.import_limit
    deliverable = home.battery * home.efficiency
    yield from supply_warnings(series, "electric", deficit, home.battery_power, deliverable)
    if (pays := series["export_price"] > series["price"]).any():
        yield (
            f"export_price is above price at {series.times[pays.argmax()]}, so the plan buys and "
            "sells at once. Check both columns and their units."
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
