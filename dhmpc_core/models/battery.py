"""A battery behind the meter of a site that buys and sells at one price."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, fields, replace
from typing import ClassVar

import numpy as np
from numpy.typing import NDArray

from ..errors import InputError
from ..problem import Problem, Series
from .checks import ROUNDING, amount, price_warnings, shortfall, size_warnings, supply_warnings
from .model import Model

CONTROLS = tuple((name, "kW") for name in ("charge", "discharge", "grid", "unmet", "excess"))
EFFICIENCIES = ("charge_efficiency", "discharge_efficiency")
SHARES = (*EFFICIENCIES, "self_discharge", "initial_fill")
LOOSE_BOUND = 1e6  # on the slacks: the paper's theory needs a compact set


@dataclass(frozen=True)
class Battery(Model):
    """A battery, a site load and a limited grid connection. With dt in hours:

    energy' = (1 - self_discharge)^(dt / 24) energy
              + dt (charge_efficiency charge - discharge / discharge_efficiency)
    grid + discharge - charge + unmet - excess = electric,  -export_limit <= grid <= import_limit
    cost = dt (price grid + penalty (unmet + excess))
    """

    series: ClassVar[Mapping[str, str]] = {"price": "$/kWh", "electric": "kW"}
    slacks: ClassVar[tuple[str, ...]] = ("unmet", "excess")

    capacity: float = 40_000  # kWh
    power: float = 10_000  # kW either way, on the site's side
    charge_efficiency: float = 0.95
    discharge_efficiency: float = 0.95
    self_discharge: float = 0  # share of the stored energy lost in a day
    initial_fill: float = 0.5
    import_limit: float = 45_000  # kW
    export_limit: float = 10_000  # kW
    penalty: float = 45  # $/kWh

    def __post_init__(self) -> None:
        for name in (field.name for field in fields(self)):
            most = 1 if name in SHARES else np.inf
            object.__setattr__(self, name, amount(name, getattr(self, name), most))
        for name in EFFICIENCIES:
            if getattr(self, name) == 0:
                raise InputError(f"The plant's {name} is 0: give a share above 0, such as 0.95.")

    def problem(self, series: Series) -> Problem:
        N, dt = len(series), series.step_hours
        r, v = np.zeros((N, 5)), np.zeros((N, 1))
        r[:, 2], r[:, 3:] = series["price"], self.penalty
        v[0] = self.initial_fill * self.capacity
        return Problem(
            A=[[self._kept(dt)]],
            B=[[dt * self.charge_efficiency, -dt / self.discharge_efficiency, 0, 0, 0]],
            F=[[-1, 1, 1, 1, -1]],
            r=dt * r,
            v=v,
            w=series["electric"][:, None],
            x_lower=[0],
            x_upper=[self.capacity],
            u_lower=[0, 0, -self.export_limit, 0, 0],
            u_upper=[self.power, self.power, self.import_limit, LOOSE_BOUND, LOOSE_BOUND],
            states=[("energy", "kWh")],
            controls=CONTROLS,
            balances=[("electricity", "kW")],
        )

    def _kept(self, dt: float) -> float:
        return (1 - self.self_discharge) ** (dt / 24)

    def respond(
        self, series: Series, stage: int, state: list[float], move: list[float]
    ) -> tuple[list[float], list[float]]:
        """The battery stops when full or empty. The grid takes the rest, up to its limits."""
        dt, (charge, discharge) = series.step_hours, move[:2]
        inflow = self.charge_efficiency * charge - discharge / self.discharge_efficiency
        energy = self._kept(dt) * state[0] + dt * inflow
        if energy < 0:
            discharge += energy / dt * self.discharge_efficiency
            energy = 0.0
        elif energy > self.capacity:
            charge -= (energy - self.capacity) / dt / self.charge_efficiency
            energy = self.capacity
        needed = series["electric"].item(stage) + charge - discharge
        grid = min(max(needed, -self.export_limit), self.import_limit)
        return [energy], [charge, discharge, grid, *shortfall(needed - grid)]

    def without_storage(self, series: Series) -> Battery:
        """No battery, and a connection for the peaks: penalties would swamp the comparison."""
        return replace(
            self,
            capacity=0,
            power=0,
            import_limit=max(self.import_limit, series["electric"].max()),
            export_limit=max(self.export_limit, -series["electric"].min()),
        )

    def check(self, series: Series) -> list[str]:
        deficit = series["electric"] - self.import_limit
        deliverable = self.capacity * self.discharge_efficiency
        return [
            *price_warnings(series),
            *size_warnings(series, "electric", self.import_limit + self.power),
            *supply_warnings(series, "electric", deficit, self.power, deliverable),
        ]

    def audit(self, u: NDArray[np.float64]) -> dict[str, float]:
        """At a negative price, wasting energy pays: the LP then charges and discharges at once."""
        return {"simultaneous_stages": float((u[:, :2].min(axis=1) > ROUNDING).sum())}
