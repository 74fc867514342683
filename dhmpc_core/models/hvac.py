"""The paper's central HVAC plant, with the sizes and ratios of Stanford University's."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import KW_ONLY, dataclass, replace
from math import log
from typing import ClassVar

import numpy as np
from numpy.typing import NDArray

from ..checks import whole_number
from ..equations.billing import periods
from ..equations.equations import Equations
from ..errors import InputError
from ..problem import Series
from .checks import amount, check_amounts, price_warnings, size_warnings, supply_warnings
from .model import Model

SLACKS = tuple(
    f"{water}_{side}" for water in ("chilled_water", "hot_water") for side in ("unmet", "excess")
)
ELECTRICITY = 7  # u8
LOOSE_BOUND = 1e6  # on purchases and slacks: the paper's theory needs a compact set


@dataclass(frozen=True)
class HVAC(Model):
    """Chillers, heat-recovery chillers, boilers, cooling towers and two tanks.

    States and controls are in the order of the paper's Table I. With dt in hours:

        x1' = x1 - dt u5,   x2' = x2 - dt u6
        u8  = electric + chiller_power u1 + heat_recovery_power u2 + boiler_power u3
              + tower_power u4
        u9  = tower_water u4,   u10 = boiler_gas u3,   u4 = chiller_heat u1 + u7
        u1 + u2 + u5 + u11 - u12 = chilled_water
        heat_recovery_heat u2 + u3 - u7 + u6 + u13 - u14 = hot_water
        cost = dt (price u8 + water_price u9 + gas_price u10 + penalty (u11 + u12 + u13 + u14))

    As in the paper, nothing bounds the tanks after the last stage.

    Args:
        chillers: The capacity of the chillers (u1), in kW.
        heat_recovery: The capacity of the heat-recovery chillers (u2), in kW.
        boilers: The capacity of the boilers (u3), in kW.
        towers: The capacity of the cooling towers (u4), in kW.
        dump: The capacity of the heat exchanger (u7), in kW.
        chilled_water_flow: The largest flow into or out of the chilled-water tank (u5), in kW.
        hot_water_flow: The largest flow into or out of the hot-water tank (u6), in kW.
        chilled_water_tank: The capacity of the chilled-water tank (x1), in kWh.
        hot_water_tank: The capacity of the hot-water tank (x2), in kWh.
        initial_fill: The share of each tank that is full at the start.
        chiller_power: kW of electricity for each kW of u1.
        chiller_heat: kW for the towers for each kW of u1. Keep it at one plus `chiller_power`.
        heat_recovery_power: kW of electricity for each kW of u2.
        heat_recovery_heat: kW of heat for each kW of u2.
        boiler_power: kW of electricity for each kW of u3.
        boiler_gas: kW of gas for each kW of u3.
        tower_power: kW of electricity for each kW of u4.
        tower_water: gal/h of water for each kW of u4.
        water_price: In $/gal.
        gas_price: In $/kWh.
        penalty: In $/kWh of load unmet or exceeded.
        demand_rates: A monthly charge on the peak of u8, in $/kW: one rate, or twelve from January.
        tank_loss: The share of each tank's content that is lost in a day, at most 0.99.
        chiller_ramp: The largest change of u1, in kW an hour, from 0 before the first stage.
        interval_minutes: The interval of the demand charge's meter; by default one stage.
        first_day: The day of the month on which its bills begin.

    Raises:
        InputError: A number is negative, a share is too large, or `demand_rates` has another
            length.
    """

    series: ClassVar[Mapping[str, str]] = {
        "price": "$/kWh",
        "electric": "kW",
        "chilled_water": "kW",
        "hot_water": "kW",
    }
    slacks: ClassVar[tuple[str, ...]] = SLACKS
    bounds_final_state: ClassVar[bool] = False

    chillers: float = 42_200
    heat_recovery: float = 26_400
    boilers: float = 53_200
    towers: float = 90_000
    dump: float = 36_100
    chilled_water_flow: float = 63_300
    hot_water_flow: float = 35_200
    chilled_water_tank: float = 316_500
    hot_water_tank: float = 175_800
    initial_fill: float = 0.5
    chiller_power: float = 0.1296
    chiller_heat: float = 1.13
    heat_recovery_power: float = 0.3773
    heat_recovery_heat: float = 1.367
    boiler_power: float = 0.0068
    boiler_gas: float = 1.176
    tower_power: float = 0.0105
    tower_water: float = 0.51
    water_price: float = 0.009
    gas_price: float = 0.018
    penalty: float = 45
    demand_rates: tuple[float, ...] | None = None
    _: KW_ONLY
    tank_loss: float = 0
    chiller_ramp: float | None = None
    interval_minutes: int | None = None
    first_day: int = 1

    def __post_init__(self) -> None:
        most = {"initial_fill": 1, "tank_loss": 0.99}
        skip = ["demand_rates", "interval_minutes", "first_day"]
        check_amounts(self, most, skip + ["chiller_ramp"] * (self.chiller_ramp is None))
        if self.demand_rates is None and (self.interval_minutes is not None or self.first_day != 1):
            raise InputError(
                "interval_minutes and first_day are the demand charge's: give demand_rates too."
            )
        if self.demand_rates is not None:
            object.__setattr__(self, "demand_rates", _monthly(self.demand_rates))

    def equations(self, m: Equations) -> None:
        cold, hot = (
            m.state(name, "kWh", start=self.initial_fill * size, lower=0, upper=size)
            for name, size in (
                ("chilled_water_tank", self.chilled_water_tank),
                ("hot_water_tank", self.hot_water_tank),
            )
        )
        chillers, recovery, boilers, towers = (
            m.control(name, "kW", lower=0, upper=getattr(self, name))
            for name in ("chillers", "heat_recovery", "boilers", "towers")
        )
        cold_out, hot_out = (
            m.control(f"{water}_discharge", "kW", lower=-flow, upper=flow)
            for water, flow in (
                ("chilled_water", self.chilled_water_flow),
                ("hot_water", self.hot_water_flow),
            )
        )
        dump = m.control("dump", "kW", lower=0, upper=self.dump)
        electricity, water, gas = (
            m.control(name, unit, lower=0, upper=LOOSE_BOUND, recourse=True)
            for name, unit in (("electricity", "kW"), ("water", "gal/h"), ("gas", "kW"))
        )
        too_warm, too_cold, unheated, overheated = (
            m.control(name, "kW", upper=LOOSE_BOUND, penalty=self.penalty) for name in SLACKS
        )
        for tank, out in ((cold, cold_out), (hot, hot_out)):
            m.rate(tank, log(1 - self.tank_loss) / 24 * tank - out if self.tank_loss else -out)
        power = self.chiller_power * chillers + self.heat_recovery_power * recovery
        power += self.boiler_power * boilers + self.tower_power * towers
        cooling = chillers + recovery + cold_out + too_warm - too_cold
        heating = (
            self.heat_recovery_heat * recovery + boilers - dump + hot_out + unheated - overheated
        )
        m.require(electricity - power == m.series("electric", "kW"), name="electricity")
        m.require(water == self.tower_water * towers, name="water")
        m.require(gas == self.boiler_gas * boilers, name="gas")
        m.require(towers == self.chiller_heat * chillers + dump, name="condenser")
        m.require(cooling == m.series("chilled_water", "kW"), name="chilled_water")
        m.require(heating == m.series("hot_water", "kW"), name="hot_water")
        m.cost(
            electricity * m.series("price", "$/kWh")
            + self.water_price * water
            + self.gas_price * gas
        )
        if self.chiller_ramp is not None:
            m.ramp(chillers, self.chiller_ramp)
        if self.demand_rates is not None:
            first_day = whole_number("The plant's first_day", self.first_day, 1, 31)
            rates = np.take(self.demand_rates, periods(m.times, "month", first_day) % 12)
            meter = self.interval_minutes
            m.peak(
                electricity, rates, most=LOOSE_BOUND, interval_minutes=meter, first_day=first_day
            )

    def without_storage(self, series: Series) -> HVAC:
        """Return this plant without tanks or a ramp limit, and with units sized for the peak loads.

        With smaller units, penalties for unmet load would swamp the comparison of costs.
        """
        chillers = max(self.chillers, series["chilled_water"].max())
        recovered = self.heat_recovery_heat * series["chilled_water"].clip(0, self.heat_recovery)
        return replace(
            self,
            chilled_water_tank=0,
            hot_water_tank=0,
            chilled_water_flow=0,
            hot_water_flow=0,
            chillers=chillers,
            chiller_ramp=None,
            towers=self.towers + self.chiller_heat * (chillers - self.chillers),
            boilers=max(self.boilers, (series["hot_water"] - recovered).max()),
        )

    def check(self, series: Series) -> list[str]:
        cooling = self.chillers + self.heat_recovery
        heating = self.boilers + self.heat_recovery_heat * self.heat_recovery
        warnings = price_warnings(series) + size_warnings(series, "electric", cooling)
        for name, capacity, flow, tank in (
            ("chilled_water", cooling, self.chilled_water_flow, self.chilled_water_tank),
            ("hot_water", heating, self.hot_water_flow, self.hot_water_tank),
        ):
            warnings += size_warnings(series, name, capacity)
            warnings += supply_warnings(series, name, series[name] - capacity, flow, tank)
        for name in ("electric", "chilled_water", "hot_water"):
            if series[name].min() < 0:
                warnings.append(
                    f"{name} is negative at {series.times[(series[name] < 0).argmax()]}, and this "
                    "plant neither exports nor takes energy back. Check the data's sign."
                )
        return warnings

    def audit(self, u: NDArray[np.float64]) -> dict[str, float]:
        return {} if self.demand_rates is None else {"peak_kW": float(u[:, ELECTRICITY].max())}


def _monthly(rates: object) -> tuple[float, ...]:
    """Return twelve checked monthly demand rates, given either twelve or one for the whole year."""
    listed = list(rates) if isinstance(rates, Iterable) else [rates] * 12
    if len(listed) != 12:
        raise InputError(
            f"The plant's demand_rates is {rates!r}: give one rate in $/kW, or twelve, "
            "from January to December."
        )
    return tuple(amount(f"demand_rates[{month}]", rate) for month, rate in enumerate(listed))
