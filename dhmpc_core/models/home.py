"""A home with panels, a battery and an electric car."""

from dataclasses import dataclass, replace

from ..equations.equations import Equations
from ..problem import Series
from .checks import check_amounts
from .model import Model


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
        check_amounts(self, {"efficiency": 1})

    def equations(self, m: Equations) -> None:
        away, solar = (m.hour >= 7) & (m.hour < 18), m.series("solar", "kW").clip(0)
        battery = m.state("battery", "kWh", start=self.battery / 2, lower=0, upper=self.battery)
        car = m.state("car", "kWh", start=self.car - self.trip, lower=0, upper=self.car)
        charge = m.control("charge", "kW", lower=0, upper=self.battery_power)
        discharge = m.control("discharge", "kW", lower=0, upper=self.battery_power)
        plug = m.control("car_charge", "kW", lower=0, upper=self.charger * ~away)
        buy = m.control("buy", "kW", lower=0, upper=self.import_limit, recourse=True)
        sell = m.control("sell", "kW", lower=0, upper=self.export_limit, recourse=True)
        used, spill = (m.control(name, "kW", lower=0, recourse=True) for name in ("used", "spill"))
        unmet = m.control("unmet", "kW", penalty=self.penalty)
        lacking = m.control("car_lacking", "kW", penalty=self.penalty)
        m.rate(battery, self.efficiency * charge - discharge / self.efficiency)
        m.rate(car, self.efficiency * plug + lacking - self.trip / 11 * away)
        leaving = away & (m.hour < 7 + m.dt - 1e-9)
        m.require(car >= self.car, where=leaving, name="full at 07:00")
        demand = m.series("electric", "kW") + charge + plug + sell
        m.require(used + spill == solar, name="panels")
        m.require(buy + unmet + discharge + used == demand, name="electricity")
        m.cost(buy * m.series("price", "$/kWh") - sell * m.series("export_price", "$/kWh"))

    def without_storage(self, series: Series) -> "Home":
        """No battery. The car may still choose when to charge."""
        return replace(self, battery=0, battery_power=0)
