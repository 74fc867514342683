"""The paper's central HVAC plant, with the sizes and ratios of Stanford University's."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, fields, replace
from typing import Any, ClassVar

import numpy as np
from numpy.typing import NDArray

from ..problem import Problem, Series
from . import demand_charge
from .checks import amount, price_warnings, shortfall, size_warnings, supply_warnings
from .model import Model

STATES = (("chilled_water_tank", "kWh"), ("hot_water_tank", "kWh"))
CONTROLS = (
    ("chillers", "kW"),
    ("heat_recovery", "kW"),
    ("boilers", "kW"),
    ("towers", "kW"),
    ("chilled_water_discharge", "kW"),
    ("hot_water_discharge", "kW"),
    ("dump", "kW"),
    ("electricity", "kW"),
    ("water", "gal/h"),
    ("gas", "kW"),
    ("chilled_water_unmet", "kW"),
    ("chilled_water_excess", "kW"),
    ("hot_water_unmet", "kW"),
    ("hot_water_excess", "kW"),
)
BALANCES = (
    ("electricity", "kW"),
    ("water", "gal/h"),
    ("gas", "kW"),
    ("condenser", "kW"),
    ("chilled_water", "kW"),
    ("hot_water", "kW"),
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

    `demand_rates` adds a monthly charge on the peak of u8.
    """

    series: ClassVar[Mapping[str, str]] = {
        "price": "$/kWh",
        "electric": "kW",
        "chilled_water": "kW",
        "hot_water": "kW",
    }
    slacks: ClassVar[tuple[str, ...]] = tuple(name for name, _ in CONTROLS[10:])

    # Capacities, kW
    chillers: float = 42_200
    heat_recovery: float = 26_400
    boilers: float = 53_200
    towers: float = 90_000
    dump: float = 36_100
    chilled_water_flow: float = 63_300
    hot_water_flow: float = 35_200
    # Tanks, kWh, and the share of them that is full at the start
    chilled_water_tank: float = 316_500
    hot_water_tank: float = 175_800
    initial_fill: float = 0.5
    # kW (water: gal/h) for each kW of a unit's load
    chiller_power: float = 0.1296
    chiller_heat: float = 1.13
    heat_recovery_power: float = 0.3773
    heat_recovery_heat: float = 1.367
    boiler_power: float = 0.0068
    boiler_gas: float = 1.176
    tower_power: float = 0.0105
    tower_water: float = 0.51
    # $/gal, $/kWh, $/kWh, and $/kW for January to December
    water_price: float = 0.009
    gas_price: float = 0.018
    penalty: float = 45
    demand_rates: tuple[float, ...] | None = None

    def __post_init__(self) -> None:
        for name in (field.name for field in fields(self) if field.name != "demand_rates"):
            most = 1 if name == "initial_fill" else np.inf
            object.__setattr__(self, name, amount(name, getattr(self, name), most))
        if self.demand_rates is not None:
            object.__setattr__(self, "demand_rates", demand_charge.monthly(self.demand_rates))

    def problem(self, series: Series) -> Problem:
        N, dt = len(series), series.step_hours
        tanks = np.array([self.chilled_water_tank, self.hot_water_tank])
        flows = [self.chilled_water_flow, self.hot_water_flow]
        units = [self.chillers, self.heat_recovery, self.boilers, self.towers]
        B, u_lower = np.zeros((2, 14)), np.zeros(14)
        B[0, 4] = B[1, 5] = -dt
        u_lower[4:6] = np.negative(flows)
        r, v, w = np.zeros((N, 14)), np.zeros((N, 2)), np.zeros((N, 6))
        r[:, ELECTRICITY] = series["price"]
        r[:, 8:] = [self.water_price, self.gas_price, *[self.penalty] * 4]
        v[0] = self.initial_fill * tanks
        w[:, 0], w[:, 4], w[:, 5] = series["electric"], series["chilled_water"], series["hot_water"]
        parts: dict[str, Any] = {
            "A": np.eye(2),
            "B": B,
            "F": self._balances(),
            "r": dt * r,
            "v": v,
            "w": w,
            "x_lower": np.zeros(2),
            "x_upper": tanks,
            "u_lower": u_lower,
            "u_upper": np.array([*units, *flows, self.dump, *[LOOSE_BOUND] * 7]),
            "states": STATES,
            "controls": CONTROLS,
            "balances": BALANCES,
        }
        if self.demand_rates is not None:
            parts = demand_charge.extend(parts, series, self.demand_rates, ELECTRICITY, LOOSE_BOUND)
        return Problem(**parts)

    def _balances(self) -> NDArray[np.float64]:
        power = [self.chiller_power, self.heat_recovery_power, self.boiler_power, self.tower_power]
        F = np.zeros((6, 14))
        F[0, :4], F[0, ELECTRICITY] = np.negative(power), 1
        F[1, [3, 8]] = -self.tower_water, 1
        F[2, [2, 9]] = -self.boiler_gas, 1
        F[3, [0, 3, 6]] = -self.chiller_heat, 1, -1
        F[4, [0, 1, 4, 10, 11]] = 1, 1, 1, 1, -1
        F[5, [1, 2, 5, 6, 12, 13]] = self.heat_recovery_heat, 1, 1, -1, 1, -1
        return F

    def respond(
        self, series: Series, stage: int, state: list[float], move: list[float]
    ) -> tuple[list[float], list[float]]:
        """The units run as told, the tanks saturate, purchases and slacks close the balances."""
        dt, loads = series.step_hours, series.values
        chillers, recovery, boilers, towers, cold_flow, hot_flow, dump, _, water, gas = move[:10]
        cold, cold_flow = _drain(state[0], cold_flow, self.chilled_water_tank, dt)
        hot, hot_flow = _drain(state[1], hot_flow, self.hot_water_tank, dt)
        electricity = (
            loads["electric"].item(stage)
            + self.chiller_power * chillers
            + self.heat_recovery_power * recovery
            + self.boiler_power * boilers
            + self.tower_power * towers
        )
        cooling = chillers + recovery + cold_flow
        heating = self.heat_recovery_heat * recovery + boilers - dump + hot_flow
        applied = [chillers, recovery, boilers, towers, cold_flow, hot_flow, dump]
        applied += electricity, water, gas
        applied += shortfall(loads["chilled_water"].item(stage) - cooling)
        applied += shortfall(loads["hot_water"].item(stage) - heating)
        if self.demand_rates is None:
            return [cold, hot], applied
        peak, booked = demand_charge.book(series, stage, state[2], electricity)
        return [cold, hot, peak], applied + booked

    def without_storage(self, series: Series) -> HVAC:
        """No tanks, and units enough for the peaks: penalties would swamp the comparison."""
        chillers = max(self.chillers, series["chilled_water"].max())
        recovered = self.heat_recovery_heat * series["chilled_water"].clip(0, self.heat_recovery)
        return replace(
            self,
            chilled_water_tank=0,
            hot_water_tank=0,
            chilled_water_flow=0,
            hot_water_flow=0,
            chillers=chillers,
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


def _drain(level: float, flow: float, capacity: float, dt: float) -> tuple[float, float]:
    """A tank's next level, and as much of the outflow as it can deliver or absorb."""
    after = level - dt * flow
    if after < 0:
        return 0.0, level / dt
    if after > capacity:
        return capacity, (level - capacity) / dt
    return after, flow
