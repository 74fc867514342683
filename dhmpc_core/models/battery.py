"""A battery behind the meter of a site that buys and sells at one price."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import KW_ONLY, dataclass, replace
from typing import ClassVar

import numpy as np
from numpy.typing import NDArray

from ..equations.equations import Equations
from ..errors import InputError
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

EFFICIENCIES = ("charge_efficiency", "discharge_efficiency")
SHARES = (*EFFICIENCIES, "self_discharge", "initial_fill")
LOOSE_BOUND = 1e6  # on the slacks: the paper's theory needs a compact set


@dataclass(frozen=True)
class Battery(Model):
    """A battery, a site load and a limited grid connection. With dt in hours:

    energy' = (1 - self_discharge)^(dt / 24) energy
              + dt (charge_efficiency charge - discharge / discharge_efficiency)
    grid + discharge - charge + unmet - excess = electric
    cost = dt (price grid + penalty (unmet + excess))

    Args:
        capacity: In kWh.
        power: The largest charging or discharging power in kW, measured on the site's side.
        charge_efficiency: The share of the charge that is stored.
        discharge_efficiency: The share of the energy drawn that reaches the site.
        self_discharge: The share of the stored energy that is lost in a day.
        initial_fill: The share of the capacity that is full at the start.
        import_limit: The upper bound of `grid`, in kW.
        export_limit: The largest export, in kW. It earns the same price.
        penalty: In $/kWh of load unmet or exceeded.
        exclusive: Whether an on/off control forbids charging and discharging at once.

    Raises:
        InputError: A number is negative, a share is above 1, or an efficiency is 0.
    """

    series: ClassVar[Mapping[str, str]] = {"price": "$/kWh", "electric": "kW"}
    slacks: ClassVar[tuple[str, ...]] = ("unmet", "excess")

    capacity: float = 40_000
    power: float = 10_000
    charge_efficiency: float = 0.95
    discharge_efficiency: float = 0.95
    self_discharge: float = 0
    initial_fill: float = 0.5
    import_limit: float = 45_000
    export_limit: float = 10_000
    penalty: float = 45
    _: KW_ONLY
    exclusive: bool = False

    def __post_init__(self) -> None:
        check_amounts(self, dict.fromkeys(SHARES, 1), skip=["exclusive"])
        check_switch(self, "exclusive")
        for name in EFFICIENCIES:
            if getattr(self, name) == 0:
                raise InputError(f"The plant's {name} is 0: give a share above 0, such as 0.95.")

    def equations(self, m: Equations) -> None:
        start, kept = self.initial_fill * self.capacity, (1 - self.self_discharge) ** (m.dt / 24)
        energy = m.state("energy", "kWh", start=start, lower=0, upper=self.capacity)
        charge = m.control("charge", "kW", lower=0, upper=self.power)
        discharge = m.control("discharge", "kW", lower=0, upper=self.power)
        grid = m.control(
            "grid", "kW", lower=-self.export_limit, upper=self.import_limit, recourse=True
        )
        unmet = m.control("unmet", "kW", upper=LOOSE_BOUND, penalty=self.penalty)
        excess = m.control("excess", "kW", upper=LOOSE_BOUND, penalty=self.penalty)
        stored, drawn = m.dt * self.charge_efficiency, m.dt / self.discharge_efficiency
        m.step(energy, kept * energy + stored * charge - drawn * discharge)
        supply = grid + discharge - charge + unmet - excess
        m.require(supply == m.series("electric", "kW"), name="electricity")
        m.cost(grid * m.series("price", "$/kWh"))
        if self.exclusive:
            charging = m.control("charging", lower=0, upper=1, integer=True)
            m.require(charge <= self.power * charging, name="charge when on")
            m.require(discharge <= self.power * (1 - charging), name="discharge when off")

    def without_storage(self, series: Series) -> Battery:
        """Return this site without its battery, and with a grid connection that covers its peaks.

        With a smaller connection, penalties for unmet load would swamp the comparison of costs.
        """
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
        """Count the stages at which the battery charges and discharges at once.

        The LP does that at negative prices, where wasting energy earns money.
        """
        return simultaneous(u, (0, 1))
