"""The rules of the Trondheim and solar-home benchmarks: periods, data known ahead, and billing.

Bills are computed independently of the plants' equations; only the table of tiers is shared.
"""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd

from .plants import TIERS, solar_home, trondheim


class Period(NamedTuple):
    """A period of `runs` consecutive runs, each `days` long and with the same initial charge."""

    start: str
    days: int
    runs: int = 1


class Store(NamedTuple):
    start: float  # kWh
    capacity: float
    power: float = np.inf  # kW, either way
    efficiency: float = 1.0  # of charging, and of discharging
    retention: float = 1.0  # the share that is left after a stage

    def draw(self, stored: float, demand: float, wanted: float, dt: float) -> tuple[float, float]:
        """Run the store for one stage, so that grid power is as near to `wanted` as it can be.

        Return the grid power in kW, and the energy stored afterwards in kWh.
        """
        stored *= self.retention
        minimum = demand - min(self.power, stored * self.efficiency / dt)
        maximum = demand + min(self.power, (self.capacity - stored) / self.efficiency / dt)
        drawn = min(max(wanted, minimum), maximum)
        gain = self.efficiency if drawn > demand else 1 / self.efficiency
        return max(drawn, 0.0), min(max(stored + (drawn - demand) * dt * gain, 0.0), self.capacity)


@dataclass(frozen=True)
class Yardstick:
    """The plant, periods and billing rules of a published single-home benchmark.

    `price` and `demand` are functions of a frame of the benchmark's data. The demand is the load
    minus the solar power.
    """

    plant: Callable[..., None]
    periods: Mapping[str, Period]
    known: Mapping[str, str]
    price: Callable[[pd.DataFrame], np.ndarray]
    demand: Callable[[pd.DataFrame], np.ndarray]
    store: Store
    connection: float  # kW
    rule_level: float  # the kW at which the simple rule holds the grid
    tiers: tuple[tuple[int, int], ...] = ()


YARDSTICKS = {
    "trondheim": Yardstick(
        plant=trondheim,
        periods={
            "design": Period("2021-01-01", 365),
            "design_set": Period("2020-03-01", 671),
            "test": Period("2022-01-01", 365),
        },
        known={"spot": "13:00", "tariff": "always"},
        price=lambda data: (data["spot"] + data["tariff"]).to_numpy(),
        demand=lambda data: data["load"].to_numpy(),
        store=Store(start=20, capacity=40, power=20, efficiency=0.95, retention=0.99998),
        connection=20,
        rule_level=5,
        tiers=tuple(TIERS),
    ),
    "solar_home": Yardstick(
        plant=solar_home,
        periods={"design": Period("2011-08-01", 30, 4), "test": Period("2011-11-29", 30, 7)},
        known={},
        price=lambda data: np.where(pd.DatetimeIndex(data.index).hour < 6, 0.1, 0.2),
        demand=lambda data: (data["load"] - data["solar"] * 4 / 1.04).to_numpy(),
        store=Store(start=4, capacity=8),
        connection=3,
        rule_level=0,
    ),
}


def monthly_bills(yardstick: Yardstick, data: pd.DataFrame, grid: np.ndarray) -> pd.DataFrame:
    """Return each month's energy cost and peak fee, for the metered power `grid` in kW.

    The column `peak_kW` is the mean of the month's three largest daily peaks.
    """
    metered, price = pd.Series(grid, data.index), yardstick.price(data)
    energy = (metered * price * _step_hours(data)).resample("MS").sum()
    peak = metered.resample("D").max().resample("MS").apply(lambda days: days.nlargest(3).mean())
    fee = np.zeros(len(peak))
    if yardstick.tiers:
        limits, fees = np.transpose(yardstick.tiers)
        fee = fees[np.searchsorted(limits[:-1], peak)].astype(float)
    months = {"energy": energy, "peak_kW": peak, "fees": fee}
    return pd.DataFrame(months).rename_axis("month").reset_index()


def bill(
    yardstick: Yardstick, data: pd.DataFrame, grid: np.ndarray, stored: float
) -> dict[str, float]:
    """Return a run's bill and its parts.

    If the store ends below its initial energy, the shortfall is billed at the run's highest price.
    """
    parts = monthly_bills(yardstick, data, grid)[["energy", "fees"]].sum().to_dict()
    lacking = max(yardstick.store.start - stored, 0.0) / yardstick.store.efficiency
    parts["emptier_store"] = lacking * yardstick.price(data).max()
    overdrawn = (grid - yardstick.connection).clip(0).sum() * _step_hours(data)
    totals = {"bill": sum(parts.values()), **parts, "final_kWh": stored, "overdrawn_kWh": overdrawn}
    return {str(name): float(value) for name, value in totals.items()}


def _step_hours(data: pd.DataFrame) -> float:
    return (data.index[1] - data.index[0]) / pd.Timedelta(hours=1)
